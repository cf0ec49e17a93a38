"""Compare a table of samples with a certificate's values, row for row and exactly."""

import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction

import numpy as np

from verified._arithmetic.numbers import exact, shown
from verified._errors import InputError
from verified._io.tables.arrays import from_array
from verified._io.tables.columns import as_table, choice_notes, station_columns
from verified._io.tables.store import Table
from verified.certificates._checker.format import Header, Record, Refusal

_HEXADECIMAL = re.compile(r"([+-]?0x[\da-f]*)\.?([\da-f]*)p([+-]?\d{1,5})", re.ASCII | re.I)
_BINARY64_DIGITS = 17  # decimal digits that tell any two binary64 numbers apart


def _spells(cell: str, value: Fraction | Decimal, place: str) -> bool:
    """Does the cell stand for the value?

    A binary64 value is rarely written in full. Its decimal must read back as that number, and any
    digits beyond the 17 that this can take must be right as well.
    """
    if match := _HEXADECIMAL.fullmatch(cell):
        whole, part, power = match.groups()
        return int(whole + part, 16) * Fraction(2) ** (int(power) - 4 * len(part)) == value
    number = exact(cell, place)
    if isinstance(value, Decimal) or "/" in cell:
        return number == value
    written = Decimal(cell)
    digits = len(bytes(written.as_tuple().digits).rstrip(b"\0"))
    if digits <= _BINARY64_DIGITS:
        return float(written) == value
    return 2 * abs(number - value) <= Fraction(10) ** (written.adjusted() + 1 - digits)


def _stacked(samples: object) -> np.ndarray | None:
    """The samples, if they are an array or a .npy file with three axes."""
    try:
        if isinstance(samples, str | os.PathLike) and os.path.isfile(samples):
            samples = np.lib.format.open_memmap(samples, mode="r")
        elif isinstance(samples, list | tuple):
            samples = np.array(samples, object)
    except (OSError, ValueError, OverflowError):  # the table reader takes it, or names the fault
        return None
    return samples if isinstance(samples, np.ndarray) and samples.ndim == 3 else None


def _table(samples: object, times: int, size: int) -> Table:
    if (array := _stacked(samples)) is None:
        return as_table(samples, "the samples", size)
    name = os.fspath(samples) if isinstance(samples, str | os.PathLike) else "the samples"
    if array.shape[1:] != (times, size):
        raise InputError(f"the shape of {name} is {array.shape}, not (size, {times}, {size})")
    return from_array(array.reshape(-1, size), name)


class Samples:
    """The user's samples. InputError if they cannot be understood."""

    def __init__(
        self, samples: object, columns: Sequence[str | int] | None, header: Header
    ) -> None:
        size, self._header = len(header.parameters.start), header
        table = _table(samples, len(header.legs), size)
        for row, line in table.doubtful[:1]:
            raise InputError(
                f"{table.name}, row {row}: {shown(line)} looks like a sample, but cannot be read "
                "as one. Every row must be accounted for, so mend it, or delete it if it is a title"
            )
        self._labels: dict[str, int] = {}
        # Beside a single time, an index may be only a row number.
        is_labelled = len(header.legs) > 1 or (table.header or ())[:2] == ("index", "time")
        if is_labelled and not header.legs[0].inverted:
            self._labels = {x: j for x in ("index", "time") if (j := table.find(x)) is not None}
        taken, notes = list(self._labels.values()), list(table.notes)
        self._columns = station_columns(table, size, columns, taken)
        if table.rows[0] > 1 + (table.header is not None):
            notes.append(f"The samples start at row {table.rows[0]}; nothing above was compared.")
        notes += choice_notes(table, self._columns, taken) if columns is None else []
        self.table = replace(table, notes=tuple(notes))
        for column in (*self._labels.values(), *self._columns):
            table.floats(column)  # it refuses a cell that is missing or no number

    def compared(self, records: Iterator[Record]) -> Iterator[Record]:
        """Pass on each record whose row holds its value, and raise Refusal at any other."""
        table, indices = self.table, self._header.indices
        columns = [*self._labels.items(), *(("value", column) for column in self._columns)]
        rows = zip(*(table.cells(column) for _, column in columns), strict=True)
        for row, record in enumerate(records):
            if row >= len(table):
                raise record.refusal(f"it is missing from {table.name}")
            values = iter(record.value)
            for (what, column), cell in zip(columns, next(rows), strict=True):
                place = table.where(row, column)
                if what == "value":
                    agrees = _spells(cell, next(values), place)
                elif what == "index":
                    agrees = exact(cell, place) == record.index
                else:  # a time is printed as the nearest float
                    agrees = float(exact(cell, place)) == float(record.leg.time)
                if not agrees:
                    raise record.refusal(f"{place} is {shown(cell)}, not the certificate's {what}")
            yield record
        if len(table) > len(indices) * len(self._header.legs):
            raise Refusal(indices.stop, f"it is in {table.name} but not in the certificate")
