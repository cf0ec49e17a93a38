"""What the strategies share: readable numbers, stations that shrink away, and argument checks."""

from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from functools import cache
from typing import Any, NamedTuple, TypeAlias, TypeVar

from hypothesis import strategies as st

from verified._arithmetic.numbers import integer, shown
from verified._errors import InputError

MAX_DIMENSION = 16
"""Past this, one model would take too much of the data that Hypothesis allows an example."""

Shapes: TypeAlias = str | Iterable[str] | None
Real: TypeAlias = Fraction | float
Rows: TypeAlias = tuple[tuple[Real, ...], ...]
_Nested: TypeAlias = "Real | Sequence[_Nested]"
_T = TypeVar("_T")

_DYADIC = (1, 2, 4, 8, 64)
_RATIONAL = (1, 2, 4, 3, 10, 64)


@cache
def numbers(lower: int, upper: int, floats: bool) -> st.SearchStrategy[Fraction]:
    """Fractions in a closed range from 0 or `-upper`, which are multiples of 1/64 if `floats`.

    They are listed from coarse grids to fine, with each grid stretched to the same length, so ties
    are common and examples shrink toward small whole numbers. Signs alternate, and zero comes only
    at the two ends: the shrinker, which steps down by ones and twos, can then keep a sign.
    """
    table, length = [Fraction(0)], 64 * upper
    for grid in _DYADIC if floats else _RATIONAL:
        for k in range(length):
            size = Fraction(k * grid // 64 + 1, grid)
            table += [size, -size] if lower else [size]
    table += [Fraction(0)] * (len(table) // 3)
    return st.integers(0, len(table) - 1).map(table.__getitem__)


@cache
def sizes(upper: int, floats: bool) -> st.SearchStrategy[Fraction]:
    """Positive Fractions up to `upper`, which shrink toward 1."""
    return numbers(0, upper, floats).map(lambda x: x or Fraction(1))


def small(first: int, last: int) -> st.SearchStrategy[Fraction]:
    """2^-k for k from `first` to `last`."""
    return st.integers(first, last).map(lambda k: Fraction(1, 2**k))


class Cluster(NamedTuple):
    """Stations or segments. Entries are drawn for `total` of them, and used for the `kept` ones.

    The shrinker can then drop any one and leave the entries of the others as they are.
    """

    total: int
    kept: list[int]

    def vectors(self, entries: st.SearchStrategy[_T]) -> st.SearchStrategy[list[_T]]:
        """One entry for each member."""
        return st.tuples(*[entries] * self.total).map(lambda row: [row[i] for i in self.kept])

    def pairs(
        self,
        draw: st.DrawFn,
        entries: st.SearchStrategy[Fraction],
        wanted: Callable[[int, int], bool],
    ) -> list[list[Fraction]]:
        """A matrix with an entry where `wanted(i, j)`, and zero elsewhere."""
        every = range(self.total)
        rows = [[draw(entries) if wanted(i, j) else Fraction(0) for j in every] for i in every]
        return [[rows[i][j] for j in self.kept] for i in self.kept]


@st.composite
def _groups(draw: st.DrawFn, least: int, most: int) -> Cluster:
    total = draw(st.integers(least, most))
    kept = list(range(total))
    for i in reversed(range(total)):
        if draw(st.integers(0, 15)) == 0 and len(kept) > least:
            kept.remove(i)
    return Cluster(total, kept)


def groups(
    least: int, most: int | None, name: str, usual: int, limit: int
) -> st.SearchStrategy[Cluster]:
    """Groups within the options `min_<name>` and `max_<name>`. The latter may be None."""
    least = integer(least, f"min_{name}", 1, limit)
    most = max(least, usual) if most is None else most
    return _groups(least, integer(most, f"max_{name}", least, limit))


def stations(min_dimension: int, max_dimension: int | None) -> st.SearchStrategy[Cluster]:
    """The stations of one example."""
    return groups(min_dimension, max_dimension, "dimension", 4, MAX_DIMENSION)


def choice(shapes: Shapes, known: Sequence[str], name: str = "shapes") -> st.SearchStrategy[str]:
    """One of the shapes asked for. It shrinks in the order of `known`."""
    if shapes is None:
        return st.sampled_from(known)
    asked = (
        list(shapes) if isinstance(shapes, Iterable) and not isinstance(shapes, str) else [shapes]
    )
    if not asked or any(shape not in known for shape in asked):
        raise InputError(f"{name} must be one or more of {', '.join(known)}; not {shown(shapes)}")
    return st.sampled_from([shape for shape in known if shape in asked])


def flag(value: object, name: str) -> bool:
    """An option that must be True or False."""
    if not isinstance(value, bool):
        raise InputError(f"{name} must be True or False, not {shown(value)}")
    return value


def output(value: _Nested, floats: bool) -> Any:
    """A number or nested lists of them, as nested tuples of Fractions or of the same floats."""
    if isinstance(value, Sequence):
        return tuple(output(item, floats) for item in value)
    if not floats:
        return Fraction(value)
    assert float(value) == value, f"{value} was built to fit binary64"
    return float(value)
