"""Binary64 intervals: the compiled twins of Interval's operators and of `_arithmetic.primitives`.

There is no fastmath and no libm: only IEEE 754 `+ - × ÷`, multiply-add, comparisons and exact
conversions. Plain ints and floats that meet an interval are small, and so exact.
"""

import math
import operator
import sys
from collections.abc import Callable
from fractions import Fraction
from functools import cache, partial

import numpy as np
from llvmlite import ir
from llvmlite.ir import IRBuilder, Value
from numba import types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.extending import overload

from verified._arithmetic import binary64
from verified._arithmetic import primitives as core
from verified._arithmetic.binary64 import (
    EXP_FINE,
    EXP_LIMIT,
    EXP_SLACK,
    EXP_STEPS,
    LARGEST_INPUT,
    exp_scaled,
)
from verified._arithmetic.primitives import Interval
from verified._compiled.lowering import (
    DOUBLE,
    I32,
    I64,
    INTERVAL,
    OPTIONS,
    PAIR,
    Body,
    Typed,
    call,
    intrinsic,
    primitive,
)
from verified._errors import Undecided

_CODE = sys._getframe().f_code  # so that the cache's key covers what this module registers


def twin(function: Callable[..., object]) -> Callable[[Body], Body]:
    """Compile the decorated function wherever the core calls `function`."""

    def register(body: Body) -> Body:
        overload(function, jit_options=OPTIONS, strict=False)(lambda *given: body)
        return body

    return register


def _lanes(builder: IRBuilder, x: Value, y: Value, first: int, second: int) -> Value:
    return builder.shuffle_vector(x, y, ir.VectorType(I32, 2)([first, second]))


def _swap(builder: IRBuilder, x: Value) -> Value:
    return _lanes(builder, x, x, 1, 0)


def _pair(builder: IRBuilder, first: Value, second: Value) -> Value:
    return builder.insert_element(builder.insert_element(PAIR(None), first, I32(0)), second, I32(1))


def _larger(builder: IRBuilder, x: Value, y: Value) -> Value:
    return builder.select(builder.fcmp_ordered(">", x, y), x, y)


def _smaller(builder: IRBuilder, x: Value, y: Value) -> Value:
    return builder.select(builder.fcmp_ordered("<", x, y), x, y)


def _widen(builder: IRBuilder, x: Value) -> Value:
    size = call(builder, "llvm.fabs.v2f64", PAIR, x)
    nudged = builder.fadd(x, PAIR([binary64.ABSOLUTE] * 2))
    return call(builder, "llvm.fmuladd.v2f64", PAIR, size, PAIR([binary64.RELATIVE] * 2), nudged)


@intrinsic(INTERVAL, types.float64, types.float64)
def make(builder: IRBuilder, low: Value, high: Value) -> Value:
    """The interval with these ends."""
    return _pair(builder, builder.fneg(low), high)


@intrinsic(types.float64, INTERVAL)
def lower(builder: IRBuilder, x: Value) -> Value:
    """The lower end."""
    return builder.fneg(builder.extract_element(x, I32(0)))


@intrinsic(types.float64, INTERVAL)
def upper(builder: IRBuilder, x: Value) -> Value:
    """The upper end."""
    return builder.extract_element(x, I32(1))


def _binary(
    function: Callable[..., object], result: types.Type = INTERVAL, raises: bool = False
) -> Callable[[Body], Body]:
    """Register a body for two intervals, and for an interval with an int or a float."""

    def register(body: Body) -> Body:
        def lowered(builder: IRBuilder, x: Value, y: Value, *, typed: Typed) -> Value:
            if function is operator.mul and x.type != y.type:
                return _scale(builder, *((x, y) if x.type == PAIR else (y, x)))
            x, y = _interval(builder, x), _interval(builder, y)
            return body(builder, x, y, typed[0]) if raises else body(builder, x, y)

        primitive(function, result, INTERVAL, INTERVAL)(lowered)
        for scalar in (types.int64, types.float64):
            primitive(function, result, INTERVAL, scalar)(lowered)
            primitive(function, result, scalar, INTERVAL)(lowered)
        return body

    return register


def _double(builder: IRBuilder, value: Value) -> Value:
    return value if value.type == DOUBLE else builder.sitofp(value, DOUBLE)


def _interval(builder: IRBuilder, value: Value) -> Value:
    return value if value.type == PAIR else make(builder, *[_double(builder, value)] * 2)


