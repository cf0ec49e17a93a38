"""Probabilities of the Brownian bridge, to relative accuracy, from exact inputs."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import TypeAlias

from verified._arithmetic.interval import Interval, dyadic, enclose, hull, maximum, minimum
from verified._arithmetic.numbers import Number, exact, integer, is_sequence, positive
from verified._arithmetic.trig import pi, sin_pi
from verified._bridge import series
from verified._bridge.barriers import Barrier, barrier, finite
from verified._bridge.work import BASE_WORK, WorkMeter, exp_work, spend
from verified._errors import BudgetError, InputError

MAX_BITS = 10_000
_EXPONENTIALS = 2000  # that a call may spend at the precision asked for, besides the base work

Range: TypeAlias = tuple[Fraction, Fraction]
_Ends: TypeAlias = tuple[Barrier, Barrier]
_Band: TypeAlias = tuple[int, Barrier, Barrier]  # a sign, L and U


def _exp_minus(z: Fraction, bits: int) -> Interval:
    spend(exp_work(z, bits))
    return enclose(enclose(-z, bits + int(z).bit_length()).exp(), bits)


def _sine_series(width: Fraction, r: Fraction, u: Fraction, v: Fraction, bits: int) -> Interval:
    fine = bits + int(r / width**2).bit_length() + 16  # the exponents are as large as r / width²

    def decay(n: int) -> Interval:
        return (-series.sine_exponent(n, width, r, pi(fine))).exp()

    def sines(n: int) -> Interval:
        return sin_pi(n * u / width, bits) * sin_pi(n * v / width, bits)

    first = sines(1)
    total, n = decay(1) * first, 2
    small = (total * dyadic(1, 1, -bits, bits)).upper
    while (tail := series.sine_tail_factor(n) * (factor := decay(n)) * first).upper > small:
        total += factor * sines(n)
        n += 1
    scale = (2 * pi(bits) * r).sqrt() * (2 / width) / _exp_minus((u - v) ** 2 / (2 * r), bits)
    return scale * (total + hull(tail, -tail))


def _sine_work(narrowness: Fraction, bits: int) -> int:
    """Term n has size 2^(-7 n² narrowness). Its two sines cost about six plain exponentials."""
    terms = 2 + math.isqrt(bits // int(7 * narrowness))
    return terms * (exp_work(narrowness, bits) + 6 * exp_work(1, bits))


def _open_band(sign: int, levels: list[Fraction], a: Fraction, b: Fraction) -> dict[Fraction, int]:
    """The image terms of sign γ, for a band with at most one finite level (lemma `open-band`)."""
    return {Fraction(0): sign} | {(a - level) * (b - level): -sign for level in levels}


def _signed_sum(
    bands: Sequence[_Band], r: Fraction, a: Fraction, b: Fraction, bits: int
) -> Interval:
    """Σ sign γ(L, U; r, a, b). Image terms that the bands share cancel exactly."""
    total = enclose(0, bits)
    terms: Counter[Fraction] = Counter()
    for sign, low, high in bands:
        if not (low < min(a, b) and max(a, b) < high):
            continue
        if len(levels := finite(low, high)) < 2:
            terms.update(_open_band(sign, levels, a, b))
            continue
        low, high = levels
        width, u, v = high - low, a - low, b - low
        if width * width < r:
            spend(_sine_work(r / width**2, bits))
            total += sign * _sine_series(width, r, u, v, bits)
            continue
        terms[Fraction(0)] += sign
        j = 1
        while True:
            sigma = series.sigma_exponents(j, width, u, v)
            if j > 2 and 2 * (min(sigma) - 2 * width * width) / r > bits:
                total -= sign * hull(2 * _exp_minus(2 * min(sigma) / r, bits), 0)
                break
            for exponent in sigma:
                terms[exponent] -= sign
            for exponent in series.tau_exponents(j, width, u, v):
                terms[exponent] += sign
            j += 1
    decays = sorted((2 * exponent / r, count) for exponent, count in terms.items() if count)
    least, leading = decays[0] if decays else (Fraction(0), 0)
    largest = _exp_minus(least, bits)
    total += leading * largest
    for z, count in decays[1:]:
        gap = int(z - least)  # exp(-gap) <= 2^-gap (lemma `negligible-terms`)
        total += count * (largest * dyadic(0, 1, -gap, bits) if gap > bits else _exp_minus(z, bits))
    return minimum(maximum(total, 0), 1)


def _layer(low: _Ends, high: _Ends, r: Fraction, a: Fraction, b: Fraction, bits: int) -> Interval:
    if low[0] >= min(low[1], a, b) or high[1] <= max(high[0], a, b):
        return enclose(0, bits)
    bands = [(1, low[0], high[1]), (-1, low[1], high[1]), (-1, low[0], high[0])]
    return _signed_sum([*bands, (1, low[1], high[0])], r, a, b, bits)


def _to_relative_width(evaluate: Callable[[int], Interval], bits: int) -> Interval:
    budget, working = BASE_WORK + _EXPONENTIALS * exp_work(1, bits), bits + 16
    advice = "the inputs differ by too many orders of magnitude, or too many bits are asked for"
    value = None
    with WorkMeter(budget, f"this probability is past the budget of work: {advice}").running():
        while True:
            try:
                value = evaluate(working)
            except BudgetError as error:
                raise BudgetError(str(error), None, value) from None
            if value.width <= (value * dyadic(1, 1, -bits, working)).lower:
                return value
            working *= 2


def _range(value: Sequence[Number], name: str) -> _Ends:
    if is_sequence(value) and len(value) == 2:
        lower, upper = (barrier(end, f"{name}[{i}]") for i, end in enumerate(value))
        if lower <= upper:
            return lower, upper
    raise InputError(f"{name} must be a range (lower, upper) with lower <= upper")


def _band(L: Number, U: Number) -> _Ends:
    low, high = barrier(L, "L"), barrier(U, "U")
    if low > high:
        raise InputError("L must not exceed U")
    return low, high


def _of_bands(bands: Sequence[_Band], r: Number, a: Number, b: Number, bits: int) -> Interval:
    bridge = positive(r, "r"), exact(a, "a"), exact(b, "b")
    bits = integer(bits, "bits", 1, MAX_BITS)
    return _to_relative_width(lambda working: _signed_sum(bands, *bridge, working), bits)


def gamma(L: Number, U: Number, r: Number, a: Number, b: Number, *, bits: int = 53) -> Interval:
    """The probability that a Brownian bridge from a to b over time r stays inside (L, U).

    Parameters
    ----------
    L, U
        The lower and the upper barrier. For one barrier, make the other infinite.
    r
        The bridge's duration. Its variance is 1 per unit of time.
    a, b
        Its first and last values.
    bits
        The result's relative width is at most `2^-bits`. The limit is 10,000.

    Returns
    -------
    Interval
        An enclosure of γ. It is exactly zero unless a and b lie strictly inside.

    Raises
    ------
    BudgetError
        If the inputs are so extreme that the answer would take more than a few seconds.

    Examples
    --------
    >>> print(f"{gamma(-1, 1, 1, 0, 0):.10}")
    [0.7300003283, 0.7300003284]
    >>> print(f"{gamma('-0.001', '0.001', 1, 0, 0):.5}")
    [1.1424e-535786, 1.1425e-535786]
    """
    return _of_bands([(1, *_band(L, U))], r, a, b, bits)


def crossing(L: Number, U: Number, r: Number, a: Number, b: Number, *, bits: int = 53) -> Interval:
    """The probability 1 - γ that a Brownian bridge from a to b over time r reaches L or U.

    It keeps its relative accuracy however small it is, which `1 - gamma(...)` does not.

    Parameters
    ----------
    L, U, r, a, b, bits
        As for `gamma`.

    Returns
    -------
    Interval
        An enclosure of 1 - γ. It is exactly one unless a and b lie strictly inside.

    Examples
    --------
    >>> print(f"{crossing(-10, 10, 1, 0, 0):.5}")
    [2.7677e-87, 2.7678e-87]
    >>> print(f"{crossing('-inf', 1, 1, 0, 0):.5}")  # exp(-2)
    [0.13533, 0.13534]
    """
    # The whole line has γ = 1, and the two leading terms cancel exactly.
    return _of_bands([(1, -math.inf, math.inf), (-1, *_band(L, U))], r, a, b, bits)


def layer_probability(
    minimum: Sequence[Number],
    maximum: Sequence[Number],
    r: Number,
    a: Number,
    b: Number,
    *,
    bits: int = 53,
) -> Interval:
    """The probability that a bridge from a to b over time r has its extremes in these ranges.

    Parameters
    ----------
    minimum, maximum
        Each is a range `(lower, upper)`, whose ends may be infinite. They are the paper's (L↓, L↑)
        and (U↓, U↑).
    r, a, b, bits
        As for `gamma`.

    Returns
    -------
    Interval
        An enclosure of the probability.

    Examples
    --------
    >>> print(f"{layer_probability((-1, 0), (0, 1), 1, 0, 0):.10}")
    [0.7300003283, 0.7300003284]
    """
    layer = _range(minimum, "minimum"), _range(maximum, "maximum")
    bridge = positive(r, "r"), exact(a, "a"), exact(b, "b")
    bits = integer(bits, "bits", 1, MAX_BITS)
    return _to_relative_width(lambda working: _layer(*layer, *bridge, working), bits)


def increment_density(
    x: Number,
    minimum: Sequence[Number],
    maximum: Sequence[Number],
    r: Number,
    a: Number,
    b: Number,
    *,
    at: Number,
    bits: int = 53,
) -> Interval:
    """The density at x of W(at), for a bridge W from a to b over time r, given its layer.

    With `a = 0` this is the paper's f_Δ, normalised: `r` is its l, `at` its s and `b` its v.

    Parameters
    ----------
    x
        Where to evaluate the density.
    minimum, maximum, r, a, b, bits
        As for `layer_probability`. The layer's probability must not be zero.
    at
        A time strictly between 0 and r.

    Returns
    -------
    Interval
        An enclosure of the density.

    Examples
    --------
    >>> print(f"{increment_density(0, (-1, 0), (0, 1), 1, 0, 0, at='1/2'):.6}")
    [1.01438, 1.01439]
    """
    low, high = _range(minimum, "minimum"), _range(maximum, "maximum")
    x, r, s, a, b = exact(x, "x"), positive(r, "r"), exact(at, "at"), exact(a, "a"), exact(b, "b")
    if not 0 < s < r:
        raise InputError("at must lie strictly between 0 and r; at either end there is no density")
    bits = integer(bits, "bits", 1, MAX_BITS)
    layer = _to_relative_width(lambda working: _layer(low, high, r, a, b, working), bits + 2)
    if layer.upper == 0:
        raise InputError("the layer has probability zero for this bridge")
    # Which parts of the bridge reach each range: the first does, or only the second. The sum over
    # these cases has no negative term, so it keeps relative accuracy.
    lows = [(low, (low[0], high[1])), ((low[1], high[1]), low)]
    highs = [(high, (low[0], high[1])), ((low[0], high[0]), high)]

    def evaluate(working: int) -> Interval:
        rho = sum(
            _layer(low1, high1, s, a, x, working) * _layer(low2, high2, r - s, x, b, working)
            for low1, low2 in lows
            for high1, high2 in highs
        )
        peak = _exp_minus(series.peak_exponent(x, a, b, 2 / s, 2 / (r - s)), working)
        return peak * rho / ((2 * pi(working) * (s * (r - s) / r)).sqrt() * layer)

    return _to_relative_width(evaluate, bits)
