"""A loss is the inverse of a gain. Read as a gain, it gives the worst channel the most power."""

import re

import numpy as np

from gwfbench._io.quantity import Quantity
from gwfbench._io.reading import Reading
from gwfbench._io.units import Unit
from gwfbench._utils.errors import InvalidProblem

_LOSS = re.compile(
    r"(?<!g)loss(?!less|y)|attenuat|atenua|atténuat|d(ä|ae)mpf|损耗|衰减"
    r"|(?<![a-z])(pl|fspl|il|att|attn|atten)(db)?(?![a-z])"
)
# Such a name only mentions a loss, as `path_loss_gain` and `path loss exponent 3` do.
_ONLY_MENTIONED = re.compile(
    r"(gains?|si?nr|cnr)(?![a-z]| loss)|exponent|loss ?[=:] ?\d+([.,]\d+)? ?(db)?(,|$)"
)
# What follows is not the subject: `H with path loss` is no loss, but `loss with antenna gain` is.
_ASIDE = re.compile(r"\b(with|without|after|incl[a-z]*|no(?= (path )?loss)|inv|inverse)\b")


def _is_loss(name: str) -> bool:
    words = re.sub(r"_|(?<=[a-z])(?=[A-Z](?!\b|_))|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", name).lower()
    subject = _ASIDE.split(words)[0]
    return bool(_LOSS.search(subject)) and not _ONLY_MENTIONED.search(subject)


def refuse_loss(quantity: Quantity, reading: Reading, advice: str) -> None:
    name = next(filter(_is_loss, quantity.names), None)
    if name and reading.loss is not False:
        raise InvalidProblem(
            f"{name[:80]!r} sounds like a loss, not a gain: {advice}, "
            "or pass --no-loss if a larger number is a better channel"
        )


def check_losses(losses: Quantity, unit: Unit, notes: list[str]) -> None:
    """Whether `--loss` can invert these."""
    if np.iscomplexobj(losses.values) or unit.watts:
        what = f"in {unit.name}" if unit.watts else "complex"
        raise InvalidProblem(f"{losses.origin} is {what}, so it is not a loss: drop --loss")
    if not unit.is_db:
        notes.append("each gain is 1 / loss: pass --db if the losses are in dB")
    elif (losses.values < 0).any():
        notes.append("a negative loss in dB is read as a gain above 1: check the sign")
    else:
        notes.append("each gain in dB is minus the loss")
