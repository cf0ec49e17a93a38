"""Tables from NumPy's files. A pickle is never opened."""

import io
import math

import numpy as np

from verified._errors import InputError
from verified._io.tables.source import TableFile
from verified._io.tables.store import Table
from verified._io.tables.variables import Array, Variable, from_matrix, from_variables


def _load(data: bytes, source: TableFile) -> Array:
    stream, npy = io.BytesIO(data), np.lib.format
    old = npy.read_magic(stream) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(stream)
    if math.prod(shape) * max(dtype.itemsize, 1) > source.limit:
        raise ValueError(f"it is too short for the shape {shape}")
    return np.load(io.BytesIO(data), allow_pickle=False)


def from_npy(source: TableFile) -> Table:
    """The table that `numpy.save` wrote."""
    return from_matrix(_load(source.data, source), source.name, source.width)


def from_npz(source: TableFile) -> Table:
    """The table that `numpy.savez` wrote."""
    variables: dict[str, Variable] = {}
    with source.archive() as archive:
        for name in archive.namelist():
            is_pickled = b"'descr': '|O'" in (data := archive.read(name))[:64]
            variables[name.removesuffix(".npy")] = "a pickle" if is_pickled else _load(data, source)
    if {"format", "shape", "data"} <= set(variables) and {"indices", "row"} & set(variables):
        raise InputError(f"{source.name} is a sparse matrix of SciPy's; save its .toarray()")
    return from_variables(variables, source)
