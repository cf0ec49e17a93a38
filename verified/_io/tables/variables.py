"""Choose the table among a file's variables, and say which was chosen."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from verified._arithmetic.numbers import shown
from verified._errors import InputError
from verified._io.tables.arrays import from_array, from_columns
from verified._io.tables.source import TableFile
from verified._io.tables.store import TRANSPOSED, Table, listed

SAMPLE_NAMES = ("y", "samples")
"""A variable or sheet with one of these names is preferred to the others."""
TEXT = "text"

Array: TypeAlias = NDArray[np.generic]
Variable: TypeAlias = "Array | Mapping[str, Variable] | str"
"""An array, the fields of a struct, or words for something that is not read, such as `TEXT`."""
_Path: TypeAlias = tuple[str, ...]


def stacked(cells: list[Variable]) -> Variable:
    """A row or column of a cell array: its only element, or its like vectors as rows."""
    if len(cells) == 1:
        return cells[0]
    rows = [x.ravel() for x in cells if isinstance(x, np.ndarray) and x.size in (1, *x.shape)]
    if len(rows) < len(cells) or len({len(row) for row in rows}) != 1:
        return "a cell array that is no table of numbers"
    return np.array(rows)


def from_matrix(array: Array, name: str, width: int | None) -> Table:
    """The table in one array, which may have one sample to a column."""
    if array.ndim == 2 and len(array) == width and array.shape[1] > width:
        counts = [[str(k + start) for k in range(width)] for start in (0, 1)]
        first = [str(cell).removesuffix(".0") for cell in array[:, 0]]
        if array.shape[1] > width + 1 or first not in counts:  # an index beside a square table
            return replace(from_array(array.T, f"{name} (transposed)"), notes=(TRANSPOSED,))
    return from_array(array, name)


def _leaves(
    fields: Mapping[str, Variable], above: _Path = ()
) -> Iterator[tuple[_Path, Array | str]]:
    for name, value in fields.items():
        if isinstance(value, Mapping):
            yield from _leaves(value, (*above, name)) if value else [((*above, name), "empty")]
        elif isinstance(value, np.ndarray) and (value.ndim > 2 or not value.size):
            yield (*above, name), f"of shape {value.shape}" if value.size else "empty"
        else:
            yield (*above, name), value


def _pick(shapes: Mapping[_Path, tuple[int, ...]], width: int | None) -> list[_Path]:
    """The one variable that holds the table, or several that are its columns, or else none."""
    names = list(shapes)
    length = {name: max(shapes[name], default=1) for name in names}
    matrices = [name for name in names if math.prod(shapes[name]) > length[name]]
    fitting = [name for name in matrices if width in (None, *shapes[name])]
    preferred = [n for n in (names if width == 1 else fitting) if n[-1].lower() in SAMPLE_NAMES]
    for found in (names, preferred):
        if len(found) == 1:
            return found
    if not matrices and len(set(length.values())) == 1:
        return names
    return fitting if len(fitting) == 1 else []


def _rank(path: _Path, value: Array | str, width: int | None) -> int:
    """0 for a variable that is named as the samples, 1 for such a field, and 2 for the rest."""
    named = [part.lower() in SAMPLE_NAMES for part in path]
    if isinstance(value, str):
        named[-1] = named[-1] or re.fullmatch(r"[yY][1-9]\d*", "".join(path)) is not None
        named[-1] &= value != TEXT or path == ("Y",)  # a label, or the name of a file
    else:  # a workspace often holds `samples = 1000`, or one state or one path as `y`
        is_path = path[-1] == "y" and value.size in value.shape and not value.dtype.names
        named[-1] &= max(value.shape, default=1) > (width or 1) and (width == 1 or not is_path)
    return 0 if named[0] else 1 if any(named) else 2


def _choose(variables: Mapping[_Path, Array | str], source: TableFile) -> list[_Path]:
    width = source.width
    shapes = {path: x.shape for path, x in variables.items() if not isinstance(x, str)}
    # A variable no longer than the model's dimension is a parameter, if there is a longer one.
    shapes = {p: x for p, x in shapes.items() if max(x, default=1) > (width or 1)} or shapes
    found = _pick({path: shape for path, shape in shapes.items() if len(path) == 1}, width)
    if sum(math.prod(shapes[path]) // max((1, *shapes[path])) for path in found) < (width or 2):
        found = _pick(shapes, width)  # too few columns stand outside the structs
    ranks = {path: _rank(path, value, width) for path, value in variables.items()}
    best = min(ranks.values(), default=2)
    if all(ranks[path] > best for path in found):  # no other variable stands in for a named one
        shapes = {path: shape for path, shape in shapes.items() if ranks[path] == best}
        found = _pick(shapes, width)
    if not shapes:
        held = listed([_label(p, x) for p, x in variables.items() if ranks[p] == best])
        raise InputError(
            f"{source.name} has no vector or matrix of real numbers in {held or 'it'}; "
            "save the samples as a plain, full matrix named Y"
        )
    if not found:
        rivals = listed([f"{_label(path)} {shape}" for path, shape in shapes.items()])
        raise InputError(
            f"{source.name} has several variables that may hold the table: {rivals}; "
            "save it alone, or let it alone be named Y"
        )
    return found


def _label(path: _Path, value: Array | str | None = None) -> str:
    return shown(".".join(filter(None, path))) + (f" ({value})" if isinstance(value, str) else "")


def from_variables(fields: Mapping[str, Variable], source: TableFile) -> Table:
    """The table among these variables."""
    variables = dict(_leaves(fields))
    found = _choose(variables, source)
    arrays, chosen = [np.asarray(variables[path]) for path in found], listed([*map(_label, found)])
    try:
        if len(found) > 1:
            names = [path[-1] or path[0] for path in found]
            table = from_columns([array.ravel() for array in arrays], names, source.name)
        else:
            table = from_matrix(arrays[0], source.name, source.width)
    except InputError as error:
        raise InputError(f"{error} (reading {chosen})") from None
    if others := [_label(path, x) for path, x in variables.items() if path not in found]:
        note = f"Of the file's variables, only {chosen} was read, and not {listed(others)}."
        return replace(table, notes=(note, *table.notes))
    return table
