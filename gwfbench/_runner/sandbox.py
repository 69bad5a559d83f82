"""One reusable worker process. When it dies, only its current call is lost."""

import multiprocessing
import os
import re
import signal
import tempfile
import threading
import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, Self, TypeVar

from loky import BrokenProcessPool, ProcessPoolExecutor

from gwfbench._errors import SolverFailed, one_line
from gwfbench._runner.places import place

Result = TypeVar("Result")

# The worker enforces the time limit itself. The parent steps in only after this much more,
# which must cover imports and compilation.
_GRACE_SECONDS = 300
_THREAD_SETTINGS = ("GWFBENCH_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS")
_starting = threading.Lock()


class WorkerLost(SolverFailed):
    """The worker ended during a call. `status` is "timeout" or "crashed"."""

    def __init__(self, status: str, reason: str) -> None:
        super().__init__(reason)
        self.status = status


def _leave_with(parent: int, log_path: str) -> None:
    while os.getppid() == parent:
        time.sleep(0.2)
    Path(log_path).unlink(missing_ok=True)
    os._exit(1)


def _start_worker(parent: int, log_path: str) -> None:
    from gwfbench._runner.guard import GUARD

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    warnings.simplefilter("ignore")
    # What a solver prints must not mix with the results on stdout.
    os.dup2(2, 1)
    threading.Thread(target=_leave_with, args=(parent, log_path), daemon=True).start()
    GUARD.install(Path(log_path).open("w"))  # noqa: SIM115


def _in_worker(function: Callable[..., Result], *args: Any) -> Result:
    try:
        return function(*args)
    except Exception:
        raise
    except BaseException as error:
        # Sent as it is, a solver's KeyboardInterrupt would stop the whole run.
        raise SolverFailed(f"raised {one_line(error)}") from None


class Sandbox:
    """`threads` caps the threads of the solvers, for when several workers share a machine."""

    def __init__(self, threads: int | None = None) -> None:
        self._environment = {name: str(threads) for name in _THREAD_SETTINGS if threads}
        # loky would otherwise replace a worker that has grown, and lose its warm kernels.
        self._environment["LOKY_MAX_MEMORY_LEAK_SIZE"] = str(2**62)
        self._lock = threading.RLock()
        self._pool: Any = None
        self._log = Path()
        self._closed = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def call(self, seconds: float, function: Callable[..., Result], *args: Any) -> Result:
        """Run `function` in the worker. `seconds` is the most that its guarded calls can take."""
        with self._lock:
            if self._closed:
                raise WorkerLost("crashed", "the run was stopped")
            pool = self._pool = self._pool or self._started()
        try:
            future = pool.submit(_in_worker, function, *args)
            return future.result(min(seconds + _GRACE_SECONDS, threading.TIMEOUT_MAX))
        except TimeoutError:
            self.restart()
            raise WorkerLost("timeout", "did not answer, and was killed") from None
        except BrokenProcessPool as error:
            lost = self._cause(str(error))
            self.restart()
            raise lost from None

    def _started(self) -> Any:
        descriptor, name = tempfile.mkstemp(prefix="gwfbench-worker-", suffix=".log")
        os.close(descriptor)
        self._log = Path(name)
        pool = ProcessPoolExecutor(
            1, initializer=_start_worker, initargs=(os.getpid(), name), env=self._environment
        )
        # A Dask worker is a daemon, which may not have children lest they outlive it. Ours
        # watches its parent, so it does not.
        flags = multiprocessing.current_process()._config  # type: ignore[attr-defined]
        with _starting:
            daemon, flags["daemon"] = flags.get("daemon", False), False
            try:
                pool.submit(int)
            finally:
                flags["daemon"] = daemon
        return pool

    def _cause(self, complaint: str) -> WorkerLost:
        log = ""
        with suppress(OSError):
            log = self._log.read_text(errors="replace")
        frames = re.findall(r'File "(.*)", line (\d+)', log)
        where = place((file, int(line)) for file, line in frames)
        if log.startswith("Timeout"):
            return WorkerLost("timeout", f"ran past the time limit{where}")
        if fatal := re.match(r"Fatal Python error: (.*)", log):
            return WorkerLost("crashed", f"crashed: {fatal[1].lower()}{where}")
        code = re.search(r"\{(\w+\(-?\d+\))", complaint)
        return WorkerLost("crashed", "ended its process" + (f" with {code[1]}" if code else ""))

    def restart(self) -> None:
        """Kill the worker. The next call starts a new one."""
        with self._lock:
            if self._pool:
                self._pool.shutdown(kill_workers=True)
                self._log.unlink(missing_ok=True)
            self._pool = None

    def close(self) -> None:
        self._closed = True
        self.restart()
