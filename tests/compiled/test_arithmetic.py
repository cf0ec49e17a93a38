"""The binary64 intervals, and the sampler's γ on both engines, against Arb."""

import math
from fractions import Fraction

import numba
import numpy as np
from flint import arb
from hypothesis import assume, example, given, settings
from hypothesis import strategies as st

from tests import arb_reference
from tests.arb_reference import ball, ends, holds
from verified import Interval
from verified._arithmetic import philox
from verified._arithmetic.primitives import decay, floor, hull, maximum, minimum
from verified._compiled import entry  # noqa: F401  (it registers the portable functions)
from verified._compiled.arithmetic import lower, make, upper
from verified._compiled.machine import Registers, _philox_block, _wide, place
from verified._core.bounds.layers import bridge, envelope, stay
from verified._core.machine import Machine

reals = st.floats(-(2.0**200), 2.0**200) | st.floats(-4, 4)
intervals = st.tuples(reals, reals).map(sorted)


@numba.njit
def operations(x0, x1, y0, y1):
    x, y = make(x0, x1), make(y0, y1)
    results = x + y, x - y, x * y, x * y0, y0 - x, minimum(x, y), maximum(x, y), hull(x, y), -x
    return [(lower(result), upper(result)) for result in results]


@numba.njit
def quotient(x0, x1, y0, y1):
    result = make(x0, x1) / make(y0, y1)
    return lower(result), upper(result)


@numba.njit
def exp_minus(z0, z1):
    result = decay(make(z0, z1))
    return lower(result), upper(result)


@numba.njit
def compiled_stay(a, b, rate, low, high, bits):
    a, b = make(a, a), make(b, b)
    result = stay(place(0, Registers), bridge(a, floor(a), b, floor(b), rate, bits), low, high)
    return lower(result), upper(result)


@numba.njit
def compiled_philox(k0, k1, c0, c1, c2):
    return _philox_block(_wide(k0, k1), c0, c1, c2)


@settings(max_examples=400)
@given(intervals, intervals)
def test_operations_contain_every_corner(x, y):
    results = operations(*x, *y)
    for p in map(ball, x):
        for q in map(ball, y):
            first = ball(y[0])
            truths = p + q, p - q, p * q, p * first, first - p, p.min(q), p.max(q), q, -p
            assert all(holds(*pair, t) for pair, t in zip(results, truths, strict=True))
            if y[0] > 2.0**-199:
                assert holds(*quotient(*x, *y), p / q)


@given(st.floats(0.001, 1000), st.floats(0.001, 1000))
def test_operations_are_narrow(x, y):
    assert all(b - a <= 2.0**-49 * max(x, y, x * y) for a, b in operations(x, x, y, y)[:7])


@settings(max_examples=500)
@given(st.floats(0, 1e300) | st.floats(0, 130) | st.integers(0, 2**15).map(lambda n: n / 256))
@example(float.fromhex("0x1.bced4e778039cp-1"))
def test_exp_contains_the_truth_and_is_narrow(z):
    for x in (z, math.nextafter(z, 0)):
        least, most = exp_minus(x, x)
        assert holds(least, most, arb(-x).exp())
        assert most - least <= 2.0**-48 * most + 2.0**-180


def test_exp_holds_across_every_table_entry():
    for z in (np.arange(2**15) + np.random.default_rng(1).random(2**15)) / 256:
        least, most = exp_minus(z, z)
        assert least < arb(-z).exp() < most
    for k in range(22, 53):
        least, most = exp_minus(2.0**-k, 2.0**-k)
        assert least < arb(-(2.0**-k)).exp() < most


cells = st.floats(0.001, 0.999)
layers = st.integers(1, 8).flatmap(
    lambda width: st.tuples(
        st.just(width), *[st.builds(float.__add__, cells, st.integers(0, width - 1))] * 2
    )
)


@given(layers, st.sampled_from([0.5, 0.75, 1.0, 1.5, 2.0, 3.0]), st.sampled_from([13, 52]))
def test_gamma_on_both_engines(layer, rate, bits):
    width, a, b = layer
    truth = arb_reference.gamma(0, width, 2 / Fraction(rate), a, b)
    path = bridge(Interval(a, bits=64), int(a), Interval(b, bits=64), int(b), rate, bits)
    slow = ends(stay(Machine(64, 0, 0), path, 0, width))
    for least, most in (compiled_stay(a, b, rate, 0, width, bits), slow):
        assert holds(least, most, truth)
        assert most - least < 2.0 ** (8 - bits)


@settings(max_examples=300)
@given(layers, cells, st.sampled_from([(0, 1, 1), (1, 2, 2), (0, 0.75, 1.5), (1, 3, 1.5)]))
def test_the_envelope_is_above_the_density(layer, share, split):
    (width, a, b), (level, *rates) = layer, split
    assume(share * width % 1)
    s, t = (2 / Fraction(rate) for rate in rates)
    density = arb_reference.peak_times_rho(share * width, (0, 1), (width - 1, width), s, t, a, b)
    assert (
        density
        < ends(envelope(Interval(a, bits=400), Interval(b, bits=400), width, level, *rates))[0]
    )


@given(st.lists(st.integers(0, 2**64 - 1), min_size=5, max_size=5))
def test_both_philoxes_are_numpys(words):
    k0, k1, c0, c1, c2 = words
    before = ((c0 | c1 << 64 | c2 << 128) - 1) % 2**256  # NumPy steps its counter first
    expected = np.random.Philox(key=k0 | k1 << 64, counter=before).random_raw(4).tolist()
    assert list(philox.philox(k0 | k1 << 64, c0, c1, c2)) == expected
    signed = np.array(words, dtype=np.uint64).view(np.int64)
    assert [word % 2**64 for word in compiled_philox(*signed)] == expected
