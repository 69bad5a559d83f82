"""Finding out how a function wants to be called, by trying the usual conventions."""

import itertools
import re
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from gwfbench._core.allocation import Array
from gwfbench._core.kind import Kind, kind_of
from gwfbench._core.problem import Problem
from gwfbench._solvers.calls.callee import Callee, likeliest
from gwfbench._solvers.calls.parameters import TOTALS
from gwfbench._utils.errors import BadCall, InvalidProblem, Unsupported, one_line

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


def _trial(kind: Kind, gains: Sequence[float], level: float) -> Trial:
    power = np.maximum(level - 1 / np.array(gains), 0)
    totals = {"budget": power.sum(), "rate": np.log2(1 + power * gains).sum()}
    fields: dict[str, Any] = {"gains": gains, TOTALS[kind.name]: totals[TOTALS[kind.name]]}
    return Trial(kind.problem(**fields), power)


def _conventions(callee: Callee, total: str, count: int) -> list[tuple[float, list[str]]]:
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
        for is_shared, text in enumerate((total, spell["each"].format(total))):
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
        return [(one, "1"), (doubt(place, "count"), spell["count"]), (one + 1.5, spell["ones"])]

    found = []
    for first, second in itertools.permutations(range(count), 2):
        roles = {first: channels, second: totals}
        for choice in itertools.product(*(roles.get(at, others)(at) for at in range(count))):
            found.append((sum(cost for cost, _ in choice), [text for _, text in choice]))
    return found


def _candidates(callee: Callee, kind: Kind) -> list[list[str]]:
    """Arguments with defaults are left out at first."""
    parameters = callee.parameters
    most = _MOST_ARGUMENTS if parameters.takes_any_number else len(parameters.names)
    least = max(parameters.fewest, 2)
    counts = range(least, min(most, _MOST_ARGUMENTS, least + 3) + 1)
    found = [
        (cost + 2 * (count - least), arguments)
        for count in counts
        for cost, arguments in _conventions(callee, TOTALS[kind.name], count)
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
    def __init__(self, callee: Callee, kind: Kind) -> None:
        self._callee = callee
        self._easy, self._hard = [_trial(kind, *each) for each in _EASY], _trial(kind, *_HARD)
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


def discovered(callee: Callee, kind: Kind) -> str:
    search, best, deadline = _Search(callee, kind), None, time.monotonic() + _SECONDS
    for arguments in _candidates(callee, kind):
        # A count passed as a limit on rounds fits the easy problems, so look a little further.
        if (fit := search.best_fit(arguments)) and (best is None or fit[0]):
            best, deadline = fit, min(deadline, time.monotonic() + _SECONDS_AFTER_A_FIT)
        if (best and best[0]) or time.monotonic() > deadline:
            break
    if best:
        return best[1]
    tried = f"no usual call gives the powers of an easy {kind} problem"
    if search.first_error and not search.has_returned:
        tried = f"every usual call failed, the first with: {search.first_error}"
    raise no_call(callee, kind, tried)


def no_call(callee: Callee, kind: Kind, why: str) -> BadCall:
    needed = [name for name, spec in kind.specs.items() if spec.required or name == "gains"]
    needed += ["1"] * (len(callee.parameters.required) - len(needed))
    return BadCall(
        f"cannot tell how to call {callee.signature}: {why}. Write the call after the file's name "
        f"and a colon, as in 'FILE:{callee.written(needed)}', "
        f"from the fields {', '.join(kind.specs)}"
    )


def output_of(callee: Callee, arguments: list[str], problem: Problem, seconds: float) -> Any:
    """The output that has the form of an answer: the one that is called so, or else the first.

    If the outputs are several variables of a user's model, it is the name of each one's variable.
    """
    kind, outputs, fitting = kind_of(problem), callee.outputs(arguments, problem, seconds), []
    parts = {key: value for key, value in outputs.items() if key is not None}
    if not callee.parameters.is_matlab and None not in outputs:
        if len(parts.keys() & kind.variable_names) > (0 if kind.takes_tuples else 1):
            return None
    elif kind.user_code and kind.takes_tuples:
        names = kind.user_code.matched(problem, parts)
        return tuple(names.get(key) for key in parts) if names else None
    for key, value in outputs.items():
        with suppress(InvalidProblem):
            kind.read(problem, value)
            fitting.append(key)
    return likeliest(fitting)
