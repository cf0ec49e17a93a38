"""The compiled twins of `_core.machine`: an arena, Philox and the budget."""

import operator
import sys
from typing import TypeVar

from llvmlite import ir
from llvmlite.ir import IRBuilder, Value
from numba import types
from numba.core import cgutils
from numba.extending import register_jitable

from verified._arithmetic import philox
from verified._arithmetic.philox import CHILDREN, ROOT, Block
from verified._arithmetic.primitives import Interval, ldexp
from verified._compiled.arithmetic import make, twin
from verified._compiled.lowering import (
    ADDRESS,
    I64,
    I128,
    OPTIONS,
    WIDE,
    ArrayType,
    KindType,
    StructType,
    Typed,
    intrinsic,
    layout,
    primitive,
    size_of,
)
from verified._core import machine as core
from verified._core.data import Answer, Coefficients, Query
from verified._core.machine import OutOfMemory, OutOfWork, Stopped, Struct, Wide
from verified._errors import Undecided

_CODE = sys._getframe().f_code  # so that the cache's key covers what this module registers

PRECISION = 52

_T = TypeVar("_T")


class Scripted(Struct):
    """Chosen words for one block of one draw."""

    name: Wide
    purpose: int
    attempt: int
    block: int
    words: list[int]


class Registers(Struct):
    """The compiled Machine, and the arguments of `_core.tasks.run`. Python sets the addresses."""

    seed: Wide
    index: int
    work: int
    free: int  # the address of the arena's first unused byte
    end: int
    stop: list[int]
    script: list[Scripted]
    constants: Coefficients
    query: Query
    answer: Answer


def _placed(address: types.Type, kind: types.Type) -> types.Type:
    return StructType(kind.kind) if isinstance(kind, KindType) else ArrayType(kind)


@intrinsic(_placed, types.int64, types.Type)
def place(builder: IRBuilder, address: Value, kind: Value) -> Value:
    """The Struct of this kind at an address, or the array there of items like this one."""
    return builder.inttoptr(address, ADDRESS)


@intrinsic(types.int64, types.Type)
def _bytes_for(builder: IRBuilder, value: Value, *, typed: Typed) -> Value:
    kind = typed[1].args[0]
    return I64(layout(kind.kind)[1] if isinstance(kind, KindType) else size_of(kind))


@primitive(core.assign, types.none, StructType, StructType)
def _lower_assign(builder: IRBuilder, target: Value, source: Value, *, typed: Typed) -> Value:
    context, signature = typed
    cgutils.raw_memcpy(builder, target, source, I64(layout(signature.args[0].kind)[1]), 1)
    return context.get_dummy_value()


@intrinsic(WIDE, types.int64, types.int64)
def _wide(builder: IRBuilder, low: Value, high: Value) -> Value:
    return builder.or_(builder.zext(low, I128), builder.shl(builder.zext(high, I128), I128(64)))


@intrinsic(types.int64, WIDE, types.int64)
def _word(builder: IRBuilder, value: Value, shift: Value) -> Value:
    return builder.trunc(builder.lshr(value, builder.zext(shift, I128)), I64)


@intrinsic(types.UniTuple(types.int64, 4), WIDE, *[types.int64] * 3)
def _philox_block(
    builder: IRBuilder, key: Value, c0: Value, c1: Value, c2: Value, *, typed: Typed
) -> Value:
    def halves(value: Value) -> tuple[Value, Value]:
        return builder.trunc(value, I64), _word(builder, value, I64(64))

    keys, c3 = halves(key), I64(0)
    for _ in range(philox.ROUNDS):
        (low0, high0), (low1, high1) = (
            halves(builder.mul(builder.zext(word, I128), I128(multiplier)))
            for word, multiplier in zip((c0, c2), philox.MULTIPLIERS, strict=True)
        )
        c0, c1 = builder.xor(builder.xor(c1, keys[0]), high1), low1
        c2, c3 = builder.xor(builder.xor(c3, keys[1]), high0), low0
        first, second = (I64(step - 2**64) for step in philox.KEY_STEPS)
        keys = builder.add(keys[0], first), builder.add(keys[1], second)
    return typed[0].make_tuple(builder, typed[1].return_type, [c0, c1, c2, c3])


