"""Shorthand for writing LLVM IR. Vectors are portable: LLVM lowers them to what the host has.

This module also has all the names of `llvmlite.ir`, Numba's `cgutils`, and the types `I1` to `I64`,
`WORD_LANES` and `BYTE_LANES`. Their first use loads the compiler, so use them only inside an emitter.
"""

from __future__ import annotations

import sys
from collections.abc import Iterable
from typing import TYPE_CHECKING, TypeAlias

if TYPE_CHECKING:
    import llvmlite.ir
    from numba.core import base, typing

    Builder: TypeAlias = llvmlite.ir.IRBuilder
    Context: TypeAlias = base.BaseContext
    IrType: TypeAlias = llvmlite.ir.Type
    Signature: TypeAlias = typing.Signature
    Value: TypeAlias = llvmlite.ir.Value
else:
    Builder = Context = IrType = Signature = Value = object

NUMPY_TABLE = "pastore.numpy_table"
_ir = sys.modules[__name__]


def __getattr__(name: str) -> IrType:
    if name.startswith("_"):
        raise AttributeError(name)
    import llvmlite.ir
    from numba.core import cgutils

    integers = {f"I{bits}": llvmlite.ir.IntType(bits) for bits in (1, 8, 16, 32, 64)}
    globals().update(
        integers,
        cgutils=cgutils,
        WORD_LANES=llvmlite.ir.VectorType(integers["I64"], 8),
        BYTE_LANES=llvmlite.ir.VectorType(integers["I8"], 64),
    )
    return globals()[name] if name in globals() else getattr(llvmlite.ir, name)


def numpy_entry(builder: Builder, number: int) -> Value:
    """The pointer at a place below 300 in the table of NumPy's C interface."""
    module = builder.module
    table = module.globals.get(NUMPY_TABLE)
    if table is None:
        table = _ir.cgutils.add_global_variable(module, _ir.I8.as_pointer(), NUMPY_TABLE)
    return builder.load(builder.gep(table, [_ir.I64(number)]))


def call_numpy(builder: Builder, number: int, result: IrType, *arguments: Value) -> Value:
    prototype = _ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(builder.bitcast(numpy_entry(builder, number), prototype.as_pointer()), arguments)


def call_llvm(builder: Builder, name: str, result: IrType, *arguments: Value) -> Value:
    """Call the LLVM intrinsic `name`, as overloaded for the type of its first argument."""
    first = arguments[0].type
    suffix = f"v{first.count}{first.element}" if isinstance(first, _ir.VectorType) else str(first)
    return call_symbol(builder, f"llvm.{name}.{suffix}", result, *arguments)


def call_symbol(builder: Builder, name: str, result: IrType, *arguments: Value) -> Value:
    prototype = _ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(_ir.cgutils.get_or_insert_function(builder.module, prototype, name), arguments)


def minimum(builder: Builder, left: Value, right: Value) -> Value:
    """The unsigned minimum, of scalars or lane by lane."""
    return call_llvm(builder, "umin", left.type, left, right)


def load(builder: Builder, address: Value, kind: IrType) -> Value:
    return builder.load(builder.inttoptr(address, kind.as_pointer()), align=1)


def prefetch_line(builder: Builder, pointer: Value) -> None:
    """Start fetching the cache line of a pointer to bytes. Any pointer is safe."""
    for_reading = _ir.I32(0)
    keep = _ir.I32(3)
    as_data = _ir.I32(1)
    call_symbol(builder, "llvm.prefetch.p0", _ir.VoidType(), pointer, for_reading, keep, as_data)


def lanes(kind: IrType, values: int | Iterable[int]) -> Value:
    """A constant vector of the given values, or of one value in every lane."""
    return _ir.Constant(kind, [values] * kind.count if isinstance(values, int) else list(values))


def splat(builder: Builder, value: Value, kind: IrType) -> Value:
    """An int64 in every lane, truncated to the lane's width."""
    lane = value if kind.element == _ir.I64 else builder.trunc(value, kind.element)
    first = builder.insert_element(_ir.Constant(kind, None), lane, _ir.I32(0))
    return builder.shuffle_vector(first, first, lanes(_ir.VectorType(_ir.I32, kind.count), 0))


def widen(builder: Builder, vector: Value, element: IrType) -> Value:
    return builder.zext(vector, _ir.VectorType(element, vector.type.count))


def lane_sum(builder: Builder, vector: Value) -> Value:
    if vector.type.element == _ir.I64:
        return call_llvm(builder, "vector.reduce.add", _ir.I64, vector)
    return builder.zext(
        call_llvm(builder, "vector.reduce.add", _ir.I32, widen(builder, vector, _ir.I32)), _ir.I64
    )


def prefix_sums(builder: Builder, vector: Value) -> Value:
    """Lane i becomes the sum of lanes 0..i."""
    count = vector.type.count
    zero = lanes(vector.type, 0)
    for power in range(count.bit_length() - 1):
        step = 1 << power
        shifted = lanes(
            _ir.VectorType(_ir.I32, count), (i - step if i >= step else count for i in range(count))
        )
        vector = builder.add(vector, builder.shuffle_vector(vector, zero, shifted))
    return vector


def to_mask(builder: Builder, flags: Value) -> Value:
    """A vector of booleans as the low bits of an int64."""
    mask = builder.bitcast(flags, _ir.IntType(flags.type.count))
    return mask if flags.type.count == 64 else builder.zext(mask, _ir.I64)


def count_at_most(builder: Builder, vector: Value, limit: Value) -> Value:
    """How many lanes are at most the int64 `limit`, unsigned."""
    flags = builder.icmp_unsigned("<=", vector, splat(builder, limit, vector.type))
    return builder.ctpop(to_mask(builder, flags))


def keep_lanes(builder: Builder, vector: Value, mask: Value) -> Value:
    """Zero the byte lanes whose bit in the int64 `mask` is clear."""
    return builder.select(builder.bitcast(mask, _ir.VectorType(_ir.I1, 64)), vector, lanes(_ir.BYTE_LANES, 0))


def planes_to_bytes(builder: Builder, planes: list[Value]) -> Value:
    """64 small numbers from their bit planes: bit p of lane i is bit i of `planes[p]`."""
    total = lanes(_ir.BYTE_LANES, 0)
    for place, plane in enumerate(planes):
        total = builder.or_(total, keep_lanes(builder, lanes(_ir.BYTE_LANES, 1 << place), plane))
    return total
