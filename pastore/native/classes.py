"""Vector operations on the 64 classes of an RRR superblock, which are stored as six bit planes."""

from __future__ import annotations

from typing import Any

from numba import int64
from numba.core import types

from pastore.native.bits import low_mask
from pastore.native.ir import (
    BYTE_LANES,
    I8,
    I16,
    I32,
    I64,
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
    widen,
)
from pastore.native.jit import primitive
from pastore.native.space import Space, reach

CLASS_PLANES = 6

# For k <= 31, ceil(lg C(63, k)) is half the least of these lines (slope, intercept), rounded down.
# That takes only byte arithmetic, where a 64-entry look-up has no portable vector form.
WIDTH_LINES = ((0, 120), (1, 92), (2, 68), (3, 50), (4, 36), (5, 25), (7, 12), (10, 2), (12, 0))


def _classes(context: Any, builder: Any, space: Any, planes: Any) -> Any:
    start = reach(context, builder, space, planes, 8 * CLASS_PLANES)
    words = [load(builder, builder.add(start, I64(8 * plane)), I64) for plane in range(CLASS_PLANES)]
    return planes_to_bytes(builder, words)


def _offset_widths(builder: Any, classes: Any) -> Any:
    def add(left: Any, right: Any) -> Any:
        return call_llvm(builder, "uadd.sat", BYTE_LANES, left, right)

    folded = minimum(builder, classes, builder.xor(classes, lanes(BYTE_LANES, 63)))
    multiples = {0: lanes(BYTE_LANES, 0), 1: folded}
    least, last_slope = lanes(BYTE_LANES, -1), 0
    for slope, intercept in WIDTH_LINES:
        multiples[slope] = add(multiples[last_slope], multiples[slope - last_slope])
        least = minimum(builder, least, add(multiples[slope], lanes(BYTE_LANES, intercept)))
        last_slope = slope
    return builder.lshr(least, lanes(BYTE_LANES, 1))


@primitive(types.UniTuple(int64, 3), Space, int64, int64, int64)
def class_sums(context: Any, builder: Any, space: Any, planes: Any, block: Any, excluded: Any) -> Any:
    """The class of `block`, the ones before it, and the offset bits of the blocks before it.

    Blocks whose bit is set in `excluded` add no offset bits.
    """
    classes = _classes(context, builder, space, planes)
    before = low_mask.emit(context, builder, block)
    own = builder.zext(builder.extract_element(classes, builder.and_(block, I64(63))), I64)
    widths = keep_lanes(
        builder, _offset_widths(builder, classes), builder.and_(before, builder.not_(excluded))
    )
    return own, lane_sum(builder, keep_lanes(builder, classes, before)), lane_sum(builder, widths)


@primitive(types.UniTuple(int64, 2), Space, int64, int64)
def nibble_sums(context: Any, builder: Any, space: Any, nibbles: Any, index: Any) -> Any:
    """For classes stored as nibbles, less one: class number `index`, and the offset bits before it."""
    half = ir.VectorType(I8, 32)
    pairs = load(builder, reach(context, builder, space, nibbles, 32), half)
    interleave = lanes(ir.VectorType(I32, 64), (i // 2 + 32 * (i % 2) for i in range(64)))
    low, high = builder.and_(pairs, lanes(half, 15)), builder.lshr(pairs, lanes(half, 4))
    classes = builder.add(builder.shuffle_vector(low, high, interleave), lanes(BYTE_LANES, 1))
    own = builder.zext(builder.extract_element(classes, builder.and_(index, I64(63))), I64)
    widths = keep_lanes(builder, _offset_widths(builder, classes), low_mask.emit(context, builder, index))
    return own, lane_sum(builder, widths)


@primitive(int64, Space, int64, int64, int64)
def find_block(context: Any, builder: Any, space: Any, planes: Any, bit: Any, rank: Any) -> Any:
    """The block that holds occurrence number `rank` of `bit`, or else the last."""
    flip = builder.and_(builder.sub(bit, I64(1)), I64(63))
    counts = builder.xor(_classes(context, builder, space, planes), splat(builder, flip, BYTE_LANES))
    through = prefix_sums(builder, widen(builder, counts, I16))
    return minimum(builder, count_at_most(builder, through, rank), I64(63))
