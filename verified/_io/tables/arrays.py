"""Tables from arrays and data frames. Decimals, Fractions and strings keep every digit."""

from collections.abc import Sequence
from datetime import date, time, timedelta
from decimal import Decimal
from numbers import Rational
from typing import Any

import numpy as np
from numpy.typing import NDArray

from verified._arithmetic.numbers import exact, shown
from verified._errors import InputError
from verified._io.tables.cells import SEPARATOR
from verified._io.tables.layout import is_missing, is_time, is_value
from verified._io.tables.store import RUN, TIMES, Column, Table, check_size

Moment = np.timedelta64 | np.datetime64 | timedelta | date | time
"""No unit of time is assumed, so these are never numbers. To NumPy, a duration is an integer."""


def _spell(cell: object, name: str) -> str:
    if isinstance(cell, bool | float | str | Decimal | np.bool_ | Moment):
        return str(cell).strip().replace(SEPARATOR, "\N{REPLACEMENT CHARACTER}")
    if isinstance(cell, np.floating):
        return str(cell.item())
    if isinstance(cell, Rational) or hasattr(cell, "_mpf_"):
        return str(exact(cell, f"a cell of {name}"))
    return "" if cell is None else shown(cell)


def _column(cells: NDArray[np.generic], name: str) -> Column:
    if cells.dtype.kind in "fiu":
        return cells
    if all(isinstance(cell, float) for cell in cells):
        return cells.astype(np.float64)
    return [
        SEPARATOR.join(_spell(cell, name) for cell in cells[start : start + RUN])
        for start in range(0, len(cells), RUN)
    ]


def _starts_with_value(column: Column) -> bool:
    if isinstance(column, np.ndarray):
        return True
    return any(is_value(cell) or is_missing(cell) for cell in column[0].split(SEPARATOR))


def from_columns(
    columns: Sequence[NDArray[np.generic]], header: Sequence[object] | None, name: str
) -> Table:
    """The table with these columns, which have one length."""
    size = len(columns[0]) if len(columns) else 0
    check_size(size, len(columns), name)
    if not size:
        raise InputError(f"{name} is empty, so it holds no rows of numbers")
    if any(column.ndim != 1 for column in columns):
        raise InputError(f"{name} must hold rows of numbers, with one number in each cell")
    stored = [_column(column, name) for column in columns]
    if not any(map(_starts_with_value, stored)):
        first = _spell(columns[0][0], name)
        cause = f"{shown(first)}, which is {TIMES}" if is_time(first) else shown(columns[0][0])
        raise InputError(f"{name} must hold real numbers, not {cause}")
    names = None if header is None else tuple(str(label).strip() for label in header)
    return Table(name, names, np.arange(1, size + 1), (), stored)


def _unrounded(values: object, name: str) -> np.ndarray:
    """NumPy rounds a long integer that stands among floats, and prints a float among strings."""
    try:
        array = np.asarray(values)
        mixed = array.dtype.kind == "U" or array.dtype == float and np.any(abs(array) >= 2.0**53)
        return np.array(values, object) if mixed and isinstance(values, list | tuple) else array
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must be a rectangular array of real numbers") from None


def from_array(values: Any, name: str) -> Table:
    """The table that an array, a list of rows or a data frame holds."""
    header = getattr(values, "columns", None)
    if header is not None and hasattr(values, "iloc"):  # each of pandas' columns has its own type
        check_size(len(values), len(header), name)
        return from_columns([column.to_numpy() for _, column in values.items()], header, name)
    if hasattr(values, "column_names"):  # and so has each of Arrow's, and of Polars'
        return from_columns(list(map(np.asarray, values.columns)), values.column_names, name)
    if hasattr(values, "get_columns"):
        return from_columns(list(map(np.asarray, values.get_columns())), header, name)
    if np.ma.is_masked(values):
        raise InputError(f"{name} has masked values; no row is ever dropped")
    array = _unrounded(values, name)
    if array.dtype.names and array.ndim == 1:
        return from_columns([array[field] for field in array.dtype.names], array.dtype.names, name)
    if array.ndim not in (1, 2) or not array.size:
        raise InputError(f"{name} must hold rows of numbers, but its shape is {array.shape}")
    if array.dtype.kind not in "fiuOUmM":
        raise InputError(f"{name} must hold real numbers, not {shown(array.dtype)}")
    check_size(len(array), array.size // len(array), name)
    return from_columns(list(array.reshape(len(array), -1).T), header, name)
