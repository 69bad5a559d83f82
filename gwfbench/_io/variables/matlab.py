"""MATLAB files up to v7, through SciPy."""

import io
from functools import partial
from typing import IO, Any

import numpy as np

from gwfbench._io.content import Content
from gwfbench._io.variables.tree import NUMBERS, Cells, Leaf, Node, leaf_of

MATLAB_NUMBERS = {"double", "single"} | {
    f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)
}


def _loaded_node(value: Any) -> Node:
    # SciPy gives objects, functions and sparse matrices types of their own.
    if type(value) is not np.ndarray:
        return Leaf("a MATLAB object or sparse matrix")
    if value.dtype.names:

        def struct(entry: Any) -> Node:
            return {name: partial(_loaded_node, entry[name]) for name in value.dtype.names or ()}

        structs = [partial(struct, entry) for entry in value.ravel("F")]
        return structs[0]() if value.size == 1 else Cells(value.shape, structs)
    if value.dtype == object:
        return Cells(value.shape, [partial(_loaded_node, entry) for entry in value.ravel("F")])
    return leaf_of(value)


def _node(file: IO[bytes], name: str, shape: tuple[int, ...], matlab_class: str) -> Node:
    from scipy.io import loadmat

    def load() -> Any:
        return loadmat(file, variable_names=[name])[name]

    if matlab_class in MATLAB_NUMBERS:
        return Leaf(NUMBERS, shape, load)
    if matlab_class in ("struct", "cell", "char"):
        return _loaded_node(load())
    return Leaf(f"a MATLAB {matlab_class} array")


def matlab_tree(content: Content) -> Node:
    from scipy.io.matlab import varmats_from_mat, whosmat

    file = content.open()
    listed: list[Any]
    try:
        listed = [(file, *entry) for entry in whosmat(file)]
    except TypeError:
        # SciPy cannot list a file that holds a string or a table, but can split it.
        parts: list[tuple[str, io.BytesIO]] = varmats_from_mat(file)
        plain = [part for name, part in parts if name != "None"]
        listed = [(part, *entry) for part in plain for entry in whosmat(part)]
    return {entry[1]: partial(_node, *entry) for entry in listed if not entry[1].startswith("__")}
