from gwfbench._core.judging.batched import BatchedJudge
from gwfbench._core.judging.dual import DualJudge
from gwfbench._kinds._channels.kind import ChannelKind
from gwfbench._kinds.multiuser import judge, picture, rows, sample
from gwfbench._kinds.multiuser.problem import (
    MultiUser,
    check_users,
    rates_and_orders,
    read,
    weighted_power,
)

__all__ = ["KIND", "MultiUser"]

KIND = ChannelKind(
    problem=MultiUser,
    maximises=False,
    read=read,
    objective=weighted_power,
    judge=DualJudge(judge.bound, judge.assess, multipliers={"rates": ("user",)}),
    sample=sample.sample,
    picture=picture.draw,
    check_feasible=check_users,
    details=rates_and_orders,
    generators=sample.GENERATORS,
    measure="weighted power",
    batched=BatchedJudge(rows.figures),
)
