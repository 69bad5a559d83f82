"""Cutting up work whose items may take microseconds or seconds."""

import time
from collections.abc import Iterator

from gwfbench._utils.threads import cores

_SECONDS = 0.5
_MOST_ITEMS = 64


def paced(items: range) -> Iterator[range]:
    """Consecutive parts, each of which should take the caller about half a second.

    So progress shows, and Ctrl-C is noticed. A part has at least one item for each core.
    """
    least = count = cores()
    while items:
        started = time.perf_counter()
        yield items[:count]
        items, seconds = items[count:], time.perf_counter() - started
        growth = min(_SECONDS / max(seconds, 1e-9), 4)
        count = max(min(int(count * growth), _MOST_ITEMS), least)