@intrinsic(types.boolean, ArrayType)
def _is_raised(builder: IRBuilder, flag: Value) -> Value:
    value = builder.load_atomic(builder.bitcast(flag, ir.PointerType(I64)), "monotonic", 8)
    return builder.icmp_signed("!=", value, I64(0))


primitive(operator.lt, types.boolean, WIDE, WIDE)(lambda b, x, y: b.icmp_unsigned("<", x, y))
primitive(operator.le, types.boolean, WIDE, WIDE)(lambda b, x, y: b.icmp_unsigned("<=", x, y))
primitive(operator.eq, types.boolean, WIDE, WIDE)(lambda b, x, y: b.icmp_unsigned("==", x, y))
primitive(core.later, WIDE, WIDE, WIDE)(lambda builder, x, y: builder.add(x, y))
primitive(core.precision, types.int64, StructType)(lambda builder, machine: I64(PRECISION))


@primitive(core.ticks, WIDE, StructType, types.int64, types.int64)
def _lower_ticks(builder: IRBuilder, machine: Value, count: Value, level: Value) -> Value:
    shift = builder.sub(I64(2 * PRECISION), level)
    return builder.shl(builder.zext(count, I128), builder.zext(shift, I128))


@register_jitable(**OPTIONS)
def _allocate(machine: Registers, size: int) -> int:
    address = machine.free
    machine.free += size
    if machine.free > machine.end:
        raise OutOfMemory
    return address


@twin(core.new)
def _new(machine: Registers, kind: type[_T]) -> _T:
    return place(_allocate(machine, _bytes_for(kind)), kind)


@twin(core.array)
def _array(machine: Registers, fill: _T, size: int) -> list[_T]:
    address = _allocate(machine, 8 + size * _bytes_for(fill))
    place(address, size)[0] = size
    result = place(address + 8, fill)
    for i in range(size):
        result[i] = fill
    return result


@twin(core.spend)
def _spend(machine: Registers, steps: int) -> None:
    machine.work -= steps
    if machine.work < 0:
        raise OutOfWork
    if _is_raised(machine.stop):
        raise Stopped


@twin(core.constant)
def _constant(machine: Registers, value: int) -> Interval:
    if abs(value) > 2**53:
        raise Undecided
    return make(float(value), float(value))


@twin(core.dust)
def _dust(machine: Registers, bits: int) -> Interval:
    return ldexp(make(0.0, 1.0), -bits)


@twin(core.moment)
def _moment(machine: Registers, time: Wide) -> Interval:
    high = _word(time, PRECISION) * 2.0**-PRECISION
    return make(high, high) + (_word(time, 0) & 2**PRECISION - 1) * 2.0 ** (-2 * PRECISION)


@twin(core.root_name)
def _root_name(machine: Registers, driver: int) -> Wide:
    words = _philox_block(machine.seed, ROOT, machine.index, driver)
    return _wide(words[0], words[1])


@twin(core.child_names)
def _child_names(name: Wide) -> tuple[Wide, Wide]:
    words = _philox_block(name, CHILDREN, 0, 0)
    return _wide(words[0], words[1]), _wide(words[2], words[3])


@register_jitable(**OPTIONS)
def _block(machine: Registers, name: Wide, purpose: int, attempt: int, block: int) -> Block:
    for row in machine.script:
        if row.name == name and (row.purpose, row.attempt, row.block) == (purpose, attempt, block):
            return row.words[0], row.words[1], row.words[2], row.words[3]
    return _philox_block(name, purpose, attempt, block)


@register_jitable(**OPTIONS)
def _uniform(word: int) -> Interval:
    digits = word >> 11 & 2**53 - 1
    return make(digits * 2.0**-53, (digits + 1) * 2.0**-53)


@twin(core.uniforms)
def _uniforms(machine: Registers, name: Wide, purpose: int, attempt: int) -> tuple[Interval, ...]:
    words = _block(machine, name, purpose, attempt, 0)  # drawing blocks ahead gains nothing
    return _uniform(words[0]), _uniform(words[1]), _uniform(words[2]), _uniform(words[3])


@twin(core.first_digits)
def _first_digits(machine: Registers, name: Wide, purpose: int, attempt: int) -> Wide:
    high = _block(machine, name, purpose, attempt, 0)[0]
    return _wide(_block(machine, name, purpose, attempt, 1)[0], high)
