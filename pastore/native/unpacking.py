"""Eight bit fields at once, and the address of a buffer for routines that write to one."""

from __future__ import annotations

from pastore.native import ir
from pastore.native.ir import Builder, Context, Value, call_llvm, lanes, load
from pastore.native.jit import Primitive
from pastore.native.lanes import LANES
from pastore.native.types import Bytes, Lanes, Words


def _has_wide_vectors() -> bool:
    from pastore.native.cpu import LEVEL

    return LEVEL.cpu == "x86-64-v4"


def _permuted(builder: Builder, words: Value, places: Value) -> Value:
    """Lane i becomes lane `places[i]` mod 8. LLVM makes one instruction of this, where there is one."""
    places = builder.and_(places, lanes(ir.WORD_LANES, LANES - 1))
    result = ir.Constant(ir.WORD_LANES, None)
    for lane in map(ir.I32, range(LANES)):
        word = builder.extract_element(words, builder.extract_element(places, lane))
        result = builder.insert_element(result, word, lane)
    return result


@Primitive[[Bytes, Lanes], Lanes]
def fields_from(context: Context, builder: Builder, data: Value, bits: Value) -> Value:
    """The fields that start at eight bits of the 64 bytes from `data` on. Higher bits must be masked off.

    A field has at most 56 bits, or else it is 64 bits that start at a byte.
    """
    address = builder.ptrtoint(data, ir.I64)
    if _has_wide_vectors():
        places = builder.lshr(bits, lanes(ir.WORD_LANES, 6))
        low = _permuted(builder, load(builder, address, ir.WORD_LANES), places)
        high = _permuted(builder, load(builder, builder.add(address, ir.I64(8)), ir.WORD_LANES), places)
        return call_llvm(builder, "fshr", ir.WORD_LANES, high, low, bits)
    offsets = builder.lshr(bits, lanes(ir.WORD_LANES, 3))
    words = ir.Constant(ir.WORD_LANES, None)
    for lane in map(ir.I32, range(LANES)):
        word = load(builder, builder.add(address, builder.extract_element(offsets, lane)), ir.I64)
        words = builder.insert_element(words, word, lane)
    return builder.lshr(words, builder.and_(bits, lanes(ir.WORD_LANES, 7)))


@Primitive[[Words], int]
def address_of(context: Context, builder: Builder, words: Value) -> Value:
    return builder.ptrtoint(words, ir.I64)
