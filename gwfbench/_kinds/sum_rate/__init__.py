from gwfbench._core.judging.dual import DualJudge
from gwfbench._core.judging.each_entry import EachEntry
from gwfbench._kinds._channels.kind import ChannelKind
from gwfbench._kinds.sum_rate import judge, picture, rates, sample
from gwfbench._kinds.sum_rate.problem import SumRate

__all__ = ["KIND", "SumRate"]

KIND = ChannelKind(
    problem=SumRate,
    maximises=True,
    read=rates.read,
    objective=rates.weighted_rate,
    judge=DualJudge(judge.bound, judge.assess, offered=judge.offered),
    sample=sample.sample,
    picture=picture.draw,
    details=rates.details,
    generators=sample.GENERATORS,
    measure="sum rate (bits)",
    batched=EachEntry(),
)
