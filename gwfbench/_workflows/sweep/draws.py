"""The problems of a sweep, a piece at a time. Every value sees the same draws."""

import dataclasses
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gwfbench._core.batch import PIECE, Batch, batch_from
from gwfbench._core.kind import Kind, kind_of
from gwfbench._core.problem import Problem
from gwfbench._core.sampling.draw import Draw
from gwfbench._evaluation.kind_calls import KindCalls
from gwfbench._io.stack import Stack
from gwfbench._solvers.declaration import as_names
from gwfbench._utils.errors import InvalidProblem, unknown
from gwfbench._workflows.sweep.values import Over

Piece = Batch | list[Problem]
_SETTINGS = [f.name for f in dataclasses.fields(Draw) if f.name not in ("seed", "features")]
_CHANNELS = {"gains": 10, "channels": 20}
_MOST_IN_A_LOOP = 256


@dataclass(frozen=True)
class Draws:
    """piece: (start, stop) -> those draws, at each value in turn.
    examples: the first draw at each value.
    """

    kind: Kind
    count: int
    piece: Callable[[int, int], Iterator[Piece]]
    description: str
    examples: list[Problem] = dataclasses.field(default_factory=list)

    def __post_init__(self) -> None:
        self.examples.extend(piece[0] for piece in self.piece(0, 1))

    def ranges(self) -> Iterator[tuple[int, int]]:
        numbers = max(sum(map(np.size, each._given().values())) for each in self.examples)
        step = max(PIECE // numbers, 1)
        step = step if self.kind.batched else min(step, _MOST_IN_A_LOOP)
        return ((at, min(at + step, self.count)) for at in range(0, self.count, step))


def _together(problems: list[Problem]) -> Piece:
    return (kind_of(problems[0]).batched and batch_from(problems)) or problems


def _changed(piece: Piece, fields: Mapping[str, Any], calls: KindCalls) -> Piece:
    if isinstance(piece, Batch):
        return piece._with(**fields)
    problems = [problem._with(**fields) for problem in piece] if fields else piece
    if fields:
        calls.check(problems)
    return problems


def is_setting(name: str, kind: Kind) -> bool:
    if name not in (known := [*_SETTINGS, *kind.specs]):
        raise InvalidProblem(unknown(f"generator setting or field of {kind}", name, known))
    return name not in kind.specs or name in ("size", "snr_db")


def _rescaled(batch: Batch, decibels: float) -> Batch:
    """The same channels at another SNR."""
    name = "channels" if "mimo" in batch.features else "gains"
    return batch._with(**{name: getattr(batch, name) * 10 ** (decibels / _CHANNELS[name])})


def _are_close(one: Problem, other: Problem) -> bool:
    ours, theirs = one._given(), other._given()
    return ours.keys() == theirs.keys() and all(
        np.allclose(ours[name], theirs[name], rtol=1e-13, atol=0) for name in ours
    )


def generated(
    kind: Kind,
    over: Over,
    count: int,
    seed: int,
    generator: str | None,
    features: Any,
    given: Mapping[str, Any],
    calls: KindCalls,
) -> Draws:
    """`given` holds generator settings and fields."""
    settings = {name: value for name, value in given.items() if is_setting(name, kind)}
    fields = {name: value for name, value in given.items() if name not in settings}
    # Such a field takes the place of another, as `total_bits` does of `budget`.
    described = [kind.specs[name] for name in (*fields, over.name) if name in kind.specs]
    if needed := [f for spec in described if spec.optional and spec.total for f in spec.features]:
        features = [*as_names(features or ()), *needed]

    def drawn(start: int, stop: int, **more: Any) -> Piece:
        # A seed of its own for each draw, and none that another sweep's seed gives.
        problems = [
            calls.generate(
                generator, kind, features=features, seed=seed * 2**32 + index, **settings, **more
            )
            for index in range(start, stop)
        ]
        return _changed(_together(problems), fields, calls)

    def over_a_field(start: int, stop: int) -> Iterator[Piece]:
        base = drawn(start, stop)
        return (_changed(base, {over.name: value}, calls) for value in over.values)

    def over_a_setting(start: int, stop: int) -> Iterator[Piece]:
        first, *others = over.values
        yield (base := drawn(start, stop, **{over.name: first}))
        for value in others:
            # Drawing takes longer than solving. Where only the gains follow the SNR, scale them.
            if over.name == "snr_db" and isinstance(base, Batch) and len(base) > 2:
                scaled = _rescaled(base, value - first)
                if all(map(_are_close, drawn(start, start + 2, snr_db=value), scaled)):
                    yield scaled
                    continue
            yield drawn(start, stop, **{over.name: value})

    if over.unit and is_setting(over.name, kind):
        raise InvalidProblem(f"{over.name} takes plain numbers, not {over.unit.name}")
    piece = over_a_setting if is_setting(over.name, kind) else over_a_field
    draws = Draws(kind, count, piece, f"{count:,} {generator + ' ' if generator else ''}draws")
    if len(draws.examples) > 1 and len(set(draws.examples)) == 1:
        raise InvalidProblem(
            f"{over.name} changes nothing in these draws: it may need another generator or feature"
        )
    return draws


def stored(
    problems: Stack | Batch | Sequence[Problem],
    over: Over,
    limit: int | None,
    fields: Mapping[str, Any],
    calls: KindCalls,
) -> Draws:
    def base(start: int, stop: int) -> Piece:
        if isinstance(problems, Stack):
            if problems.kind.batched:
                return problems.as_batch(start, stop)
            return [problems.problem(index) for index in range(start, stop)]
        if isinstance(problems, Batch) and kind_of(problems).batched:
            return problems[start:stop]
        return _together([problems[index] for index in range(start, stop)])

    def piece(start: int, stop: int) -> Iterator[Piece]:
        own = base(start, stop)
        return (_changed(own, {**fields, over.name: value}, calls) for value in over.values)

    kind, count = kind_of(base(0, 1)[0]), min(len(problems), limit or len(problems))
    if isinstance(problems, Sequence) and {kind_of(each) for each in problems} != {kind}:
        raise InvalidProblem("the problems are of several kinds: choose one with --kind")
    for name in (over.name, *fields):
        if is_setting(name, kind) and name not in kind.specs:
            raise InvalidProblem(
                f"{name} is a generator's setting, and these problems are given: "
                f"choose from {', '.join(n for n in kind.specs if n not in _CHANNELS)}"
            )
    return Draws(kind, count, piece, f"{count:,} problem{'s' * (count > 1)}")
