"""A table in memory, and the limits on its size."""

import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from verified._arithmetic.numbers import shown
from verified._errors import InputError
from verified._io.tables.cells import PLAIN, SEPARATOR
from verified._io.tables.layout import is_missing, is_time

MAX_BYTES = 2**29
MAX_ROWS = 10**7
MAX_COLUMNS = 256
RUN = 4096  # cells of a column held as Python objects at one time
TRANSPOSED = "Each column was taken as one sample."
TIMES = "a date, a time or a duration; give plain numbers, in the units of the model"

Column: TypeAlias = NDArray[np.generic] | list[str]
"""An array of real numbers, or runs of cells, each joined by `SEPARATOR`."""


@dataclass(frozen=True, eq=False)
class Table:
    """Columns of cells.

    Attributes
    ----------
    name
        The file, for messages.
    header
        One name for each column, or None.
    rows
        The line of the file that each row came from, counted from 1.
    notes
        What the reader skipped or assumed. Show them to the user.
    doubtful
        The lines that were not read as data but look like it, each with its number.
    """

    name: str
    header: tuple[str, ...] | None
    rows: NDArray[np.int64]
    notes: tuple[str, ...]
    _columns: Sequence[Column]
    doubtful: tuple[tuple[int, str], ...] = ()

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def width(self) -> int:
        """The number of columns."""
        return len(self._columns)

    def headed(self, header: tuple[str, ...]) -> "Table":
        """The same columns, under these names."""
        return replace(self, header=header)

    def find(self, name: str) -> int | None:
        """The column with this name. Case is ignored unless that makes the name ambiguous."""
        header = self.header or ()
        found = [j for j, text in enumerate(header) if text == name]
        found = found or [j for j, text in enumerate(header) if folded(text) == folded(name)]
        if len(found) > 1:
            raise InputError(f"{self.name} has {len(found)} columns named {shown(name)}")
        return found[0] if found else None

    def label(self, column: int) -> str:
        """A column's name, or else its position, for a message."""
        named = self.header and self.header[column]
        return shown(named) if named else str(column + 1)

    def where(self, position: int, column: int) -> str:
        """The place of a cell, for a message."""
        return f"{self.name}, row {self.rows[position]}, column {self.label(column)}"

    def cells(self, column: int) -> list[str]:
        """A column's cells, trimmed, with every digit kept and numbers in Python's spelling."""
        stored = self._columns[column]
        if isinstance(stored, np.ndarray):
            return [str(value) for value in stored.tolist()]
        return SEPARATOR.join(stored).split(SEPARATOR)

    def dtype(self, column: int) -> np.dtype[np.generic] | None:
        """The type of a column of machine numbers, or None if it is held as text."""
        stored = self._columns[column]
        return stored.dtype if isinstance(stored, np.ndarray) else None

    def floats(self, column: int) -> NDArray[np.float64]:
        """A column as finite floats. Any other cell is an error that names its row."""
        stored = self._columns[column]
        if isinstance(stored, np.ndarray):
            values = stored.astype(np.float64)
        else:
            values = np.concatenate([_floats(run) for run in stored])
        if len(bad := np.flatnonzero(~np.isfinite(values))):
            cell = self.cells(column)[bad[0]]
            if is_time(cell):
                raise InputError(f"{self.where(bad[0], column)}: {shown(cell)} is {TIMES}")
            problem = "is missing or not finite" if is_missing(cell) else "is not a finite number"
            raise InputError(
                f"{self.where(bad[0], column)}: {shown(cell) if cell else 'the value'} {problem}"
                + (f", and so for {len(bad) - 1} more" if len(bad) > 1 else "")
                + "; no row is ever dropped, as that would bias the result"
            )
        return values


def folded(name: str) -> str:
    """A name, whatever its case and however its accents are composed."""
    return unicodedata.normalize("NFC", name).casefold()


def listed(items: Sequence[str]) -> str:
    """The first ten, for a message."""
    return ", ".join(items[:10]) + f" and {len(items) - 10:,} more" * (len(items) > 10)


def _float(cell: str) -> float:
    try:
        if "x" in cell.lower():
            return float.fromhex(cell)
        if ratio := re.fullmatch(r"([+-]?\d+)/(\d+)", cell):
            return int(ratio[1]) / int(ratio[2])
        return math.nan if "_" in cell else float(cell)
    except (ValueError, ArithmeticError):
        return math.nan


def _floats(run: str) -> NDArray[np.float64]:
    cells = run.split(SEPARATOR)
    try:
        return np.array(cells if PLAIN.fullmatch(run) else list(map(_float, cells)), np.float64)
    except ValueError:
        return np.array(list(map(_float, cells)))


def check_size(rows: int, columns: int, name: str) -> None:
    if rows > MAX_ROWS:
        raise InputError(f"{name} is past the limit of {MAX_ROWS} rows")
    if columns > MAX_COLUMNS:
        raise InputError(
            f"{name} has {columns} columns, past the limit of {MAX_COLUMNS}; "
            "if each column is one sample, transpose it"
        )
