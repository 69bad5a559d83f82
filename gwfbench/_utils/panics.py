"""Turning a panic inside Clarabel, which is written in Rust, into an ordinary error."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

_STDERR = 2
_LOCK = threading.Lock()


@contextmanager
def _without_stderr() -> Iterator[None]:
    """Rust prints a panic and its backtrace straight to the file descriptor."""
    saved = None
    # The descriptor is shared, so only one thread at a time may replace it.
    if has_lock := _LOCK.acquire(blocking=False):
        with suppress(OSError), open(os.devnull, "wb") as nowhere:  # noqa: PTH123
            saved = os.dup(_STDERR)
            os.dup2(nowhere.fileno(), _STDERR)
    try:
        yield
    finally:
        if saved is not None:
            os.dup2(saved, _STDERR)
            os.close(saved)
        if has_lock:
            _LOCK.release()


@contextmanager
def panics_as_errors(error_class: type[Exception]) -> Iterator[None]:
    """A PanicException is not an Exception, so no usual handler would catch it."""
    try:
        with _without_stderr():
            yield
    except BaseException as error:
        if type(error).__name__ != "PanicException":
            raise
        raise error_class(f"the solver panicked: {error}") from None
