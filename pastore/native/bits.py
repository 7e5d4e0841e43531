"""Operations on one 64-bit word. Kernels keep every integer signed, so unsigned operations are here."""

from __future__ import annotations

from pastore.native import ir
from pastore.native.ir import (
    Builder,
    Context,
    Value,
    call_llvm,
    call_symbol,
    count_at_most,
    lanes,
    minimum,
    splat,
)
from pastore.native.jit import Primitive, inlined


def _has_quick_pdep() -> bool:
    from pastore.native.cpu import LEVEL

    return LEVEL.quick_pdep


@Primitive[[int], int]
def popcount(context: Context, builder: Builder, word: Value) -> Value:
    return builder.ctpop(word)


@Primitive[[int], int]
def trailing_zeros(context: Context, builder: Builder, word: Value) -> Value:
    """An empty word has 64."""
    return builder.cttz(word, ir.I1(0))


@Primitive[[int], int]
def bit_length(context: Context, builder: Builder, word: Value) -> Value:
    """The bits that the word needs when it is read as unsigned."""
    return builder.sub(ir.I64(64), builder.ctlz(word, ir.I1(0)))


@Primitive[[int], int]
def swap_bytes(context: Context, builder: Builder, word: Value) -> Value:
    return builder.bswap(word)


@Primitive[[int, int], int]
def shift_right(context: Context, builder: Builder, word: Value, count: Value) -> Value:
    """A logical shift by `count` mod 64."""
    return builder.lshr(word, builder.and_(count, ir.I64(63)))


@Primitive[[int], int]
def low_mask(context: Context, builder: Builder, count: Value) -> Value:
    """A word with its lowest `count` mod 64 bits set."""
    return builder.sub(builder.shl(ir.I64(1), builder.and_(count, ir.I64(63))), ir.I64(1))


@Primitive[[int, int], int]
def divide(context: Context, builder: Builder, dividend: Value, divisor: Value) -> Value:
    """Unsigned division. A divisor of zero counts as one, so damaged data cannot trap."""
    return builder.udiv(dividend, call_llvm(builder, "umax", ir.I64, divisor, ir.I64(1)))


@Primitive[[int, int], int]
def at_most(context: Context, builder: Builder, value: Value, limit: Value) -> Value:
    """The unsigned minimum: a negative value becomes `limit` too."""
    return minimum(builder, value, limit)


@Primitive[[int, int, int], int]
def pick(context: Context, builder: Builder, condition: Value, if_set: Value, if_clear: Value) -> Value:
    """A choice with no branch, for conditions that are as good as random."""
    choice = builder.select(builder.icmp_unsigned("!=", condition, ir.I64(0)), if_set, if_clear)
    choice.set_metadata("unpredictable", builder.module.add_metadata([]))
    return choice


@Primitive[[int, int], int]
def deposit(context: Context, builder: Builder, word: Value, mask: Value) -> Value:
    """The low bits of `word`, in order, at the set bits of `mask`."""
    if _has_quick_pdep():
        return call_symbol(builder, "llvm.x86.bmi.pdep.64", ir.I64, word, mask)
    # A bit travels as far as there are gaps below its place. Step s moves those whose distance has bit s.
    places = mask
    gaps = builder.shl(builder.not_(mask), ir.I64(1))
    movers = []
    for step in range(6):
        odd = gaps
        for power in range(6):
            odd = builder.xor(odd, builder.shl(odd, ir.I64(1 << power)))
        movers.append(builder.and_(odd, places))
        places = builder.or_(builder.xor(places, movers[-1]), builder.lshr(movers[-1], ir.I64(1 << step)))
        gaps = builder.and_(gaps, builder.not_(odd))
    for step in reversed(range(6)):
        changes = builder.xor(word, builder.shl(word, ir.I64(1 << step)))
        word = builder.xor(word, builder.and_(changes, movers[step]))
    return builder.and_(word, mask)


@Primitive[[int, int], int]
def select_in_word(context: Context, builder: Builder, word: Value, rank: Value) -> Value:
    """The position of the set bit that has `rank` set bits below it. At most 64 if there is none."""
    if _has_quick_pdep():
        wanted = builder.shl(ir.I64(1), builder.and_(rank, ir.I64(63)))
        return builder.cttz(deposit.emit(context, builder, wanted, word), ir.I1(0))
    # Count the prefixes that hold at most `rank` set bits: first of whole bytes, then within a byte.
    eight = ir.VectorType(ir.I64, 8)
    position = ir.I64(0)
    for step in (8, 1):
        masks = lanes(eight, ((1 << step * (i + 1)) - 1 for i in range(8)))
        prefixes = builder.and_(splat(builder, word, eight), masks)
        steps = minimum(
            builder, count_at_most(builder, call_llvm(builder, "ctpop", eight, prefixes), rank), ir.I64(7)
        )
        skipped = builder.mul(steps, ir.I64(step))
        rank = builder.sub(rank, builder.ctpop(builder.and_(word, low_mask.emit(context, builder, skipped))))
        word = builder.lshr(word, skipped)
        position = builder.add(position, skipped)
    return position


@Primitive[[int, int], int]
def wrapping_add(context: Context, builder: Builder, left: Value, right: Value) -> Value:
    """Addition mod 2^64. Numba's own arithmetic may assume that nothing overflows."""
    return builder.add(left, right)


@Primitive[[int, int], int]
def wrapping_multiply(context: Context, builder: Builder, left: Value, right: Value) -> Value:
    return builder.mul(left, right)


def signed(word: int) -> int:
    """A 64-bit constant as kernels hold it."""
    return word - (word >> 63 << 64)


_GOLDEN, _MIX_1, _MIX_2 = map(signed, (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB))


@inlined
def scramble(key: int, counter: int) -> int:
    """Output number `counter` of SplitMix64 started at `key`."""
    word = wrapping_add(key, wrapping_multiply(counter, _GOLDEN))
    word = wrapping_multiply(word ^ shift_right(word, 30), _MIX_1)
    word = wrapping_multiply(word ^ shift_right(word, 27), _MIX_2)
    return word ^ shift_right(word, 31)


@Primitive[[int, int], int]
def scale(context: Context, builder: Builder, word: Value, bound: Value) -> Value:
    """The high half of the unsigned product: `bound` times `word` read as a fraction."""
    wide = ir.IntType(128)
    product = builder.mul(builder.zext(word, wide), builder.zext(bound, wide))
    return builder.trunc(builder.lshr(product, wide(64)), ir.I64)
