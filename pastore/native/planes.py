"""Vector operations on a wide level's groups: 512 digits as one to four bit planes, a line each."""

from __future__ import annotations

from typing import Any

from numba import int64
from numba.core import types

from pastore.native.bits import pick, select_in_word, shift_right
from pastore.native.ir import (
    BYTE_LANES,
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
    minimum,
    planes_to_bytes,
    prefix_sums,
    splat,
    to_mask,
)
from pastore.native.jit import primitive
from pastore.native.pointers import Bytes
from pastore.native.space import LINE_BYTES, Space, reach

_MAX_PLANES = 4


def _planes(context: Any, builder: Any, space: Any, group: Any, width: Any) -> list[tuple[Any, Any]]:
    """Four (plane number, address) pairs. A narrow group repeats its last plane, which saves a branch."""
    start = reach(context, builder, space, group, builder.mul(width, I64(LINE_BYTES)))
    numbers = [minimum(builder, I64(plane), builder.sub(width, I64(1))) for plane in range(_MAX_PLANES)]
    return [(number, builder.add(start, builder.mul(number, I64(LINE_BYTES)))) for number in numbers]


def _matches(context: Any, builder: Any, space: Any, group: Any, width: Any, digit: Any) -> Any:
    """A bit for each of the group's digits, set where it equals `digit`."""
    matches = lanes(WORD_LANES, -1)
    for number, address in _planes(context, builder, space, group, width):
        flip = builder.sub(builder.and_(builder.lshr(digit, number), I64(1)), I64(1))
        agreeing = builder.xor(load(builder, address, WORD_LANES), splat(builder, flip, WORD_LANES))
        matches = builder.and_(matches, agreeing)
    return matches


def _plane_words(context: Any, builder: Any, space: Any, group: Any, width: Any, index: Any) -> list[Any]:
    """Each plane's word that holds digit `index` mod 512, shifted to put that digit's bit first."""
    within = builder.and_(builder.lshr(index, I64(3)), I64(LINE_BYTES - 8))
    return [
        shift_right.emit(context, builder, load(builder, builder.add(address, within), I64), index)
        for _, address in _planes(context, builder, space, group, width)
    ]


def _digit_mask(builder: Any, width: Any) -> Any:
    return builder.sub(builder.shl(I64(1), width), I64(1))


@primitive(int64, Space, int64, int64, int64)
def digit_at(context: Any, builder: Any, space: Any, group: Any, width: Any, index: Any) -> Any:
    digit = I64(0)
    for place, word in enumerate(_plane_words(context, builder, space, group, width, index)):
        digit = builder.or_(digit, builder.shl(builder.and_(word, I64(1)), I64(place)))
    return builder.and_(digit, _digit_mask(builder, width))


@primitive(int64, Space, int64, int64, int64, int64, int64)
def count_digit(
    context: Any, builder: Any, space: Any, group: Any, width: Any, digit: Any, split: Any, after: Any
) -> Any:
    """How often `digit` occurs before index `split`, or if `after` is 1, from `split` on."""
    remaining = builder.sub(splat(builder, split, WORD_LANES), lanes(WORD_LANES, range(0, 512, 64)))
    remaining = call_llvm(builder, "smax", WORD_LANES, remaining, lanes(WORD_LANES, 0))
    whole = builder.icmp_unsigned(">", remaining, lanes(WORD_LANES, 63))
    beyond = builder.select(whole, lanes(WORD_LANES, 0), builder.shl(lanes(WORD_LANES, -1), remaining))
    wanted = builder.xor(beyond, splat(builder, builder.sub(after, I64(1)), WORD_LANES))
    matches = builder.and_(_matches(context, builder, space, group, width, digit), wanted)
    return lane_sum(builder, call_llvm(builder, "ctpop", WORD_LANES, matches))


@primitive(types.UniTuple(int64, 3), Space, int64, int64, int64, int64, int64)
def find_digit(
    context: Any, builder: Any, space: Any, group: Any, width: Any, digit: Any, rank: Any, from_end: Any
) -> Any:
    """Find occurrence number `rank` of `digit`, counted from the group's start or from its end.

    Gives the number of occurrences in the group; and, if that exceeds `rank`, the index found and a bit
    for each later digit of the same word, set where it matches.
    """
    matches = _matches(context, builder, space, group, width, digit)
    counts = call_llvm(builder, "ctpop", WORD_LANES, matches)
    through = prefix_sums(builder, counts)
    total = builder.extract_element(through, I64(7))
    rank = pick.emit(context, builder, from_end, builder.sub(builder.sub(total, I64(1)), rank), rank)
    lane = builder.and_(count_at_most(builder, through, rank), I64(7))
    before = builder.extract_element(builder.sub(through, counts), lane)
    word = builder.extract_element(matches, lane)
    bit = select_in_word.emit(context, builder, word, builder.sub(rank, before))
    following = builder.lshr(shift_right.emit(context, builder, word, bit), I64(1))
    return total, builder.add(builder.shl(lane, I64(6)), bit), following


@primitive(int64, Space, int64, int64)
def counters_at_most(context: Any, builder: Any, space: Any, line: Any, limit: Any) -> Any:
    """How many of the 28 sixteen-bit counters that end a directory line are at most `limit`."""
    kind = ir.VectorType(I16, 32)
    counters = load(builder, reach(context, builder, space, builder.and_(line, I64(-LINE_BYTES))), kind)
    flags = builder.icmp_unsigned("<=", counters, splat(builder, limit, kind))
    return builder.ctpop(builder.lshr(to_mask(builder, flags), I64(4)))


def _store_bytes(builder: Any, vector: Any, destination: Any) -> None:
    builder.store(vector, builder.bitcast(destination, BYTE_LANES.as_pointer()), align=1)


@primitive(types.none, Space, int64, int64, int64, Bytes)
def unpack_digits(
    context: Any, builder: Any, space: Any, group: Any, width: Any, index: Any, out: Any
) -> None:
    """Write 64 bytes: the digits from `index` to the end of its word, then zeros."""
    digits = planes_to_bytes(builder, _plane_words(context, builder, space, group, width, index))
    _store_bytes(builder, builder.and_(digits, splat(builder, _digit_mask(builder, width), BYTE_LANES)), out)


@primitive(types.none, int64, Bytes)
def unpack_word(context: Any, builder: Any, word: Any, out: Any) -> None:
    """Write a word's 64 bits as 64 bytes."""
    _store_bytes(builder, keep_lanes(builder, lanes(BYTE_LANES, 1), word), out)


@primitive(int64, Bytes, int64)
def pack_plane(context: Any, builder: Any, digits: Any, plane: Any) -> Any:
    """Bit number `plane` of each of 64 bytes, as a word."""
    bits = builder.and_(
        load(builder, builder.ptrtoint(digits, I64), BYTE_LANES),
        splat(builder, builder.shl(I64(1), plane), BYTE_LANES),
    )
    return to_mask(builder, builder.icmp_unsigned("!=", bits, lanes(BYTE_LANES, 0)))
