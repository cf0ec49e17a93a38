"""Each station's bounds on its regulator, and the sweep that tightens them.

    L_i(t) = max(L_i(start), sup over start <= s <= t of -X_i(s) + Σ_j P_ij L_j(s))

Bounds on X and L, put through the right side, give bounds on L again (lemma `two-pass`). So every
stored bound is valid at all times. Heights are integers in units of 2^-bits, and times are
integers in any one unit.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from graphlib import CycleError, TopologicalSorter
from itertools import accumulate, compress
from typing import NamedTuple, TypeAlias

from verified._arithmetic.numbers import Matrix
from verified._job.parameters import Parameters
from verified.certificates._checker.fixed import Fixed

Ratio: TypeAlias = tuple[int, int]

DOWN, UP = 1, -1


def product(x: int, ratio: Ratio, way: int) -> int:
    """x times the ratio, rounded DOWN or UP."""
    return way * (way * x * ratio[0] // ratio[1])


def unscaled(reflection: Matrix, inverse: Matrix) -> list[list[Ratio]]:
    """The inverse of a matrix with a unit diagonal, given one with this diagonal instead."""
    return [
        [(reflection[i][i] * x).as_integer_ratio() for x in row] for i, row in enumerate(inverse)
    ]


class Shares:
    """The matrix P. `shares[i][j]` is P_ij, if that is not zero."""

    def __init__(self, parameters: Parameters) -> None:
        self.reflection = rows = parameters.reflection
        self.shares = [
            {j: (-x / rows[j][j]).as_integer_ratio() for j, x in enumerate(row) if x and j != i}
            for i, row in enumerate(rows)
        ]
        self._inverse = unscaled(rows, parameters.comparison_inverse)
        try:  # any order is sound, and this one needs a single sweep
            self.order = list(TopologicalSorter(dict(enumerate(self.shares))).static_order())
        except CycleError:
            self.order = list(range(len(rows)))

    def pull(self, i: int, values: Sequence[Fixed]) -> Fixed:
        """Coordinate i of P times the values."""
        terms = (values[j].times(*share) for j, share in self.shares[i].items())
        return sum(terms, Fixed(0, 0, values[i].bits))

    def spread(self, values: Sequence[int]) -> list[int]:
        """An upper bound on (I - |P|)⁻¹ times the values."""
        return [
            sum(product(x, entry, UP) for x, entry in zip(values, row, strict=True))
            for row in self._inverse
        ]


class Leaf(NamedTuple):
    """A stretch of one station's time."""

    start: int
    end: int
    lower: int  # at most -X at the end
    upper: int  # at least -X throughout


def _running_maximum(first: int, values: list[int]) -> list[int]:
    """`accumulate(values, max, initial=first)`, but several times faster."""
    return [first] + [first := x if x > first else first for x in values]


class Station:
    """Entry n + 1 of `lower` and `upper` bounds L at the end of leaf n, and entry 0 at the start.

    Wherever L rises in leaf n, it is at most `needs[n]`. Between one leaf and the next it is
    constant. At first, L is at most `top`, and `known` encloses it at the start and at some ends.
    """

    def __init__(self, leaves: list[Leaf], known: dict[int, Fixed], top: int) -> None:
        self.starts, self.ends = [x.start for x in leaves], [x.end for x in leaves]
        self.least, self.most = [x.lower for x in leaves], [x.upper for x in leaves]
        first = known[min(known)]
        unknown = Fixed(first.lower, top, first.bits)
        bounds = [first] + [known.get(end, unknown) for end in self.ends]
        # L never falls, so a lower bound holds later too, and an upper bound earlier.
        self.lower = list(accumulate((x.lower for x in bounds), max))
        self.upper = list(accumulate((x.upper for x in reversed(bounds)), min))[::-1]
        self.needs = self.upper[1:]
        self.troughs: list[int] = []  # these two are filled by `drift_free`
        self.peaks: list[int] = []

    def state(self) -> list[int]:
        """Every bound that can move."""
        return self.lower + self.upper + self.needs + self.troughs + self.peaks

    def prune(self) -> None:
        """Drop the leaves in which L cannot rise (lemma `pruning`)."""
        keep = [need >= before for need, before in zip(self.needs, self.lower[:-1], strict=True)]
        bounds = self.least, self.most, self.needs, self.troughs, self.peaks
        for column in (self.starts, self.ends, *bounds):
            column[:] = compress(column, keep)
        # Of a run of entries for one value of L, the last lower and the first upper are the best.
        self.lower = list(compress(self.lower, [*keep, True]))
        self.upper = list(compress(self.upper, [True, *keep]))

    def done(self, time: int) -> int:
        """How many leaves end by this time. L(time) is at least that entry's L."""
        return bisect_right(self.ends, time)

    def cover(self, time: int) -> int:
        """How many leaves start before this time. L(time) is at most that entry's L."""
        return bisect_left(self.starts, time)


class Source:
    """A station j that moves a station i, with its entries for each leaf of i."""

    def __init__(self, number: int, station: Station, share: Ratio, moved: Station) -> None:
        self.number, self.station, self.share = number, station, share
        self.before = list(map(station.done, moved.starts))
        self.done = list(map(station.done, moved.ends))
        self.cover = list(map(station.cover, moved.ends))


def sweep(station: Station, sources: list[Source]) -> None:
    """Put the bounds through one station's equation."""
    least, most = station.least, station.most
    for source in sources:
        (top, bottom), lower, upper = source.share, source.station.lower, source.station.upper
        highest = [upper[n] for n in source.cover]
        if top > 0:
            at_end, throughout = [lower[n] for n in source.done], highest
        else:
            at_end, throughout = highest, [lower[n] for n in source.before]
        least = [x + top * y // bottom for x, y in zip(least, at_end, strict=True)]
        most = [x - top * y // -bottom for x, y in zip(most, throughout, strict=True)]
    least = [x if x > y else y for x, y in zip(least, station.lower[1:], strict=True)]
    station.needs = [x if x < y else y for x, y in zip(most, station.needs, strict=True)]
    station.lower = _running_maximum(station.lower[0], least)
    station.upper = _running_maximum(station.upper[0], station.needs)