def _scale(builder: IRBuilder, x: Value, factor: Value) -> Value:
    factor = _double(builder, factor)
    product = builder.fmul(x, _pair(builder, factor, factor))
    return _widen(builder, _larger(builder, product, builder.fneg(_swap(builder, product))))


def _outer(builder: IRBuilder, same: Value, crossed: Value) -> Value:
    """The hull of four products or quotients: `same` holds two, `crossed` the others negated."""
    high = _larger(builder, same, builder.fneg(crossed))
    low = _larger(builder, builder.fneg(same), crossed)
    ends = _larger(builder, _lanes(builder, low, high, 0, 2), _lanes(builder, low, high, 1, 3))
    return _widen(builder, ends)


def _undecided_unless(builder: IRBuilder, context: BaseContext, certain: Value) -> None:
    with builder.if_then(builder.not_(certain), likely=False):
        context.call_conv.return_user_exc(builder, Undecided)


primitive(operator.neg, INTERVAL, INTERVAL)(_swap)


@_binary(operator.add)
def _add(builder: IRBuilder, x: Value, y: Value) -> Value:
    return _widen(builder, builder.fadd(x, y))


@_binary(operator.sub)
def _subtract(builder: IRBuilder, x: Value, y: Value) -> Value:
    return _add(builder, x, _swap(builder, y))


@_binary(operator.mul)
def _multiply(builder: IRBuilder, x: Value, y: Value) -> Value:
    return _outer(builder, builder.fmul(x, y), builder.fmul(x, _swap(builder, y)))


@_binary(operator.truediv, raises=True)
def _divide(builder: IRBuilder, x: Value, y: Value, context: BaseContext) -> Value:
    # A divisor is positive here, and not so small that the quotient overflows.
    least = DOUBLE(1 / LARGEST_INPUT)
    _undecided_unless(builder, context, builder.fcmp_ordered(">", lower(builder, y), least))
    return _outer(builder, builder.fdiv(x, y), builder.fdiv(x, _swap(builder, y)))


@_binary(core.certainly_less, types.boolean)
def _certainly_less(builder: IRBuilder, x: Value, y: Value) -> Value:
    return builder.fcmp_ordered("<", upper(builder, x), lower(builder, y))


@_binary(operator.lt, types.boolean, raises=True)
def _less(builder: IRBuilder, x: Value, y: Value, context: BaseContext) -> Value:
    yes = _certainly_less(builder, x, y)
    no = builder.fcmp_ordered(">=", lower(builder, x), upper(builder, y))
    _undecided_unless(builder, context, builder.or_(yes, no))
    return yes


@_binary(core.reaches_above, types.boolean)
def _reaches_above(builder: IRBuilder, x: Value, y: Value) -> Value:
    return builder.fcmp_ordered(">", upper(builder, x), upper(builder, y))


_binary(core.hull)(_larger)
_binary(core.meet)(_smaller)


@_binary(core.minimum)
def _minimum(builder: IRBuilder, x: Value, y: Value) -> Value:
    return _lanes(builder, _larger(builder, x, y), _smaller(builder, x, y), 0, 3)


@_binary(core.maximum)
def _maximum(builder: IRBuilder, x: Value, y: Value) -> Value:
    return _lanes(builder, _smaller(builder, x, y), _larger(builder, x, y), 0, 3)


@_binary(core.between)
def _between(builder: IRBuilder, x: Value, y: Value) -> Value:
    return _lanes(builder, x, y, 0, 3)


@primitive(core.ldexp, INTERVAL, INTERVAL, types.int64)
def _ldexp(builder: IRBuilder, x: Value, power: Value) -> Value:
    # Exact: |power| < 100, and the ends that come here are zero or far from under- and overflow.
    factor = builder.bitcast(builder.shl(builder.add(power, I64(1023)), I64(52)), DOUBLE)
    return builder.fmul(x, _pair(builder, factor, factor))


