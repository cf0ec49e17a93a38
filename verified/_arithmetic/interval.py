"""The one interval type: mpmath's outward `+ - × ÷ sqrt`, with explicit precision."""

from __future__ import annotations

import math
import sys
from fractions import Fraction
from functools import lru_cache
from typing import TypeAlias

import mpmath
from mpmath.libmp import (
    fone,
    from_float,
    from_int,
    from_man_exp,
    from_rational,
    fzero,
    mpf_cmp,
    mpf_mul,
    mpf_neg,
    mpf_sub,
    to_float,
    to_int,
)
from mpmath.libmp.libmpi import mpi_add, mpi_div, mpi_mul, mpi_sqrt, mpi_sub

from verified._arithmetic.exp import exp_bounds
from verified._arithmetic.modes import in_default_modes
from verified._arithmetic.numbers import Number, exact, integer
from verified._errors import InputError, Undecided
from verified._old_pickles import upgraded

Raw: TypeAlias = tuple[int, int, int, int]
"""mpmath's exact binary number: sign, mantissa, exponent, bit count."""
Ends: TypeAlias = tuple[Raw, Raw]


class Interval:
    """A closed interval that is certain to contain a real number.

    Arithmetic rounds outward, at the larger precision of the operands. A comparison that the ends
    do not settle raises `Undecided`. `==` asks whether two intervals have the same ends.

    Parameters
    ----------
    lower, upper
        Numbers, taken exactly and rounded outward if they are not binary fractions. One number
        stands for both.
    bits
        The precision of arithmetic on this interval.

    Attributes
    ----------
    lower, upper : mpmath.mpf
        The ends, exactly.
    width : mpmath.mpf
        `upper - lower`, rounded up.

    Examples
    --------
    >>> third = Interval("1/3", bits=20)
    >>> print(third)
    [0.33333301, 0.3333335]
    >>> "1/3" in third, third < 1
    (True, True)
    """

    __module__ = "verified"
    __slots__ = ("_bits", "_ends")
    __array_ufunc__ = None
    _bits: int
    _ends: Ends

    def __init__(self, lower: Number, upper: Number = None, *, bits: int = 53) -> None:
        self._bits = integer(bits, "bits", 2, 2**20)
        upper = lower if upper is None else upper
        self._ends = (_ends_of(lower, self._bits)[0], _ends_of(upper, self._bits)[1])
        if mpf_cmp(*self._ends) > 0:
            raise InputError("the lower end of an interval exceeds its upper end")

    def __getstate__(self) -> dict[str, object]:
        return {"ends": tuple(tuple(map(int, end)) for end in self._ends), "bits": self._bits}

    def __setstate__(self, state: object) -> None:
        stored = upgraded(Interval, state)
        self._ends, self._bits = stored["ends"], stored["bits"]

    @property
    def lower(self) -> mpmath.mpf:
        """The lower end, exactly."""
        return mpmath.mp.make_mpf(self._ends[0])

    @property
    def upper(self) -> mpmath.mpf:
        """The upper end, exactly."""
        return mpmath.mp.make_mpf(self._ends[1])

    @property
    def width(self) -> mpmath.mpf:
        """`upper - lower`, rounded up."""
        return mpmath.mp.make_mpf(mpf_sub(self._ends[1], self._ends[0], self._bits, "c"))

    def __float__(self) -> float:
        """A float near the middle. It certifies nothing."""
        return to_float(self._ends[0], rnd="n") / 2 + to_float(self._ends[1], rnd="n") / 2

    def __contains__(self, value: Number) -> bool:
        """Does this hold the number, or the whole of the interval? Decided exactly."""
        if isinstance(value, Interval):
            return value.lower in self and value.upper in self
        return _compare(self._ends[0], value) <= 0 <= _compare(self._ends[1], value)

    def overlaps(self, other: Interval) -> bool:
        """Tell whether two intervals share a point. The answer is exact.

        Parameters
        ----------
        other
            The other interval.

        Returns
        -------
        bool
            False proves that the two enclosed numbers differ. True does not prove them equal.

        Examples
        --------
        >>> Interval(0, 1).overlaps(Interval(1, 2)), Interval(0, 1).overlaps(Interval(2, 3))
        (True, False)
        """
        return self.lower <= other.upper and other.lower <= self.upper

    def _with(self, other: Number) -> tuple[Ends, int]:
        if type(other) is Interval:
            return other._ends, (self._bits if self._bits > other._bits else other._bits)
        # Under denormals-are-zero a subnormal float equals 0.0, so neither may be a cache's key.
        if type(other) is int or type(other) is float and other:
            return _plain_ends(other), self._bits
        return _ends_of(other, self._bits), self._bits

    def __add__(self, other: Number) -> Interval:
        ends, bits = self._with(other)
        return from_ends(mpi_add(self._ends, ends, bits), bits)

    def __sub__(self, other: Number) -> Interval:
        ends, bits = self._with(other)
        return from_ends(mpi_sub(self._ends, ends, bits), bits)

    def __rsub__(self, other: Number) -> Interval:
        ends, bits = self._with(other)
        return from_ends(mpi_sub(ends, self._ends, bits), bits)

    def __mul__(self, other: Number) -> Interval:
        ends, bits = self._with(other)
        return from_ends(mpi_mul(self._ends, ends, bits), bits)

    __radd__ = __add__
    __rmul__ = __mul__

    def __truediv__(self, other: Number) -> Interval:
        return _divide(self._ends, *self._with(other))

    def __rtruediv__(self, other: Number) -> Interval:
        ends, bits = self._with(other)
        return _divide(ends, self._ends, bits)

    def __neg__(self) -> Interval:
        return from_ends((mpf_neg(self._ends[1]), mpf_neg(self._ends[0])), self._bits)

    def __abs__(self) -> Interval:
        return maximum(maximum(self, -self), 0)

    def __pow__(self, power: int) -> Interval:
        if not isinstance(power, int):
            return NotImplemented
        if power < 0:
            return 1 / self**-power
        base = self if power % 2 else abs(self)
        result = from_ends((fone, fone), self._bits)
        for digit in bin(power)[2:]:
            result = result * result * base if digit == "1" else result * result
        return result

    def sqrt(self) -> Interval:
        """Enclose the square root.

        Returns
        -------
        Interval
            It holds the root of every number in this interval, and has the same precision.

        Raises
        ------
        Undecided
            If the interval reaches below zero.

        Examples
        --------
        >>> print(f"{Interval(2).sqrt():.6}")
        [1.41421, 1.41422]
        """
        if self._ends[0][0]:
            raise Undecided(f"the square root of {self}, which reaches below zero")
        return from_ends(mpi_sqrt(self._ends, self._bits), self._bits)

    def exp(self) -> Interval:
        """Enclose the exponential, by integer arithmetic with a proved remainder.

        Returns
        -------
        Interval
            It holds exp(x) for every x in this interval, and has the same precision.

        Raises
        ------
        InputError
            If an end is 2^20000 or more in size.

        Examples
        --------
        >>> print(f"{Interval(1).exp():.6}")
        [2.71828, 2.71829]
        """
        lower, upper = self._ends
        return from_ends((_exp(lower, self._bits, 0), _exp(upper, self._bits, 1)), self._bits)

    def __lt__(self, other: Number) -> bool:
        return _less(self._ends, self._with(other)[0])

    def __gt__(self, other: Number) -> bool:
        return _less(self._with(other)[0], self._ends)

    def __le__(self, other: Number) -> bool:
        return not self > other

    def __ge__(self, other: Number) -> bool:
        return not self < other

    def __bool__(self) -> bool:
        raise TypeError("an Interval has no truth value; compare it with a number")

    def __eq__(self, other: object) -> bool:
        return self._ends == other._ends if isinstance(other, Interval) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._ends)

    def __format__(self, spec: str) -> str:
        """`f"{x:.6}"` prints six significant digits, rounded outward."""
        if spec and not (spec[0] == "." and spec[1:].isdigit() and int(spec[1:])):
            raise ValueError("the format of an Interval is a count of digits, such as '.6'")
        return "[{}, {}]".format(*decimals(self, int(spec[1:]) if spec else None))

    def __str__(self) -> str:
        return format(self)

    def __repr__(self) -> str:
        return "Interval('{}', '{}')".format(*decimals(self))


