"""Validation inside a pytest suite."""

import logging
import os
from collections.abc import Iterable
from pathlib import Path

from gwfbench._evaluation.settings import Settings
from gwfbench._kinds.registry import KindLike
from gwfbench._solvers.spec import SolverLike
from gwfbench._workflows.validate import TIMEOUT, TRIALS, WARNING, validate

__all__ = ["assert_optimal"]


def assert_optimal(
    solver: SolverLike,
    kind: KindLike | None = None,
    features: str | Iterable[str] | None = None,
    *,
    tolerance: float = Settings.tolerance,
    seed: int = 0,
    trials: int = TRIALS,
    strict: bool = False,
    timeout: float = TIMEOUT,
    out: str | os.PathLike[str] | None = None,
) -> None:
    """Run the search of `gwfbench validate`, and raise AssertionError with what it found.

    `kind` and `features` default to what the solver declares. A kind of your own is its file, or
    the class from `kind_from`. With `out`, the counterexamples are also saved there.
    A fault seen only beyond 60 dB either way is logged, unless `strict`.
    """
    __tracebackhide__ = True
    passed, account = validate(
        solver,
        kind=kind,
        features=features,
        settings=Settings(tolerance=tolerance, timeout=timeout),
        seed=seed,
        trials=trials,
        strict=strict,
        out=None if out is None else Path(out),
        verbose=False,
    )
    if not passed:
        raise AssertionError(account)
    if WARNING in account:
        logging.getLogger("gwfbench").warning(account)
