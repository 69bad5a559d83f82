"""Interrupting a script that runs a long experiment while it is being loaded."""

import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType

SECONDS = 5.0
_TICK = 0.25


class TooLong(BaseException):
    """The script's own `except Exception` must not hide this."""


@contextmanager
def time_limit(may_stop: Callable[[], bool]) -> Iterator[None]:
    """Raises TooLong after SECONDS, if `may_stop` agrees. It needs the main thread, on Unix."""
    if sys.platform == "win32" or threading.current_thread() is not threading.main_thread():
        yield
        return
    outer_frames = {frame for frame, _ in traceback.walk_stack(sys._getframe())}
    spent, last = 0.0, time.monotonic()

    def tick(_: int, frame: FrameType | None) -> None:
        nonlocal spent, last
        step, last = time.monotonic() - last, time.monotonic()
        stack = (each for each, _ in traceback.walk_stack(frame) if each not in outer_frames)
        names = (str(each.f_globals.get("__name__")) for each in stack)
        # Imports and compilation are not counted, since an interruption would leave them broken.
        if not any(name.startswith(("importlib.", "numba.")) for name in names):
            spent += step
            if spent > SECONDS and may_stop():
                raise TooLong

    usual_handler = signal.signal(signal.SIGALRM, tick)
    usual_timer = signal.setitimer(signal.ITIMER_REAL, _TICK, _TICK)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        # The script may have installed a handler of its own, for its function to use.
        if signal.getsignal(signal.SIGALRM) is tick:
            signal.signal(signal.SIGALRM, usual_handler or signal.SIG_DFL)
        signal.setitimer(signal.ITIMER_REAL, *usual_timer)