def from_ends(ends: Ends, bits: int) -> Interval:
    """Wrap raw ends, unchecked."""
    result = object.__new__(Interval)
    result._ends = ends
    result._bits = bits
    return result


def enclose(value: Number, bits: int) -> Interval:
    """A number or an interval, as an Interval of this precision."""
    return from_ends(_ends_of(value, bits), bits)


def dyadic(lower: int, upper: int, exponent: int, bits: int) -> Interval:
    """`[lower, upper] 2^exponent`, exactly."""
    return from_ends((from_man_exp(lower, exponent), from_man_exp(upper, exponent)), bits)


def hull(x: Interval, y: Number) -> Interval:
    """The smallest interval that holds both."""
    ends, bits = x._with(y)
    return from_ends((_least(x._ends[0], ends[0]), _greatest(x._ends[1], ends[1])), bits)


def between(x: Interval, y: Interval) -> Interval:
    """From x's lower end to y's upper end, which the caller knows to be in order."""
    return from_ends((x._ends[0], y._ends[1]), x._bits)


def minimum(x: Interval, y: Number) -> Interval:
    """An enclosure of the smaller of two numbers."""
    ends, bits = x._with(y)
    return from_ends((_least(x._ends[0], ends[0]), _least(x._ends[1], ends[1])), bits)


def maximum(x: Interval, y: Number) -> Interval:
    """An enclosure of the larger of two numbers."""
    ends, bits = x._with(y)
    return from_ends((_greatest(x._ends[0], ends[0]), _greatest(x._ends[1], ends[1])), bits)


def fractions(x: Interval) -> tuple[Fraction, Fraction]:
    """The ends as rationals. The cost grows with their exponents."""
    lower, upper = (_signed(raw) * Fraction(2) ** raw[2] for raw in x._ends)
    return lower, upper


