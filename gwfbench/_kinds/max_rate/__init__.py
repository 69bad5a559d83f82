from gwfbench._judging.dual import DualJudge
from gwfbench._kinds._channels.problem import rate_of, read_powers
from gwfbench._kinds._limited import picture
from gwfbench._kinds._limited.sample import GENERATORS
from gwfbench._kinds.max_rate import judge, sample
from gwfbench._kinds.max_rate.problem import MaxRate, check_minimums
from gwfbench._protocol.kind import Kind

__all__ = ["KIND", "MaxRate"]

KIND = Kind(
    problem=MaxRate,
    maximises=True,
    read=read_powers,
    objective=rate_of,
    judge=DualJudge(judge.bound, judge.assess),
    sample=sample.sample,
    picture=picture.draw,
    check_feasible=check_minimums,
    generators=GENERATORS,
)
