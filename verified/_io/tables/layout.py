"""Work out how a saved table is laid out, from its first lines."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

from verified._arithmetic.numbers import shown
from verified._errors import InputError

if TYPE_CHECKING:
    from _csv import Reader

HEAD_LINES = 200
_DELIMITERS = ("\t", ";", "|", ",", " ")
_NUMBER = re.compile(
    r"[+\-\N{MINUS SIGN}]?(?:(?:\d[\d.,'\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}]*|[.,]\d+)"
    r"(?:[edf][+\-\N{MINUS SIGN}]?\d+)?|\d+/\d+|0x[\da-f.]+p[+-]?\d+)",
    re.IGNORECASE,
)
_MISSING = re.compile(
    r"[+-]?(?:nan(?:\(\w*\))?|inf|infinity|1\.#\w+)|na|n/a|<na>|null|none|nothing|missing|\*+|[-.?]"
    r"|#(?:n/a|nv|num!|value!|div/0!|ref!|name\?|null!)",
    re.IGNORECASE,
)
_FAILURE = re.compile(
    r"(?:\w*error|err|fail(?:ed|ure)?|time(?:d )?out|undefined|invalid|overflow)(?::.*| ?\d+)?",
    re.IGNORECASE,
)
PLUS_MINUS = re.compile(r" ?(?:±|\+/?[-\N{MINUS SIGN}]|\\pm) ?")
_TIME = re.compile(
    r"\d{4}-\d\d-\d\d|\d\d?[./-]\d\d?[./-]\d{4}|-?\d+:\d\d|-?P\d+D"
    r"|-?\d+ (?:[a-z]*second|minute|hour|day|week|month|year|period)s?(?:$|,? [+\d])"
)
_RULE = re.compile(r"(?=.*[-=_]{3})[-=_+:|,;\s]+")
_LEADING_NUMBER = re.compile(r"[^\w.]*+(\.?\d[\d.]*)")
_CLAIMS = {"quantity", "station", "value"}


@dataclass(frozen=True)
class Layout:
    """`first` is the number of the first line of data, counted from 1.

    `doubtful` has the lines above it that look like data, each with its number.
    """

    delimiter: str
    first: int
    header: list[str] | None
    notes: list[str]
    doubtful: tuple[tuple[int, str], ...] = ()


class Numbered(NamedTuple):
    """A name with one number in it. The stem is its letters, in lower case."""

    stem: str
    number: int


def numbered(name: str) -> Numbered | None:
    """Read a name such as y1, Y_1, y[1], Y1(T) or "queue 1"."""
    if match := re.fullmatch(r"(\D*)(\d{1,9})(\D*)", name.lower().removesuffix("(t)")):
        return Numbered("".join(filter(str.isalpha, match[1] + match[3])), int(match[2]))
    return None


def is_missing(cell: str) -> bool:
    """Is this how some program writes a missing or infinite value?"""
    return not cell or _MISSING.fullmatch(cell) is not None


def is_number(cell: str) -> bool:
    """Does this look like a number, with either decimal mark?"""
    return _NUMBER.fullmatch(cell) is not None


def is_value(cell: str) -> bool:
    """Is this a number, alone or with a margin, as in "0.5 ± 0.01"?"""
    if is_number(cell):
        return True
    parts = PLUS_MINUS.split(cell, maxsplit=1)
    return len(parts) == 2 and all(is_number(part.rstrip(" %")) for part in parts)


def is_time(cell: str) -> bool:
    """Is this how a date, a time of day or a duration is printed?"""
    return _TIME.match(cell) is not None


def records(lines: Iterable[str], delimiter: str) -> "Reader":
    """A `csv.reader`. A space stands for any run of blanks."""
    if delimiter == " ":
        lines = (" ".join(line.split()) for line in lines)
    lines = (f"{line}\n" for line in lines)  # or a quoted cell's lines would run together
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=False)


def split(line: str, delimiter: str) -> list[str]:
    try:
        return [cell.strip() for cell in next(records([line], delimiter), [])]
    except csv.Error:
        return [line]


def _words(cells: list[str]) -> set[int]:
    return {j for j, cell in enumerate(cells) if not is_value(cell) and not is_missing(cell)}


def _has_values(cells: list[str]) -> bool:
    return len(_words(cells)) < sum(map(bool, cells))


def _is_comment(line: str) -> bool:
    marked = line.lstrip().startswith(("#", "%", "//")) and not _MISSING.match(line.lstrip())
    return marked or _RULE.fullmatch(line) is not None


def find_delimiter(lines: list[str]) -> str:
    """The delimiter under which most of the text of these lines is numbers."""

    def score(delimiter: str) -> tuple[float, bool]:
        rows = [split(line, delimiter) for line in lines]
        sizes = [(len(cell), _is_whole(cell)) for row in rows for cell in row]
        share = sum(size for size, good in sizes if good) / max(1, sum(size for size, _ in sizes))
        return round(share, 1), 2 * sum(len(row) > 1 for row in rows) > len(rows)

    scores = {delimiter: score(delimiter) for delimiter in _DELIMITERS}
    splitting = [delimiter for delimiter in _DELIMITERS if scores[delimiter][1]]
    return max(splitting, key=lambda delimiter: scores[delimiter][0]) if splitting else ";"


def _is_whole(cell: str) -> bool:
    """A cell such as "1,,0.5" is the end of a name and the cells after it, split at a space."""
    is_run_on = cell.endswith(",") or re.search(r",\d{0,2}[,.]", cell)
    return is_value(cell) and not is_run_on or is_missing(cell)


def _bare_integers(rows: Iterable[list[str]]) -> Iterator[bool]:
    return (cell.lstrip("-").isdigit() for row in rows for cell in row if cell)


def _is_numbered_header(row: list[str], below: list[list[str]]) -> bool:
    """pandas calls unnamed columns 0, 1, ..., and prints no float as a bare integer."""
    counted = [str(j) for j in range(len(row) + 1)]
    if len(row) > 1 and row == ["", *counted[:-2]]:
        return bool(below)
    counts = row == counted[:-1] or len(row) > 1 and row in (counted[1:], ["", *counted[1:-1]])
    return counts and bool(below) and not any(_bare_integers(r[not row[0] :] for r in below))


def _one_column_with_commas(lines: list[str], width: int | None) -> bool:
    """Is "0,5" one number? Only the caller's width, or a fraction like "05", can tell."""
    if not all(re.fullmatch(r"[+-]?\d+(,\d+([eE][+-]?\d+)?)?", line.strip()) for line in lines):
        return False
    if any(re.search(r",0\d", line) for line in lines):
        return True
    leading = [int(line.split(",")[0][:18]) for line in lines]
    return width == 1 and leading != list(range(leading[0], leading[0] + len(lines)))


