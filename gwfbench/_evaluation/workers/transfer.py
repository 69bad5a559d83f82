"""Sending a large batch to a worker. A file is several times as fast as the worker's pipe."""

import pickle
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any
from uuid import uuid4

import cloudpickle

from gwfbench._core.batch import Batch

# In channels, over all the problems of a batch.
_LEAST_FOR_A_FILE = 1 << 15


def _loaded(path: Path) -> Any:
    with path.open("rb") as file:
        return pickle.load(file)


class _InFile:
    """It is unpickled as what the file holds."""

    def __init__(self, path: Path) -> None:
        self._path = path

    def __reduce__(self) -> tuple[Any, ...]:
        return _loaded, (self._path,)


@contextmanager
def sendable(args: Sequence[Any], scratch: Path) -> Iterator[list[Any]]:
    """`scratch` is the worker's private folder. If it is full, the pipe serves after all."""
    sent, files = list(args), list[Path]()
    try:
        for place, value in enumerate(args):
            if isinstance(value, Batch) and len(value) * value.size >= _LEAST_FOR_A_FILE:
                files.append(path := scratch / f"{uuid4().hex}.batch")
                with suppress(OSError):
                    with path.open("wb") as file:
                        cloudpickle.dump(value, file, protocol=5)
                    sent[place] = _InFile(path)
        yield sent
    finally:
        for path in files:
            path.unlink(missing_ok=True)
