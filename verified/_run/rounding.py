"""From the accepted proposals to the sample as an exact real, in integer arithmetic."""

from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from math import ceil, floor
from typing import NamedTuple

from verified._arithmetic.interval import Interval, dyadic, fractions
from verified._arithmetic.philox import INCREMENT, leading_digits
from verified._core.bounds.tree import cell_power
from verified._core.data import Answer
from verified._errors import BudgetError
from verified._job.order import Job
from verified._job.parameters import Parameters
from verified._run.problem import problem

_MAX_BLOCKS = 512


class _Linear(NamedTuple):
    """A move 2^places = constant + Σ loading z, each number given as its floor and a radius."""

    places: int
    constant: tuple[int, int]
    loadings: list[tuple[int, int, int]]  # with the driver first


class _Sum(NamedTuple):
    """A number that lies within `error` of `total`, in units of 2^-places."""

    total: int
    error: int
    places: int


def _fixed(x: Interval, places: int) -> tuple[int, int]:
    lower, upper = (end * 2**places for end in fractions(x))
    return floor(lower), ceil(upper) - floor(lower)


@lru_cache(maxsize=16)
def _rows(parameters: Parameters, horizon: Fraction, inverted: bool, blocks: int) -> list[_Linear]:
    tables = problem(parameters, horizon, 64 * blocks, inverted)
    rows = []
    for row, unit in zip(tables.constants.rows, tables.units, strict=True):
        places = 64 * blocks + max(0, -unit.lower.exp - unit.lower.bc)
        scale = unit * 1.5 if inverted else unit  # X = G / s there, at s = 2/3
        constant = scale * (row.trend.origin + row.trend.drift * Fraction(2, 3))
        loadings = [(x.driver, *_fixed(scale * x.factor, places)) for x in row.loadings]
        rows.append(_Linear(places, _fixed(constant, places), loadings))
    return rows


def _add(x: _Sum, y: _Sum) -> _Sum:
    places = max(x.places, y.places)
    first, second = places - x.places, places - y.places
    total = (x.total << first) + (y.total << second)
    return _Sum(total, (x.error << first) + (y.error << second), places)


def _rounded(nearest: Callable[[int, int], float | Decimal], x: _Sum) -> float | Decimal | None:
    if x.total <= x.error:
        return None
    value = nearest(x.total - x.error, 1 << x.places)
    return value if value == nearest(x.total + x.error, 1 << x.places) else None


class Move:
    """The move of Y from one time of a run to the next. The first leg's includes the start."""

    def __init__(self, job: Job) -> None:
        self._job = job
        self._rows: dict[int, list[_Linear]] = {}

    def move(self, answer: Answer, blocks: int) -> list[_Sum]:
        """Each coordinate of the move, from `64 blocks` digits of the accepted uniforms."""
        job = self._job
        if blocks not in self._rows:
            self._rows[blocks] = _rows(job.parameters, job.horizon, job.inverted, blocks)
        places = 64 * blocks + cell_power(answer.level)
        zs = []  # z 2^places lies between the first entry and the sum of the two
        for draw in answer.accepted:
            digits: int = draw.digits
            if blocks != 2:
                digits = leading_digits(draw.name, INCREMENT, draw.attempt, blocks, job.script)[0]
            zs.append(((draw.offset << 64 * blocks) + draw.width * digits, draw.width))
        sums = []
        for row in self._rows[blocks]:
            total, error = row.constant[0] << places, row.constant[1] << places
            for k, loading, radius in row.loadings:
                z, width = zs[k]
                total += loading * z
                error += radius * abs(z) + (abs(loading) + radius) * width
            sums.append(_Sum(total, error, places + row.places))
        return sums


class ExactValue:
    """One sample's Y at the latest time so far: the sum of its moves, to any precision."""

    def __init__(self, index: int) -> None:
        self.index = index
        self._moves: list[tuple[Move, Answer]] = []
        self._known: dict[int, tuple[int, list[_Sum]]] = {}  # by blocks: how many moves, their sum

    def advance(self, leg: Move, answer: Answer) -> None:
        """Go on to the next time."""
        self._moves.append((leg, Answer(level=answer.level, accepted=answer.accepted)))

    def _sums(self, blocks: int) -> list[_Sum]:
        count, sums = self._known.get(blocks, (0, []))
        for leg, answer in self._moves[count:]:
            move = leg.move(answer, blocks)
            sums = list(map(_add, sums, move)) if sums else move
        self._known[blocks] = len(self._moves), sums
        return sums

    def enclose(self, bits: int) -> list[Interval]:
        """An enclosure at this precision."""
        sums = self._sums(max(2, -(-bits // 64)))
        return [dyadic(x.total - x.error, x.total + x.error, -x.places, bits) for x in sums]

    def rounded(
        self, nearest: Callable[[int, int], float | Decimal], blocks: int
    ) -> list[float | Decimal]:
        """The correctly rounded value. It reads `64 blocks` digits, and more until it is sure."""
        while blocks <= _MAX_BLOCKS:
            try:
                sums = self._sums(blocks)
                values = [y for x in sums if (y := _rounded(nearest, x)) is not None]
            except OverflowError:
                message = f"index {self.index}: the sample overflows binary64"
                raise BudgetError(message, self.index) from None
            if len(values) == len(sums):
                return values
            blocks *= 2
        raise BudgetError(f"index {self.index}: the sample is too near a rounding tie", self.index)
