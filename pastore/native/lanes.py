"""Eight int64 side by side, for arithmetic that a kernel would otherwise repeat for each item of a batch.

`Lanes` take +, -, *, &, ^, << and >> with each other or with an integer on the right. These wrap, shift by
their count mod 64, and keep the sign. So `x >> 63` is a mask of the negative lanes, which serves for choices.
"""

from __future__ import annotations

from pastore.native import ir
from pastore.native.ir import Builder, Context, Value, call_llvm, lanes, minimum, splat, to_mask
from pastore.native.jit import Primitive, inlined
from pastore.native.types import (
    Lanes,
    Words,
)

LANES = 8


def _eight_from(builder: Builder, words: Value, index: Value) -> Value:
    return builder.bitcast(builder.gep(words, [index]), ir.WORD_LANES.as_pointer())


@Primitive[[Words, int], Lanes]
def load_lanes(context: Context, builder: Builder, words: Value, index: Value) -> Value:
    """Eight words from `index` on. A lane that was never written must decide nothing."""
    return builder.load(_eight_from(builder, words, index), align=8)


@Primitive[[Words, int, Lanes], None]
def store_lanes(context: Context, builder: Builder, words: Value, index: Value, values: Value) -> None:
    builder.store(values, _eight_from(builder, words, index), align=8)


@Primitive[[int], Lanes]
def in_all_lanes(context: Context, builder: Builder, value: Value) -> Value:
    return splat(builder, value, ir.WORD_LANES)


@Primitive[[int], Lanes]
def counting_from(context: Context, builder: Builder, first: Value) -> Value:
    return builder.add(splat(builder, first, ir.WORD_LANES), lanes(ir.WORD_LANES, range(LANES)))


@Primitive[[Lanes], bool]
def all_zero(context: Context, builder: Builder, values: Value) -> Value:
    nonzero = to_mask(builder, builder.icmp_unsigned("!=", values, lanes(ir.WORD_LANES, 0)))
    return builder.icmp_unsigned("==", nonzero, ir.I64(0))


@inlined
def same_eight(words: Words, index: int, count: int) -> bool:
    """Whether eight of `count` words lie from `index` on, and are equal."""
    return index + LANES <= count and all_zero(load_lanes(words, index) ^ words[index])


@Primitive[[Lanes, Lanes], Lanes]
def lesser(context: Context, builder: Builder, left: Value, right: Value) -> Value:
    """The unsigned minimum."""
    return minimum(builder, left, right)


@Primitive[[Lanes, Lanes], Lanes]
def quotient(context: Context, builder: Builder, dividend: Value, divisor: Value) -> Value:
    """Divides the low 52 bits, for which doubles are exact. A divisor of zero counts as one."""
    doubles = ir.VectorType(ir.DoubleType(), LANES)
    low = lanes(ir.WORD_LANES, (1 << 52) - 1)
    divisor = call_llvm(builder, "umax", ir.WORD_LANES, builder.and_(divisor, low), lanes(ir.WORD_LANES, 1))
    exact = builder.fdiv(
        builder.sitofp(builder.and_(dividend, low), doubles), builder.sitofp(divisor, doubles)
    )
    return builder.fptosi(exact, ir.WORD_LANES)