class Vector:
    """One or more floats in a register, with operators that work on each and round to nearest."""

    def __init__(self, builder: IRBuilder, value: Value) -> None:
        self.builder, self.value = builder, value

    def _apply(self, instruction: Callable[..., Value], *operands: "Vector | float") -> "Vector":
        values = [x.value if isinstance(x, Vector) else self.value.type(x) for x in operands]
        return Vector(self.builder, instruction(*values))

    def at_least(self, least: float) -> "Vector":
        """Each float, raised to this if it is smaller."""
        return self._apply(partial(_larger, self.builder), self, least)

    def at_most(self, most: float) -> "Vector":
        """Each float, lowered to this if it is larger."""
        return self._apply(partial(_smaller, self.builder), self, most)

    def __add__(self, other: "Vector | float") -> "Vector":
        return self._apply(self.builder.fadd, self, other)

    def __mul__(self, other: "Vector | float") -> "Vector":
        return self._apply(self.builder.fmul, self, other)

    def __sub__(self, other: "Vector | float") -> "Vector":
        return self._apply(self.builder.fsub, self, other)

    def __rsub__(self, other: "Vector | float") -> "Vector":
        return self._apply(self.builder.fsub, other, self)

    __radd__ = __add__


def _look_up(builder: IRBuilder, name: str, table: list[float], indices: Value) -> Vector:
    module = builder.module
    if name not in module.globals:
        cgutils.global_constant(module, name, ir.ArrayType(DOUBLE, len(table))(table))
    lanes = (builder.extract_element(indices, I32(lane)) for lane in range(2))
    entries = (builder.load(builder.gep(module.globals[name], [I32(0), k])) for k in lanes)
    return Vector(builder, _pair(builder, *entries))


@cache
def _exp_tables() -> tuple[list[float], list[float]]:
    entries = int(EXP_LIMIT) * EXP_STEPS // EXP_FINE + 1
    coarse = binary64.exp_table(Fraction(EXP_FINE, EXP_STEPS), entries)
    return coarse, binary64.exp_table(Fraction(1, EXP_STEPS), EXP_FINE)


@primitive(core.decay, INTERVAL, INTERVAL)
def _decay(builder: IRBuilder, interval: Value) -> Value:
    indices = ir.VectorType(I32, 2)
    ends = builder.fmul(_swap(builder, interval), PAIR([1.0, -1.0]))  # upper, then lower
    z = _smaller(builder, _larger(builder, ends, PAIR([0.0, 0.0])), PAIR([EXP_LIMIT] * 2))
    steps = builder.fptosi((Vector(builder, z) * float(EXP_STEPS)).value, indices)
    # This subtraction is exact.
    rest = Vector(builder, z) - Vector(builder, builder.sitofp(steps, PAIR)) * (1 / EXP_STEPS)
    coarse, fine = _exp_tables()
    # Past EXP_LIMIT the lower bound is 0. The first lane is negated, like every lower end.
    within = builder.fcmp_ordered("<", ends, PAIR([EXP_LIMIT, math.inf]))
    slack = builder.select(within, PAIR([EXP_SLACK - 1, 1 + EXP_SLACK]), PAIR([0.0, 1.0]))
    return exp_scaled(
        _look_up(builder, "exp_coarse", coarse, builder.udiv(steps, indices([EXP_FINE] * 2))),
        _look_up(builder, "exp_fine", fine, builder.urem(steps, indices([EXP_FINE] * 2))),
        rest,
        Vector(builder, slack),
    ).value


primitive(core.decay_to, INTERVAL, INTERVAL, types.int64)(lambda b, z, bits: _decay(b, z))


@twin(core.order)
def _order(x: Interval, y: Interval) -> int:
    return int(upper(y) < lower(x)) - int(upper(x) < lower(y))


@twin(core.sign)
def _sign(x: Interval) -> int:
    return int(lower(x) > 0) - int(upper(x) < 0)


@twin(core.lower_end)
def _lower_end(x: Interval) -> Interval:
    return make(lower(x), lower(x))


@twin(core.upper_end)
def _upper_end(x: Interval) -> Interval:
    return make(upper(x), upper(x))


@twin(core.floor)
def _floor(x: Interval) -> int:
    result = np.floor(lower(x))
    if not (upper(x) < result + 1 and abs(result) < 2.0**52):
        raise Undecided
    return int(result)


@twin(core.bounded)
def _bounded(x: Interval) -> Interval:
    if not upper(x) <= LARGEST_INPUT:
        raise Undecided
    return x


@twin(core.rough_size)
def _rough_size(x: Interval) -> float:
    return -lower(x) if -lower(x) > upper(x) else upper(x)


@twin(core.rough_width)
def _rough_width(x: Interval) -> float:
    return upper(x) - lower(x)
