import sys
from typing import Any

from tqdm import tqdm


def progress_bar(total: int, unit: str, shown: bool) -> Any:
    """A bar on stderr. In a log file, it is redrawn seldom."""
    interval = 0.1 if sys.stderr.isatty() else 10.0
    return tqdm(total=total, unit=unit, disable=not shown, mininterval=interval, leave=interval > 1)
