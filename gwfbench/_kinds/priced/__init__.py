from gwfbench._core.judging.batched import BatchedJudge
from gwfbench._core.judging.dual import DualJudge
from gwfbench._kinds._channels.kind import ChannelKind
from gwfbench._kinds.priced import judge, picture, rows, sample
from gwfbench._kinds.priced.problem import Priced, benefit_at_zero, profit_of, read, regime_of

__all__ = ["KIND", "Priced"]

KIND = ChannelKind(
    problem=Priced,
    maximises=True,
    read=read,
    objective=profit_of,
    judge=DualJudge(judge.bound, judge.assess, origin=benefit_at_zero, multipliers={"power": ()}),
    sample=sample.sample,
    picture=picture.draw,
    details=regime_of,
    measure="benefit less cost",
    batched=BatchedJudge(rows.figures),
)
