"""Finding out how a function wants to be called, by trying the usual conventions."""

import itertools
import re
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from gwfbench._core.allocation import Array
from gwfbench._core.problem import Problem
from gwfbench._utils.errors import BadCall, Unsupported, one_line

if TYPE_CHECKING:
    from gwfbench._solvers.calls.callee import Callee

# Unsorted gains, and the water level. The first two leave every channel wet, and the last does not.
_EASY = [([1.3, 0.6, 2.2, 0.9], 3.1), ([0.7, 3.0, 1.1, 0.45, 1.9], 2.9)]
_HARD = ([0.31, 2.6, 0.05, 0.9, 0.2, 0.42, 1.7, 0.11, 0.6], 1.5)
# Conventions differ by far more than this share of the mean power, and rough solvers by less.
_CLOSE = 0.02
_CALL_SECONDS, _SECONDS, _SECONDS_AFTER_A_FIT = 0.5, 15, 1.5
_MOST_ARGUMENTS = 5

# What a parameter's name suggests. This only sets the order of the tries.
_HINTS = {
    "total": r"^(p|pt|ptot|pmax|e|b|r)$|pow|tot|budget|rate|bits|con|snr|energy|max",
    "gains": r"^g|gain|snr|cnr|lambda|eig|chan|csi|alpha|^h",
    "floors": r"noise|floor|sigma|^n0?$|inv|alpha",
    "amplitudes": r"^h|sing|amp|chan|^s$|sigma",
    "decibels": r"db",
    "count": r"^[nkml]$|^n_?[a-z]|num|count|len|size",
    "one": r"noise|n0|sigma|^b|bw|gap|gamma",
}
# Handing such a parameter that form would undo a wrong reciprocal, and hide the fault.
_CONTRADICTIONS = {
    "floors": r"^(?!.*(inv|recip|floor|over)).*(gain|snr|cnr)",
    "gains": r"^(?!.*(inv|recip|gain|snr|cnr|ratio|to_?noise)).*(noise|floor)",
}
# A setting is never a noise of 1. It gets a value that leaves the algorithm to be judged.
_SETTINGS = {r"tol|eps|prec|thresh|accura": "1e-12", r"iter|steps|rounds": "1000"}


class Trial(NamedTuple):
    problem: Problem
    power: Array


def _conventions(callee: "Callee", total: str, count: int) -> list[tuple[float, list[str]]]:
    """Each way to fill `count` arguments, with how unlikely it is."""
    spell, names = callee.spellings, [*callee.parameters.names, *[""] * count][:count]

    def doubt(place: int, role: str) -> int:
        return 0 if re.search(_HINTS[role], names[place].lower()) else 2

    def channels(place: int) -> Iterator[tuple[float, str]]:
        for order, form in enumerate(("gains", "floors", "amplitudes", "decibels")):
            if form in _CONTRADICTIONS and re.search(_CONTRADICTIONS[form], names[place].lower()):
                continue
            for is_column, gains in enumerate(("gains", spell["column"].format("gains"))):
                if form != "decibels" or not doubt(place, form):
                    text = spell.get(form, "{}").format(gains)
                    yield doubt(place, form) + order / 10 + is_column, text

    def totals(place: int) -> Iterator[tuple[float, str]]:
        for is_shared, text in enumerate((total, spell["each"].format(total, "gains"))):
            yield doubt(place, "total") + is_shared / 2, text
            if not doubt(place, "decibels"):
                yield is_shared / 2, spell["decibels"].format(text)

    def others(place: int) -> list[tuple[float, str]]:
        for pattern, value in _SETTINGS.items():
            if re.search(pattern, names[place].lower()):
                return [(0, value)]
        if not doubt(place, "decibels"):
            return [(0, "0")]
        one = doubt(place, "one")
        count, ones = (spell[name].format("gains") for name in ("count", "ones"))
        return [(one, "1"), (doubt(place, "count"), count), (one + 1.5, ones)]

    found = []
    for first, second in itertools.permutations(range(count), 2):
        roles = {first: channels, second: totals}
        for choice in itertools.product(*(roles.get(at, others)(at) for at in range(count))):
            found.append((sum(cost for cost, _ in choice), [text for _, text in choice]))
    return found


