"""What a solution and a sweep share: their numbers in words, their pages and their CSV."""

import csv
import io
import math
import os
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from html import escape

from verified._io.display import NO_TEX, html_table, printable, text_table
from verified._io.files import check_table_name, replacing


def with_radius(value: float, radius: float) -> str:
    """Such as "12.35 ± 0.81": the radius has two digits, and the value stops where it does."""
    if not radius:
        return f"{value:.5g}"
    if not 1e-6 < radius < 1e6:
        return f"{value:.7g} ± {radius:.2g}"
    places = max(0, 1 - math.floor(math.log10(radius)))
    return f"{value:.{places}f} ± {radius:.{places}f}"


def percent(share: float) -> str:
    """Such as "95%"."""
    return f"{100 * share:.12g}%"


def as_text(title: str, tables: Iterable[Sequence[Sequence[str]]], notes: Iterable[str]) -> str:
    """For a terminal."""
    lines = (line for table in tables for line in (*text_table(table), ""))
    return "\n".join([title, *lines, *(textwrap.fill(note, 88) for note in notes)])


def as_html(title: str, tables: Iterable[Sequence[Sequence[str]]], notes: Iterable[str]) -> str:
    """For a notebook."""
    shown = "\n".join(html_table(table, title * (not k)) for k, table in enumerate(tables))
    return f'<div class="{NO_TEX}">\n{shown}\n<p>{escape(" ".join(notes))}</p>\n</div>'


def _cell(value: object) -> object:
    """An apostrophe keeps a spreadsheet from running a name as a formula."""
    if isinstance(value, str):
        return "'" * value.startswith(tuple("=+-@＝＋－＠")) + printable(value)
    return None if isinstance(value, float) and math.isnan(value) else value


def write_csv(file: str | os.PathLike[str], rows: Sequence[Mapping[str, object]]) -> None:
    """Text is quoted, so that no program takes a separator in a name for the end of a cell."""
    check_table_name(file, npy=False)
    text, keys = io.StringIO(), list(dict.fromkeys(key for row in rows for key in row))
    text.write(",".join(keys) + "\n")
    writer = csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    writer.writerows([_cell(row.get(key)) for key in keys] for row in rows)
    with replacing(file) as stream:  # without the mark, Excel misreads other letters than ASCII's
        stream.write(text.getvalue().encode("ascii" if text.getvalue().isascii() else "utf-8-sig"))
