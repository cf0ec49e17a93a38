"""Two filters for a bisection's first try, in plain binary64 with one error bound for each.

Intervals pay for rounding at every operation. Here a whole formula runs on floats, and the lemmas
bound its error for every input that `_is_tame`. Other inputs go to the intervals, as does any
comparison that an estimate leaves open.
"""

import sys
from collections.abc import Sequence

from llvmlite import ir
from llvmlite.ir import IRBuilder, Value
from numba import types
from numba.extending import register_jitable

from verified._arithmetic.primitives import Interval
from verified._compiled.arithmetic import Vector, lower, make, twin, upper
from verified._compiled.lowering import DOUBLE, I32, OPTIONS, intrinsic
from verified._core.bounds import layers
from verified._core.bounds.layers import CellBridge
from verified._core.machine import Machine

_CODE = sys._getframe().f_code  # so that the cache's key covers what this module registers

_WIDEST = 32  # cells in a band
_FASTEST = 3  # a bridge's rate, which is 2 / duration
_BLUR = 2.0**-40  # the width of an end value
_MOST_BITS = 17  # if more bits of γ are asked for, the series is summed
_RADIUS = 2.0**-16  # absolute, of γ
_SLACK = 2.0**-20  # relative, of the bound on π ρ


def _decay(z: Vector) -> Vector:
    """At least exp(-z), and at most 2^-21 more, but for rounding (lemma `estimate-decay`)."""
    t = (z * (1 / 32)).at_least(0.0).at_most(1.0)
    square = t * t
    power = (1.0 - t) + square * ((0.5 - t * (1 / 6)) + square * (1 / 24))
    for _ in range(5):
        power = power * power
    return power


def _pick(builder: IRBuilder, x: Value, lanes: range) -> Value:
    return builder.shuffle_vector(x, x, ir.VectorType(I32, len(lanes))(list(lanes)))


def _join(builder: IRBuilder, floats: Sequence[Value]) -> Vector:
    register = ir.VectorType(DOUBLE, len(floats))(None)
    for lane, x in enumerate(floats):
        register = builder.insert_element(register, x, I32(lane))
    return Vector(builder, register)


@intrinsic(types.float64, *[types.float64] * 4)
def _gamma(builder: IRBuilder, *given: Value) -> Value:
    """About γ(0, width) for a bridge from u to v. Each lane takes two terms of the series."""
    u, v, width, rate = (_join(builder, [x] * 8) for x in given)
    image = width * _join(builder, [DOUBLE(j) for j in range(-3, 5)])
    taus, sigmas = image * (image + (u - v)), (image - u) * (image - v)
    total = (_decay(taus * rate) - _decay(sigmas * rate)).value
    for n in (4, 2, 1):
        halves = _pick(builder, total, range(n)), _pick(builder, total, range(n, 2 * n))
        total = builder.fadd(*halves)
    return builder.extract_element(total, I32(0))


@intrinsic(types.float64, *[types.float64] * 5)
def _density_bound(builder: IRBuilder, *given: Value) -> Value:
    """About π(x) times the bound on ρ(x) of `layers.times_rho_bound`."""
    a, x, b, width, rate = (Vector(builder, value) for value in given)
    slope, top = (x - a) + (x - b), width - 1.0
    # How far the ends, and the middle, are short of the lowest and the highest cell.
    ends = _join(builder, [y.value for y in (a - 1.0, b - 1.0, top - a, top - b)])
    middle = _join(builder, [y.value for y in (x - 1.0, x - 1.0, top - x, top - x)])
    reaches = _decay(middle * (ends.at_least(0.0) * _join(builder, [rate.value] * 4))).value
    p, q, r, s = (Vector(builder, builder.extract_element(reaches, I32(k))) for k in range(4))
    peak = _decay(slope * slope * (rate * 0.125))
    return (peak * (p + q).at_most(1.0) * (r + s).at_most(1.0)).value


@register_jitable(**OPTIONS)
def _is_tame(path: CellBridge, width: int) -> bool:
    is_sharp = max(upper(path.a) - lower(path.a), upper(path.b) - lower(path.b)) <= _BLUR
    return is_sharp and width <= _WIDEST and path.rate <= _FASTEST


@twin(layers.quick_stay)
def _quick_stay(machine: Machine, path: CellBridge, low: int, high: int) -> Interval:
    """The estimate of γ is within `_RADIUS` of it (lemma `estimate-gamma`)."""
    width = high - low
    if path.bits > _MOST_BITS or path.rate * width**2 < 1 or not _is_tame(path, width):
        return layers.summed_stay(machine, path, low, high)
    gamma = _gamma(upper(path.a) - low, upper(path.b) - low, float(width), path.rate)
    return make(gamma - _RADIUS, gamma + _RADIUS)


@twin(layers.is_hopeless)
def _is_hopeless(first: CellBridge, second: CellBridge, width: int, height: Interval) -> bool:
    """π ρ is at most its estimated bound times 1 + `_SLACK` (lemma `estimate-density`)."""
    a, x, b = upper(first.a), upper(first.b), upper(second.b)
    bound = _density_bound(a, x, b, float(width), first.rate) * (1 + _SLACK)
    return bound < lower(height) and _is_tame(first, width) and _is_tame(second, width)
