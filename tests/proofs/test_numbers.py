"""The proofs join their checked steps with prose. Here their conclusions meet actual numbers."""

from fractions import Fraction
from itertools import product

import pytest

from verified import Interval, gamma
from verified._arithmetic.interval import enclose
from verified._bridge import series
from verified._core.bounds import increment, layers, tree
from verified.paper import _formulas

SHARES = [Fraction(1, 1000), Fraction(3, 7), Fraction(999, 1000)]


def _pi_rho(x, a, b, width, left, right):
    def stays(low, high):
        if low >= high:
            return 0
        return gamma(low, high, 2 / left, a, x, bits=80) * gamma(
            low, high, 2 / right, x, b, bits=80
        )

    rho = stays(0, width) - stays(1, width) - stays(0, width - 1) + stays(1, width - 1)
    return enclose(-series.peak_exponent(x, a, b, left, right), 80).exp() * rho


@pytest.mark.parametrize(("level", "width"), list(product((0, 1), (1, 2, 5))))
def test_the_envelope_covers_pi_rho_and_is_not_idle(level, width):
    largest = 0
    for rates in ((tree.midpoint_rate(level),) * 2, increment.rates(level)):
        for a, b in product(SHARES, repeat=2):
            a, b = a * width, b * width
            ceiling = layers.envelope(enclose(a, 80), enclose(b, 80), width, level, *rates)
            for x in (Fraction(width * k, 6) for k in range(1, 6)):
                ratio = _pi_rho(x, a, b, width, *map(Fraction, rates)) / ceiling
                largest = max(largest, ratio.upper)
    assert 0.01 < largest <= 1


def test_the_sharp_k_j_bounds_the_slope_of_gamma_and_is_nearly_reached():
    step, largest = Fraction(1, 10**9), 0
    for r, a, b in product(
        (Fraction(1, 1000), 1, 5), [step, *SHARES], [*SHARES, Fraction(99, 100)]
    ):
        slope = abs(gamma(0, 1, r, a + step, b, bits=80) - gamma(0, 1, r, a, b, bits=80)) / step
        terms = (_formulas.k_j(j, enclose(1, 80), r, Interval.exp) / 4 for j in range(1, 9))
        largest = max(largest, (slope / sum(terms)).upper)
    assert 0.98 < largest <= 1
