"""The constants and formulas behind the binary64 intervals. No Numba here, so proofs can read them.

Compiled code rounds to nearest, so each result s is widened to `|s| RELATIVE + (s + ABSOLUTE)`.
Fused or not, that is at least the next float (lemma `widening`).
"""

from fractions import Fraction
from typing import Protocol, Self, TypeVar

from verified._arithmetic.interval import enclose, fractions

RELATIVE = 2.0**-52
ABSOLUTE = 2.0**-400  # its square is still normal, which keeps slow subnormals out of products
LARGEST_INPUT = 2.0**200
"""A model's constants and the bounds on L stay below this, or mpmath takes over. No expression
multiplies more than three of them, and the inverted clock divides only by a time, which is at
least 2^-94. So no infinity or NaN arises."""

EXP_STEPS = 256  # table entries for each unit of the argument
EXP_FINE = 64  # entries of the fine table
EXP_LIMIT = 128.0  # exp(-z) past this is bounded by 0 and by its value here
EXP_TABLE_ERROR = Fraction(1, 2**53) + Fraction(1, 2**70)  # relative, of each entry
EXP_SLACK = 2.0**-50  # relative (lemma `exp-binary64`)


class _Operand(Protocol):
    """Floats in a register when the formulas are compiled, and symbols when they are proved."""

    def __add__(self, other: Self | float, /) -> Self: ...
    def __sub__(self, other: Self | float, /) -> Self: ...
    def __mul__(self, other: Self | float, /) -> Self: ...
    def __radd__(self, other: float, /) -> Self: ...
    def __rsub__(self, other: float, /) -> Self: ...


_X = TypeVar("_X", bound=_Operand)


def exp_polynomial(t: _X) -> _X:
    """Nearly exp(-t), for 0 <= t < 1 / EXP_STEPS."""
    square = t * t
    return 1.0 + (square * ((0.5 - t * (1 / 6)) + square * (1 / 24 - t * (1 / 120))) - t)


def exp_scaled(coarse: _X, fine: _X, t: _X, slack: _X) -> _X:
    """A bound on exp(-z), from the two table entries and the rest t. `slack` is 1 ± EXP_SLACK."""
    return (coarse * fine) * (exp_polynomial(t) * slack)


def exp_table(step: Fraction, size: int) -> list[float]:
    """exp(-k step) for k < size, each within EXP_TABLE_ERROR."""
    ratio, power = enclose(-step, 96).exp(), enclose(1, 96)
    table = []
    for _ in range(size):
        table.append(float(fractions(power)[0]))
        power *= ratio
    return table