def _has_letters(cells: list[str]) -> bool:
    return any(map(str.isalpha, "".join(cells)))


def _names_stations(cells: list[str], size: int) -> bool:
    names = {f"{n.stem}{n.number}" if (n := numbered(cell)) else cell.lower() for cell in cells}
    alone = names <= {"y1", "", "path", "steps"}
    return len(cells) >= size - 1 and "y1" in names and ("y2" in names or alone)


def _is_failure(rows: list[list[str]], k: int, size: int) -> bool:
    """Does this row of words stand for lost values? No header repeats a name, or repeats itself."""
    filled = [cell for cell in rows[k] if cell]
    if not _has_letters(filled) or _names_stations(rows[k], size):
        return False
    if all(_FAILURE.fullmatch(cell) for cell in filled):
        return True
    repeated = k > 0 and rows[k] == rows[k - 1] or rows[k] == rows[k + 1]
    return len(filled) == size and (repeated or size > 1 and len(set(filled)) == 1)


def _first_row(rows: list[list[str]], start: int, size: int) -> int:
    """Damaged rows above the first sound one are data, so that they are reported, not skipped."""
    named = [k for k in range(start) if _names_stations(rows[k], size)]
    if named and any(map(str.isalnum, "".join(map("".join, rows[named[-1] + 1 : start])))):
        return named[-1] + 1
    while start and (
        len(rows[start - 1]) == size
        and _has_values(rows[start - 1])
        or _is_failure(rows, start - 1, size)
    ):
        start -= 1
    return start


