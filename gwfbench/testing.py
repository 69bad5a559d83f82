"""Validation inside a pytest suite."""

import logging
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from gwfbench._evaluation.settings import Settings
from gwfbench._kinds.registry import KindLike
from gwfbench._solvers.spec import SolverLike
from gwfbench._workflows.validate import TIMEOUT, TRIALS, Request, validate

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
    skip: str | Iterable[str] = (),
    **fixed: Any,
) -> None:
    """Run the search of `gwfbench validate`, and raise AssertionError with what it found.

    `kind` and `features` default to what the solver declares. A kind of your own is its file, or
    the class from `kind_from`. With `out`, the counterexamples are also saved there.

    skip: the conditions to leave out, as in "zero-gain,unlimited". See docs/validating.md.
    fixed: generator settings or fields that are the same in every problem, as in size=1 or rx=4.
    strict: fail on a wrong answer at an extreme SNR or a zero budget. By default, it is logged.
    """
    __tracebackhide__ = True
    request = Request(
        kind=kind,
        features=features,
        seed=seed,
        trials=trials,
        strict=strict,
        out=None if out is None else Path(out),
        skip=skip,
        fixed=fixed,
    )
    settings = Settings(tolerance=tolerance, timeout=timeout)
    passed, has_remarks, account = validate(solver, request, settings)
    if not passed:
        raise AssertionError(account)
    if has_remarks:
        logging.getLogger("gwfbench").warning(account)
