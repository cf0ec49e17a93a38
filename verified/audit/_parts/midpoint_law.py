"""The certified law of a bridge's value at one time, given its layer.

The density is a normal density times ρ, over the layer's probability. Each term of the image
series is the exponential of a linear function of x, so the density is a signed mixture of normal
densities of one variance, each cut off at a band.
"""

from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from functools import lru_cache
from itertools import count, product
from typing import NamedTuple

from verified._arithmetic.interval import Interval, dyadic, enclose, hull, maximum, minimum
from verified._arithmetic.trig import pi
from verified._bridge import series
from verified._bridge.barriers import Barrier, finite
from verified._bridge.probabilities import gamma
from verified._bridge.work import exp_work, spend
from verified._closed_forms.normal import normal_cdf
from verified._errors import InputError
from verified._judging.quantities import LAYER, QUANTITIES, Point, split_bridge

LEAST_PROBABILITY = 1e-40
_ACCURACY = 36  # bits, relative to the layer's probability
_LOG_2 = Fraction(7, 10)  # above log 2, so that exp(-_LOG_2 bits) <= 2^-bits


class _Component(NamedTuple):
    weight: Interval
    centre: Fraction
    low: Barrier
    high: Barrier


def _decay(z: Fraction, bits: int) -> Interval:
    spend(exp_work(z, bits))
    return enclose(-z, bits).exp()


def _terms(
    low: Barrier, high: Barrier, end: Fraction, duration: Fraction, bits: int
) -> Iterator[tuple[int, Fraction, Fraction]]:
    """`(sign, p, q)` with `γ = Σ sign exp(-p - q y)`, to within `2 · 2^-bits`, at every height y.

    The first σ_j left out bounds the tail (`image-tail`), and is at most 2 exp(-2 (j-1)² w² / r).
    With an infinite barrier the sum is exact.
    """
    yield 1, Fraction(0), Fraction(0)
    if len(levels := finite(low, high)) < 2:
        for level in levels:
            rate = 2 * (end - level) / duration
            yield -1, -rate * level, rate
        return
    low, high = levels
    width, u = high - low, end - low
    for j in count(1):
        if 2 * ((j - 1) * width) ** 2 / duration >= _LOG_2 * bits:
            return
        for sign, exponents in ((-1, series.sigma_exponents), (1, series.tau_exponents)):
            for e0, e1 in zip(
                exponents(j, width, u, -low), exponents(j, width, u, 1 - low), strict=True
            ):
                yield sign, 2 * e0 / duration, 2 * (e1 - e0) / duration


@lru_cache(maxsize=2**14)
def _lower_tail(square: Fraction, bits: int) -> Interval:
    """Φ(-z) for this z², to absolute accuracy. It is at most exp(-z² / 2)."""
    if square / 2 >= _LOG_2 * bits:
        return dyadic(0, 1, -bits, bits)
    spend(25 * bits)
    return normal_cdf(-enclose(square, bits + 8).sqrt(), bits)