def _looks_like_data(line: str, delimiter: str, size: int, is_headed: bool) -> bool:
    """Could this title, comment or header be a row, damaged or commented out?

    Under a header that names the stations, less is needed than above one.
    """
    cells = [cell for cell in split(line.strip().lstrip("#%/"), delimiter) if cell]
    if not re.search(r"\d", line) or not cells or _names_stations(cells, size):
        return False
    if is_headed and (not _is_comment(line) or len(re.findall(r"\d[.,]\d+", line)) >= max(size, 2)):
        return True
    if len(cells) == size and is_number(cells[0]) and not cells[0].isdigit():
        return True
    starts = [_LEADING_NUMBER.match(cell) for cell in cells if not is_missing(cell)]
    numbers = [start[1] for start in starts if start]
    if not numbers or len(numbers) < len(starts) or all(map(is_time, cells)):
        return False
    if len(cells) == 1:  # not "1000 samples", or a bare count of the rows
        return not re.search(r"[^\W\d]{3}", line) and (size == 1 or not cells[0].isdigit())
    is_bare = all(cell.isdigit() for cell in cells)  # "1st,2nd" and "[1],[2]" are names
    return is_bare or numbers != [str(j + 1) for j in range(len(numbers))]


def find_layout(
    head: list[tuple[int, str]], name: str, width: int | None, delimiter: str | None = None
) -> Layout:
    """The layout of a table that starts with these numbered lines, none of them blank."""
    lines = [(number, line) for number, line in head if not _is_comment(line)]
    layout = _claims(lines, delimiter) or _infer(head, lines, name, width, delimiter)
    delimiter, doubtful, is_headed = layout.delimiter, [], False
    size = len(split(dict(head)[layout.first], delimiter))
    for number, line in (x for x in head if x[0] < layout.first):
        cells = split(line.lstrip("#%/"), delimiter)
        is_numbering = cells == layout.header and not _has_letters(cells) and _has_values(cells)
        if not is_numbering and _looks_like_data(line, delimiter, size, is_headed):
            doubtful.append((number, line))
        is_headed |= len(cells) <= size and _names_stations(cells, size)
        names = [int(x) for x in re.findall(r"\by[_\[]?(\d{1,9})\b", line, re.IGNORECASE)]
        is_overruled = _names_stations(layout.header or [], size)
        if names != sorted(names) and cells != layout.header and not is_overruled:
            layout.notes.append(f"Row {number} was not taken as the header: {shown(line)}.")
    for number, line in doubtful[:1]:
        more = f", as were {len(doubtful) - 1} more" * (len(doubtful) > 1)
        layout.notes.append(f"Row {number} looks like data, but was skipped{more}: {shown(line)}.")
    return replace(layout, doubtful=tuple(doubtful))


def _claims(lines: list[tuple[int, str]], delimiter: str | None) -> Layout | None:
    """A table of claims is known by its header, since its rows need hold no bare number."""
    for k, (number, line) in enumerate(lines[:-1]):
        for mark in (delimiter or _DELIMITERS) if "quantity" in line.lower() else ():
            if set(map(str.lower, cells := split(line, mark))) >= _CLAIMS:
                above = (split(other, mark) for _, other in lines[:k])
                is_top = not any(
                    sum(map(bool, x)) >= len(_CLAIMS) and _has_values(x) for x in above
                )
                return _below((number, cells), lines, mark, []) if is_top else None
    return None


def _is_title(cells: list[str], size: int) -> bool:
    """Is this row of words the wrong length for a header, or does it give settings or a date?"""
    if len(cells) == 1 < size:
        return not _names_stations(cells, size)
    settings = sum(re.search(r"[={]|\d:\d|\d\] ", cell) is not None for cell in cells)
    return any(cells[size:]) or 0 < settings < len(cells)


def _units(rows: list[list[str]], size: int) -> int | None:
    """The row of units under the stations' names. Under y1,y2,... words may be a lost sample."""
    for k, (names, cells) in enumerate(pairwise(rows[:-1]), 1):
        if _names_stations(names, size) and not any(map(_LEADING_NUMBER.match, cells)):
            bracketed = all(re.fullmatch(r"|\(.*\)|\[.*\]", cell) for cell in cells)
            plain = "y1" in map(str.lower, names) or _is_failure(rows, k, size)
            if _has_letters(cells) and not _has_values(cells) and (bracketed or not plain):
                return k
    return None


