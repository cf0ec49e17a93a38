"""Tables from MATLAB's files, of versions 4 to 7."""

import io
import math
import re
import struct
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from verified._io.tables.source import TableFile
from verified._io.tables.store import Table
from verified._io.tables.variables import TEXT, Variable, from_variables, stacked

_HEADER, _COMPRESSED = 128, 15
_OBJECT = "an object, such as a table, a string or a duration"
_UNREAD = {"char": TEXT, "function": "a function handle", "object": _OBJECT, "opaque": _OBJECT}


def is_version_4(data: bytes) -> bool:
    """It has no signature. It starts with a type, two sizes, a flag and a name's length."""
    for order, machine in ("<", 0), (">", 1):
        kind, _, _, flag, size = struct.unpack(f"{order}5I", data[:20].ljust(20, b"\0"))
        if kind // 1000 == machine and flag < 2 and size < 4096:
            return re.fullmatch(rb"\w+\0+", data[20 : 20 + size]) is not None
    return False


def _files(source: TableFile) -> Iterator[bytes]:
    """A file for each variable, so that one which SciPy cannot list does not hide the others.

    Each variable is a tag, its length and its bytes. SciPy would unpack any amount of them.
    """
    data, start, total = source.data, _HEADER, 0
    order = "<" if data[126:128] == b"IM" else ">"
    while start < len(data):
        tag, size = struct.unpack_from(f"{order}II", data, start)
        element, start = data[start : start + 8 + size], start + 8 + size
        if tag == _COMPRESSED:
            total += len(zlib.decompressobj().decompress(element[8:], source.limit - total + 1))
            source.check(total)
        yield data[:_HEADER] + element


def _variable(value: Any, source: TableFile) -> Variable:
    """What `loadmat` gave. Its objects and function handles are subclasses of arrays."""
    if hasattr(value, "toarray"):
        fits = source.width in value.shape or 1 in value.shape
        if not fits or 8 * math.prod(value.shape) > source.limit:
            return f"a sparse matrix of shape {value.shape}"
        value = value.tocsc()
        value.check_format()  # `toarray` trusts the indices
        return value.toarray()
    if type(value) is not np.ndarray:
        return "empty" if value is None else _OBJECT
    if value.dtype.names:
        return {field: _variable(value[field], source) for field in value.dtype.names}
    if value.dtype == object and value.ndim == 2:
        return stacked([stacked([_variable(cell, source) for cell in row]) for row in value])
    return TEXT if value.dtype.kind == "U" else value


def _variables(file: bytes, source: TableFile) -> Iterator[tuple[str, Variable]]:
    from scipy.io import loadmat, whosmat

    try:
        found = whosmat(io.BytesIO(file))
    except TypeError:  # an object has no shape, and before SciPy 1.18 its name is its first field
        for name, value in loadmat(io.BytesIO(file)).items():
            if not name.startswith("__"):
                yield value[0][0].decode("latin1") if name == "None" else name, _OBJECT
        return
    for name, shape, kind in found:
        if kind in _UNREAD:
            yield name, _UNREAD[kind]
        elif name != "__function_workspace__":  # where MATLAB keeps what its objects hold
            source.check(math.prod(shape) * (is_group := kind in ("cell", "struct")))
            try:
                value = _variable(loadmat(io.BytesIO(file), variable_names=[name])[name], source)
            except (TypeError, ValueError):
                if not is_group:
                    raise
                value = f"a {kind} that SciPy cannot read"
            # As a struct's fields do, a cell's numbers yield to the plain variables beside it.
            yield name, {"": value} if kind == "cell" else value


def from_matlab(source: TableFile) -> Table:
    """The table in a .mat file."""
    files = [source.data] if is_version_4(source.data) else _files(source)
    return from_variables(dict(x for file in files for x in _variables(file, source)), source)
