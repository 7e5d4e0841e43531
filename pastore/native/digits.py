"""Vector operations on a line of packed digits: eight words, each of equal fields from its lowest bit.

`pattern` is the wanted digit in every field of a word, and `tops` is the highest bit of every field.
"""

from __future__ import annotations

from collections.abc import Callable

from pastore.native import ir
from pastore.native.bits import low_mask, pick
from pastore.native.ir import (
    Builder,
    Context,
    Value,
    call_llvm,
    keep_lanes,
    lanes,
    load,
    minimum,
    prefix_sums,
    splat,
    to_mask,
)
from pastore.native.jit import Primitive
from pastore.native.space import LINE_BYTES, Space, reach
from pastore.native.types import (
    Bytes,
)

LAST_SLOT = 28


def _matches(builder: Builder, address: Value, pattern: Value, tops: Value) -> Value:
    """The top bit of each field that equals the pattern's. Adding ones carries any lower difference up."""
    words = load(builder, address, ir.WORD_LANES)
    differences = builder.xor(words, splat(builder, pattern, ir.WORD_LANES))
    tops = splat(builder, tops, ir.WORD_LANES)
    carried = builder.add(builder.and_(differences, builder.not_(tops)), builder.not_(tops))
    return builder.and_(builder.not_(builder.or_(carried, differences)), tops)


def _popcounts(builder: Builder, words: Value) -> Value:
    return call_llvm(builder, "ctpop", ir.WORD_LANES, words)


@Primitive[[Bytes, int, int, int, int, int], int]
def count_in_run(
    context: Context,
    builder: Builder,
    start: Value,
    span: Value,
    split: Value,
    forwards: Value,
    pattern: Value,
    tops: Value,
) -> Value:
    """The matches in the line at `start` and the lines of `span` more bytes, which hold at most 1,024 digits.

    They count from bit `split` of the first line if `forwards` is -1, and to that bit of the last if it is 0.
    """
    start = builder.ptrtoint(start, ir.I64)
    own = builder.add(start, builder.and_(span, builder.not_(forwards)))
    others = builder.add(start, builder.and_(forwards, ir.I64(LINE_BYTES)))
    remaining = builder.sub(splat(builder, split, ir.WORD_LANES), lanes(ir.WORD_LANES, range(0, 512, 64)))
    remaining = call_llvm(builder, "smax", ir.WORD_LANES, remaining, lanes(ir.WORD_LANES, 0))
    whole = builder.icmp_unsigned(">", remaining, lanes(ir.WORD_LANES, 63))
    beyond = builder.select(whole, lanes(ir.WORD_LANES, 0), builder.shl(lanes(ir.WORD_LANES, -1), remaining))
    wanted = builder.xor(beyond, splat(builder, builder.not_(forwards), ir.WORD_LANES))
    near = builder.and_(_matches(builder, own, pattern, tops), wanted)
    counts = ir.cgutils.alloca_once_value(builder, _popcounts(builder, near))
    with ir.cgutils.for_range_slice(builder, others, builder.add(others, span), ir.I64(LINE_BYTES)) as (
        address,
        _,
    ):
        found = _popcounts(builder, _matches(builder, address, pattern, tops))
        builder.store(builder.add(builder.load(counts), found), counts)
    # No lane exceeds 128, so the lanes can be summed as the bytes of one word.
    packed = builder.bitcast(builder.trunc(builder.load(counts), ir.VectorType(ir.I8, 8)), ir.I64)
    pairs = ir.I64(0x00FF_00FF_00FF_00FF)
    packed = builder.add(builder.and_(packed, pairs), builder.and_(builder.lshr(packed, ir.I64(8)), pairs))
    return builder.lshr(builder.mul(packed, ir.I64(0x0001_0001_0001_0001)), ir.I64(48))


