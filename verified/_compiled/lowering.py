"""Teach Numba the core's data: intervals, 128-bit integers, arrays and Structs.

Arrays and Structs are bare pointers into one arena, so nothing is reference-counted or freed.
"""

import operator
import sys
import typing
from collections.abc import Callable, Sequence
from enum import IntEnum
from functools import cache
from typing import Any, NamedTuple, TypeAlias, TypeVar

from llvmlite import ir
from llvmlite.ir import IRBuilder, Value
from numba import extending, types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.datamodel import DataModelManager
from numba.core.imputils import RefType, _IternextResult, iternext_impl
from numba.core.typing import Signature, templates
from numba.core.typing.typeof import typeof_impl

from verified._arithmetic.interval import Interval
from verified._core.machine import Struct, Wide

_CODE = sys._getframe().f_code  # so that the cache's key covers what this module registers

DOUBLE, I32, I64, I128 = ir.DoubleType(), ir.IntType(32), ir.IntType(64), ir.IntType(128)
PAIR = ir.VectorType(DOUBLE, 2)
ADDRESS = ir.IntType(8).as_pointer()
OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}

Typed: TypeAlias = tuple[BaseContext, Signature]
Body = TypeVar("Body", bound=Callable[..., object])


class IntervalType(types.Type):
    """The vector (-lower, upper), so that both lanes round the same way."""


class WideType(types.Type):
    """An unsigned 128-bit integer."""


class ArrayType(types.IterableType):
    """A pointer to the first item. The word before it holds the length."""

    def __init__(self, item: types.Type) -> None:
        self.item = item
        super().__init__(f"list[{item}]")

    @property
    def iterator_type(self) -> "CursorType":
        return CursorType(self)


class CursorType(types.SimpleIteratorType):
    """A pointer to two pointers: to an array's next item, and past its last."""

    def __init__(self, array: ArrayType) -> None:
        super().__init__(f"iter({array})", array.item)


class StructType(types.Type):
    """A pointer to the first field."""

    def __init__(self, kind: type) -> None:
        self.kind = kind
        # Numba takes two types of one name for the same, and would give them one layout.
        super().__init__(f"{kind.__module__}.{kind.__qualname__}")


class KindType(types.Dummy):
    """A Struct class itself, as passed to `new`."""

    def __init__(self, kind: type) -> None:
        self.kind = kind
        super().__init__(f"type[{StructType(kind)}]")


INTERVAL, WIDE = IntervalType("Interval"), WideType("Wide")


_LLVM = {IntervalType: PAIR, WideType: I128, CursorType: ADDRESS.as_pointer()}


class _Storage(extending.models.PrimitiveModel):
    """Each of our types is one LLVM value. Those that `_LLVM` does not list are addresses."""

    def __init__(self, manager: DataModelManager, kind: types.Type) -> None:
        super().__init__(manager, kind, _LLVM.get(type(kind), ADDRESS))


for _kind in (*_LLVM, ArrayType, StructType, KindType):
    extending.register_model(_kind)(_Storage)


@typeof_impl.register(type(Struct))
def _typeof_kind(kind: type, context: object) -> types.Type:
    return KindType(kind)


class Field(NamedTuple):
    """One field of a Struct."""

    annotation: object
    kind: types.Type
    offset: int


def numba_type(annotation: Any) -> types.Type:
    """The compiled type for a field's annotation."""
    if typing.get_origin(annotation) is list:
        return ArrayType(numba_type(typing.get_args(annotation)[0]))
    scalars = {int: types.int64, float: types.float64, bool: types.boolean}
    if known := {**scalars, Interval: INTERVAL, Wide: WIDE}.get(annotation):
        return known
    if issubclass(annotation, IntEnum):
        return types.IntEnumMember(annotation, types.int64)
    return StructType(annotation)


def size_of(kind: types.Type) -> int:
    """Bytes set aside for one value."""
    return 16 if kind in (INTERVAL, WIDE) else 8


@cache
def layout(kind: type) -> tuple[dict[str, Field], int]:
    """The fields by name, and the size of the Struct."""
    fields, offset = {}, 0
    for name, annotation in typing.get_type_hints(kind).items():
        fields[name] = Field(annotation, numba_type(annotation), offset)
        offset += size_of(fields[name].kind)
    return fields, offset


def _place(
    context: BaseContext, builder: IRBuilder, base: Value, offset: Value, kind: types.Type
) -> Value:
    return builder.bitcast(builder.gep(base, [offset]), context.get_value_type(kind).as_pointer())


