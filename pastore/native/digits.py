"""Vector operations on a line of packed digits: eight words, each of equal fields from its lowest bit.

`pattern` is the wanted digit in every field of a word, and `tops` is the highest bit of every field.
"""

from __future__ import annotations

from typing import Any

from numba import int64
from numba.core import cgutils, types

from pastore.native.bits import low_mask, pick, select_in_word, shift_right
from pastore.native.ir import (
    BYTE_LANES,
    I8,
    I16,
    I64,
    WORD_LANES,
    call_llvm,
    count_at_most,
    ir,
    keep_lanes,
    lane_sum,
    lanes,
    load,
    prefix_sums,
    splat,
    to_mask,
)
from pastore.native.jit import primitive
from pastore.native.pointers import Bytes
from pastore.native.space import LINE_BYTES, Space, reach


def _load_line(context: Any, builder: Any, space: Any, line: Any, kind: Any) -> Any:
    return load(builder, reach(context, builder, space, builder.and_(line, I64(-LINE_BYTES))), kind)


def _matches(context: Any, builder: Any, space: Any, line: Any, pattern: Any, tops: Any) -> Any:
    """The top bit of each field that equals the pattern's. Adding ones carries any lower difference up."""
    words = _load_line(context, builder, space, line, WORD_LANES)
    differences = builder.xor(words, splat(builder, pattern, WORD_LANES))
    tops = splat(builder, tops, WORD_LANES)
    carried = builder.add(builder.and_(differences, builder.not_(tops)), builder.not_(tops))
    return builder.and_(builder.not_(builder.or_(carried, differences)), tops)


def _popcounts(builder: Any, words: Any) -> Any:
    return call_llvm(builder, "ctpop", WORD_LANES, words)


@primitive(int64, Space, int64, int64, int64)
def count_in_line(context: Any, builder: Any, space: Any, line: Any, pattern: Any, tops: Any) -> Any:
    return lane_sum(builder, _popcounts(builder, _matches(context, builder, space, line, pattern, tops)))


@primitive(int64, Space, *[int64] * 6)
def count_outwards(
    context: Any,
    builder: Any,
    space: Any,
    line: Any,
    pattern: Any,
    tops: Any,
    split: Any,
    forwards: Any,
    more: Any,
) -> Any:
    """The matches before bit `split` of a line and in `more` lines before it; or, if `forwards` is 1, after."""
    remaining = builder.sub(splat(builder, split, WORD_LANES), lanes(WORD_LANES, range(0, 512, 64)))
    remaining = call_llvm(builder, "smax", WORD_LANES, remaining, lanes(WORD_LANES, 0))
    whole = builder.icmp_unsigned(">", remaining, lanes(WORD_LANES, 63))
    beyond = builder.select(whole, lanes(WORD_LANES, 0), builder.shl(lanes(WORD_LANES, -1), remaining))
    wanted = builder.xor(beyond, splat(builder, builder.sub(forwards, I64(1)), WORD_LANES))
    own = builder.and_(_matches(context, builder, space, line, pattern, tops), wanted)
    counts = cgutils.alloca_once_value(builder, _popcounts(builder, own))
    step = pick.emit(context, builder, forwards, I64(LINE_BYTES), I64(-LINE_BYTES))
    with cgutils.for_range(builder, more) as loop:
        other = builder.add(line, builder.mul(step, builder.add(loop.index, I64(1))))
        found = _popcounts(builder, _matches(context, builder, space, other, pattern, tops))
        builder.store(builder.add(builder.load(counts), found), counts)
    return lane_sum(builder, builder.load(counts))


@primitive(types.UniTuple(int64, 3), Space, int64, int64, int64, int64)
def find_in_line(
    context: Any, builder: Any, space: Any, line: Any, pattern: Any, tops: Any, rank: Any
) -> Any:
    """The word and the top bit of match number `rank`, and the later matches of that word, shifted down."""
    matches = _matches(context, builder, space, line, pattern, tops)
    counts = _popcounts(builder, matches)
    through = prefix_sums(builder, counts)
    lane = builder.and_(count_at_most(builder, through, rank), I64(7))
    before = builder.extract_element(builder.sub(through, counts), lane)
    word = builder.extract_element(matches, lane)
    bit = select_in_word.emit(context, builder, word, builder.sub(rank, before))
    return lane, bit, builder.lshr(shift_right.emit(context, builder, word, bit), I64(1))


@primitive(int64, Space, int64, int64)
def counters_at_most(context: Any, builder: Any, space: Any, line: Any, limit: Any) -> Any:
    """How many of the 28 sixteen-bit counters that end a directory line are at most `limit`."""
    kind = ir.VectorType(I16, 32)
    flags = builder.icmp_unsigned(
        "<=", _load_line(context, builder, space, line, kind), splat(builder, limit, kind)
    )
    return builder.ctpop(builder.lshr(to_mask(builder, flags), I64(4)))


def _store(builder: Any, vector: Any, destination: Any) -> None:
    builder.store(vector, builder.bitcast(destination, vector.type.as_pointer()), align=1)


@primitive(types.none, int64, int64, Bytes)
def unpack_fields(context: Any, builder: Any, word: Any, width: Any, out: Any) -> None:
    """Write 32 bytes, which begin with a word's fields of two bits or more."""
    kind = ir.VectorType(I64, 32)
    shifts = builder.and_(builder.mul(lanes(kind, range(32)), splat(builder, width, kind)), lanes(kind, 63))
    fields = builder.trunc(builder.lshr(splat(builder, word, kind), shifts), ir.VectorType(I8, 32))
    _store(
        builder,
        builder.and_(fields, splat(builder, low_mask.emit(context, builder, width), fields.type)),
        out,
    )


@primitive(types.none, int64, Bytes)
def unpack_bits(context: Any, builder: Any, word: Any, out: Any) -> None:
    """Write a word's 64 bits as 64 bytes."""
    _store(builder, keep_lanes(builder, lanes(BYTE_LANES, 1), word), out)


@primitive(int64, Bytes)
def pack_bits(context: Any, builder: Any, bits: Any) -> Any:
    """64 bytes, each 0 or 1, as a word."""
    loaded = load(builder, builder.ptrtoint(bits, I64), BYTE_LANES)
    return to_mask(builder, builder.icmp_unsigned("!=", loaded, lanes(BYTE_LANES, 0)))