@in_default_modes
def floats(x: Interval) -> tuple[float, float]:
    """The ends as floats, rounded outward."""
    ends = []
    for raw, outward in zip(x._ends, (-1, 1), strict=True):
        value = min(max(to_float(raw, rnd="n"), -sys.float_info.max), sys.float_info.max)
        while math.isfinite(value) and mpf_cmp(raw, from_float(value)) == outward:
            value = math.nextafter(value, outward * math.inf)
        ends.append(value)
    return ends[0], ends[1]


def hexadecimals(x: Interval) -> list[str]:
    """The ends as hexadecimal strings, exactly."""
    return [f"{'-' * sign}0x{int(digits):x}p{power:+d}" for sign, digits, power, _ in x._ends]


def decimals(x: Interval, digits: int | None = None) -> tuple[str, str]:
    """The ends as decimal strings, rounded outward."""
    if digits is None:
        bits = max(x._bits, x._ends[0][3], x._ends[1][3])
        if width := x.width:  # digits far below the width say nothing
            bits = min(bits, max(53, mpmath.mag(abs(x).upper) - mpmath.mag(width) + 12))
        digits = min(bits * 30103 // 100000 + 2, 4000)
    return _decimal(x._ends[0], digits, 0), _decimal(x._ends[1], digits, 1)


def _signed(raw: Raw) -> int:
    return int(-raw[1] if raw[0] else raw[1])


def _least(x: Raw, y: Raw) -> Raw:
    return x if mpf_cmp(x, y) <= 0 else y


def _greatest(x: Raw, y: Raw) -> Raw:
    return x if mpf_cmp(x, y) >= 0 else y


_from_float = in_default_modes(from_float)


def _binary(value: object) -> Raw | None:
    """The raw form of a finite int, float or mpf."""
    if type(value) is int:
        return from_int(value)
    if type(value) is float and math.isfinite(value):
        return _from_float(value)
    if isinstance(value, mpmath.mpf) and mpmath.isfinite(value):
        return value._mpf_
    return None


@lru_cache(maxsize=1024)
def _plain_ends(value: float) -> Ends:
    """Ints and floats are exact at any precision, and the same few come up all the time."""
    return _ends_of(value, 53)


def _ends_of(value: Number, bits: int) -> Ends:
    if (raw := _binary(value)) is not None:
        return raw, raw
    if isinstance(value, Interval):
        return value._ends
    top, bottom = (value if type(value) is Fraction else exact(value)).as_integer_ratio()
    if bottom & (bottom - 1) == 0:
        raw = from_man_exp(top, 1 - bottom.bit_length())
        return raw, raw
    return from_rational(top, bottom, bits, "f"), from_rational(top, bottom, bits, "c")


def _compare(raw: Raw, value: Number) -> int:
    if (other := _binary(value)) is not None:
        return mpf_cmp(raw, other)
    top, bottom = (value if type(value) is Fraction else exact(value)).as_integer_ratio()
    return mpf_cmp(mpf_mul(raw, from_int(bottom)), from_int(top))


def _less(x: Ends, y: Ends) -> bool:
    if mpf_cmp(x[1], y[0]) < 0:
        return True
    if mpf_cmp(x[0], y[1]) >= 0:
        return False
    raise Undecided("the intervals overlap, so neither order is certain")


def _divide(x: Ends, y: Ends, bits: int) -> Interval:
    if mpf_cmp(y[0], fzero) <= 0 <= mpf_cmp(y[1], fzero):
        raise Undecided("division by an interval that holds zero")
    return from_ends(mpi_div(x, y, bits), bits)


def _exp(raw: Raw, bits: int, side: int) -> Raw:
    if not raw[1]:
        return fone
    if raw[2] + raw[3] > 20_000:
        raise InputError("the argument of exp is past the limit of 2^20000 in size")
    bounds = exp_bounds(_signed(raw), raw[2], bits)
    return from_man_exp(bounds[side], bounds[2], bits, "fc"[side])


def _decimal(raw: Raw, digits: int, side: int) -> str:
    if not raw[1]:
        return "0"
    size = raw[2] + raw[3]
    bits = 4 * digits + raw[3] + size.bit_length() + 64
    with mpmath.workprec(size.bit_length() + 64):  # only a guess at where the digits start
        leading = mpmath.log10(abs(mpmath.mp.make_mpf(raw)))
        power = int(mpmath.floor(leading)) - digits + 1
    x, ten = from_ends((raw, raw), bits), enclose(10, bits) ** abs(power)
    whole = to_int((x / ten if power > 0 else x * ten)._ends[side], "fc"[side])
    text = str(abs(whole))
    point = len(text) + power
    text = text.rstrip("0") or "0"
    if not -4 < point <= max(digits, 6):
        text = f"{text[0]}.{text[1:]}".rstrip(".") + f"e{point - 1}"
    elif point <= 0:
        text = "0." + "0" * -point + text
    else:
        text = f"{text[:point].ljust(point, '0')}.{text[point:]}".rstrip(".")
    return "-" + text if whole < 0 else text
