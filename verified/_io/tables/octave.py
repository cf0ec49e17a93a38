"""Tables from Octave's text format, with every digit."""

import math
import re
from collections.abc import Iterator

import numpy as np

from verified._io.tables.source import TableFile
from verified._io.tables.store import Table
from verified._io.tables.variables import TEXT, Variable, from_variables, stacked

_START = re.compile(r"^# name: (.*)\n# type: (?:global )?(.*)\n", re.MULTILINE)
_NUMBERS = re.compile(r"(?:float |bool |u?int\d+ )?(?:matrix|scalar)")
_SIZES = re.compile(r"# rows: (\d+)\n# columns: (\d+)\n|# ndims: \d+\n([ \d]+)\n|")
_LENGTH = re.compile(r"^# length: (\d+)", re.MULTILINE)


def is_octave(text: str) -> bool:
    """Is this what Octave's `save` writes by default?"""
    return _START.search(text[:4096]) is not None


def _variable(kind: str, body: str, rest: Iterator[tuple[str, Variable]]) -> Variable:
    """The fields of a struct and the elements of a cell follow it, and are taken from `rest`."""
    sizes = _SIZES.match(body)
    assert sizes
    shape = [int(size) for size in (sizes[3] or " ".join(sizes.groups(""))).split()] or [1]
    if _NUMBERS.fullmatch(kind):
        cells = np.array(body[sizes.end() :].partition("#")[0].split(), object)
        return cells.reshape(shape, order="C" if sizes[1] else "F")
    if kind == "cell":
        elements = [next(rest)[1] for _ in range(math.prod(shape))]
        return stacked([stacked(elements[i :: shape[0]]) for i in range(shape[0] * bool(elements))])
    if "string" in kind:
        return TEXT
    length = _LENGTH.search(body)
    fields = dict([next(rest) for _ in range(int(length[1]) if length else 0)])
    return fields if "struct" in kind else f"of type {kind}"


def _variables(parts: Iterator[str]) -> Iterator[tuple[str, Variable]]:
    for name in parts:
        yield name, _variable(next(parts), next(parts), _variables(parts))


def from_octave(text: str, source: TableFile) -> Table:
    """The table among the variables of this text."""
    return from_variables(dict(_variables(iter(_START.split(text)[1:]))), source)