def _infer(
    head: list[tuple[int, str]],
    lines: list[tuple[int, str]],
    name: str,
    width: int | None,
    delimiter: str | None,
) -> Layout:
    """`lines` are those of `head` that are not comments."""
    body = [line for _, line in lines if re.search(r"\d", line)]
    body = body[len(body) // 2 :]
    if not body:
        raise InputError(f"{name} holds no rows of numbers in its first {HEAD_LINES} lines")
    if delimiter is None:
        delimiter = find_delimiter(body)
        if delimiter == "," and _one_column_with_commas(body, width):
            delimiter = ";"
    if declared := re.fullmatch(r'"?sep=(.)"?', head[0][1].strip(" "), re.IGNORECASE):
        delimiter = declared[1] if declared[1] in _DELIMITERS else delimiter

    typical = [split(line, delimiter) for line in body]
    size = Counter(map(len, typical)).most_common(1)[0][0]
    counts = Counter(j for row in typical for j in _words(row))
    labels = {j for j, count in counts.items() if 2 * count > len(typical)}
    rows = [split(line, delimiter) for _, line in lines]
    starts = (k for k, row in enumerate(rows) if _has_values(row) and _words(row) <= labels)
    if (start := next(starts, None)) is None:
        times = ", only dates, times or durations" * any(map(is_time, typical[0] + body[:1]))
        raise InputError(f"{name} holds no rows of numbers in its first {HEAD_LINES} lines{times}")
    if units := _units(rows[: start + 1], size):
        rest = [[x for x in part if x != lines[units]] for part in (head, lines)]
        layout = _infer(rest[0], rest[1], name, width, delimiter)
        return replace(layout, notes=[f"Row {lines[units][0]} was skipped as a line of units."])
    header = _header(head, lines[start][0], delimiter, size)
    unnamed = header is None or _is_title(header[1], size)
    unnamed &= not any(len(row) == size and _names_stations(row, size) for row in rows[:start])
    if unnamed and _is_numbered_header(rows[start], rows[start + 1 :]):
        notes = [f"Row {lines[start][0]} was taken as a header that numbers the columns."]
        return _below((lines[start][0], rows[start]), lines, delimiter, notes * all(rows[start]))
    start = _first_row(rows, start, size)
    while start and size == 1 and lines[start - 1][1] == '""':
        start -= 1

    first = lines[start][0]
    numeric = [number for number, line in lines[:start] if re.search(r"\d[.,]\d", line)]
    notes = [
        f"Row {number} was taken as a title or header, not as data." for number in numeric[-5:]
    ]
    if header := _header(head, first, delimiter, size):
        rival = start > 1 and len(_words(rows[start - 2])) == size
        if rival and not notes and not _names_stations(header[1], size):
            notes.append(f"Row {header[0]} was taken as the header, and all above as titles.")
        return _below(header, lines, delimiter, notes)
    if first > 1 and (size == 1 or start and not any(rows[start - 1])):
        notes.append(f"Everything above row {first} was skipped.")
    return Layout(delimiter, first, None, notes)


def _header(
    head: list[tuple[int, str]], first: int, delimiter: str, size: int
) -> tuple[int, list[str]] | None:
    """The nearest line above the data, if it is all words. A comment yields to named stations."""
    above = [(number, line) for number, line in reversed(head) if number < first]
    rows = [(number, split(line.lstrip("#%/"), delimiter)) for number, line in above]
    rules = {number for number, line in above if _RULE.fullmatch(line)}
    rows = [(number, cells) for number, cells in rows if any(cells) and number not in rules]
    number, cells = next((row for row in rows if _names_stations(row[1], size)), (0, []))
    if not cells or not all(_is_comment(line) for n, line in above if n > number):
        number, cells = rows[0] if rows else (0, [])
    return (number, cells) if cells and len(cells) >= size - 1 and not _has_values(cells) else None


def _below(
    header: tuple[int, list[str]], lines: list[tuple[int, str]], delimiter: str, notes: list[str]
) -> Layout:
    """Under a header, a row of empty cells is data: pandas writes a row of NaN that way."""
    number, names = header
    first = min(row for row, _ in lines if row > number)
    if len(names) == 1 and first > number + 1:
        notes = [*notes, f"Blank lines were skipped, the first at row {number + 1}."]
    return Layout(delimiter, first, names, notes)
