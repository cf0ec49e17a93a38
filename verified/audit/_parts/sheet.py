"""Named columns of cases, from a file, a mapping or a data frame."""

import math
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from decimal import Decimal, InvalidOperation
from typing import Protocol, TypeAlias, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from verified._arithmetic.numbers import Number, is_sequence, shown
from verified._bridge.work import BASE_WORK, WorkMeter
from verified._errors import BudgetError, InputError
from verified._io.tables.arrays import from_array
from verified._io.tables.store import Table
from verified._io.tables.table import read_table
from verified._judging.answers import is_absent, number
from verified._judging.quantities import is_barrier, read_input

MAX_ROWS = 10**6
ROW_WORK = 50_000


@runtime_checkable
class Columns(Protocol):
    """A mapping of columns, or a data frame."""

    def keys(self) -> Iterable[str]: ...

    def __getitem__(self, name: str, /) -> Iterable[Number]: ...


Data: TypeAlias = str | os.PathLike[str] | Columns | ArrayLike | Sequence[Sequence[Number]]


class Sheet:
    """A table whose cells keep their type if they came from Python, and every digit if not.

    A table with no header is taken to have the columns of whichever of `layouts` is as wide.
    """

    def __init__(self, data: Data, layouts: Iterable[Sequence[str]] = ()) -> None:
        self._cells: dict[int, list[Number]] = {}
        self._typed = isinstance(data, Columns)
        if isinstance(data, str | os.PathLike):
            table = read_table(data)
        elif isinstance(data, Columns):
            table = self._from_mapping(data)
        else:
            table = from_array(data, "data")
        if len(table) > MAX_ROWS:
            raise InputError(f"{table.name} is past the limit of {MAX_ROWS} rows")
        self.notes, self.has_header = table.notes, table.header is not None
        if table.header is None:
            header = next((tuple(names) for names in layouts if len(names) == table.width), None)
            if header is None:
                raise InputError(f"{table.name} needs a header that names its columns")
            self.notes += (f"There is no header; the columns were read as {', '.join(header)}.",)
            table = table.headed(header)
        self.table = table
        self._meter = WorkMeter(
            BASE_WORK, "the numbers are too extreme for the audit's budget of work"
        )

    def _from_mapping(self, data: Columns) -> Table:
        names = list(data.keys())
        if not all(is_sequence(data[name]) for name in names):
            raise InputError("each column of data must be a sequence")
        self._cells = {j: list(map(_untimed, data[name])) for j, name in enumerate(names)}
        lengths = {len(column) for column in self._cells.values()}
        if len(lengths) != 1 or 0 in lengths:
            raise InputError("the columns of data must have one length, and it must not be 0")
        rows = np.arange(1, lengths.pop() + 1)
        return Table("data", tuple(map(str, names)), rows, (), [[] for _ in names])

    def __len__(self) -> int:
        return len(self.table)

    def __contains__(self, name: str) -> bool:
        return self.table.find(name) is not None

    def _find(self, name: str) -> int:
        if (column := self.table.find(name)) is None:
            found = ", ".join(map(shown, (self.table.header or ())[:20]))
            raise InputError(f"{self.table.name} has no column '{name}'; it has {found}")
        return column

    def __getitem__(self, name: str) -> list[Number]:
        if (column := self._find(name)) not in self._cells:
            self._cells[column] = [_from_hex(cell) for cell in self.table.cells(column)]
        return self._cells[column]

    def row(self, position: int) -> int:
        """The number by which the user knows a row."""
        return int(self.table.rows[position])

    def where(self, position: int, name: str) -> str:
        """The place of a cell, for a message."""
        return self.table.where(position, self._find(name))

    @contextmanager
    def at(self, position: int, work: int = ROW_WORK) -> Iterator[None]:
        """Add a row's allowance to the audit's budget, charge that, and name the row in errors."""
        self._meter.left += work
        try:
            with self._meter.running():
                yield
        except (InputError, BudgetError) as error:
            kind = InputError if isinstance(error, InputError) else BudgetError
            raise kind(f"{self.table.name}, row {self.row(position)}: {error}") from None

    def check(self, inputs: Sequence[str], answers: Sequence[str] = ()) -> None:
        """Refuse a cell that is not a number before any slow work. An answer may be missing."""
        for name in (*inputs, *answers):
            for position, cell in enumerate(self[name]):
                try:
                    if name in inputs:
                        read_input(name, cell, "it")
                    elif not is_absent(cell):
                        number(cell, 2, "it")
                except InputError as error:
                    raise InputError(f"{self.where(position, name)}: {error}") from None
        for name in answers:
            if not self._typed and all(cell == "" for cell in self[name]):
                raise InputError(f"{self.table.name}: column '{name}' is empty; fill it in")

    def floats(self, name: str) -> NDArray[np.float64]:
        """A column as doubles. Only a barrier may be infinite."""
        if not self._typed:
            with suppress(InputError) if is_barrier(name) else nullcontext():
                return self.table.floats(self._find(name))
        values = np.empty(len(self))
        for position, cell in enumerate(self[name]):
            try:
                finite = isinstance(cell, float) and math.isfinite(cell)
                values[position] = cell if finite else read_input(name, cell, "it")
            except (InputError, OverflowError) as error:
                raise InputError(f"{self.where(position, name)}: {error}") from None
        return values


def _untimed(cell: Number) -> Number:
    """NumPy's durations would pass for integers."""
    return str(cell) if isinstance(cell, np.timedelta64) else cell


def _from_hex(cell: str) -> str | float:
    try:
        return float.fromhex(cell) if "x" in cell[:3].lower() else cell
    except (ValueError, OverflowError):
        return cell


def _as_double(cell: str) -> str | float:
    """The double that prints as this text, if there is one and it is another number."""
    try:
        written, double = Decimal(cell), float(cell)
    except (InvalidOperation, ValueError):
        return cell
    if not math.isfinite(double) or written == Decimal(double):
        return cell
    printed = f"{double:.{len(written.as_tuple().digits) - 1}e}", repr(double)
    return double if written in map(Decimal, printed) else cell


def readings(cells: Sequence[Number]) -> Iterator[Sequence[Number]]:
    """The cells as written and then, if that differs, as the doubles that they print."""
    yield cells
    doubles = [_as_double(cell) if isinstance(cell, str) else cell for cell in cells]
    if any(old is not new for old, new in zip(cells, doubles, strict=True)):
        yield doubles
