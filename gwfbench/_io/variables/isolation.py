"""Running a parser in a process of its own. SciPy and HDF5 can crash or spin on a damaged file."""

import faulthandler
import multiprocessing
import sys
import warnings
from collections.abc import Callable
from multiprocessing.connection import Connection
from typing import Any

import psutil

from gwfbench._utils.errors import InvalidProblem

_SECONDS, _SECONDS_PER_BYTE = 20, 2e-6
# Deflate packs a thousand bytes into one at best, and loading makes copies.
_MEMORY, _MEMORY_PER_BYTE = 1 << 30, 4000


class Broken(Exception):
    """The parser failed, crashed or never finished."""


def _serve(pipe: Connection, size: int, task: Callable[..., Any], *args: Any) -> None:
    faulthandler.disable()
    if sys.platform == "linux":
        import resource

        _, ceiling = resource.getrlimit(resource.RLIMIT_AS)
        limit = psutil.Process().memory_info().vms + _MEMORY + _MEMORY_PER_BYTE * size
        resource.setrlimit(
            resource.RLIMIT_AS, (limit if ceiling < 0 else min(limit, ceiling), ceiling)
        )
    try:
        pipe.send(task(*args))
    except InvalidProblem as error:
        pipe.send(error)
    except Exception:
        pipe.send(Broken())


def isolated(size: int, task: Callable[..., Any], *args: Any) -> Any:
    """task(*args), with the time and the memory that a file of `size` bytes can need."""
    context: Any = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    receiver, sender = context.Pipe(duplex=False)
    child = context.Process(target=_serve, args=(sender, size, task, *args), daemon=True)
    with warnings.catch_warnings():
        # Python warns of forking beside threads. The child takes none of their locks.
        warnings.simplefilter("ignore", DeprecationWarning)
        child.start()
    sender.close()
    try:
        result = receiver.recv() if receiver.poll(_SECONDS + _SECONDS_PER_BYTE * size) else Broken()
    except EOFError:
        result = Broken()
    finally:
        receiver.close()
        child.kill()
        child.join()
    if isinstance(result, Exception):
        raise result
    return result
