"""Small tables that are known by their header, since their cells may be words or blank."""

import csv
import re
import unicodedata
from collections.abc import Callable, Sequence
from itertools import islice, zip_longest
from typing import Any, TypeAlias

import numpy as np

from verified._arithmetic.numbers import shown
from verified._errors import InputError
from verified._io.tables.arrays import from_array
from verified._io.tables.cells import SEPARATOR, decimal_mark, respell
from verified._io.tables.layout import HEAD_LINES, records, split
from verified._io.tables.store import Table, check_size

HeaderTest: TypeAlias = Callable[[Sequence[str]], bool]
NO_HEADER = "has no header row that is known"
_MOST_LINES = 10**5
_RULE = re.compile(r"(?=.*---)[-=+:\s]*|```\w*")


def find_header(text: str, is_header: HeaderTest) -> tuple[int, str] | None:
    """The number of the header's line, and the delimiter under which it has the most cells."""
    for number, line in enumerate(text.split("\n", HEAD_LINES)[:HEAD_LINES], 1):
        rows = {mark: split(line[: 2**14], mark) for mark in "\t;|," if mark in line}
        if marks := [mark for mark, cells in rows.items() if is_header(cells)]:
            return number, max(marks, key=lambda mark: len(rows[mark]))
    return None


def _respelled(cell: str, mark: str) -> str:
    """A cell with a letter stays, since 2F1 is a room here and not Fortran's 20."""
    plain = unicodedata.normalize("NFKC", cell) if re.search("[\uff10-\uff19]", cell) else cell
    return cell if re.search(r"[^\W\deE]", plain) else respell(plain, mark)


def from_headed(text: str, name: str, is_header: HeaderTest) -> Table:
    """The table under the first header. A short row ends in blank cells.

    Blank rows are skipped, and so is a lone cell that is a comment or follows a blank row.
    The first column with a heading is taken to name the rows, and keeps its cells as they are.
    """
    if (found := find_header(text, is_header)) is None:
        raise InputError(f"{name} {NO_HEADER}")
    first, delimiter = found
    if text.count("\n") > _MOST_LINES:
        raise InputError(f"{name} is past the limit of {_MOST_LINES:,} lines for such a table")
    reader = records((f"{x}\n" for x in islice(text.split("\n"), first - 1, None)), delimiter)
    rows: dict[int, list[str]] = {}
    number, is_apart = first, False
    try:
        for cells in reader:
            cells = [" ".join(cell.split()) if "\n" in cell else cell.strip() for cell in cells]
            filled = [cell for cell in cells if cell]
            is_remark = len(filled) == 1 and (is_apart or filled[0].startswith("#"))
            if filled and not is_remark and not _RULE.fullmatch("".join(filled)):
                rows[number], is_apart = cells, False
            number, is_apart = first + reader.line_num, is_apart or not filled
    except csv.Error as error:
        raise InputError(f"{name}, row {number}: {error}; is a quote left open?") from None
    header = rows.pop(first)
    check_size(len(rows), len(header), name)
    if not rows:
        raise InputError(f"{name} has no rows below its header")
    for number, cells in rows.items():
        if any(cells[len(header) :]):
            raise InputError(
                f"{name}, row {number} has more cells than the header: "
                f"{shown(delimiter.join(cells))}; if commas both separate cells and mark "
                "decimals, use semicolons or points"
            )
    columns = [column[1:] for column in zip_longest(header, *rows.values(), fillvalue="")]
    columns = columns[: len(header)]
    labels = next(j for j, cell in enumerate(header) if cell)
    values = (pair for column in columns[labels + 1 :] for pair in zip(rows, column, strict=True))
    mark = decimal_mark(values, name, True)
    stored = [
        [SEPARATOR.join(x if j <= labels else _respelled(x, mark) for x in column)]
        for j, column in enumerate(columns)
    ]
    return Table(name, tuple(header), np.array(list(rows)), (), stored)


def from_frame(frame: Any, name: str) -> Table:
    """The table in a data frame. Missing values are blank, and an index of names is a column."""
    if hasattr(frame, "iloc") and (frame.index.name or frame.index.dtype.kind not in "iu"):
        frame = frame.reset_index(allow_duplicates=True)
    return without_missing(from_array(frame, name))


def without_missing(table: Table) -> Table:
    """The table, with blanks where a binary format or a data frame marks a missing value."""
    columns = (
        SEPARATOR.join("" if x in ("nan", "<NA>") else x for x in table.cells(j))
        for j in range(table.width)
    )
    return Table(table.name, table.header, table.rows, table.notes, [[run] for run in columns])
