"""Test draws against a known distribution function, by exact binomial tests on fixed ranges."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from verified._arithmetic.interval import floats
from verified._job.arrays import Floats
from verified._stats.intervals import hoeffding_radius
from verified.audit._parts.midpoint_law import MidpointLaw

CELLS = 32
_REACH = 2


class Marks(NamedTuple):
    """Increasing points, chosen without the draws, with bounds on the distribution function."""

    points: Floats
    lower: Floats
    upper: Floats


class Comparison(NamedTuple):
    """`p_value` allows for every range tried. The worst range holds `seen` of the draws."""

    p_value: float
    worst: tuple[float, float]
    seen: int
    probability: float
    distance: tuple[float, float]


def marks_of(law: MidpointLaw) -> Marks:
    """Halve every cell that has more than `1 / CELLS` of the probability."""
    known = {float(law.low): (0.0, 0.0), float(law.high): (1.0, 1.0)}
    reach = _REACH * math.sqrt(law.duration)  # stands in for an infinite barrier
    first = float(law.low if math.isfinite(law.low) else law.core[0] - reach)
    last = float(law.high if math.isfinite(law.high) else law.core[1] + reach)
    known |= {x: floats(law.cdf(Fraction(x))) for x in (first, last) if x not in known}
    cells = [(first, last)]
    while cells:
        start, end = cells.pop()
        middle = start / 2 + end / 2
        if known[end][0] - known[start][1] > 1 / CELLS and start < middle < end:
            known[middle] = floats(law.cdf(Fraction(middle)))
            cells += [(start, middle), (middle, end)]
    return Marks(*np.array([(x, *known[x]) for x in sorted(known)]).T)


def uniform_marks() -> Marks:
    """The marks of the uniform law on [0, 1]."""
    points = np.arange(CELLS + 1) / CELLS
    return Marks(points, points, points)


def compare(lowest: Floats, highest: Floats, marks: Marks, alpha: float) -> Comparison:
    """Each draw is known to lie in [lowest, highest], and is counted in the way kindest to it.

    For independent draws from the law, P(p_value <= t) <= t by the union bound. `distance` holds
    the Kolmogorov distance with probability 1 - alpha (Dvoretzky, Kiefer, Wolfowitz and Massart).
    """
    from scipy.stats import binom

    size = len(lowest)
    surely = np.searchsorted(np.sort(highest), marks.points, side="left")
    perhaps = np.searchsorted(np.sort(lowest), marks.points, side="right")
    start, end = np.triu_indices(len(marks.points), 1)
    fewest, most = np.maximum(surely[end] - perhaps[start], 0), perhaps[end] - surely[start]
    least = np.clip(np.nextafter(marks.lower[end] - marks.upper[start], -1), 0, 1)
    greatest = np.clip(np.nextafter(marks.upper[end] - marks.lower[start], 2), 0, 1)
    excess, lack = binom.sf(fewest - 1, size, greatest), binom.cdf(most, size, least)
    tails = np.minimum(excess, lack)
    gaps = np.maximum(fewest / size - greatest, least - most / size)
    k = np.lexsort((-gaps, tails))[0]

    margin = hoeffding_radius(size, alpha)
    below, above = surely / size, perhaps / size
    near = max(np.max(below - marks.upper), np.max(marks.lower - above))
    far = max(np.max(above[1:] - marks.lower[:-1]), np.max(marks.upper[1:] - below[:-1]))
    return Comparison(
        min(1.0, 2 * len(tails) * float(tails[k])),
        (float(marks.points[start[k]]), float(marks.points[end[k]])),
        int(fewest[k] if excess[k] < lack[k] else most[k]),
        float(greatest[k]),
        (max(0.0, float(near) - margin), min(1.0, float(far) + margin)),
    )
