"""Memory, random bits and the budget, as the mpmath engine provides them.

`verified._compiled.machine` has the compiled twins of these primitives.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NewType, TypeVar

import numpy as np
from numpy.typing import NDArray

from verified._arithmetic import philox
from verified._arithmetic.interval import Interval, dyadic, enclose

Wide = NewType("Wide", int)
"""An integer that needs 128 bits in compiled code: a node's name, or a time in ticks."""

_Function = TypeVar("_Function", bound=Callable[..., object])
_T = TypeVar("_T")

PORTABLE: list[Callable[..., object]] = []
STEP_COST = 32
"""Units of the work budget that one step costs in mpmath; a compiled step costs one."""


def portable(function: _Function) -> _Function:
    """Mark a function that runs on both engines."""
    PORTABLE.append(function)
    return function


class _StructClass(type):
    """Lets Numba tell a Struct class from any other class."""


class Struct(metaclass=_StructClass):
    """A mutable record with annotated fields. `new` makes one, with no field set."""

    def __init__(self, **fields: object) -> None:
        vars(self).update(fields)


class OutOfWork(Exception):
    """The work budget is spent."""


class OutOfMemory(Exception):
    """The memory budget is spent."""


class Stopped(Exception):
    """The caller raised the stop flag."""


@dataclass
class Machine:
    """One attempt at one query, at one precision."""

    bits: int
    seed: int
    index: int
    work: int = 2**62
    memory: int = 2**62
    stop: Sequence[int] | NDArray[np.int64] = (0,)
    script: philox.Script | None = None


def _allocate(machine: Machine, size: int) -> None:
    machine.memory -= size
    if machine.memory < 0:
        raise OutOfMemory


def new(machine: Machine, kind: type[_T]) -> _T:
    """A fresh Struct."""
    _allocate(machine, 1000 + machine.bits)  # about what it and its intervals take in CPython
    return kind()


def assign(target: _T, source: _T) -> None:
    """Give one Struct all the fields of another."""
    vars(target).update(vars(source))


def array(machine: Machine, fill: _T, size: int) -> list[_T]:
    """A fresh array."""
    _allocate(machine, 56 + 8 * size)
    return [fill] * size


def spend(machine: Machine, steps: int) -> None:
    """Charge the work budget, and heed the stop flag."""
    machine.work -= STEP_COST * steps
    if machine.work < 0:
        raise OutOfWork
    if machine.stop[0]:
        raise Stopped


def precision(machine: Machine) -> int:
    """The bits of the arithmetic. Time is counted in ticks of 2^-(2 bits)."""
    return machine.bits


@portable
def deepest(machine: Machine) -> int:
    """Below this level, cells are too fine for the precision."""
    return 2 * precision(machine) - 10


def constant(machine: Machine, value: int) -> Interval:
    """An integer as an Interval."""
    return enclose(value, machine.bits)


def dust(machine: Machine, bits: int) -> Interval:
    """The interval from 0 to 2^-bits."""
    return dyadic(0, 1, -bits, machine.bits)


def ticks(machine: Machine, count: int, level: int) -> Wide:
    """The duration of `count` nodes of this level."""
    return Wide(count << 2 * machine.bits - level)


def later(time: Wide, duration: Wide) -> Wide:
    """The sum of two tick counts."""
    return Wide(time + duration)


@portable
def end_of(machine: Machine, start: Wide, level: int) -> Wide:
    """Where a node of this level ends."""
    return later(start, ticks(machine, 1, level))


def moment(machine: Machine, time: Wide) -> Interval:
    """A time in ticks as a share of the root interval."""
    return dyadic(time, time, -2 * machine.bits, machine.bits)


def root_name(machine: Machine, driver: int) -> Wide:
    """The name of a driver's root."""
    return Wide(philox.root_name(machine.seed, machine.index, driver))


def child_names(name: Wide) -> tuple[Wide, Wide]:
    """The names of a node's halves."""
    left, right = philox.child_names(name)
    return Wide(left), Wide(right)


def uniforms(machine: Machine, name: Wide, purpose: int, attempt: int) -> tuple[Interval, ...]:
    """Enclosures of the four independent uniform numbers of one draw."""
    blocks = -(-machine.bits // 64)
    lanes = philox.leading_digits(name, purpose, attempt, blocks, machine.script)
    return tuple([dyadic(lane, lane + 1, -64 * blocks, machine.bits) for lane in lanes])


def first_digits(machine: Machine, name: Wide, purpose: int, attempt: int) -> Wide:
    """The first 128 binary digits of a draw's first uniform."""
    return Wide(philox.leading_digits(name, purpose, attempt, 2, machine.script)[0])