class MidpointLaw:
    """The law of W(s). Positions inside this class are heights above the start of `core`.

    `core` spans the end values and the finite barriers that the bridge can reach.
    """

    def __init__(self, at: Point) -> None:
        self._probability = QUANTITIES["layer"].enclose(at, 64)
        if self._probability.upper == 0:
            raise InputError("the layer has probability zero for this bridge")
        if self._probability.lower < LEAST_PROBABILITY:
            raise InputError(f"the layer's probability is below the limit of {LEAST_PROBABILITY}")
        self.low, self.high = at["L_down"], at["U_up"]
        s, r, a, b = split_bridge(at)
        barriers = finite(*(at[name] for name in LAYER[:4]))
        levels = [a, b, *(level for level in barriers if self.low <= level <= self.high)]
        self.core, self.duration = (min(levels), max(levels)), r
        self._origin, self._span = self.core[0], self.core[1] - self.core[0]
        self._variance = s * (r - s) / r
        self._bits = _ACCURACY + int(1 / float(self._probability)).bit_length()
        # The error of the second moment grows with the band's width, in standard deviations.
        self._bits += min(int(self._span**2 / self._variance).bit_length(), 128)
        self._probability = QUANTITIES["layer"].enclose(at, self._bits)
        self._components: list[_Component] = []
        self._error = enclose(0, self._bits + 16)  # bounds ∫ |density - mixture|, all in the core
        for (i, low), (j, high) in product(
            enumerate((at["L_down"], at["L_up"])), enumerate((at["U_up"], at["U_down"]))
        ):
            if low < min(a, b) and max(a, b) < high:
                bridge = s, r, a - self._origin, b - self._origin
                self._add_band((-1) ** (i + j), self._height(low), self._height(high), *bridge)
        self._starts = [self._normal(part, part.low) for part in self._components]

    def _height(self, level: Barrier) -> Barrier:
        return level - self._origin if isinstance(level, Fraction) else level

    def _add_band(self, sign: int, low: Barrier, high: Barrier, *bridge: Fraction) -> None:
        """Add its components. Only a bounded band is approximated, so all error is in the core."""
        s, r, a, b = bridge
        bits, bounded = self._bits, len(finite(low, high)) == 2
        unit = dyadic(1, 1, -bits, bits)
        if bounded and gamma(low, high, r, a, b, bits=4).upper <= unit.upper:
            self._error += unit
            return
        mean, dropped = a + (b - a) * s / r, 0
        weights: defaultdict[Fraction, Interval] = defaultdict(lambda: enclose(0, bits + 16))
        parts = list(_terms(low, high, a, s, bits)), list(_terms(low, high, b, r - s, bits))
        spend(30 * len(parts[0]) * len(parts[1]))
        for (sign1, p1, q1), (sign2, p2, q2) in product(*parts):
            q = q1 + q2  # Completing the square moves the mean, and leaves the factor exp(-power).
            power = p1 + p2 + q * (mean - q * self._variance / 2)
            if bounded and power >= _LOG_2 * bits:
                dropped += 1
            else:
                weights[q] += sign * sign1 * sign2 * _decay(power, bits + 16)
        if bounded:
            self._error += (dropped + 5) * unit  # two factors in [0, 1], each within 2 units
        for q, weight in weights.items():
            self._components.append(_Component(weight, mean - q * self._variance, low, high))

    def _normal(self, part: _Component, height: Barrier) -> Interval:
        """The component's distribution function, as accurately as its weight needs."""
        if not isinstance(height, Fraction):
            return enclose(int(height > 0), self._bits + 16)
        spend(30)
        lost = (int(1 / max(abs(float(part.weight)), 1e-300)).bit_length() - 1) // 8 * 8
        bits = max(self._bits - max(lost, 0), 8)
        tail = _lower_tail((height - part.centre) ** 2 / self._variance, bits)
        return tail if height < part.centre else 1 - enclose(tail, self._bits + 16)

    def _normalised(self, total: Interval, largest: Fraction) -> Interval:
        """An integral against the mixture, of a function at most `largest`, as an expectation."""
        return (total + hull(self._error, -self._error) * largest) / self._probability

    def cdf(self, x: Fraction) -> Interval:
        """P(W(s) <= x)."""
        if not self.low < x < self.high:
            return enclose(int(x >= self.high), 64)
        total, height = enclose(0, self._bits + 16), x - self._origin
        for part, start in zip(self._components, self._starts, strict=True):
            if height > part.low:
                total += part.weight * (self._normal(part, min(height, part.high)) - start)
        return minimum(maximum(self._normalised(total, Fraction(1)), 0), 1)

    def moments(self) -> tuple[Interval, Interval]:
        """The mean and the standard deviation."""
        bits, variance, width = self._bits + 16, self._variance, self._span
        first = second = enclose(0, bits)
        peak = (variance / (2 * pi(bits))).sqrt()
        for part, start in zip(self._components, self._starts, strict=True):
            mass, centre = self._normal(part, part.high) - start, part.centre
            first += part.weight * mass * centre
            second += part.weight * mass * (centre**2 + variance)
            for sign, end in ((1, part.low), (-1, part.high)):
                if isinstance(end, Fraction):
                    edge = sign * peak * _decay((end - centre) ** 2 / (2 * variance), bits)
                    first += part.weight * edge
                    second += part.weight * edge * (centre + end)
        mean = self._normalised(first, width)
        return mean + self._origin, maximum(self._normalised(second, width**2) - mean**2, 0).sqrt()
