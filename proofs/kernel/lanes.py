"""A stand-in for LLVM's instruction builder, so that the compiled primitives run on symbols.

A register is a list of lanes, and a lone float has one. An interval is held as [-lower, upper].
"""

import math
import operator
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any, TypeVar

from proofs.kernel.symbolic import Real, rebound

_Lane = TypeVar("_Lane")
_ORDERS = {"<": operator.lt, ">": operator.gt}


class Register(list[_Lane]):
    """The result of an instruction."""

    def type(self, constant: float) -> list[float]:
        """As many lanes, each with this constant."""
        return [constant] * len(self)


def lanewise(operation: Callable[..., _Lane]) -> Callable[..., Register[_Lane]]:
    """The instruction that applies the operation to each lane."""
    return lambda *registers: Register(operation(*lane) for lane in zip(*registers, strict=True))


def _compare(order: str, x: list[Real], y: list[Real | float]) -> list[bool]:
    return lanewise(lambda p, q: order == "<" if q is math.inf else _ORDERS[order](p, q))(x, y)


def builder(**instructions: Callable[..., object]) -> SimpleNamespace:
    """Instructions that compute with whatever numbers the lanes hold, and any others given."""
    basic = {
        "fadd": lanewise(operator.add),
        "fsub": lanewise(operator.sub),
        "fmul": lanewise(operator.mul),
        "fdiv": lanewise(operator.truediv),
        "fneg": lanewise(operator.neg),
        "fcmp_ordered": _compare,
        "select": lanewise(lambda first, x, y: x if first else y),
        "shuffle_vector": lambda x, y, picks: Register((x + y)[k] for k in picks),
        "insert_element": lambda x, y, k: Register([*x[:k], *y, *x[k + 1 :]]),
        "extract_element": lambda x, k: Register([x[k]]),
    }
    return SimpleNamespace(**basic | instructions)


def on_lanes(function: Callable[..., object], **stand_ins: object) -> Callable[..., Any]:
    """A function of `verified._compiled`, with lists for its constant registers."""
    ir = SimpleNamespace(VectorType=lambda kind, size: lambda lanes: list(lanes or [None] * size))
    return rebound(function, ir=ir, PAIR=list, _pair=lambda builder, *x: list(x), **stand_ins)
