from gwfbench._core.judging.batched import BatchedJudge
from gwfbench._core.judging.dual import DualJudge
from gwfbench._kinds._channels.kind import ChannelKind
from gwfbench._kinds._channels.problem import read_powers
from gwfbench._kinds.harvest import judge, picture, rows, sample
from gwfbench._kinds.harvest.conventions import conventions
from gwfbench._kinds.harvest.problem import Harvest, throughput

__all__ = ["KIND", "Harvest"]

KIND = ChannelKind(
    problem=Harvest,
    maximises=True,
    read=read_powers,
    objective=throughput,
    judge=DualJudge(judge.bound, judge.assess, multipliers=judge.MULTIPLIERS),
    sample=sample.sample,
    implied_features={"grid_peaks": "grid"},
    conventions=conventions,
    picture=picture.draw,
    generators=sample.GENERATORS,
    measure="throughput (bits)",
    batched=BatchedJudge(rows.figures),
)
