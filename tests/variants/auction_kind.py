"""A small kind with no gains, written as a built-in one is. A test adds it to gwfbench."""

import dataclasses

from gwfbench._core.answers import read_answer
from gwfbench._core.fields import field
from gwfbench._core.kind import Kind
from gwfbench._core.problem import Problem
from gwfbench._core.sampling.source import Source
from gwfbench._core.verdict import Verdict


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Auction(Problem):
    """The most revenue from selling a supply to bidders."""

    kind = "auction"
    bids: object = field("channel")
    supply: float = field(total=True, positive=True)


def revenue(problem, allocation):
    return float(problem.bids @ allocation.power)


class Judge:
    def verdict(self, problem, allocation, tolerance, solve):
        sold, best = allocation.power, self.bound(problem, solve)
        violation = max(sold.sum() - problem.supply, -sold.min(), 0) / problem.supply
        gap = abs(1 - revenue(problem, allocation) / best)
        figures = violation, revenue(problem, allocation), best, gap
        if violation > tolerance:
            return Verdict(False, False, *figures, "supply", "it sells too much", best=best)
        reason = "a better sale exists" if gap > tolerance else ""
        return Verdict(True, gap <= tolerance, *figures, reason=reason, best=best)

    def bound(self, problem, solve):
        return float(problem.bids.max() * problem.supply)

    def proves_infeasible(self, problem, solve):
        return False


KIND = Kind(
    problem=Auction,
    maximises=True,
    read=lambda problem, answer: read_answer(answer, (problem.size,)),
    objective=revenue,
    judge=Judge(),
    sample=lambda draw, source: Auction(bids=draw.uniform("bids", 1, 9), supply=draw.size),
    picture=lambda figure, problem, allocation, solve: figure.subplots().plot(allocation.power),
    generators={"uniform": Source("bids from 1 to 9")},
    baseline="exact",
)