def primitive(
    function: Callable[..., object],
    result: types.Type | Callable[..., types.Type],
    *arguments: types.Type | type[types.Type],
) -> Callable[[Body], Body]:
    """Give `function` an inline body, for arguments of these Numba types or classes of types.

    `result` is a type, or a function of the arguments' types. The body is called with the IR
    builder and the argument values, and with the context and types too if it asks for `typed`.
    """

    def matches(given: types.Type, wanted: types.Type | type[types.Type]) -> bool:
        if wanted is types.int64:
            return isinstance(given, types.Integer)
        return isinstance(given, wanted) if isinstance(wanted, type) else given == wanted

    class Template(templates.AbstractTemplate):
        key = function

        def generic(self, given: tuple[types.Type, ...], keywords: object) -> Signature | None:
            given = tuple(map(types.unliteral, given))
            if len(given) != len(arguments) or not all(map(matches, given, arguments)):
                return None
            cast = [g if isinstance(w, type) else w for g, w in zip(given, arguments, strict=True)]
            return (result if isinstance(result, types.Type) else result(*cast))(*cast)

    def register(body: Body) -> Body:
        templates.infer_global(function, types.Function(Template))

        @extending.lower_builtin(function, *arguments)
        def lower(
            context: BaseContext, builder: IRBuilder, signature: Signature, values: Sequence[Value]
        ) -> Value:
            if "typed" in body.__code__.co_varnames:
                return body(builder, *values, typed=(context, signature))
            return body(builder, *values)

        return body

    return register


def intrinsic(
    result: types.Type | Callable[..., types.Type], *arguments: types.Type | type[types.Type]
) -> Callable[[Body], Callable[..., Any]]:
    """A primitive with no Python version. Compiled code calls its body without the builder."""
    return lambda body: primitive(body, result, *arguments)(body)


def call(builder: IRBuilder, name: str, result: ir.Type, *values: Value) -> Value:
    """Call an LLVM intrinsic."""
    kind = ir.FunctionType(result, [value.type for value in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), values)


@templates.infer_getattr
class _Fields(templates.AttributeTemplate):
    key = StructType

    def generic_resolve(self, struct: StructType, name: str) -> types.Type | None:
        fields = layout(struct.kind)[0]
        return fields[name].kind if name in fields else None


@extending.lower_getattr_generic(StructType)
def _get_field(
    context: BaseContext, builder: IRBuilder, struct: StructType, base: Value, name: str
) -> Value:
    _, kind, offset = layout(struct.kind)[0][name]
    return builder.load(_place(context, builder, base, I64(offset), kind), align=8)


@extending.lower_setattr_generic(StructType)
def _set_field(
    context: BaseContext,
    builder: IRBuilder,
    signature: Signature,
    values: Sequence[Value],
    name: str,
) -> None:
    _, kind, offset = layout(signature.args[0].kind)[0][name]
    value = context.cast(builder, values[1], signature.args[1], kind)
    builder.store(value, _place(context, builder, values[0], I64(offset), kind), align=8)


@primitive(operator.getitem, lambda array, index: array.item, ArrayType, types.int64)
def _get_item(builder: IRBuilder, base: Value, index: Value, *, typed: Typed) -> Value:
    context, signature = typed
    kind = signature.args[0].item
    offset = builder.mul(index, I64(size_of(kind)))
    return builder.load(_place(context, builder, base, offset, kind), align=8)


@primitive(operator.setitem, types.none, ArrayType, types.int64, types.Type)
def _set_item(
    builder: IRBuilder, base: Value, index: Value, value: Value, *, typed: Typed
) -> Value:
    context, signature = typed
    kind = signature.args[0].item
    value = context.cast(builder, value, signature.args[2], kind)
    offset = builder.mul(index, I64(size_of(kind)))
    builder.store(value, _place(context, builder, base, offset, kind), align=8)
    return context.get_dummy_value()


@primitive(len, types.int64, ArrayType)
def _length(builder: IRBuilder, base: Value) -> Value:
    return builder.load(builder.gep(builder.bitcast(base, I64.as_pointer()), [I64(-1)]))


@extending.lower_builtin("getiter", ArrayType)
def _iterate(
    context: BaseContext, builder: IRBuilder, signature: Signature, values: Sequence[Value]
) -> Value:
    (base,), cursor = values, cgutils.alloca_once(builder, ir.ArrayType(ADDRESS, 2))
    cursor = builder.bitcast(cursor, ADDRESS.as_pointer())
    size = builder.mul(_length(builder, base), I64(size_of(signature.args[0].item)))
    builder.store(base, cursor)
    builder.store(builder.gep(base, [size]), builder.gep(cursor, [I64(1)]))
    return cursor


@extending.lower_builtin("iternext", CursorType)
@iternext_impl(RefType.UNTRACKED)
def _next_item(
    context: BaseContext,
    builder: IRBuilder,
    signature: Signature,
    values: Sequence[Value],
    result: _IternextResult,
) -> None:
    (cursor,), kind = values, signature.args[0].yield_type
    at = builder.load(cursor)
    more = builder.icmp_unsigned("!=", at, builder.load(builder.gep(cursor, [I64(1)])))
    result.set_valid(more)
    with builder.if_then(more):
        result.yield_(builder.load(_place(context, builder, at, I64(0), kind), align=8))
        builder.store(builder.gep(at, [I64(size_of(kind))]), cursor)
