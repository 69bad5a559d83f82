"""The one way in which gwfbench writes files: all of them whole, or none at all."""

import os
import platform
import shutil
import uuid
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import IO, Self

import psutil

from gwfbench._utils.errors import CannotWrite

_MACHINE = f"{zlib.crc32(platform.node().encode()):08x}"


@contextmanager
def writing_to(path: object) -> Iterator[None]:
    """Name the file in any error of the operating system."""
    try:
        yield
    except CannotWrite:
        raise
    except OSError as error:
        raise CannotWrite(f"cannot write {path}: {error.strerror or error}") from None


@cache
def _remove_abandoned_drafts(folder: Path) -> None:
    """A process that is killed cannot remove its own."""
    for draft in folder.glob(f".gwfbench-{_MACHINE}-*.part"):
        with suppress(OSError, ValueError):
            if not psutil.pid_exists(int(draft.name.split("-")[2])):
                draft.unlink()


def _hidden_beside(path: Path) -> Path:
    return path.with_name(f".gwfbench-{_MACHINE}-{os.getpid()}-{uuid.uuid4().hex[:12]}.part")


def _copy_of(path: Path) -> Path:
    """A link takes no space, but not every file system has them."""
    copy = _hidden_beside(path)
    try:
        copy.hardlink_to(path)
    except OSError:
        try:
            shutil.copy2(path, copy)
        except BaseException:
            copy.unlink(missing_ok=True)
            raise
    return copy


class Outputs:
    """Files that belong together. Each is written as a hidden draft that only this run uses.

    The drafts replace the files when the `with` block ends. If anything fails before or during
    that step, the old files stay as they were and no draft is left.
    """

    def __init__(self) -> None:
        self._drafts: dict[Path, Path] = {}
        self._written: dict[Path, Path] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error_type: object, *_: object) -> None:
        try:
            if error_type is None:
                self._replace_all()
        finally:
            for draft in self._drafts.values():
                draft.unlink(missing_ok=True)

    def reserve(self, path: Path) -> Path:
        """Make the file's draft, which shows at once whether the file can be written."""
        if path not in self._drafts:
            with writing_to(path):
                target = path.resolve()
                if target.is_dir():
                    raise CannotWrite(f"cannot write {path}: it is a folder")
                if target.exists() and not os.access(target, os.W_OK):
                    raise CannotWrite(f"cannot write {path}: it is read-only")
                target.parent.mkdir(parents=True, exist_ok=True)
                _remove_abandoned_drafts(target.parent)
                (draft := _hidden_beside(target)).touch(exist_ok=False)
                self._drafts[path] = draft
        return self._drafts[path]

    @contextmanager
    def open(self, path: Path) -> Iterator[IO[bytes]]:
        with writing_to(path):
            # A device or a pipe, such as /dev/stdout, must not be replaced.
            is_stream = path.exists() and not (path.is_file() or path.is_dir())
            with (path if is_stream else self.reserve(path)).open("wb") as file:
                yield file
        if not is_stream:
            self._written[path] = self._drafts[path]

    def write(self, path: Path, content: str | bytes) -> None:
        with self.open(path) as file:
            file.write(content.encode(errors="replace") if isinstance(content, str) else content)

    def _replace_all(self) -> None:
        backups: dict[Path, Path | None] = {}
        try:
            for path, draft in self._written.items():
                with writing_to(path):
                    target, backup = path.resolve(), None
                    if target.exists():
                        with suppress(OSError):
                            shutil.copymode(target, draft)
                        if len(self._written) > 1:
                            backup = _copy_of(target)
                    if backup or not target.exists():
                        backups[target] = backup
                    draft.replace(target)
        except BaseException:
            for target, backup in backups.items():
                with suppress(OSError):
                    if backup:
                        backup.replace(target)
                    else:
                        target.unlink()
            raise
        finally:
            for backup in filter(None, backups.values()):
                backup.unlink(missing_ok=True)


def write_files(contents: Mapping[Path, str | bytes]) -> None:
    with Outputs() as outputs:
        for path, content in contents.items():
            outputs.write(path, content)


def check_writable(folder: Path) -> None:
    """Refuse a folder that could not be made or written in. This makes nothing."""
    with writing_to(folder):
        nearest = next(each for each in (folder, *folder.absolute().parents) if each.exists())
    if not nearest.is_dir():
        raise CannotWrite(f"cannot write in {folder}: {nearest.name} is a file, not a folder")
    if not os.access(nearest, os.W_OK):
        raise CannotWrite(f"cannot write in {folder}: the folder {nearest} is read-only")
