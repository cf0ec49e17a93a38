"""Copy the core's Structs to and from the memory that compiled code reads.

The layout is that of `lowering.layout`, so a field is found by its name on both sides.
"""

import ctypes
import struct
import typing
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from verified._arithmetic.binary64 import LARGEST_INPUT
from verified._arithmetic.interval import Interval, floats
from verified._compiled.lowering import layout
from verified._core.machine import Struct, Wide
from verified._errors import Undecided

Rows: TypeAlias = Iterable[Sequence[float]] | NDArray[np.float64]

_S = TypeVar("_S", bound=Struct)
_WORD = struct.Struct("q")
_PAIR = np.dtype((np.float64, 2))
_FLIP = np.array([-1.0, 1.0])


def _interval(lower: float, upper: float) -> bytes:
    if not -LARGEST_INPUT <= lower <= upper <= LARGEST_INPUT:
        raise Undecided
    return struct.pack("dd", -lower, upper)


class Intervals:
    """A `list[Interval]` at `address`, from rows of (lower, upper). It raises as `Packed` does."""

    def __init__(self, rows: Rows) -> None:
        items = [_interval(lower, upper) for lower, upper in rows]
        self._buffer = ctypes.create_string_buffer(b"".join([_WORD.pack(len(items)), *items]))
        self.address = ctypes.addressof(self._buffer) + _WORD.size


class Packed:
    """A copy of a Struct and all that it points to, at `address`. Unset fields are zero.

    Raises Undecided if an interval is too large for binary64.
    """

    def __init__(self, value: Struct) -> None:
        self._buffers: list[ctypes.Array[ctypes.c_char]] = []
        (self.address,) = _WORD.unpack(self._bytes(type(value), value))

    def _pointer(self, data: bytes, skip: int) -> bytes:
        self._buffers.append(ctypes.create_string_buffer(data))
        return _WORD.pack(ctypes.addressof(self._buffers[-1]) + skip)

    def _bytes(self, kind: Any, value: Any) -> bytes:
        if kind is Interval:
            return _interval(*floats(value))
        if kind is Wide:
            return value.to_bytes(16, "little")
        if kind == list[int]:  # at once, since a mesh is long
            return self._pointer(np.array([len(value), *value], np.int64).tobytes(), _WORD.size)
        if typing.get_origin(kind) is list:
            items = [self._bytes(typing.get_args(kind)[0], item) for item in value]
            return self._pointer(b"".join([_WORD.pack(len(items)), *items]), _WORD.size)
        if not issubclass(kind, Struct):
            return struct.pack("d" if kind is float else "q", value)
        fields, size = layout(kind)
        data = bytearray(size)
        for name, item in vars(value).items():
            part, offset = self._bytes(fields[name].annotation, item), fields[name].offset
            data[offset : offset + len(part)] = part
        return self._pointer(bytes(data), 0)


class Arena:
    """The memory that compiled code allocates from. Untouched pages cost nothing."""

    def __init__(self, size: int) -> None:
        buffer = np.empty(size, dtype=np.uint8)
        self.bytes, self.start = buffer.data, buffer.ctypes.data

    def read(self, kind: type[_S], address: int) -> _S:
        """A copy of the Struct at this address. A null pointer leaves its field unset.

        A list of intervals comes as an array with rows (lower, upper), and one of ints as an array.
        """
        names, unpack, decoders = _plan(kind)
        record = object.__new__(kind)
        fields = record.__dict__
        fields.update(zip(names, unpack(self.bytes, address - self.start), strict=True))
        for name, decode in decoders:
            if raw := fields.pop(name):
                fields[name] = decode(self, raw)
        return record

    def items(self, address: int, size: int) -> memoryview:
        """The bytes of the array at this address."""
        at = address - self.start
        return self.bytes[at : at + size * _WORD.unpack_from(self.bytes, at - _WORD.size)[0]]


_Decoder: TypeAlias = Callable[[Arena, Any], object]


def _decoder(kind: Any) -> _Decoder:
    if kind is Wide:
        return lambda arena, data: int.from_bytes(data, "little")
    if kind == list[Interval]:
        return lambda arena, at: np.frombuffer(arena.items(at, 16), _PAIR) * _FLIP
    if kind == list[int]:
        return lambda arena, at: np.frombuffer(arena.items(at, 8), np.int64).copy()
    if typing.get_origin(kind) is list:
        (item,) = typing.get_args(kind)
        return lambda arena, at: [arena.read(item, x) for x in arena.items(at, 8).cast("q")]
    if issubclass(kind, Struct):
        return lambda arena, at: arena.read(kind, at)
    raise TypeError(f"an answer cannot hold {kind}")


@cache
def _plan(kind: type) -> tuple[list[str], Callable[..., tuple], list[tuple[str, _Decoder]]]:
    """A Struct's names, what unpacks its words, and the decoder of each field that is no int."""
    kinds = {name: field.annotation for name, field in layout(kind)[0].items()}
    codes = "".join("16s" if x is Wide else "q" for x in kinds.values())
    decoders = [(name, _decoder(x)) for name, x in kinds.items() if x is not int]
    return list(kinds), struct.Struct(codes).unpack_from, decoders
