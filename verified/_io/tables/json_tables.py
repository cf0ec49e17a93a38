"""Tables from JSON, as pandas and R's jsonlite write them, with every digit."""

import json
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from verified._errors import InputError
from verified._io.tables.arrays import from_columns
from verified._io.tables.layout import Numbered, numbered
from verified._io.tables.source import TableFile
from verified._io.tables.store import Table, check_size
from verified._io.tables.variables import Array, Variable, from_matrix, from_variables
from verified._io.text import unique_keys

_START = re.compile(
    r'\s*+(?:\{\s*+["}]|\[\s*+(?:[\[\]{"]|[\w.+-]++\s*+,\s*+[\w"-]|[\d.eE+-]++\]\n\[))'
)
_BLANKS = re.compile(r"\s*")
_DECODER = json.JSONDecoder(
    object_pairs_hook=unique_keys, parse_float=str, parse_int=str, parse_constant=str
)


def is_json(text: str) -> bool:
    """Does it start as JSON does? A text table may have a line of JSON as its title."""
    if not _START.match(text):
        return False
    first, _, rest = text.lstrip().partition("\n")
    is_open = sum(map(first.count, "[{")) > sum(map(first.count, "]}"))
    return is_open or rest.lstrip()[:1] in "[{"


def _documents(text: str) -> Iterator[Any]:
    """One value, or one for each line."""
    end = 0
    while (blanks := _BLANKS.match(text, end)) and blanks.end() < len(text):
        value, end = _DECODER.raw_decode(text, blanks.end())
        yield value


def _all(kind: type, values: Any) -> bool:
    return bool(values) and all(isinstance(value, kind) for value in values)


def _column(cells: list[Any]) -> Array:
    return np.fromiter(cells, object, len(cells))


def _records(rows: list[dict[str, Any]], source: TableFile) -> dict[str, Array]:
    """jsonlite leaves out a missing value, and gives a row's name as `_row`."""
    names = dict.fromkeys(name for row in rows for name in row if name != "_row")
    check_size(len(rows), len(names), source.name)
    source.check(len(rows) * len(names))
    return {name: _column([row.get(name) for row in rows]) for name in names}


def _matrix(rows: list[list[Any]], source: TableFile) -> Array:
    for k, row in enumerate(rows, 1):
        if len(row) != len(rows[0]):
            raise InputError(
                f"{source.name}, row {k} has {len(row)} values, but row 1 has {len(rows[0])}"
            )
    return _column([cell for row in rows for cell in row]).reshape(len(rows), -1)


def _keyed(
    value: dict[str, dict[str, Any]], source: TableFile, notes: list[str]
) -> dict[str, Array]:
    """pandas puts either the columns or the rows outside, and does not say which."""
    outer, inner = list(value), list(dict.fromkeys(key for x in value.values() for key in x))

    def signs(columns: list[str], rows: list[str]) -> tuple[bool, bool, bool, int]:
        named = Numbered("y", 1) in map(numbered, columns)
        fits = source.width == len(columns) < len(rows)
        return named, fits, not all(map(str.isdigit, columns)), -len(columns)

    outside, inside = signs(outer, inner), signs(inner, outer)
    if outside[:3] == inside[:3]:
        notes.append(f"Each outer key was taken as a {'row' if inside > outside else 'column'}.")
    if inside > outside:
        return _records(list(value.values()), source)
    check_size(len(inner), len(outer), source.name)
    source.check(len(inner) * len(outer))
    return {name: _column([cells.get(key) for key in inner]) for name, cells in value.items()}


def _frame(value: Any, source: TableFile, notes: list[str]) -> dict[str, Array] | None:
    """The columns, if this is a data frame or a series in one of its forms."""
    if isinstance(value, list):
        return _records(value, source) if _all(dict, value) else None
    if not isinstance(value, dict) or not value:
        return None
    if set(value) == {"schema", "data"}:
        return _frame(value["data"], source, notes) or {}
    if set(value) - {"index"} == {"columns", "data"}:
        rows = _matrix([value["columns"], *value["data"]], source)[1:]
        if len(set(names := list(map(str, value["columns"])))) < len(names):
            raise InputError(f"{source.name} has two columns of one name")
        return dict(zip(names, rows.T, strict=True))
    if set(value) == {"name", "index", "data"}:
        return {str(value["name"]): _column(value["data"])}
    if _all(dict, value.values()):
        cells = (cell for x in value.values() for cell in x.values())
        nested = any(isinstance(cell, list | dict) for cell in cells)
        return None if nested else _keyed(value, source, notes)
    if all(map(str.isdigit, value)) and not any(isinstance(x, list) for x in value.values()):
        return {"": _column(list(value.values()))}
    if _all(list, value.values()) and len(set(map(len, value.values()))) == 1:
        flat = not any(isinstance(x, list | dict) for cells in value.values() for x in cells[:1])
        return {k: _column(x) for k, x in value.items() if k != "_row"} if flat else None
    return None


def _variable(value: Any, source: TableFile, notes: list[str]) -> Variable:
    if (columns := _frame(value, source, notes)) is not None:
        return columns
    if isinstance(value, dict):
        return {name: _variable(field, source, notes) for name, field in value.items()}
    if not isinstance(value, list):
        return "empty" if value is None else _column([value])
    if not _all(list, value):
        return _column(value)
    if any(isinstance(cell, list | dict) for cell in value[0]):
        return "lists nested too deeply for a table"
    return _matrix(value, source)


def from_json(text: str, source: TableFile) -> Table:
    """The table in this text, or among the variables of its object."""
    documents, notes = list(_documents(text)), list[str]()
    value = documents[0] if len(documents) == 1 else documents
    if (columns := _frame(value, source, notes)) is not None:
        table = from_columns(list(columns.values()), list(columns), source.name)
    elif isinstance(found := _variable(value, source, notes), np.ndarray):
        table = from_matrix(found, source.name, source.width)
    elif isinstance(found, str):
        raise InputError(f"{source.name} holds {found}")
    else:
        table = from_variables(found, source)
    return replace(table, notes=(*notes, *table.notes))
