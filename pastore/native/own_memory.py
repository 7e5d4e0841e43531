"""Prefetches and atomic operations on memory that the process owns.

The atomic operations order nothing but themselves. Threads hand over their results by being joined.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from pastore.native import ir
from pastore.native.ir import Builder, Context, Signature, Value, prefetch_line
from pastore.native.jit import Emitter, Overloaded, Primitive
from pastore.native.pointers import from_address
from pastore.native.types import (
    Floats,
    Pointer,
    Words,
)

if TYPE_CHECKING:
    from pastore.native.signatures import NumbaType

floats_at = from_address(Floats)


@Primitive[[Words], int]
def address_of(context: Context, builder: Builder, words: Value) -> Value:
    return builder.ptrtoint(words, ir.I64)


def _prefetch_item(
    typing_context: object, items: NumbaType, index: NumbaType
) -> tuple[Signature, Emitter] | None:
    """Start fetching the line of `items[index]`, for a pointer of any type. Any index is safe."""
    from numba.core import types

    def emit(context: Context, builder: Builder, signature: Signature, arguments: Sequence[Value]) -> Value:
        pointer = builder.bitcast(builder.gep(arguments[0], [arguments[1]]), ir.I8.as_pointer())
        prefetch_line(builder, pointer)
        return context.get_dummy_value()

    if not isinstance(items, types.CPointer):
        return None
    return types.none(items, types.int64), emit


prefetch_item: Callable[[Pointer[np.generic], int], None] = Overloaded(_prefetch_item)


@Primitive[[Words, int], int]
def load_shared(context: Context, builder: Builder, words: Value, index: Value) -> Value:
    """`words[index]`, which another thread may be changing."""
    return builder.load_atomic(builder.gep(words, [index]), "monotonic", 8)


@Primitive[[Words, int, int], None]
def store_shared(context: Context, builder: Builder, words: Value, index: Value, value: Value) -> None:
    builder.store_atomic(value, builder.gep(words, [index]), "monotonic", 8)


@Primitive[[Words, int, int], int]
def fetch_add(context: Context, builder: Builder, words: Value, index: Value, amount: Value) -> Value:
    """Add to `words[index]`, and give what it held."""
    return builder.atomic_rmw("add", builder.gep(words, [index]), amount, "monotonic")


@Primitive[[Words, int, int, int], bool]
def replace_if(
    context: Context, builder: Builder, words: Value, index: Value, expected: Value, value: Value
) -> Value:
    """Store `value` if `words[index]` holds `expected`, and say whether it did."""
    return builder.extract_value(
        builder.cmpxchg(builder.gep(words, [index]), expected, value, "monotonic"), 1
    )


@Primitive[[float], int]
def float_bits(context: Context, builder: Builder, number: Value) -> Value:
    """Floats that are not negative have the order of their bits."""
    return builder.bitcast(number, ir.I64)


@Primitive[[int], float]
def bits_float(context: Context, builder: Builder, bits: Value) -> Value:
    return builder.bitcast(bits, ir.DoubleType())
