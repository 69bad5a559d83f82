"""What the searches for a completion time have in common."""

from gwfbench import Completion, Infeasible


def never_sent(problem: Completion, deliverable: float) -> Infeasible:
    return Infeasible(
        f"{problem.bits:.12g} bits are needed, but at most {deliverable:.12g} bits can be "
        "delivered by the end of the last epoch"
    )
