"""Tables from Excel workbooks. A sheet is laid out as freely as text, and is read as text."""

import csv
import io
import re
import zipfile
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from verified._arithmetic.numbers import shown
from verified._errors import InputError
from verified._io.tables.arrays import Moment
from verified._io.tables.delimited import from_text
from verified._io.tables.headed import NO_HEADER, HeaderTest, find_header, from_headed
from verified._io.tables.layout import is_value
from verified._io.tables.source import TableFile
from verified._io.tables.store import TIMES, Table, listed
from verified._io.tables.variables import SAMPLE_NAMES

_STRICT = re.compile(rb"http://purl\.oclc\.org/ooxml/(\w+)/")


def _as_text(rows: Sequence[Sequence[object]], source: TableFile) -> str:
    width = max(map(len, rows))
    source.check(width * len(rows))
    # Excel stores 0.0 as 0. Below the first row it gets its point back, as pandas would print it.
    floats = {j for row in rows for j, cell in enumerate(row) if isinstance(cell, float)}
    floats = set() if source.is_header else floats  # there a whole number may be a name
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    for k, row in enumerate(rows):
        cells = [""] * width
        for j, cell in enumerate(row):
            point = ".0" if k and j in floats and type(cell) is int else ""
            cells[j] = "" if cell is None else " ".join(str(cell).split()) + point
        writer.writerow(cells)
    return text.getvalue()


def _transitional(source: TableFile) -> io.BytesIO:
    """The workbook. Strict Open XML gets the usual namespaces, the only ones openpyxl knows."""
    with source.archive() as archive:
        if not _STRICT.search(archive.read("xl/workbook.xml")):
            return io.BytesIO(source.data)
        with zipfile.ZipFile(stream := io.BytesIO(), "w") as copy:
            for name in archive.namelist():
                usual = rb"http://schemas.openxmlformats.org/\1/2006/"
                copy.writestr(name, _STRICT.sub(usual, archive.read(name)))
    return stream


def _sheets(book: Any, titles: Sequence[str], source: TableFile) -> Iterator[tuple[str, list[Any]]]:
    """The title and the rows of each of these sheets."""
    size = 0
    for sheet in (sheet for sheet in book.worksheets if sheet.title in titles):
        sheet.reset_dimensions()  # some programs state them wrongly, which would cut rows off
        rows = []
        for row in sheet.values:
            size += 32 + 2 * len(row) + sum(len(cell) for cell in row if isinstance(cell, str))
            source.check(size)
            rows.append(row)
        yield sheet.title, rows


def _headed(book: Any, source: TableFile, is_header: HeaderTest) -> Table:
    """The table in the one sheet that has such a header."""
    import openpyxl

    sheets = {
        title: rows
        for title, rows in _sheets(book, book.sheetnames, source)
        if any(rows) and find_header(_as_text(rows, source), is_header)
    }
    if len(sheets) != 1:
        several = f"has such a table in the sheets {listed([*map(shown, sheets)])}; keep one"
        raise InputError(f"{source.name} {several if sheets else NO_HEADER}")
    title, rows = sheets.popitem()
    # A formula that no spreadsheet has worked out would pass for a blank cell.
    typed = openpyxl.load_workbook(_transitional(source), read_only=True)
    for k, (row, formulas) in enumerate(
        zip(rows, next(_sheets(typed, [title], source))[1], strict=False)
    ):
        if any(x is None and y and '""' not in str(y) for x, y in zip(row, formulas, strict=False)):
            raise InputError(
                f"{source.name}, row {k + 1}: a formula has no stored result; open the workbook "
                "in a spreadsheet and save it"
            )
    return from_headed(_as_text(rows, source), source.name, is_header)


def from_xlsx(source: TableFile) -> Table:
    """The table in the named sheet, or the one with numbers. A formula gives its stored result."""
    import openpyxl

    book = openpyxl.load_workbook(_transitional(source), read_only=True, data_only=True)
    if source.is_header:
        return _headed(book, source, source.is_header)
    titles = [x for x in book.sheetnames if x.strip().lower() in SAMPLE_NAMES] or book.sheetnames
    sheets, has_times = {}, False
    for title, rows in _sheets(book, titles, source):
        if any(is_value(str(cell)) for row in rows for cell in row if cell is not None):
            sheets[title] = rows
        else:
            has_times |= any(isinstance(cell, Moment) for row in rows for cell in row)
    if not sheets:
        raise InputError(
            f"{source.name} holds no rows of numbers in the sheet {listed([*map(shown, titles)])}"
            + f", where a cell is {TIMES}" * has_times
        )
    if len(sheets) > 1:
        raise InputError(
            f"{source.name} has numbers in the sheets {', '.join(map(shown, sheets))}; "
            "save the table alone, or let its sheet alone be named Y"
        )
    title, rows = sheets.popitem()
    table = from_text(_as_text(rows, source), source.name, source.width, "\t")
    if others := [shown(other) for other in book.sheetnames if other != title]:
        hidden = "hidden " * (book[title].sheet_state != "visible")
        note = f"Only the {hidden}sheet {shown(title)} was read, and not {listed(others)}."
        return replace(table, notes=(note, *table.notes))
    return table
