"""The time and memory limits around one call of a solver, inside a worker process."""

import faulthandler
import re
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from gwfbench._evaluation.settings import Settings

_STATUS = Path("/proc/self/status")
_LONGEST_WAIT = 1e6


def _limit_memory(megabytes: int | None) -> None:
    """Allow this much more than the process now holds. Only Linux enforces such a limit."""
    if sys.platform != "linux":
        return
    import resource

    limit = hard = resource.getrlimit(resource.RLIMIT_DATA)[1]
    if megabytes is not None:
        held_kb = int(re.findall(r"VmData:\s*(\d+)", _STATUS.read_text())[0])
        limit = min(held_kb * 2**10 + megabytes * 2**20, hard if hard >= 0 else 2**62)
    resource.setrlimit(resource.RLIMIT_DATA, (limit, hard))


class _Guard:
    """Ends the process when time is up, even if the solver holds the GIL.

    The traceback goes to `log`, where the parent reads it. Outside a worker there is no log, and
    no limit.
    """

    def __init__(self) -> None:
        self._log: IO[str] | None = None
        self._settings: Settings | None = None
        self._since, self._compilers = 0.0, 0
        self.used = 0.0

    def install(self, log: IO[str]) -> None:
        from numba.core import event

        self._log = log
        faulthandler.enable(log, all_threads=False)
        methods = {"on_start": self._on_compile, "on_end": self._on_compiled}
        event.register("numba:compiler_lock", type("Pause", (event.Listener,), methods)())

    @property
    def is_installed(self) -> bool:
        return self._log is not None

    @contextmanager
    def limiting(self, settings: Settings) -> Iterator[None]:
        """Afterwards `used` holds the seconds taken. Compiling is free of both limits."""
        self._settings, self.used = settings, 0.0
        self._arm()
        try:
            yield
        finally:
            self._disarm()
            self._settings = None

    def _on_compile(self, _: Any) -> None:
        self._compilers += 1
        if self._compilers == 1:
            self._disarm()

    def _on_compiled(self, _: Any) -> None:
        self._compilers -= 1
        if self._compilers == 0:
            self._arm()

    def _arm(self) -> None:
        if self._settings and self._log:
            left = min(max(self._settings.timeout - self.used, 1e-3), _LONGEST_WAIT)
            faulthandler.dump_traceback_later(left, exit=True, file=self._log)
            _limit_memory(self._settings.memory_mb)
        self._since = time.perf_counter()

    def _disarm(self) -> None:
        if self._settings:
            self.used += time.perf_counter() - self._since
        if self._settings and self._log:
            _limit_memory(None)
            faulthandler.cancel_dump_traceback_later()


GUARD = _Guard()


# Loading a file is no call of it, and may import large libraries.
LOADING = Settings(timeout=120, memory_mb=2**20)
