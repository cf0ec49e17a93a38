"""The law of a bridge given its layer, in grid units: every barrier is an integer."""

from typing import NamedTuple

from verified._arithmetic.primitives import (
    Interval,
    between,
    certainly_less,
    decay,
    decay_to,
    floor,
    ldexp,
    maximum,
    minimum,
)
from verified._bridge.series import X, peak_exponent, sigma_exponents, tau_exponents
from verified._core.machine import Machine, constant, dust, portable

for _formula in (peak_exponent, sigma_exponents, tau_exponents):
    portable(_formula)


class CellBridge(NamedTuple):
    """A bridge from a to b, of duration 2 / rate. Both ends lie in the cells from low to high."""

    a: Interval
    b: Interval
    rate: float
    low: int
    high: int
    bits: int  # series terms below about 2^-bits are bounded rather than computed


class Corners(NamedTuple):
    """γ for the four bands of a layer: its outer band, then with floor, ceiling or both inner."""

    outer: Interval
    raised: Interval
    lowered: Interval
    inner: Interval


@portable
def bridge(
    a: Interval, a_cell: int, b: Interval, b_cell: int, rate: float, bits: int
) -> CellBridge:
    """The bridge between two values whose cells are known."""
    return CellBridge(a, b, rate, min(a_cell, b_cell), max(a_cell, b_cell) + 1, bits)


@portable
def reach(path: CellBridge, level: int) -> Interval:
    """The probability that the bridge reaches a level beyond both its ends."""
    return decay_to((path.a - level) * (path.b - level) * path.rate, path.bits)


@portable
def _images(machine: Machine, path: CellBridge, low: int, high: int) -> Interval:
    """τ_1 - σ_2 + τ_2 - ..., for a band that holds both ends.

    The smaller term of τ_j and both terms of σ_(j+1) are at most exp(-rate (j width)²), and
    σ_(j+1) bounds all that follows it (lemmas `image-tail` and `stay`).
    """
    width, rate, bits = high - low, path.rate, path.bits
    gap = maximum(path.a - path.b, path.b - path.a)
    total, j = constant(machine, 0), 1
    while True:
        far = j * width
        total = total + decay_to((far - gap) * (far * rate), bits)
        places = int(far * far * rate) * 4 // 3  # exp(-z) <= 2^(-4z/3)
        if places >= bits:
            tail = dust(machine, min(places, bits + 30))
            return total + between(ldexp(-tail, 1), tail)
        j += 1
        first, second = sigma_exponents(j, width, path.a - low, path.b - low)
        total = total + decay_to((far + gap) * (far * rate), bits)
        total = total - (decay_to(first * rate, bits) + decay_to(second * rate, bits))


@portable
def summed_stay(machine: Machine, path: CellBridge, low: int, high: int) -> Interval:
    """γ(low, high) to absolute accuracy, for a band that holds both ends."""
    return (1 - reach(path, low)) - reach(path, high) + _images(machine, path, low, high)


def quick_stay(machine: Machine, path: CellBridge, low: int, high: int) -> Interval:
    """The same. Where few bits will do, `_compiled.filters` has a faster way."""
    return summed_stay(machine, path, low, high)


@portable
def stay(machine: Machine, path: CellBridge, low: int, high: int) -> Interval:
    """γ(low, high) for any band."""
    if low > path.low or high < path.high:
        return constant(machine, 0)
    return quick_stay(machine, path, low, high)


def times_rho_bound(
    factor: Interval, first: CellBridge, second: CellBridge, width: int
) -> Interval:
    """`factor` times a cheap upper bound on ρ (lemma `rho-filter`).

    Reaching the lowest cell and reaching the highest are negatively correlated.
    """
    if min(first.low, second.low) > 0:
        factor = factor * minimum(reach(first, 1) + reach(second, 1), 1)
    if max(first.high, second.high) < width:
        factor = factor * minimum(reach(first, width - 1) + reach(second, width - 1), 1)
    return factor


def is_hopeless(first: CellBridge, second: CellBridge, width: int, height: Interval) -> bool:
    """Do cheap bounds show that π ρ is below `height`, where two halves of equal rate meet?

    The twin in `_compiled.filters` takes the same bounds.
    """
    exponent = peak_exponent(first.b, first.a, second.b, first.rate, first.rate)
    peak = decay_to(exponent, first.bits)
    return certainly_less(peak, height) or certainly_less(
        times_rho_bound(peak, first, second, width), height
    )


@portable
def corners(machine: Machine, path: CellBridge, width: int) -> Corners:
    """The four γ of the layer whose minimum is in (0, 1) and maximum in (width - 1, width)."""
    return Corners(
        stay(machine, path, 0, width),
        stay(machine, path, 1, width),
        stay(machine, path, 0, width - 1),
        stay(machine, path, 1, width - 1),
    )


@portable
def rho(left: Corners, right: Corners) -> Interval:
    """The paper's ρ: the probability of the layer, given where two parts meet (lemma `rho`)."""
    return (left.outer * right.outer - left.raised * right.raised) - (
        left.lowered * right.lowered - left.inner * right.inner
    )


@portable
def crossing_exponent(a: X, b: X, left_rate: float, right_rate: float) -> X:
    """A bridge whose ends are a and b away from a level reaches it with probability exp(-this)."""
    return a * b * (left_rate * right_rate) / (left_rate + right_rate)


@portable
def reach_factor(probability: X) -> X:
    """The envelope's factor, before capping at 1, for a level that the bridge has to reach."""
    return 2 * probability


@portable
def thin_factor(distance: X, width: int, rate: float) -> X:
    """γ <= this, for a part with an end this far from an outer barrier (lemma `envelope-thin`)."""
    return distance * (width * rate)


@portable
def narrow_factor(level: int) -> float:
    """In a band one cell wide, πρ <= this times both ends' distances from the nearer barrier."""
    return 1 / 2**5 if level % 2 else 1 / 2**19


@portable
def envelope(
    a: Interval, b: Interval, width: int, level: int, left_rate: float, right_rate: float
) -> Interval:
    """The constant c >= π(x) ρ(x) (lemmas `envelope`, `envelope-thin` and `envelope-narrow`)."""
    a_room, b_room = minimum(a, width - a), minimum(b, width - b)
    if width == 1:
        return a_room * b_room * narrow_factor(level)
    thin = minimum(thin_factor(a_room, width, left_rate), 1) * minimum(
        thin_factor(b_room, width, right_rate), 1
    )
    a_cell, b_cell = floor(a), floor(b)
    reach = 1 + 0 * a
    if min(a_cell, b_cell) > 0:
        p = decay(crossing_exponent(a - 1, b - 1, left_rate, right_rate))
        reach = minimum(reach_factor(p), 1)
    if max(a_cell, b_cell) < width - 1:
        q = decay(crossing_exponent(width - 1 - a, width - 1 - b, left_rate, right_rate))
        reach = reach * minimum(reach_factor(q), 1)
    return minimum(reach, thin)
