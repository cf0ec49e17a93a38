"""Intervals from other numbers and as text, and the selections, each against exact rationals."""

import math
import pickle
import sys
from fractions import Fraction
from itertools import combinations_with_replacement, product

import mpmath
import pytest

from verified import InputError, Interval
from verified._arithmetic import interval
from verified._arithmetic.interval import decimals, floats, fractions

SPANS = list(combinations_with_replacement((-2, 0, 1, 3), 2))


def test_selections_take_the_right_ends():
    for (a, b), (c, d) in product(SPANS, repeat=2):
        x, y = Interval(a, b), Interval(c, d)
        assert fractions(interval.hull(x, y)) == (min(a, c), max(b, d))
        assert fractions(interval.minimum(x, y)) == (min(a, c), min(b, d))
        assert fractions(interval.maximum(x, y)) == (max(a, c), max(b, d))
        assert fractions(interval.between(x, y)) == (a, d)


def test_a_binary_fraction_is_exact_at_any_precision():
    long = Fraction(2**70 + 1, 2**80)
    assert fractions(Interval(long, bits=5)) == (long, long)


def test_a_fraction_past_the_limit_on_input_is_still_an_operand():
    tiny = Fraction(1, 3**3000)
    assert tiny in Interval(0) + tiny


@pytest.mark.parametrize("value", [mpmath.inf, mpmath.nan])
def test_an_mpf_must_be_finite(value):
    with pytest.raises(InputError, match="finite"):
        Interval(value)


def test_an_interval_equals_no_number():
    assert Interval(1) != 1


def test_exp_of_an_end_longer_than_the_precision():
    assert Interval(1 + Fraction(1, 2**200), bits=20).exp().overlaps(Interval(1, bits=99).exp())


def test_exp_refuses_a_vast_argument():
    with pytest.raises(InputError, match="limit"):
        interval.dyadic(2**20_001 - 1, 2**20_001 - 1, 0, 53).exp()


def test_floats_past_the_largest():
    assert floats(Interval("1e400")) == (sys.float_info.max, math.inf)
    assert floats(Interval("-1e400")) == (-math.inf, -sys.float_info.max)


def test_decimals_are_the_nearest_outside():
    for power, digits, sign in product(range(-7, 10), (1, 3, 8), (1, -1)):
        x, unit = (
            Fraction(sign * 10, 7) * Fraction(10) ** power,
            Fraction(10) ** (power + 1 - digits),
        )
        found = decimals(Interval(x, bits=99), digits)
        assert list(map(Fraction, found)) == [
            math.floor(x / unit) * unit,
            math.ceil(x / unit) * unit,
        ]


@pytest.mark.parametrize(
    ("x", "spec", "text"),
    [
        (Interval("-1/3", "2/3"), ".2", "[-0.34, 0.67]"),
        (Interval(2**-10, 2**-9), ".1", "[0.0009, 0.002]"),
        (Interval(2**-14, 2**19), ".1", "[6e-5, 600000]"),
        (Interval(0, 2**20), ".2", "[0, 1.1e6]"),
        (Interval("1/3", bits=20), "", "[0.33333301, 0.3333335]"),
        (Interval("1/3", 1, bits=200), "", "[0.33333333333333333, 1]"),
    ],
)
def test_the_form_of_the_text(x, spec, text):
    assert format(x, spec) == text


@pytest.mark.parametrize("spec", ["66", ".x", ".0", ".6f"])
def test_a_format_is_a_count_of_digits(spec):
    with pytest.raises(ValueError, match="count of digits"):
        format(Interval(1), spec)


def test_a_pickle_keeps_the_ends_and_the_precision():
    x = Interval("-1/3", 2, bits=70)
    again = pickle.loads(pickle.dumps(x))
    assert again == x and again / 7 == x / 7
