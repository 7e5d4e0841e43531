"""Shorthand for writing LLVM IR. Vectors are portable: LLVM lowers them to what the host has."""

from __future__ import annotations

from typing import Any

from llvmlite import ir
from numba.core import cgutils

I1, I8, I16, I32, I64 = (ir.IntType(bits) for bits in (1, 8, 16, 32, 64))
WORD_LANES = ir.VectorType(I64, 8)
BYTE_LANES = ir.VectorType(I8, 64)


def call_llvm(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    """Call the LLVM intrinsic `name`, as overloaded for the type of its first argument."""
    first = arguments[0].type
    suffix = f"v{first.count}{first.element}" if isinstance(first, ir.VectorType) else str(first)
    return call_symbol(builder, f"llvm.{name}.{suffix}", result, *arguments)


def call_symbol(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    prototype = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, prototype, name), arguments)


def minimum(builder: Any, left: Any, right: Any) -> Any:
    """The unsigned minimum, of scalars or lane by lane."""
    return call_llvm(builder, "umin", left.type, left, right)


def load(builder: Any, address: Any, kind: Any) -> Any:
    return builder.load(builder.inttoptr(address, kind.as_pointer()), align=1)


def lanes(kind: Any, values: Any) -> Any:
    """A constant vector of the given values, or of one value in every lane."""
    return ir.Constant(kind, [values] * kind.count if isinstance(values, int) else list(values))


def splat(builder: Any, value: Any, kind: Any) -> Any:
    """An int64 in every lane, truncated to the lane's width."""
    lane = value if kind.element == I64 else builder.trunc(value, kind.element)
    first = builder.insert_element(ir.Constant(kind, None), lane, I32(0))
    return builder.shuffle_vector(first, first, lanes(ir.VectorType(I32, kind.count), 0))


def widen(builder: Any, vector: Any, element: Any) -> Any:
    return builder.zext(vector, ir.VectorType(element, vector.type.count))


def lane_sum(builder: Any, vector: Any) -> Any:
    if vector.type.element == I64:
        return call_llvm(builder, "vector.reduce.add", I64, vector)
    return builder.zext(call_llvm(builder, "vector.reduce.add", I32, widen(builder, vector, I32)), I64)


def prefix_sums(builder: Any, vector: Any) -> Any:
    """Lane i becomes the sum of lanes 0..i."""
    count = vector.type.count
    zero = lanes(vector.type, 0)
    for step in (1 << power for power in range(count.bit_length() - 1)):
        shifted = lanes(ir.VectorType(I32, count), (i - step if i >= step else count for i in range(count)))
        vector = builder.add(vector, builder.shuffle_vector(vector, zero, shifted))
    return vector


def to_mask(builder: Any, flags: Any) -> Any:
    """A vector of booleans as the low bits of an int64."""
    mask = builder.bitcast(flags, ir.IntType(flags.type.count))
    return mask if flags.type.count == 64 else builder.zext(mask, I64)


def count_at_most(builder: Any, vector: Any, limit: Any) -> Any:
    """How many lanes are at most the int64 `limit`, unsigned."""
    flags = builder.icmp_unsigned("<=", vector, splat(builder, limit, vector.type))
    return builder.ctpop(to_mask(builder, flags))


def keep_lanes(builder: Any, vector: Any, mask: Any) -> Any:
    """Zero the byte lanes whose bit in the int64 `mask` is clear."""
    return builder.select(builder.bitcast(mask, ir.VectorType(I1, 64)), vector, lanes(BYTE_LANES, 0))


def planes_to_bytes(builder: Any, planes: list[Any]) -> Any:
    """64 small numbers from their bit planes: bit p of lane i is bit i of `planes[p]`."""
    total = lanes(BYTE_LANES, 0)
    for place, plane in enumerate(planes):
        total = builder.or_(total, keep_lanes(builder, lanes(BYTE_LANES, 1 << place), plane))
    return total
