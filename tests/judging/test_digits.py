import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests import long
from verified._judging.digits import rounding


def printed(pattern):
    return lambda values: np.array([float(pattern % value) for value in values])


def single(values):
    return values.astype(np.float32).astype(np.float64)


def shortest_single(values):
    return np.array([float(str(value)) for value in values.astype(np.float32)])


printers = st.builds(lambda k, c: printed(f"%.{k}{c}"), st.integers(1, 18), st.sampled_from("feg"))
formats = st.one_of(
    st.tuples(printers),
    st.tuples(st.just(single), printers),
    st.tuples(printers, st.just(single)),
    st.tuples(printers, st.just(shortest_single)),
    st.sampled_from([(single,), (shortest_single,), (np.round,), ()]),
)


def check_allowance(steps, seed, size, power, far):
    true = (abs(np.random.default_rng(seed).standard_normal(size)) + 1000 * far) * 10.0**power
    values = true
    for step in steps:
        values = step(values)
    assert np.all(abs(values - true) <= rounding(values).radius)


@pytest.mark.parametrize("examples", [400, long(1500)])
def test_the_allowance_covers_the_rounding(examples):
    sizes, powers = st.sampled_from([2, 5, 200]), st.integers(-6, 9)
    cases = given(formats, st.integers(0, 2**32), sizes, powers, st.booleans())
    settings(max_examples=examples)(cases(check_allowance))()


TRUE = abs(np.random.default_rng(1).standard_normal(2000))


@pytest.mark.parametrize(
    ("values", "words", "largest"),
    [
        (TRUE, "double precision", 1e-13),
        (TRUE.round(3), "3 decimals", 5.01e-4),
        (single(TRUE.round(3)), "3 decimals", 5.01e-4),
        (printed("%.5g")(TRUE), "5 significant digits", 5.1e-5),
        (single(TRUE), "single precision", 2e-6),
        (shortest_single(TRUE), "single precision", 2e-6),
        (TRUE.astype(np.float16).astype(np.float64), "half precision", 1e-3),
    ],
)
def test_the_allowance_is_narrow_and_named(values, words, largest):
    result = rounding(values)
    assert result.words == words
    assert np.all(abs(values - TRUE) <= result.radius) and result.radius.max() <= largest


def test_a_zero_among_significant_digits_stays_a_zero():
    assert rounding(np.append(printed("%.4g")(TRUE), 0)).radius[-1] < 1e-6


@pytest.mark.parametrize("odd", [1e30, 1e249, 5e-324])
def test_one_wild_value_does_not_blur_the_rest(odd):
    assert rounding(np.append(TRUE, odd)).radius[:-1].max() < 1e-13


def test_a_law_far_from_the_origin_is_not_mistaken_for_float32():
    assert rounding(1e8 + TRUE).radius.max() < 1e-5
