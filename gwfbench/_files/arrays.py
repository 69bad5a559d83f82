"""NumPy and MATLAB files. Shapes are checked before any data is read, and nothing is unpickled."""

import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np

from gwfbench._errors import InvalidProblem, one_line
from gwfbench._limits import check_count
from gwfbench._protocol.allocation import Array

Variables = dict[str, Callable[[], Array]]
_MATLAB_NUMBERS = {"double", "single"} | {
    f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)
}


@contextmanager
def _reading(form: str) -> Iterator[None]:
    """The libraries report a damaged file with errors of every type."""
    try:
        yield
    except (InvalidProblem, FileNotFoundError, PermissionError, IsADirectoryError):
        raise
    except Exception as error:
        raise InvalidProblem(f"it is not a readable {form} file: {one_line(error)}") from None


def _check_npy(file: IO[bytes], name: str) -> None:
    version = np.lib.format.read_magic(file)
    old = version == (1, 0)
    read = np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
    shape, _, dtype = read(file)
    if dtype.hasobject:
        raise InvalidProblem(f"{name} holds pickled objects, which are never loaded: save numbers")
    if dtype.kind not in "iufc":
        raise InvalidProblem(f"{name} holds {dtype}, not numbers")
    check_count(name, shape)


def _npy(path: Path) -> Variables:
    def read() -> Array:
        with _reading(".npy"), path.open("rb") as file:
            _check_npy(file, "the array")
            return np.asarray(np.load(path, mmap_mode="r", allow_pickle=False))

    return {"": read}


def _npz(path: Path) -> Variables:
    def read(member: str) -> Array:
        with _reading(".npz"), zipfile.ZipFile(path) as archive, archive.open(member) as file:
            _check_npy(file, member.removesuffix(".npy"))
            file.seek(0)
            return np.lib.format.read_array(file, allow_pickle=False)

    with _reading(".npz"), zipfile.ZipFile(path) as archive:
        return {name.removesuffix(".npy"): partial(read, name) for name in archive.namelist()}


def _refuse_class(name: str, matlab_class: str) -> None:
    if matlab_class not in _MATLAB_NUMBERS:
        raise InvalidProblem(f"{name} is a MATLAB {matlab_class}: save it as a full numeric array")


def _mat(path: Path) -> Variables:
    import h5py
    from scipy.io import loadmat, whosmat

    def read(name: str, shape: tuple[int, ...], matlab_class: str) -> Array:
        _refuse_class(name, matlab_class)
        check_count(name, shape)
        with _reading("MATLAB"), path.open("rb") as file:
            return loadmat(file, variable_names=[name])[name]

    with _reading("MATLAB"), path.open("rb") as file:
        if not h5py.is_hdf5(path):
            listed = [entry for entry in whosmat(file) if entry[2] != "char"]
            return {entry[0]: partial(read, *entry) for entry in listed}
        with h5py.File(path) as root:
            # A link may lead to another file, and '#refs#' is MATLAB's own.
            own = [n for n in root if isinstance(root.get(n, getlink=True), h5py.HardLink)]
            listed = [name for name in own if name[0] != "#" and _class_of(root[name]) != "char"]
    return {name: partial(_read_hdf5, path, name) for name in listed}


def _class_of(node: Any) -> str:
    named = node.attrs.get("MATLAB_class", "double")
    named = named.decode() if isinstance(named, bytes) else str(named)
    return named if hasattr(node, "dtype") or named == "struct" else "sparse matrix or group"


def _read_hdf5(path: Path, name: str) -> Array:
    import h5py

    with _reading("MATLAB"), h5py.File(path) as root:
        node = root[name]
        _refuse_class(name, _class_of(node))
        if node.attrs.get("MATLAB_empty"):
            raise InvalidProblem(f"{name} is empty")
        if node.external or node.is_virtual:
            raise InvalidProblem(f"{name} keeps its data in another file")
        parts = [node.dtype[part] for part in node.dtype.names or ()] or [node.dtype]
        if node.dtype.names not in (None, ("real", "imag")) or {p.kind for p in parts} - {*"iufc"}:
            raise InvalidProblem(f"{name} holds {node.dtype}, not numbers")
        check_count(name, node.shape)
        values = np.asarray(node[()])
    # HDF5 stores MATLAB's axes in reverse.
    return (values["real"] + 1j * values["imag"] if values.dtype.names else values).T


READERS = {".npy": _npy, ".npz": _npz, ".mat": _mat}
