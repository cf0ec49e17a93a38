"""Floats that carry a bound on their error. Overflow is outside these bounds.

IEEE 754 rounds a result y to the nearest float: monotonically, evenly in its sign, and with an
error of at most `UNIT |y| + TINY`.
"""

from dataclasses import dataclass

from sympy import Expr, Rational

from proofs.kernel.inequalities import within
from proofs.kernel.symbolic import plain

UNIT = Rational(1, 2**53)
TINY = Rational(1, 2**1075)


def rounded(y: Expr) -> Expr:
    """Any float that y may round to."""
    return y * (1 + within(-UNIT, UNIT)) + within(-TINY, TINY)


@dataclass(frozen=True)
class Computed:
    """A float within `error` of `exact`, where `exact` is at most `size` in absolute value."""

    exact: Expr
    size: Expr
    error: Expr = 0

    @staticmethod
    def of(x: "Computed | float") -> "Computed":
        """A float constant has no error."""
        return x if isinstance(x, Computed) else Computed(plain(x), abs(plain(x)))

    @staticmethod
    def rounded(exact: Expr, size: Expr, error: Expr) -> "Computed":
        """After one more rounding."""
        return Computed(exact, size, error + UNIT * (size + error) + TINY)

    def __add__(self, other: "Computed | float") -> "Computed":
        y = self.of(other)
        return self.rounded(self.exact + y.exact, self.size + y.size, self.error + y.error)

    def __mul__(self, other: "Computed | float") -> "Computed":
        y = self.of(other)
        error = self.error * y.size + y.error * self.size + self.error * y.error
        return self.rounded(self.exact * y.exact, self.size * y.size, error)

    def __neg__(self) -> "Computed":
        return Computed(-self.exact, self.size, self.error)

    def __sub__(self, other: "Computed | float") -> "Computed":
        return self + -other

    def __rsub__(self, other: "Computed | float") -> "Computed":
        return -self + other

    __radd__ = __add__


@dataclass(frozen=True)
class Relative:
    """A float between `least` and `most` times `exact`, a positive number far from underflow."""

    least: Expr
    most: Expr
    exact: Expr

    def __add__(self, other: "Relative") -> "Relative":
        least, most = min(self.least, other.least), max(self.most, other.most)
        return Relative(least * (1 - UNIT), most * (1 + UNIT), self.exact + other.exact)

    def __mul__(self, other: "Relative") -> "Relative":
        least, most = self.least * other.least, self.most * other.most
        return Relative(least * (1 - UNIT), most * (1 + UNIT), self.exact * other.exact)
