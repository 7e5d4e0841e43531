"""Pointers into memory that the process owns: records with named fields, and runs of words or bytes.

Nothing here is checked. Bytes of a store are reached through `space` alone.
"""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence
from typing import Any

import numba
import numpy as np
from numba import int64
from numba.core import cgutils, types
from numba.extending import intrinsic

from pastore.native.ir import I64, count_at_most, ir, load
from pastore.native.jit import primitive

Words = types.CPointer(int64)
Bytes = types.CPointer(types.uint8)

STACK_WORDS = 512
BUFFER_WORDS = 2048


def record_type(*fields: str) -> Any:
    """A record of int64 fields. Python fills it with `Record` or `records`; kernels get it by address."""
    return numba.from_dtype(np.dtype([(field, np.int64) for field in fields], align=True))


class Record:
    """One record in memory of its own, filled by name. It lasts, at `address`, as long as this object."""

    def __init__(self, kind: Any, **fields: int) -> None:
        self._memory = records(kind, [fields])
        self.address: int = self._memory.ctypes.data


def records(kind: Any, rows: Sequence[Mapping[str, int]]) -> np.ndarray:
    """Consecutive records, each filled by name."""
    dtype = dtype_of(kind)
    return np.array([tuple(row[name] for name in dtype.names) for row in rows], dtype)


@functools.cache
def dtype_of(kind: Any) -> Any:
    """Numba would make it anew each time."""
    return kind.dtype


def from_address(kind: Any) -> Any:
    """The primitive that turns an address into a pointer or record of the given type."""

    def cast(context: Any, builder: Any, address: Any) -> Any:
        return builder.inttoptr(address, context.get_value_type(kind))

    return primitive(kind, int64)(cast)


words_at = from_address(Words)


@intrinsic
def pointer_to(typing_context: Any, array: Any, index: Any) -> Any:
    """A pointer to flat element `index` of a contiguous array, or of a pointer."""
    if isinstance(array, types.Array) and array.layout != "C":
        return None
    result = types.CPointer(array.dtype)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        start = arguments[0]
        if isinstance(array, types.Array):
            start = context.make_array(array)(context, builder, start).data
        return builder.gep(start, [arguments[1]])

    return result(array, int64), emit


@primitive(Words)
def stack_words(context: Any, builder: Any) -> Any:
    """STACK_WORDS uninitialised words that last until the calling function returns."""
    with builder.goto_entry_block():
        # One line more, so that neighbouring buffers do not share cache sets.
        words = builder.alloca(I64, size=cgutils.intp_t(STACK_WORDS + 8))
    words.align = 64
    return words


@primitive(Words)
def stack_buffer(context: Any, builder: Any) -> Any:
    """As `stack_words`, of BUFFER_WORDS."""
    with builder.goto_entry_block():
        return builder.alloca(I64, size=cgutils.intp_t(BUFFER_WORDS + 8))


@primitive(Bytes)
def stack_bytes(context: Any, builder: Any) -> Any:
    """As `stack_words`, as bytes."""
    return builder.bitcast(stack_words.emit(context, builder), context.get_value_type(Bytes))


@primitive(int64, Bytes, int64)
def load_word(context: Any, builder: Any, start: Any, index: Any) -> Any:
    """The eight bytes from `index` on."""
    return load(builder, builder.add(builder.ptrtoint(start, I64), index), I64)


@primitive(types.none, Bytes, int64, int64)
def store_word(context: Any, builder: Any, start: Any, index: Any, word: Any) -> None:
    builder.store(word, builder.bitcast(builder.gep(start, [index]), I64.as_pointer()), align=1)


@primitive(types.none, Bytes, Bytes, int64)
def copy_bytes(context: Any, builder: Any, destination: Any, source: Any, count: Any) -> None:
    """The two runs must not overlap."""
    cgutils.raw_memcpy(builder, destination, source, count, 1)


def row_search(element: Any, count: int) -> Any:
    """The primitive that counts how many of `count` elements from a pointer are at most a limit."""
    vector = ir.VectorType(ir.IntType(element.bitwidth), count)

    def search(context: Any, builder: Any, row: Any, limit: Any) -> Any:
        return count_at_most(builder, load(builder, builder.ptrtoint(row, I64), vector), limit)

    return primitive(int64, types.CPointer(element), int64)(search)
