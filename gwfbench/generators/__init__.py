"""Seeded problem instances. An instance depends only on its generator, settings and seed."""

from collections.abc import Iterable
from typing import Any

from gwfbench._core.problem import Problem
from gwfbench._kinds.registry import KindLike, kind_named
from gwfbench._solvers.declaration import as_names
from gwfbench.generators._catalogue import all_sources, sources_of
from gwfbench.generators._request import problem_of, requested

__all__ = ["generate", "names"]


def generate(
    name: str | None = None,
    kind: KindLike = "max_rate",
    *,
    features: str | Iterable[str] = (),
    **settings: Any,
) -> Problem:
    """A feasible problem of `kind`, from the generator `name`, that uses `features`.

    The default is "rayleigh", or "sample" for a kind of your own, whose draws may be infeasible.

    Settings: size=16, seed=0, snr_db=10 (at a power of 1 a channel), unit=1 (multiplies every
    power and divides every gain), rx=2, tx=2, users=3, bits_per_tone, utility, and the options
    that `gwfbench list` shows.
    """
    found = kind_named(kind)
    return problem_of(found, *requested(name, found, features, settings))


def names(
    kind: KindLike | None = None,
    *,
    hard: bool | None = None,
    within: str | Iterable[str] | None = None,
) -> list[str]:
    """The generators: of one kind, hard or not, and needing no feature outside `within`."""
    sources = all_sources() if kind is None else sources_of(kind_named(kind))
    return [
        name
        for name, source in sources.items()
        if hard in (None, source.hard)
        and (within is None or source.features <= set(as_names(within)))
    ]
