"""The filters in plain binary64, as compiled, against Arb."""

import math
from fractions import Fraction

import numba
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from tests import arb_reference
from tests.arb_reference import holds
from verified._arithmetic.primitives import floor
from verified._compiled import entry  # noqa: F401  (it registers the twins)
from verified._compiled.arithmetic import lower, make, upper
from verified._compiled.machine import Registers, place
from verified._core.bounds.layers import bridge, is_hopeless, stay

shares = st.floats(1e-12, 1 - 1e-12) | st.sampled_from([1e-12, 1 - 1e-12])
widths = st.integers(1, 6) | st.integers(1, 40)


@numba.njit
def quick_gamma(a, b, blur, rate, width):
    a, b = make(a, a + blur), make(b, b + blur)
    result = stay(place(0, Registers), bridge(a, floor(a), b, floor(b), rate, 12), 0, width)
    return lower(result), upper(result)


@numba.njit
def rejects(a, x, b, blur, rate, width, height):
    a, x, b = make(a, a + blur), make(x, x), make(b, b)
    first, second = bridge(a, 0, x, 0, rate, 12), bridge(x, 0, b, 0, rate, 12)
    return is_hopeless(first, second, width, make(height, height))


def density(a, x, b, rate, width):
    half = 2 / Fraction(rate)
    return arb_reference.peak_times_rho(x, (0, 1), (width - 1, width), half, half, a, b)


@settings(max_examples=500)
@given(widths, shares, shares, st.sampled_from([0.5, 0.75, 1.0, 1.5, 2.0, 3.0]))
def test_an_estimate_holds_gamma(width, u, v, rate):
    a, b = u * width, v * width
    truth = arb_reference.gamma(0, width, 2 / Fraction(rate), a, b)
    assert holds(*quick_gamma(a, b, 0.0, rate, width), truth)


def test_only_sharp_ends_are_estimated():
    least, most = quick_gamma(0.25, 1.5, 2.0**-41, 1.0, 3)
    assert most - least == pytest.approx(2.0**-15)
    bounds = quick_gamma(0.25, 1.5, 0.125, 1.0, 3)
    for shift in (0, 0.125):
        assert holds(*bounds, arb_reference.gamma(0, 3, 2, 0.25 + shift, 1.5 + shift))


@settings(max_examples=300)
@given(st.integers(1, 8), shares, shares, shares, st.sampled_from([1.0, 2.0]))
def test_no_height_under_the_density_is_rejected(width, u, y, v, rate):
    a, x, b = u * width, y * width, v * width
    assume(a % 1 and x % 1 and b % 1)
    height = math.nextafter(float(density(a, x, b, rate, width)), 0)
    assert not rejects(a, x, b, 0.0, rate, width, height)


@pytest.mark.parametrize(
    "ends", [(0.5, 2.5, 4.5), (0.5, 3.5, 4.5), (0.5, 1.5, 2.5), (4.5, 3.5, 2.5)]
)
def test_a_height_well_over_the_density_is_rejected(ends):
    height = 3 * float(density(*ends, 1.0, 5))
    assert rejects(*ends, 0.0, 1.0, 5, height)
    assert not rejects(*ends, 2.0**-30, 1.0, 5, height)
