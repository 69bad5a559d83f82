from gwfbench._judging.dual import DualJudge
from gwfbench._kinds.multi_limit import judge, picture, sample
from gwfbench._kinds.multi_limit.problem import MultiLimit, read
from gwfbench._protocol.kind import Kind

__all__ = ["KIND", "MultiLimit"]

KIND = Kind(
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
)
