"""Tables from text: CSV, TSV, or columns split by spaces."""

import csv
import re
from collections.abc import Iterator
from itertools import chain, islice, pairwise

import numpy as np
from numpy.typing import NDArray

from verified._arithmetic.numbers import shown
from verified._errors import InputError
from verified._io.tables.cells import SEPARATOR, decimal_mark, respell
from verified._io.tables.layout import (
    HEAD_LINES,
    PLUS_MINUS,
    Layout,
    find_delimiter,
    find_layout,
    is_missing,
    is_number,
    numbered,
    records,
    split,
)
from verified._io.tables.store import MAX_COLUMNS, RUN, TRANSPOSED, Table, check_size

_NARROW = MAX_COLUMNS + 2  # cells enough to tell the layout of a wider table
_SAMPLE_STEMS = {"", "v", "x", "var", "col", "column", "sample", "rep", "run", "path"}
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}


def _lines(text: str) -> Iterator[str]:
    start = 0
    while start < len(text):
        end = text.find("\n", start + 2**16)
        end = len(text) if end < 0 else end
        yield from text[start:end].split("\n")
        start = end + 1


def _holds_rows(cell: str, delimiter: str) -> bool:
    """Does a later line of this quoted cell have values in it, as a row does?"""
    rows = (split(line, delimiter) for line in cell.split("\n")[1:])
    return any(len(row) > 1 and 2 * sum(map(is_number, row)) >= len(row) for row in rows)


def _data_rows(
    text: str, layout: Layout, name: str, notes: list[str]
) -> Iterator[tuple[int, list[str]]]:
    """Rows with their line numbers. A row of empty cells is padding only after the last row."""
    reader = records(islice(_lines(text), layout.first - 1, None), layout.delimiter)
    number, empty, empties, blank, gap = layout.first, 0, 0, 0, 0
    lone_nan = text.startswith('""\n') or '\n""\n' in text  # pandas's NaN in a lone column
    try:
        for cells in reader:
            row, number = number, layout.first + reader.line_num
            if number > row + 1 and any(_holds_rows(x, layout.delimiter) for x in cells):
                raise InputError(
                    f"{name}, row {row}: a quoted cell takes in the numbers down to row "
                    f"{number - 1}; is a quote left open?"
                )
            if "".join(cells).strip():
                if empty:
                    raise InputError(
                        f"{name}, row {empty}: every cell is empty. That may be a blank row or "
                        "missing values, which are never dropped; delete the row if it is blank"
                    )
                gap = gap or (blank if len(cells) == 1 else 0)  # there it may be a missing value
                yield row, cells
            elif len(cells) > 1 or lone_nan and cells:
                empty, empties = empty or row, empties + 1
            else:
                blank = blank or row
    except csv.Error as error:
        raise InputError(f"{name}, row {number}: {error}; is a quote left open?") from None
    if gap:
        notes.append(f"Blank lines were skipped, the first at row {gap}.")
    if empty:
        notes.append(
            f"Skipped {empties:,} row{'s' * (empties > 1)} of empty cells at the end, from row "
            f"{empty}. That is harmless for a spreadsheet's padding, but biases the result for "
            "missing values."
        )


