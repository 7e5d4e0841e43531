"""From bit fields to lanes, from lanes to bits, and from bits to bytes."""

from __future__ import annotations

from pastore.native import ir
from pastore.native.ir import (
    Builder,
    Context,
    Value,
    call_llvm,
    call_symbol,
    lanes,
    load,
    minimum,
    splat,
    to_mask,
)
from pastore.native.jit import Primitive
from pastore.native.lanes import LANES
from pastore.native.types import Bytes, Lanes


def _has_wide_vectors() -> bool:
    from pastore.native.cpu import LEVEL

    return LEVEL.cpu == "x86-64-v4"


def _permuted(builder: Builder, lines: list[Value], places: Value) -> Value:
    """Lane i becomes word `places[i]` of two lines. No portable form of this stays one instruction."""
    return call_symbol(builder, "llvm.x86.avx512.vpermi2var.q.512", ir.WORD_LANES, lines[0], places, lines[1])


@Primitive[[int, Lanes, int], Lanes]
def fields_from(context: Context, builder: Builder, address: Value, bits: Value, last: Value) -> Value:
    """Eight neighbouring fields, which start at these `bits` after an address. Mask off their higher bits.

    A field has at most 56 bits, or else it is 64 bits that start at a byte. One that goes beyond the byte at
    the address `last` means nothing. Those are not read, since a cache line too many would cost a miss.
    """
    if _has_wide_vectors():
        first_line = builder.and_(address, ir.I64(-64))
        last_line = builder.and_(last, ir.I64(-64))
        starts = (first_line, builder.add(first_line, ir.I64(64)))
        lines = [load(builder, minimum(builder, start, last_line), ir.WORD_LANES) for start in starts]
        skipped = builder.shl(builder.sub(address, first_line), ir.I64(3))
        bits = builder.add(bits, splat(builder, skipped, ir.WORD_LANES))
        places = builder.lshr(bits, lanes(ir.WORD_LANES, 6))
        low = _permuted(builder, lines, places)
        high = _permuted(builder, lines, builder.add(places, lanes(ir.WORD_LANES, 1)))
        return call_llvm(builder, "fshr", ir.WORD_LANES, high, low, bits)
    offsets = builder.lshr(bits, lanes(ir.WORD_LANES, 3))
    words = ir.Constant(ir.WORD_LANES, None)
    for lane in map(ir.I32, range(LANES)):
        start = minimum(builder, builder.add(address, builder.extract_element(offsets, lane)), last)
        words = builder.insert_element(words, load(builder, start, ir.I64), lane)
    return builder.lshr(words, builder.and_(bits, lanes(ir.WORD_LANES, 7)))


@Primitive[[Bytes], int]
def address_of_bytes(context: Context, builder: Builder, data: Value) -> Value:
    return builder.ptrtoint(data, ir.I64)


@Primitive[[Lanes, int, int], int]
def lanes_between(context: Context, builder: Builder, values: Value, low: Value, high: Value) -> Value:
    """A bit for each lane, which is set if it lies from `low` to `high`. `low` must be at most `high`."""
    above = builder.sub(values, splat(builder, low, ir.WORD_LANES))
    span = splat(builder, builder.sub(high, low), ir.WORD_LANES)
    return to_mask(builder, builder.icmp_unsigned("<=", above, span))


@Primitive[[Bytes, int, int], None]
def store_flags(context: Context, builder: Builder, flags: Value, index: Value, word: Value) -> None:
    """Write each of a word's bits as a byte, from `index` on."""
    spread = builder.zext(builder.bitcast(word, ir.VectorType(ir.I1, 64)), ir.BYTE_LANES)
    builder.store(spread, builder.bitcast(builder.gep(flags, [index]), ir.BYTE_LANES.as_pointer()), align=1)
