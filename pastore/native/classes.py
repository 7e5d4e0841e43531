"""Vector operations on the classes of an RRR superblock, which are stored as up to six bit planes.

The planes lie back to back from `start`. Each has a bit for every block in the mask `listed`, up to a whole
byte. They hold each class less the `least`. There must be 48 bytes to read.
"""

from __future__ import annotations

from pastore.native import ir
from pastore.native.bits import deposit, low_mask
from pastore.native.ir import (
    Builder,
    Context,
    Value,
    call_llvm,
    count_at_most,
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
from pastore.native.jit import Primitive
from pastore.native.types import (
    Bytes,
)

CLASS_PLANES = 6

# For k <= 31, ceil(lg C(63, k)) is half the least of these lines (slope, intercept), rounded down.
# That takes only byte arithmetic, where a 64-entry look-up has no portable vector form.
WIDTH_LINES = ((0, 120), (1, 92), (2, 68), (3, 50), (4, 36), (5, 25), (7, 12), (10, 2), (12, 0))


def _planes(builder: Builder, start: Value, listed: Value) -> list[Value]:
    """Six words, of which the bits past a plane's end and the planes past the last mean nothing."""
    start = builder.ptrtoint(start, ir.I64)
    stride = builder.lshr(builder.add(builder.ctpop(listed), ir.I64(7)), ir.I64(3))
    return [
        load(builder, builder.add(start, builder.mul(stride, ir.I64(plane))), ir.I64)
        for plane in range(CLASS_PLANES)
    ]


def _classes(context: Context, builder: Builder, words: list[Value], planes: Value, least: Value) -> Value:
    used = splat(builder, low_mask.emit(context, builder, planes), ir.BYTE_LANES)
    classes = builder.add(
        builder.and_(planes_to_bytes(builder, words), used), splat(builder, least, ir.BYTE_LANES)
    )
    return builder.and_(classes, lanes(ir.BYTE_LANES, 63))


def _offset_widths(builder: Builder, classes: Value) -> Value:
    def add(left: Value, right: Value) -> Value:
        return call_llvm(builder, "uadd.sat", ir.BYTE_LANES, left, right)

    folded = minimum(builder, classes, builder.xor(classes, lanes(ir.BYTE_LANES, 63)))
    multiples = {0: lanes(ir.BYTE_LANES, 0), 1: folded}
    least = lanes(ir.BYTE_LANES, -1)
    last_slope = 0
    for slope, intercept in WIDTH_LINES:
        multiples[slope] = add(multiples[last_slope], multiples[slope - last_slope])
        least = minimum(builder, least, add(multiples[slope], lanes(ir.BYTE_LANES, intercept)))
        last_slope = slope
    return builder.lshr(least, lanes(ir.BYTE_LANES, 1))


@Primitive[[Bytes, int, int, int, int, int], tuple[int, int, int]]
def class_sums(
    context: Context,
    builder: Builder,
    start: Value,
    listed: Value,
    planes: Value,
    least: Value,
    index: Value,
    excluded: Value,
) -> Value:
    """The class of listed block number `index`, and the ones and the offset bits of those before it.

    Listed blocks whose bit is set in `excluded` add no offset bits.
    """
    classes = _classes(context, builder, _planes(builder, start, listed), planes, least)
    before = low_mask.emit(context, builder, index)
    own = builder.zext(builder.extract_element(classes, builder.and_(index, ir.I64(63))), ir.I64)
    widths = keep_lanes(
        builder, _offset_widths(builder, classes), builder.and_(before, builder.not_(excluded))
    )
    return own, lane_sum(builder, keep_lanes(builder, classes, before)), lane_sum(builder, widths)


@Primitive[[Bytes, int], tuple[int, int]]
def nibble_sums(context: Context, builder: Builder, nibbles: Value, index: Value) -> Value:
    """For classes stored as nibbles, less one: class number `index`, and the offset bits before it."""
    half = ir.VectorType(ir.I8, 32)
    pairs = load(builder, builder.ptrtoint(nibbles, ir.I64), half)
    interleave = lanes(ir.VectorType(ir.I32, 64), (i // 2 + 32 * (i % 2) for i in range(64)))
    low = builder.and_(pairs, lanes(half, 15))
    high = builder.lshr(pairs, lanes(half, 4))
    classes = builder.add(builder.shuffle_vector(low, high, interleave), lanes(ir.BYTE_LANES, 1))
    own = builder.zext(builder.extract_element(classes, builder.and_(index, ir.I64(63))), ir.I64)
    widths = keep_lanes(builder, _offset_widths(builder, classes), low_mask.emit(context, builder, index))
    return own, lane_sum(builder, widths)


@Primitive[[Bytes, int, int, int, int, int, int], int]
def find_block(
    context: Context,
    builder: Builder,
    start: Value,
    listed: Value,
    planes: Value,
    least: Value,
    full: Value,
    bit: Value,
    rank: Value,
) -> Value:
    """The block that holds occurrence number `rank` of `bit`, or else the last. `full` ones are all set."""
    words = [deposit.emit(context, builder, word, listed) for word in _planes(builder, start, listed)]
    classes = builder.or_(
        keep_lanes(builder, _classes(context, builder, words, planes, least), listed),
        keep_lanes(builder, lanes(ir.BYTE_LANES, 63), full),
    )
    flip = builder.and_(builder.sub(bit, ir.I64(1)), ir.I64(63))
    counts = builder.xor(classes, splat(builder, flip, ir.BYTE_LANES))
    through = prefix_sums(builder, widen(builder, counts, ir.I16))
    return minimum(builder, count_at_most(builder, through, rank), ir.I64(63))