def _candidates(callee: "Callee", total: str) -> list[list[str]]:
    """Arguments with defaults are left out at first."""
    parameters = callee.parameters
    most = _MOST_ARGUMENTS if parameters.takes_any_number else len(parameters.names)
    least = max(parameters.fewest, 2)
    counts = range(least, min(most, _MOST_ARGUMENTS, least + 3) + 1)
    found = [
        (cost + 2 * (count - least), arguments)
        for count in counts
        for cost, arguments in _conventions(callee, total, count)
    ]
    return [arguments for _, arguments in sorted(found, key=lambda pair: pair[0])]


def _matches(value: Any, power: Array) -> Iterator[tuple[bool, bool]]:
    """Whether it is an amplitude, and whether it is out of order, for each way that it fits."""
    with suppress(TypeError, ValueError):
        values = np.asarray(value, complex).real.squeeze()
        for squared, disordered in itertools.product((False, True), repeat=2):
            ours, theirs = power, values**2 if squared else values
            if theirs.shape == ours.shape:
                ours, theirs = map(np.sort, (ours, theirs)) if disordered else (ours, theirs)
                if np.abs(theirs - ours).max() <= _CLOSE * power.mean():
                    yield squared, disordered


class _Search:
    def __init__(self, callee: "Callee", discovery: "Discovery") -> None:
        self._callee = callee
        self._easy = [discovery.trial(*each) for each in _EASY]
        self._hard = discovery.trial(*_HARD)
        # The likeliest calls come first, and may have libraries to load.
        self._patience = itertools.chain([6 * _CALL_SECONDS] * 2, itertools.repeat(_CALL_SECONDS))
        self.has_returned, self.first_error = False, ""

    def _fits(self, arguments: list[str], trial: Trial) -> list[tuple[Any, bool, bool]]:
        try:
            with np.errstate(all="ignore"):
                outputs = self._callee.outputs(arguments, trial.problem, next(self._patience))
        except (Exception, SystemExit) as error:
            if isinstance(error, Unsupported) and not isinstance(error, BadCall):
                raise
            words = "it did not end" if isinstance(error, TimeoutError) else one_line(error)[:200]
            self.first_error = self.first_error or words
            return []
        self.has_returned = True
        return [
            (key, *way) for key, value in outputs.items() for way in _matches(value, trial.power)
        ]

    def best_fit(self, arguments: list[str]) -> tuple[bool, str] | None:
        """Whether it is flawless here, and the call. A flaw is for `validate` to report."""
        ways = self._fits(arguments, self._easy[0])
        for trial in self._easy[1:] if ways else ():
            again = self._fits(arguments, trial)
            ways = [way for way in ways if way in again]
        if not ways:
            return None
        output, squared, disordered = way = min(ways, key=lambda way: way[2])
        is_flawless = not disordered and way in self._fits(arguments, self._hard)
        return is_flawless, self._callee.written(arguments, output, squared=squared)


@dataclass(frozen=True)
class Discovery:
    """For a kind whose problems are gains and one `total`, such as the budget."""

    problem: type[Problem]
    total: str

    def trial(self, gains: Sequence[float], level: float) -> Trial:
        power = np.maximum(level - 1 / np.array(gains), 0)
        totals = {"budget": power.sum(), "rate": np.log2(1 + power * gains).sum()}
        fields: dict[str, Any] = {"gains": gains, self.total: totals[self.total]}
        return Trial(self.problem(**fields), power)

    def __call__(self, callee: "Callee") -> str:
        """The call that fits best. If none does, BadCall says what happened."""
        search, best, deadline = _Search(callee, self), None, time.monotonic() + _SECONDS
        for arguments in _candidates(callee, self.total):
            # A count passed as a limit on rounds fits the easy problems, so look a little further.
            if (fit := search.best_fit(arguments)) and (best is None or fit[0]):
                best, deadline = fit, min(deadline, time.monotonic() + _SECONDS_AFTER_A_FIT)
            if (best and best[0]) or time.monotonic() > deadline:
                break
        if best:
            return best[1]
        if search.first_error and not search.has_returned:
            raise BadCall(f"every usual call failed, the first with: {search.first_error}")
        raise BadCall(f"no usual call gives the powers of an easy {self.problem.kind} problem")
