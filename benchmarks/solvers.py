"""`gwfbench.solve`, for every kind and solver."""

import re
from contextlib import suppress
from functools import partial

from .common import Timed, subject, workload_version
from .subjects import CASES, KINDS, problem_and_solver, solving

# A gap below these is rounding, or the conic solver's own tolerance. asv gives a tracked value no
# statistical test, so it would report that noise as a change.
_GAP_FLOOR, _ITERATIVE_GAP_FLOOR = 1e-10, 1e-6
_ITERATIVE = (
    "clarabel",
    "clarabel-dpp",
    "pd-ipm",
    "bisection",
    "yu-cioffi",
    "iwf",
    "sum-power-iwf",
)
_UNCOUNTED = re.compile("clarabel|highs|mmp|^sum_rate|multi_limit|bit_loading.* exact")
_VERSION = workload_version(__file__)


class Time(Timed):
    version = _VERSION
    params, param_names = CASES, ["case"]

    def prepare(self, case):
        return solving(case)

    def time_solve(self, case):
        self.loop()


class Extremes(Timed):
    """`exact` where a call's overhead is all, and under a heavy load."""

    version = _VERSION
    params, param_names = [*KINDS, "max_rate groups", "multiuser 15 bits"], ["case"]

    def prepare(self, case):
        if case.endswith("bits"):
            return solving("multiuser exact", users=64, size=1024, bits_per_tone=15)
        problem, solver = problem_and_solver(f"{case} exact", size=8)
        return partial(subject("gwfbench._solvers", "resolve")(solver).function, problem)

    def time_exact(self, case):
        self.loop()


class Memory:
    """The peak is the whole process's, so `exact` gets problems large enough to show in it."""

    version = _VERSION
    params = [f"{kind} exact" for kind in KINDS] + ["max_rate clarabel", "harvest clarabel"]
    param_names = ["case"]

    def _large(self, case):
        size = 1024 if "clarabel" in case else 50_000 if "multi" in case or "sum" in case else 10**6
        if case.startswith("sinr_sum_rate"):
            return solving(case, size=20, snr_db=20)
        return solving(case, size=2000 if case.startswith("sinr") else size)

    def setup_cache(self):
        """Compile in another process, or the compiler would set the peak."""
        for case in self.params:
            with suppress(NotImplementedError):
                self._large(case)()

    def setup(self, case):
        self.call = self._large(case)

    def peakmem_solve(self, case):
        self.call()


class _Tracked:
    """Values that do not depend on the clock are all found in one process."""

    version = _VERSION
    param_names = ["case"]

    def found(self, measure):
        values = {}
        for case in self.params:
            with suppress(NotImplementedError):
                values[case] = measure(*problem_and_solver(case))
        return values

    def setup(self, values, case):
        if case not in values:
            raise NotImplementedError(case)


class Gap(_Tracked):
    params, unit = CASES, "relative gap"

    def setup_cache(self):
        def floored_gap(problem, solver):
            solution = subject("gwfbench", "solve")(problem, solver)
            verdict = subject("gwfbench", "verify")(problem, solution)
            floor = _ITERATIVE_GAP_FLOOR if solver in _ITERATIVE else _GAP_FLOOR
            return max(verdict.gap, verdict.violation, floor)

        return self.found(floored_gap)

    def track_gap(self, values, case):
        return values[case]


class Operations(_Tracked):
    params, unit = [case for case in CASES if not _UNCOUNTED.search(case)], "operations"

    def setup_cache(self):
        def operations(problem, solver):
            found = subject("gwfbench._solvers", "resolve")(solver)
            return subject("gwfbench._solvers.counting", "count")(found, problem).operations

        return self.found(operations)

    def track_operations(self, values, case):
        return values[case]