def _find_in_lines(
    most: int,
    context: Context,
    builder: Builder,
    space: Value,
    line: Value,
    pattern: Value,
    tops: Value,
    more: Value,
    backwards: Value,
    rank: Value,
) -> Value:
    """Look for match number `rank` in a line and `more`, `most` in all, from their start or from their end.

    Gives the number of matches there. If that exceeds `rank`, also gives the match's word, and its rank in
    that word. Each line's counts take 16 bits of one vector, so one prefix sum serves all, with no branch.
    """
    more = builder.and_(more, ir.I64(most - 1))
    packed = lanes(ir.WORD_LANES, 0)
    line = builder.and_(line, ir.I64(-LINE_BYTES))
    start = reach(context, builder, space, line)
    if most > 1:
        reach(context, builder, space, builder.add(line, builder.mul(more, ir.I64(LINE_BYTES))))
    for number in range(most):
        other = builder.add(start, builder.mul(minimum(builder, more, ir.I64(number)), ir.I64(LINE_BYTES)))
        counts = _popcounts(builder, _matches(builder, other, pattern, tops))
        packed = builder.or_(packed, builder.shl(counts, lanes(ir.WORD_LANES, 16 * number)))
    through = prefix_sums(builder, packed)
    line_ends = builder.mul(builder.extract_element(through, ir.I64(7)), ir.I64(0x0001_0001_0001_0001))
    total = builder.and_(builder.lshr(line_ends, builder.shl(more, ir.I64(4))), ir.I64(0xFFFF))
    rank = pick.emit(context, builder, backwards, builder.sub(builder.sub(total, ir.I64(1)), rank), rank)
    kind = ir.VectorType(ir.I16, 32)
    through = builder.bitcast(
        builder.add(through, splat(builder, builder.shl(line_ends, ir.I64(16)), ir.WORD_LANES)), kind
    )
    passed = builder.icmp_unsigned("<=", through, splat(builder, rank, kind))
    word = builder.ctpop(to_mask(builder, passed))
    # The lanes go by word and then by line. This is the lane of the word before.
    earlier = builder.sub(word, ir.I64(1))
    lane = builder.or_(
        builder.shl(builder.and_(earlier, ir.I64(7)), ir.I64(2)),
        builder.and_(builder.lshr(earlier, ir.I64(3)), ir.I64(3)),
    )
    before = builder.zext(builder.extract_element(through, lane), ir.I64)
    return total, word, builder.sub(rank, pick.emit(context, builder, word, before, ir.I64(0)))


def _line_finder(most: int) -> Callable[[Space, int, int, int, int, int, int], tuple[int, int, int]]:
    def find(*arguments: Value) -> Value:
        return _find_in_lines(most, *arguments)

    return Primitive[[Space, int, int, int, int, int, int], tuple[int, int, int]](find)


find_in_line = _line_finder(1)
find_in_run = _line_finder(4)


def _counter(builder: Builder, line: Value, slot: Value) -> Value:
    """A directory line is a 64-bit count, and 16-bit counts that add to it for the slots from 1 to 28."""
    counter = builder.zext(
        load(builder, builder.add(line, builder.add(ir.I64(6), builder.shl(slot, ir.I64(1)))), ir.I16), ir.I64
    )
    return builder.add(load(builder, line, ir.I64), pick.emit(None, builder, slot, counter, ir.I64(0)))


@Primitive[[Space, int, int], int]
def directory_count(context: Context, builder: Builder, space: Value, line: Value, slot: Value) -> Value:
    address = reach(context, builder, space, builder.and_(line, ir.I64(-LINE_BYTES)))
    return _counter(builder, address, minimum(builder, slot, ir.I64(LAST_SLOT)))


@Primitive[[Space, int, int], tuple[int, int, int]]
def directory_search(context: Context, builder: Builder, space: Value, line: Value, target: Value) -> Value:
    """The last slot of a directory line that counts at most `target`, its count, and the next one."""
    address = reach(context, builder, space, builder.and_(line, ir.I64(-LINE_BYTES)))
    kind = ir.VectorType(ir.I16, 32)
    limit = splat(builder, builder.sub(target, load(builder, address, ir.I64)), kind)
    flags = builder.icmp_unsigned("<=", load(builder, address, kind), limit)
    slot = builder.ctpop(builder.lshr(to_mask(builder, flags), ir.I64(4)))
    following = minimum(builder, builder.add(slot, ir.I64(1)), ir.I64(LAST_SLOT))
    return slot, _counter(builder, address, slot), _counter(builder, address, following)


def _store(builder: Builder, vector: Value, destination: Value) -> None:
    builder.store(vector, builder.bitcast(destination, vector.type.as_pointer()), align=1)


@Primitive[[int, int, Bytes], None]
def unpack_fields(context: Context, builder: Builder, word: Value, width: Value, out: Value) -> None:
    """Write 32 bytes, which begin with a word's fields of two bits or more."""
    kind = ir.VectorType(ir.I64, 32)
    shifts = builder.and_(builder.mul(lanes(kind, range(32)), splat(builder, width, kind)), lanes(kind, 63))
    fields = builder.trunc(builder.lshr(splat(builder, word, kind), shifts), ir.VectorType(ir.I8, 32))
    _store(
        builder,
        builder.and_(fields, splat(builder, low_mask.emit(context, builder, width), fields.type)),
        out,
    )


@Primitive[[int, Bytes], None]
def unpack_bits(context: Context, builder: Builder, word: Value, out: Value) -> None:
    """Write a word's 64 bits as 64 bytes."""
    _store(builder, keep_lanes(builder, lanes(ir.BYTE_LANES, 1), word), out)


@Primitive[[Bytes], int]
def pack_bits(context: Context, builder: Builder, bits: Value) -> Value:
    """64 bytes, each 0 or 1, as a word."""
    loaded = load(builder, builder.ptrtoint(bits, ir.I64), ir.BYTE_LANES)
    return to_mask(builder, builder.icmp_unsigned("!=", loaded, lanes(ir.BYTE_LANES, 0)))
