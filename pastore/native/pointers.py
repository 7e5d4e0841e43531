"""Pointers into memory that the process owns: records with named fields, and runs of words or bytes.

Nothing here is checked. Bytes of a store are reached through `space` alone.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, TypeVar

import numpy as np
from numpy.typing import NDArray

from pastore.native import ir
from pastore.native.ir import Builder, Context, Signature, Value, count_at_most, load
from pastore.native.jit import Emitter, Overloaded, Primitive
from pastore.native.types import (
    Bytes,
    Pointer,
    Struct,
    Words,
    dtype_of,
    fields_of,
)

if TYPE_CHECKING:
    from pastore.native.signatures import NumbaType

_T = TypeVar("_T")
_Item = TypeVar("_Item", bound=np.generic)

STACK_WORDS = 512
BUFFER_WORDS = 2048


class Record:
    """One record in memory of its own, filled by name. It lasts, at `address`, as long as this object."""

    def __init__(self, kind: type[Struct], **fields: int) -> None:
        self._memory = records(kind, [fields])
        self.address: int = self._memory.ctypes.data


def records(kind: type[Struct], rows: Sequence[Mapping[str, int]]) -> NDArray[np.void]:
    """Consecutive records, each filled by name."""
    names = fields_of(kind)
    return np.array([tuple(row[name] for name in names) for row in rows], dtype_of(kind))


def from_address(kind: type[_T]) -> Callable[[int], _T]:
    """The primitive that turns an address into a `Pointer` or a `Struct` of the given type."""

    def cast(context: Context, builder: Builder, address: Value) -> Value:
        from pastore.native.signatures import numba_type

        return builder.inttoptr(address, context.get_value_type(numba_type(kind)))

    operation: Primitive[[int], _T] = Primitive(cast, [int], kind)
    return operation


words_at = from_address(Words)
bytes_at = from_address(Bytes)


def _pointer_to(
    typing_context: object, array: NumbaType, index: NumbaType
) -> tuple[Signature, Emitter] | None:
    """A pointer to flat element `index` of a contiguous array, or of a pointer."""
    from numba.core import types

    if isinstance(array, types.Array) and array.layout != "C":
        return None
    result = types.CPointer(array.dtype)

    def emit(context: Context, builder: Builder, signature: Signature, arguments: Sequence[Value]) -> Value:
        start = arguments[0]
        if isinstance(array, types.Array):
            start = context.make_array(array)(context, builder, start).data
        return builder.gep(start, [arguments[1]])

    return result(array, types.int64), emit


if TYPE_CHECKING:

    def pointer_to(array: NDArray[_Item] | Pointer[_Item], index: int, /) -> Pointer[_Item]: ...

else:
    pointer_to = Overloaded(_pointer_to)


@Primitive[[], Words]
def stack_words(context: Context, builder: Builder) -> Value:
    """STACK_WORDS uninitialised words that last until the calling function returns."""
    with builder.goto_entry_block():
        # One line more, so that neighbouring buffers do not share cache sets.
        words = builder.alloca(ir.I64, size=ir.cgutils.intp_t(STACK_WORDS + 8))
    words.align = 64
    return words


@Primitive[[], Words]
def stack_buffer(context: Context, builder: Builder) -> Value:
    """Like `stack_words`, but with room for BUFFER_WORDS words."""
    with builder.goto_entry_block():
        return builder.alloca(ir.I64, size=ir.cgutils.intp_t(BUFFER_WORDS + 8))


@Primitive[[], Bytes]
def stack_bytes(context: Context, builder: Builder) -> Value:
    """The same room as `stack_words` gives, seen as bytes."""
    return builder.bitcast(stack_words.emit(context, builder), ir.I8.as_pointer())


@Primitive[[Bytes, int], int]
def load_word(context: Context, builder: Builder, start: Value, index: Value) -> Value:
    """The eight bytes from `index` on."""
    return load(builder, builder.add(builder.ptrtoint(start, ir.I64), index), ir.I64)


@Primitive[[Bytes, int, int], None]
def store_word(context: Context, builder: Builder, start: Value, index: Value, word: Value) -> None:
    builder.store(word, builder.bitcast(builder.gep(start, [index]), ir.I64.as_pointer()), align=1)


@Primitive[[Bytes, Bytes, int], None]
def copy_bytes(context: Context, builder: Builder, destination: Value, source: Value, count: Value) -> None:
    """The two runs must not overlap."""
    ir.cgutils.raw_memcpy(builder, destination, source, count, 1)


def row_search(element: type[_Item], count: int) -> Callable[[Pointer[_Item], int], int]:
    """The primitive that counts how many of `count` elements from a pointer are at most a limit."""

    def search(context: Context, builder: Builder, row: Value, limit: Value) -> Value:
        vector = ir.VectorType(ir.IntType(8 * np.dtype(element).itemsize), count)
        return count_at_most(builder, load(builder, builder.ptrtoint(row, ir.I64), vector), limit)

    row_type = Pointer[element]  # type: ignore[valid-type]
    operation: Primitive[[Pointer[_Item], int], int] = Primitive(search, [row_type, int], int)
    return operation
