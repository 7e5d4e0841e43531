"""Prefetches and atomic operations on memory that the process owns.

The atomic operations order nothing but themselves. Threads hand over their results by being joined.
"""

from __future__ import annotations

from typing import Any

from numba import float64, int64
from numba.core import types
from numba.extending import intrinsic

from pastore.native.ir import I8, I32, I64, call_symbol, ir
from pastore.native.jit import primitive
from pastore.native.pointers import Words, from_address

floats_at = from_address(types.CPointer(float64))


@primitive(int64, Words)
def address_of(context: Any, builder: Any, words: Any) -> Any:
    return builder.ptrtoint(words, I64)


@intrinsic
def prefetch_item(typing_context: Any, items: Any, index: Any) -> Any:
    """Start fetching the line of `items[index]`, for a pointer of any type. Any index is safe."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer = builder.bitcast(builder.gep(arguments[0], [arguments[1]]), I8.as_pointer())
        for_reading = I32(0)
        keep = I32(3)
        as_data = I32(1)
        call_symbol(builder, "llvm.prefetch.p0", ir.VoidType(), pointer, for_reading, keep, as_data)
        return context.get_dummy_value()

    return (types.none(items, int64), emit) if isinstance(items, types.CPointer) else None


@primitive(int64, Words, int64)
def load_shared(context: Any, builder: Any, words: Any, index: Any) -> Any:
    """`words[index]`, which another thread may be changing."""
    return builder.load_atomic(builder.gep(words, [index]), "monotonic", 8)


@primitive(types.none, Words, int64, int64)
def store_shared(context: Any, builder: Any, words: Any, index: Any, value: Any) -> None:
    builder.store_atomic(value, builder.gep(words, [index]), "monotonic", 8)


@primitive(int64, Words, int64, int64)
def fetch_add(context: Any, builder: Any, words: Any, index: Any, amount: Any) -> Any:
    """Add to `words[index]`, and give what it held."""
    return builder.atomic_rmw("add", builder.gep(words, [index]), amount, "monotonic")


@primitive(types.boolean, Words, int64, int64, int64)
def replace_if(context: Any, builder: Any, words: Any, index: Any, expected: Any, value: Any) -> Any:
    """Store `value` if `words[index]` holds `expected`, and say whether it did."""
    return builder.extract_value(
        builder.cmpxchg(builder.gep(words, [index]), expected, value, "monotonic"), 1
    )


@primitive(int64, float64)
def float_bits(context: Any, builder: Any, number: Any) -> Any:
    """Floats that are not negative have the order of their bits."""
    return builder.bitcast(number, I64)


@primitive(float64, int64)
def bits_float(context: Any, builder: Any, bits: Any) -> Any:
    return builder.bitcast(bits, ir.DoubleType())
