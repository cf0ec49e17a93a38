"""The paper's Algorithm 1: the Skorokhod problem for a piecewise linear driver, in rationals."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise

from verified._arithmetic.linear import checked_inverse, solve
from verified._arithmetic.numbers import (
    Matrix,
    Vector,
    entries,
    exact,
    matrix,
    vector,
)
from verified._bridge.work import BASE_WORK, WorkMeter, spend
from verified._errors import InputError
from verified._job.arrays import GivenMatrix, GivenVector
from verified._job.labels import flattened
from verified._job.order import read_count

_WORK_PER_ENTRY = 500


@dataclass(frozen=True, repr=False)
class SkorokhodSolution:
    """A reflected path. Both `y` and `regulator` are linear between consecutive `times`.

    Attributes
    ----------
    times
        The driver's times, and every time in between at which a coordinate reaches zero.
    y, regulator
        One tuple of Fractions for each time, with `y = x + R regulator`.
    """

    __module__ = "verified"
    times: Vector
    y: Matrix
    regulator: Matrix

    def __repr__(self) -> str:
        return f"<SkorokhodSolution of dimension {len(self.y[0])}, with {len(self.times)} knots>"


def _length(x: Fraction) -> int:
    return max(x.numerator.bit_length(), x.denominator.bit_length())


def _solve_work(block: Sequence[Vector]) -> int:
    """Elimination makes about n³ products, of numbers up to n times as long as an entry."""
    numbers, n = [x for row in block for x in row if x], len(block)
    bits = max(map(_length, numbers), default=0)
    return n**3 // 8 + n * len(numbers) * (n * bits) ** 2 // 2**21


def check_reflection(reflection: Matrix, name: str = "reflection") -> None:
    """Refuse all but a Harrison-Reiman matrix. An audit that is running pays for the check."""
    spend(4 * _solve_work(reflection))
    checked_inverse(reflection, name)


def pushed_on(reflection: Matrix, slope: Vector, active: Sequence[int]) -> tuple[Vector, Vector]:
    """The z that is zero off `active` and makes `slope + R z` zero on it; and `slope + R z`."""
    rates = [Fraction(0)] * len(slope)
    if active:
        block = [tuple(reflection[i][j] for j in active) for i in active]
        spend(_solve_work(block) + len(active) * len(slope))
        solution = solve(block, [(-slope[i],) for i in active], "reflection")
        assert solution is not None  # callers have checked that every principal minor is positive
        for i, (rate,) in zip(active, solution, strict=True):
            rates[i] = rate
    return tuple(rates), tuple(
        m + sum(row[j] * rates[j] for j in active) for m, row in zip(slope, reflection, strict=True)
    )


def push_rates(reflection: Matrix, slope: Vector, faces: Sequence[int]) -> tuple[Vector, Vector]:
    """The least z >= 0, zero off `faces`, with `slope + R z >= 0` on them; and `slope + R z`.

    For an M-matrix, a coordinate that falls under a smaller push must be pushed, so the active
    set only grows (Chandrasekaran's method). This z solves the paper's linear program.
    """
    active: list[int] = []
    rates, velocity = (Fraction(0),) * len(slope), slope
    while falling := [i for i in faces if velocity[i] < 0]:
        active += falling
        rates, velocity = pushed_on(reflection, slope, active)
    return rates, velocity


def read_driver(times: GivenVector, points: GivenMatrix, size: int) -> tuple[Vector, Matrix]:
    """The knots of a piecewise linear driver that starts in the orthant, exactly."""
    times, points = entries(flattened(times)), entries(points)
    if not len(times) == len(points) > 0:
        raise InputError("times and points must be non-empty sequences of the same length")
    knots = tuple(exact(time, f"times[{k}]") for k, time in enumerate(times))
    values = tuple(vector(point, f"points[{k}]", size) for k, point in enumerate(points))
    if any(later <= earlier for earlier, later in pairwise(knots)):
        raise InputError("times must increase strictly")
    if min(values[0]) < 0:
        raise InputError("points[0] is a negative start; the driver must start in the orthant")
    return knots, values


def skorokhod(
    times: GivenVector, points: GivenMatrix, reflection: GivenMatrix, *, max_work: int | None = None
) -> SkorokhodSolution:
    """Reflect the driver that runs linearly through `points` at `times`, with no rounding.

    Parameters
    ----------
    times
        Strictly increasing.
    points
        The driver at each time, shape (len(times), d). The first lies in the orthant.
    reflection
        A Harrison-Reiman matrix R. Column i is the push on face i.
    max_work
        The budget, in units of about a microsecond. The default is 5,000,000, and 500 more for each
        entry of `points`. With feedback, the exact path can gain digits at every knot.

    Returns
    -------
    SkorokhodSolution
        The reflected path and its regulator, in Fractions.

    Raises
    ------
    BudgetError
        If the work would exceed `max_work`.

    Examples
    --------
    >>> path = skorokhod([0, 1], [[1], [-1]], [[1]])
    >>> [str(time) for time in path.times], path.regulator[-1]
    (['0', '1/2', '1'], (Fraction(1, 1),))
    """
    reflection = matrix(reflection, "reflection")
    check_reflection(reflection)
    knots, values = read_driver(times, points, len(reflection))
    if max_work is None:
        max_work = BASE_WORK + _WORK_PER_ENTRY * len(knots) * len(reflection)
    message = (
        "the exact path is past the budget of work; use fewer points or numbers with fewer "
        'digits, such as "0.3" for the float 0.3, or raise max_work of verified.skorokhod'
    )
    with WorkMeter(read_count(max_work, "max_work", 1, 2**62), message).running():
        return _reflect(knots, values, reflection)


def _reflect(knots: Vector, values: Matrix, reflection: Matrix) -> SkorokhodSolution:
    now, y, regulator = knots[0], values[0], (Fraction(0),) * len(reflection)
    states = [(now, y, regulator)]
    for end, (before, after) in zip(knots[1:], pairwise(values), strict=True):
        slope = tuple((x1 - x0) / (end - now) for x0, x1 in zip(before, after, strict=True))
        while now < end:
            spend(sum(_length(x) ** 2 for x in (now, *y, *regulator)) // 2**21)  # their gcds
            faces = [i for i, height in enumerate(y) if height == 0]
            rates, velocity = push_rates(reflection, slope, faces)
            hits = [-height / v for height, v in zip(y, velocity, strict=True) if v < 0]
            step = min([end - now, *hits])
            now += step
            y = tuple(height + step * v for height, v in zip(y, velocity, strict=True))
            regulator = tuple(x + step * z for x, z in zip(regulator, rates, strict=True))
            states.append((now, y, regulator))
    return SkorokhodSolution(*zip(*states, strict=True))
