"""Certified means, variances, tails and quantiles, against quadrature and Arb."""

import math
from fractions import Fraction

import flint
import mpmath
import pytest

from tests.known import line
from tests.laws.references import ball, ends
from verified import RBM, load_model
from verified._arithmetic.interval import fractions
from verified._closed_forms import enclosures

mean, quantile, tail, variance = (
    lambda model, *rest, f=f: f(model._parameters, *rest)
    for f in (enclosures.mean, enclosures.quantile, enclosures.tail, enclosures.variance)
)
HARRISON = load_model("harrison")
ONE = Fraction(1)


def assert_encloses(interval, truth):
    """To within the error of a reference that has 25 digits."""
    assert interval.lower <= truth * (1 + mpmath.mpf("1e-25"))
    assert truth * (1 - mpmath.mpf("1e-25")) <= interval.upper
    assert interval.width <= interval.lower * 2.0**-53


@pytest.fixture(autouse=True)
def precise_references():
    with mpmath.workdps(30), flint.ctx.workprec(3000):
        yield


@pytest.mark.parametrize(("start", "drift"), [(0, 0), (1, 0), (0, -2), (2, -1), (1, 3), (1, 1e-40)])
def test_one_dimension_at_a_finite_time(start, drift):
    model, time, spread = RBM(start=start, drift=drift, covariance=3), 2 * ONE, mpmath.sqrt(6)

    def beyond(x):
        image = mpmath.exp(2 * drift * x / 3) * mpmath.ncdf(-x, start + 2 * drift, spread)
        return mpmath.ncdf(start + 2 * drift, x, spread) + image

    first = mpmath.quad(beyond, [0, 10, 50], method="gauss-legendre")
    second = mpmath.quad(lambda x: 2 * x * beyond(x), [0, 10, 50], method="gauss-legendre")
    assert_encloses(mean(model, time, 0), first)
    assert_encloses(variance(model, time, None), second - first**2)
    assert_encloses(tail(model, time, 0, 40 * ONE), beyond(mpmath.mpf(40)))
    median = quantile(model, time, 0, ONE / 2)
    assert beyond(median.lower) > 0.5 > beyond(median.upper)


def test_extreme_scales():
    assert_encloses(mean(RBM(drift="-1e50"), ONE, 0), mpmath.mpf("0.5e-50"))
    assert_encloses(variance(RBM(drift="1e100"), ONE * 10**100, 0), mpmath.mpf("1e100"))


def test_harrison():
    assert [fractions(mean(HARRISON, math.inf, i))[0] * 4 for i in (0, 1, None)] == [2, 3, 5]
    first = mpmath.quad(lambda u: (1 - u**2) / 2 + u, [0, 1]) * 1.5
    second = mpmath.quad(lambda u: ((1 - u**2) / 2 + u) ** 2, [0, 1]) * 1.5 * 2.5
    assert_encloses(variance(HARRISON, math.inf, None), second - first**2)
    beyond = mpmath.quad(lambda g: (1 - 2 / g) * g**0.5 * mpmath.exp(-g), [2, 10, 100])
    assert_encloses(tail(HARRISON, math.inf, 1, 2 * ONE), beyond / mpmath.gamma(1.5))


@pytest.mark.parametrize(
    "slack", [(2,), (1, 1, 1), (1, 2, 3), (3, 1, 3, 1, 3, 2), (1, 1 + ONE / 10**60, 1)]
)
def test_the_total_of_a_product_form(slack):
    """It is the time to pass through a chain of states that are left at these rates."""
    model, size = line(*slack), len(slack)
    generator = flint.arb_mat(
        [[ball(a) * ((j == i + 1) - (j == i)) for j in range(size)] for i, a in enumerate(slack)]
    )

    def beyond(x):
        return sum((generator * x).exp().tolist()[0])

    assert sum(ONE / a for a in slack) in mean(model, math.inf, None)
    assert sum(ONE / a**2 for a in slack) in variance(model, math.inf, None)
    for x in (ONE / 7, 200 * ONE):
        lower, upper = ends(tail(model, math.inf, None, x))
        assert lower <= beyond(ball(x)) <= upper and (upper - lower) * 2**53 <= lower
    for share in (ONE / 10**9, ONE * 99 / 100):
        lower, upper = ends(quantile(model, math.inf, None, share))
        assert beyond(lower) > ball(1 - share) > beyond(upper) and (upper - lower) * 2**53 <= lower
    assert fractions(tail(model, math.inf, None, -ONE)) == (1, 1)


def test_what_is_not_known_is_none():
    correlated = RBM(covariance=[[2, 1], [1, 2]], drift=[-1, -1])
    assert 2 in mean(correlated, math.inf, None)
    for time in (ONE, math.inf):
        assert variance(correlated, time, None) is None
        assert tail(correlated, time, None, ONE) is None
        assert quantile(HARRISON, time, None, ONE / 2) is None
    assert mean(HARRISON, ONE, 1) is None and mean(HARRISON, ONE, None) is None
    assert variance(HARRISON, ONE, 1) is None