def _narrowed(head: list[tuple[int, str]], delimiter: str | None) -> list[tuple[int, str]]:
    """The first lines, with as many cells cut from each long one, so that they still line up."""
    if all(len(line) < 4096 for _, line in head):
        return head
    delimiter = delimiter or find_delimiter([line[:4096] for _, line in head[len(head) // 2 :]])
    cut = max(len(split(line, delimiter)) for _, line in head) - _NARROW
    narrowed = []
    for number, line in head:
        if cut > 0 and len(cells := split(line, delimiter)) > cut + MAX_COLUMNS:
            line = delimiter.join(f'"{x}"' if delimiter in x else x for x in cells[:-cut])
        narrowed.append((number, line[: 2**16]))
    return narrowed


def _is_labelled(rows: list[list[str]], header: list[str] | None) -> bool:
    """Does the first column name or count the rows?"""
    first = [row[0].strip() for row in rows]
    if not any(is_number(cell) or is_missing(cell) for cell in first):
        return True
    if first not in ([str(k + start) for k in range(len(rows))] for start in (0, 1)):
        return False
    if header is not None:
        return not numbered(header[0]) or len(header) < min(len(rows[0]), _NARROW)
    others = (cell.strip() for row in rows for cell in row[1:])
    return len(rows) > 1 and (len(rows[0]) == len(rows) + 1 or not any(map(str.isdigit, others)))


def _transposed(
    rows: list[list[str]], header: list[str] | None, notes: list[str]
) -> tuple[list[str] | None, Iterator[list[str]]] | None:
    """The header and rows of the transpose, if the columns outnumber the rows and mean nothing."""
    stems = {name.stem if (name := numbered(cell)) else None for cell in (header or [])[1:] if cell}
    if len(set(map(len, rows))) > 1 or not stems <= _SAMPLE_STEMS:
        return None
    labelled, padded = _is_labelled(rows, header), not any(row[-1].strip() for row in rows)
    if len(rows[0]) - labelled - padded <= len(rows):
        return None
    notes += [TRANSPOSED] + ["The last column is empty, and was skipped."] * padded
    samples = zip(*(row[labelled : len(row) - padded] for row in rows), strict=True)
    return [row[0].strip() for row in rows] if labelled else None, map(list, samples)


def from_text(text: str, name: str, width: int | None, delimiter: str | None = None) -> Table:
    """The table in this text. Without a delimiter, one is inferred."""
    check_size(text.count("\n") - HEAD_LINES, 0, name)
    if re.search("[\uff10-\uff19]", text):
        text = text.translate(_FULL_WIDTH)
    if "±" in text or "+/-" in text:  # so that a space does not part a value from its margin
        text = PLUS_MINUS.sub("±", text)
    filled = ((number, line) for number, line in enumerate(_lines(text), 1) if line.strip())
    head = list(islice(filled, HEAD_LINES))
    layout = find_layout(_narrowed(head, delimiter), name, width, delimiter)
    notes, names = layout.notes, layout.header
    source = _data_rows(text, layout, name, notes)
    top = list(islice(source, (width or 0) + 1))
    source = chain(top, source)
    if len(top) == width and (turned := _transposed([cells for _, cells in top], names, notes)):
        names, source, name = turned[0], enumerate(turned[1], 1), f"{name} (transposed)"
    numbers: list[NDArray[np.int64]] = []
    columns: list[list[str]] = []
    while run := list(islice(source, RUN)):
        if not columns:
            check_size(0, len(run[0][1]), name)
            columns = [[] for _ in run[0][1]]
        for row, cells in run:
            if len(cells) != len(columns):
                if len(cells) < len(columns) or "".join(cells[len(columns) :]).strip():
                    raise InputError(
                        f"{name}, row {row} has {len(cells)} cell{'s' * (len(cells) > 1)}, but row "
                        f"{layout.first} has {len(columns)}: {shown(layout.delimiter.join(cells))}"
                    )
                del cells[len(columns) :]
        numbers.append(np.array([row for row, _ in run]))
        for column, part in zip(columns, zip(*(c for _, c in run), strict=True), strict=True):
            column.append(SEPARATOR.join(map(str.strip, part)))

    if not columns:
        raise InputError(f"{name} holds no rows of numbers")
    mark = "."
    if any("," in part for column in columns for part in column):
        pairs = (
            zip(rows.tolist(), part.split(SEPARATOR), strict=True)
            for column in columns
            for rows, part in zip(numbers, column, strict=True)
        )
        points = any("." in part for column in columns for part in column)
        mark = decimal_mark(chain.from_iterable(pairs), name, points)
    used = [any(part.strip(SEPARATOR) for part in column) for column in columns]
    header = _fit_header(names, used)
    if names and header is None:
        misfit = f"has {len(names)} names in its header, but {len(used)} columns"
        parsed = list(map(numbered, names))
        beside = ((a, b) for a, b in pairwise(parsed) if a and b and a.stem == b.stem == "y")
        if any(a.number > b.number for a, b in beside):
            raise InputError(f"{name} {misfit}")
        notes += [f"The table {misfit}, so the header was taken as a title."] * (("y", 1) in parsed)
    kept = [j for j in range(len(columns)) if used[j] or header and header[j]]
    return Table(
        name,
        header and tuple(header[j] for j in kept),
        np.concatenate(numbers),
        tuple(notes),
        [[respell(part, mark) for part in columns[j]] for j in kept],
        layout.doubtful,
    )


def _fit_header(names: list[str] | None, used: list[bool]) -> tuple[str, ...] | None:
    """One name for each column, or None if the line above the data was only a title."""
    if names is None or any(names[len(used) :]):
        return None
    if len(names) == len(used) - 1:  # R gives its row names no heading
        names = ["", *names] if used[-1] else [*names, ""]
    return tuple(names[: len(used)]) if len(names) >= len(used) else None
