from gwfbench._core.judging.dual import DualJudge
from gwfbench._core.judging.each_entry import EachEntry
from gwfbench._kinds._channels.kind import ChannelKind
from gwfbench._kinds.multi_limit import judge, picture, sample
from gwfbench._kinds.multi_limit.problem import MultiLimit, read

__all__ = ["KIND", "MultiLimit"]

KIND = ChannelKind(
    problem=MultiLimit,
    maximises=True,
    read=read,
    objective=judge.rate,
    judge=DualJudge(judge.bound, judge.assess, multipliers=judge.MULTIPLIERS),
    sample=sample.sample,
    picture=picture.draw,
    details=judge.details,
    generators=sample.GENERATORS,
    measure="rate (bits)",
    batched=EachEntry(),
)
