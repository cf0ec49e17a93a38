"""Run the product's own functions on symbols, down every branch."""

import operator
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from itertools import combinations_with_replacement
from types import FunctionType
from typing import Any, TypeAlias

import sympy
from sympy import Expr

from proofs.kernel.inequalities import (
    Rejected,
    exact,
    is_nonnegative,
    positive,
    real,
    require,
    whole,
    within,
)
from proofs.kernel.served import home


@dataclass
class Branch:
    """One way through a function. Each of its `facts` is at least 0 on the way."""

    choices: list[bool]
    facts: list[Expr]
    taken: int = 0
    result: Any = None

    def implies(self, x: Expr, y: Expr) -> bool:
        """Does x <= y follow by adding at most two facts?"""
        sums = map(sum, combinations_with_replacement([0, *self.facts], 2))
        return any(is_nonnegative(exact(y) - exact(x) - known) for known in sums)

    def at_most(self, x: Expr, y: Expr) -> None:
        """Check that x <= y on this branch."""
        if not self.implies(x, y):
            raise Rejected(f"{x} <= {y} does not follow from {self.facts}")


_Operator: TypeAlias = Callable[["Operand", "Operand"], "Real"]
_running: list[Branch] = []
_SHARED = ("verified._core", "verified._arithmetic.primitives")  # by both engines


def either(*ignored: object) -> bool:
    """A truth value that `branches` tries both ways. It stands in for any heuristic."""
    branch = _running[-1]
    if branch.taken == len(branch.choices):
        branch.choices.append(False)
    branch.taken += 1
    return branch.choices[branch.taken - 1]


def branches(
    function: Callable[..., object], *arguments: object, **names: object
) -> Iterator[Branch]:
    """Call the function once for each way in which its open comparisons can come out."""
    choices: list[bool] = []
    while True:
        branch = Branch(choices, [])
        _running.append(branch)
        try:
            branch.result = function(*arguments, **names)
        finally:
            _running.pop()
        yield branch
        if all(choices):
            return
        last = max(k for k, choice in enumerate(choices) if not choice)
        choices = [*choices[:last], True]


def plain(x: "Operand") -> Expr:
    """The sympy expression of a `Real` or a Python number. A float is taken at its exact value."""
    if isinstance(x, Real):
        return x.expression
    return exact(Fraction(x) if isinstance(x, float | int) else x)


@cache
def _variable(kind: Callable[[], Expr], function: str, argument: Expr) -> Expr:
    return kind()


def unknown(function: str, argument: Expr, kind: Callable[[], Expr] = real) -> Expr:
    """The one variable that stands for the value of a function at this argument."""
    return _variable(kind, function, sympy.cancel(exact(argument)))


def two_to(exponent: "Operand") -> Expr:
    """2^exponent, with a positive variable for 2 to the power of each of its monomials."""
    result = sympy.S.One
    for monomial, count in sympy.expand(plain(exponent)).as_coefficients_dict().items():
        base = monomial / count.q
        result *= (sympy.Integer(2) if base == 1 else unknown("2^", base, positive)) ** count.p
    return result


def _is_positive(x: Expr) -> bool:
    x = sympy.expand(x)
    is_real = all(symbol.is_real for symbol in x.free_symbols) and not x.has(sympy.I)
    require(is_real, "only real numbers have an order")
    if x.is_positive is not None:
        return x.is_positive
    answer = either()
    _running[-1].facts.append(x - int(bool(x.is_integer)) if answer else -x)
    return answer


def _ring(operation: Callable[[Expr, Expr], Expr]) -> _Operator:
    """An operation that takes integers to integers."""
    return lambda x, y: (Int if _is_int(x) and _is_int(y) else Real)(operation(plain(x), plain(y)))


def _power(x: "Operand", n: "Operand") -> "Real":
    require(_is_int(n), "a fractional power may not be real")
    return Real(plain(x) ** plain(n))


def _remainder(x: "Operand", y: "Operand") -> "Real":
    require(_is_int(x) and _is_int(y), "sympy's rules for a remainder are trusted only on integers")
    return Int(plain(x) % plain(y))


def _floor_quotient(x: "Operand", y: "Operand") -> "Real":
    """The floor loses at most 1, and between integers the remainder is nearer 0 than y is."""
    top, bottom = plain(x), plain(y)
    if bottom.is_Integer and not (quotient := sympy.floor(top / bottom)).has(sympy.floor):
        return Int(quotient)
    if _is_int(x) and _is_int(y):
        return Int((top - within(0, bottom - 1)) / bottom)
    return Int(top / bottom - within(0, 1))


