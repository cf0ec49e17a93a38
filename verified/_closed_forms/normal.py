"""The standard normal distribution function, enclosed to relative accuracy in its lower tail."""

from verified._arithmetic.interval import Interval, enclose, hull
from verified._arithmetic.trig import pi


def normal_density(z: Interval, bits: int) -> Interval:
    """An enclosure of φ over all of z."""
    return (-(z**2) / 2).exp() / (2 * pi(bits)).sqrt()


def _far_tail(z: Interval, bits: int) -> Interval:
    """`Φ(-z) = φ(z) Σ (-1)^k (2k-1)!! / z^(2k+1)`, for z² >= 2 bits + 8.

    Integration by parts leaves a remainder between 0 and the first term omitted. The terms fall
    until 2k + 1 passes z², where they are below `2 exp(-z²/2) / z`, so the loop ends.
    """
    term, total, k = 1 / z, enclose(0, bits), 0
    small = (term / 2**bits).upper
    while abs(term).upper > small:
        total += term
        term = -term * (2 * k + 1) / z**2
        k += 1
    return normal_density(z, bits) * (total + hull(term, 0))


def _central(z: Interval, bits: int) -> Interval:
    """`Φ(z) - 1/2 = φ(z) Σ z^(2k+1) / (2k+1)!!`, for z >= 0.

    Once z² <= k + 1, each later term is at most half the one before, so the terms from the k-th
    on sum to at most twice the k-th.
    """
    term, total, k = z, enclose(0, bits), 0
    square = z**2
    while square.upper > k + 1 or term.upper > (total / 2**bits).upper:
        total += term
        k += 1
        term = term * square / (2 * k + 1)
    return normal_density(z, bits) * (total + hull(2 * term, 0))


def _at(point: Interval, bits: int) -> Interval:
    z = abs(point)
    if (z**2).lower >= 2 * bits + 8:
        tail = _far_tail(z, bits)
    else:
        working = bits + int((z**2).upper) + 8  # the subtraction loses 0.73 z² bits
        tail = 0.5 - _central(enclose(z, working), working)
    return tail if point.upper < 0 else 1 - tail


def normal_cdf(x: Interval, bits: int) -> Interval:
    """An enclosure of Φ over all of x. Φ increases, so the ends of x decide it."""
    working = bits + 16
    lower, upper = (_at(enclose(end, working), working) for end in (x.lower, x.upper))
    return enclose(hull(lower, upper), bits)
