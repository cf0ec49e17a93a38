"""Find the columns of a table that hold the stations."""

import os
import re
from collections.abc import Sequence

import numpy as np

from verified._arithmetic.numbers import shown
from verified._errors import InputError
from verified._io.tables.arrays import from_array
from verified._io.tables.layout import is_missing, is_number, numbered
from verified._io.tables.store import Table, folded, listed
from verified._io.tables.table import read_table

_INDEX_NAME = re.compile(
    r"|#|unnamed: ?\d+|__index_level_\d+__|index|idx|id|row|rownames|sample|\.\.\.1", re.I
)


def as_table(data: object, name: str, width: int) -> Table:
    """The table in a file, or in anything like an array."""
    if isinstance(data, str | os.PathLike):
        return read_table(data, width=width)
    return from_array(data, name)


def _counts_rows(table: Table, column: int) -> bool:
    try:
        values = table.floats(column)
    except InputError:
        return False
    return len(values) > 2 and values[0] % 1 == 0 and bool(np.all(np.diff(values) == 1))


def _is_counter(table: Table, column: int) -> bool:
    headed = table.header and _INDEX_NAME.fullmatch(table.header[column])
    if headed and all(cell.removesuffix(".0").isdigit() for cell in table.cells(column)):
        return True
    return _counts_rows(table, column)


def _is_index(table: Table, column: int) -> bool:
    """It counts the rows, or names them. A station that cannot be read is no index."""
    if _is_counter(table, column):
        return True
    name = table.header and numbered(table.header[column])
    is_station = name and name.stem == "y"
    return not is_station and not any(is_number(x) or is_missing(x) for x in table.cells(column))


def _chosen(table: Table, column: str | int) -> int:
    found = table.find(str(column)) if isinstance(column, str) else None
    if found is None and re.fullmatch(r"[0-9]{1,9}", str(column)):
        found = int(column) - 1
    if found is None or not 0 <= found < table.width:
        names = f" {shown(', '.join(table.header))}" if table.header else ""
        raise InputError(
            f"{table.name} has no column {shown(column)} among its {table.width}{names}; "
            "give names, or positions counted from 1"
        )
    return found


def _named(table: Table, size: int) -> list[int] | None:
    """The columns named y1, y2, ... in any spelling, if there is just one for each station."""
    exact = [j for i in range(size) if (j := table.find(f"y{i + 1}")) is not None]
    if len(exact) == size and table.find("y0") is None and table.find(f"y{size + 1}") is None:
        return exact
    names = enumerate(map(numbered, table.header or ()))
    found = sorted((name.number, j) for j, name in names if name and name.stem == "y")
    counted = [number for number, _ in found] in (list(range(size)), list(range(1, size + 1)))
    return [j for _, j in found] if counted else None


def _with_names(table: Table, names: Sequence[str]) -> list[int] | None:
    """A column for each of these names. Bare numbers may be pandas', which count from 0."""
    if all(map(str.isdigit, names)):
        return None
    found = [j for name in names if (j := table.find(name)) is not None]
    return found if len(set(found)) == len(names) else None


def _in_order(table: Table, columns: list[int]) -> list[int]:
    """Put columns such as q2, q1 in the order of their numbers. Refuse a misplaced y1 or y2."""
    if table.header is None:
        return columns
    size = len(columns)
    names = {j: name for j in columns if (name := numbered(table.header[j]))}
    numbers = [name.number for name in names.values()]
    alike = len({name.stem for name in names.values()}) == 1
    counted = sorted(numbers) in (list(range(size)), list(range(1, size + 1)))
    if alike and counted:
        return sorted(columns, key=lambda j: names[j].number)
    stations = {columns.index(j) + 1: n.number for j, n in names.items() if n.stem == "y"}
    misplaced = any(0 < number <= size and number != k for k, number in stations.items())
    if table.header[columns[0]].lower() == "y":  # R and pandas rename a second y as y.1
        stations = {1: 0} | stations
    # y2,y3 may be part of a larger network, and x1,y1 the coordinates of a point.
    lead = [stations.get(k + 1, -1) for k in range(len(stations))]
    rising = len(lead) > 1 and min(lead) >= 0 and lead == sorted(set(lead))
    point = not alike and len(names) == size and len(set(numbers)) == 1
    if misplaced and not rising and not point:
        found = shown(", ".join(table.header[j] for j in columns))
        raise InputError(
            f"{table.name} has the columns {found}, whose numbers are not those of the stations "
            f"1 to {size}; name them y1, y2, ..., or choose them with `columns` (--columns)"
        )
    return columns


def station_columns(
    table: Table,
    size: int,
    columns: Sequence[str | int] | None = None,
    taken: Sequence[int] = (),
    names: Sequence[str] = (),
) -> list[int]:
    """The column of each station.

    They are those chosen, or those named y1, y2, ..., or those with the stations' own `names`, or
    else all but an index and those `taken`. A header that numbers them from 0 or 1 gives their
    order. Show the user `choice_notes`.
    """
    if columns is not None:
        if isinstance(columns, str) or not hasattr(columns, "__len__") or len(columns) != size:
            raise InputError(f"columns must list {size} columns, one for each station")
        chosen = [_chosen(table, column) for column in columns]
        if len(set(chosen)) < size:
            raise InputError("columns names one column twice")
        return chosen
    if named := _named(table, size) or _with_names(table, names):
        return named
    rest = [j for j in range(table.width) if j not in taken]
    while len(rest) > size and _is_index(table, rest[0]):
        del rest[0]
    if len(rest) != size:
        advice = "; choose them with `columns` (--columns)" if len(rest) > size else ""
        if len(rest) == 2 * size and all(table.cells(j)[0].isdigit() for j in rest):
            advice = "; if commas both separate cells and mark decimals, use semicolons or points"
        if len(table) == size:
            advice = "; if each column is one sample, transpose it"
        raise InputError(
            f"{table.name} has {len(rest)} column{'s' * (len(rest) != 1)} of values from row "
            f"{table.rows[0]} on, but the model has dimension {size}{advice}"
        )
    if _counts_rows(table, rest[0]):
        raise InputError(
            f"{table.where(0, rest[0])}: this column counts the rows, which leaves {size - 1} "
            f"columns of values for a model of dimension {size}"
        )
    return _in_order(table, rest)


def choice_notes(
    table: Table, chosen: list[int], taken: Sequence[int] = (), names: Sequence[str] = ()
) -> list[str]:
    """Which columns `station_columns` chose, unless nothing else could be meant."""
    left = [j for j in range(table.width) if j not in (*chosen, *taken)]
    left = [j for j in left if j > chosen[0] or not _is_counter(table, j)]
    header = [table.header[j] for j in chosen] if table.header else []
    numbers = {i: name.number for i, name in enumerate(map(numbered, header)) if name}
    odd = {number - i for i, number in numbers.items()} not in (set(), {0}, {1})
    by_own = _with_names(table, names) == chosen
    own = {folded(name) for name in names if not name.isdigit()}
    odd = not by_own and (odd or not own.isdisjoint(map(folded, header)))
    if not left and not odd and chosen == sorted(chosen):
        return []
    by_name = by_own or chosen != sorted(chosen) or chosen == _named(table, len(chosen))
    read = ", ".join(str(j + 1) for j in chosen) + f" ({listed([*map(shown, header)])})" * any(
        header
    )
    ignored = f", and not from {listed([table.label(j) for j in left])}" * bool(left)
    how = "name" if by_name else "position"
    return [f"The stations were taken by {how}, from columns {read}{ignored}."]