def _shift_left(x: "Operand", n: "Operand") -> "Real":
    """x 2^n. Stand-ins use it to scale any number, by a power of either sign."""
    require(_is_int(n), "a shift is by a whole number of places")
    return (Int if _is_int(x) and plain(n).is_nonnegative else Real)(plain(x) * two_to(n))


def _shift_right(x: "Operand", n: "Operand") -> "Real":
    require(_is_int(x) and _is_int(n), "only integers have a right shift")
    return Int(plain(x) / two_to(n) - within(0, 1))


def _both_ways(operation: _Operator) -> tuple[_Operator, _Operator]:
    def forward(x: "Operand", y: "Operand") -> "Real":
        return operation(x, y) if isinstance(y, Operand) else NotImplemented

    return forward, lambda x, y: operation(y, x)


class Real:
    """A number in the code's hands. Its arithmetic is exact, and an open comparison branches."""

    def __init__(self, value: "Operand") -> None:
        self.expression = plain(value)

    __add__, __radd__ = _both_ways(_ring(operator.add))
    __sub__, __rsub__ = _both_ways(_ring(operator.sub))
    __mul__, __rmul__ = _both_ways(_ring(operator.mul))
    __truediv__, __rtruediv__ = _both_ways(lambda x, y: Real(plain(x) / plain(y)))
    __pow__, __rpow__ = _both_ways(_power)
    __mod__, __rmod__ = _both_ways(_remainder)
    __floordiv__, __rfloordiv__ = _both_ways(_floor_quotient)
    __lshift__, __rlshift__ = _both_ways(_shift_left)
    __rshift__, __rrshift__ = _both_ways(_shift_right)

    def __neg__(self) -> "Real":
        return 0 - self

    def __abs__(self) -> "Real":
        return -self if self < 0 else self

    def __gt__(self, other: "Operand") -> bool:
        return _is_positive(self.expression - plain(other))

    def __lt__(self, other: "Operand") -> bool:
        return _is_positive(plain(other) - self.expression)

    def __ge__(self, other: "Operand") -> bool:
        return not self < other

    def __le__(self, other: "Operand") -> bool:
        return not self > other

    def __eq__(self, other: object) -> bool:
        return not (self < other or self > other)

    def __bool__(self) -> bool:
        return self != 0

    def __hash__(self) -> int:
        return hash(self.expression)

    def bit_length(self) -> "Real":
        """The least n with |self| < 2^n."""
        return Real(unknown("bit_length", self.expression, whole))

    def sqrt(self) -> "Real":
        """The square root, as a variable of its own."""
        return Real(unknown("sqrt", self.expression))

    def exp(self) -> "Real":
        """The exponential."""
        return Real(sympy.exp(self.expression))

    @property
    def upper(self) -> "Real":
        """An interval's upper end, about which nothing is assumed."""
        return Real(real())


Operand: TypeAlias = Real | Expr | Fraction | int | float
"""What the code may combine with a `Real`."""


class Int(Real):
    """A number that the code holds as an integer, although its expression may range more widely."""


def _is_int(x: Operand) -> bool:
    return isinstance(x, Int) or bool(plain(x).is_integer)


def evaluate(formula: Callable[..., Operand], *arguments: Operand) -> Expr:
    """A formula of the code's as a sympy expression, with no float of it rounded."""
    return plain(formula(*map(Real, arguments)))


def decay(z: Operand) -> Real:
    """The core's `decay` on symbols."""
    return Real(sympy.exp(-plain(z)))


def rebound(function: Callable[..., object], **stand_ins: object) -> FunctionType:
    """The function's own code, with other primitives under it and under the helpers it calls."""
    spaces: dict[str, dict[str, object]] = {}

    def copy(f: FunctionType) -> FunctionType:
        module = f.__globals__["__name__"]
        if module not in spaces:
            space = spaces[module] = {**f.__globals__, **stand_ins}
            for name, value in f.__globals__.items():
                own = isinstance(value, FunctionType) and name not in stand_ins
                if own and home(value).startswith((module, *_SHARED)):
                    space[name] = copy(value)
        copied = FunctionType(f.__code__, spaces[module], f.__name__, f.__defaults__, f.__closure__)
        copied.__kwdefaults__ = f.__kwdefaults__
        return copied

    assert isinstance(function, FunctionType)
    return copy(function)
