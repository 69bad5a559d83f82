from gwfbench._core.judging.batched import BatchedJudge
from gwfbench._core.judging.dual import DualJudge
from gwfbench._kinds._channels.kind import ChannelKind
from gwfbench._kinds.completion import judge, picture, rows, sample
from gwfbench._kinds.completion.problem import Completion, completion_time, read_with_time

__all__ = ["KIND", "Completion"]

KIND = ChannelKind(
    problem=Completion,
    maximises=False,
    read=read_with_time,
    objective=completion_time,
    judge=DualJudge(judge.bound, judge.assess, judge.proved_infeasible),
    sample=sample.sample,
    picture=picture.draw,
    measure="completion time",
    batched=BatchedJudge(rows.figures),
)
