"""The enumerative code of RRR: a 63-bit block is its class (its number of ones) and an offset in it.

Offsets order blocks by the ones in the high half, then by the high half's offset, then by the low half's.
Halves split the same way, down to 16 bits, which go in numeric order. So decoding is three table searches,
three divisions and four look-ups, rather than a step for each bit.
"""

from __future__ import annotations

from math import comb

import numpy as np
from numpy.typing import DTypeLike

from pastore.native.bits import at_most, divide, popcount
from pastore.native.jit import inlined, routine
from pastore.native.pointers import pointer_to, row_search
from pastore.native.types import (
    Pointer,
    int64,
)
from pastore.succinct.layout import BLOCK_BITS

BLOCK_MASK = (1 << BLOCK_BITS) - 1
OFFSET_BITS = np.array([(comb(BLOCK_BITS, ones) - 1).bit_length() for ones in range(64)], np.int64)
_CLASS_SIZE = np.array([comb(BLOCK_BITS, ones) for ones in range(64)], np.int64)
_CHOOSE_32 = np.array([comb(32, ones) for ones in range(33)], np.int64)
_CHOOSE_16 = np.array([comb(16, ones) for ones in range(17)], np.int64)


def _first_offsets(high_bits: int, low_bits: int, dtype: DTypeLike) -> np.ndarray:
    """Row k, column j: the offset of the first block with k ones, j of them in the high half."""
    table = np.zeros((high_bits + low_bits + 1, 32), dtype)
    for ones, row in enumerate(table):
        sizes = [
            comb(high_bits, high) * comb(low_bits, ones - high) if high <= ones else 0 for high in range(31)
        ]
        row[1:] = np.cumsum(sizes)
    return table


_FIRST_63 = _first_offsets(31, 32, np.int64)
_FIRST_32 = _first_offsets(16, 16, np.int32)
_FIRST_31 = _first_offsets(15, 16, np.int32)
_search_63 = row_search(np.int64, 32)
_search_32 = row_search(np.int32, 16)

_CLASS_START = np.cumsum(_CHOOSE_16) - _CHOOSE_16
_QUARTERS = np.argsort(np.bitwise_count(np.arange(1 << 16, dtype=np.uint16)), kind="stable").astype(np.uint16)
_QUARTER_OFFSETS = np.empty_like(_QUARTERS)
_QUARTER_OFFSETS[_QUARTERS] = np.arange(1 << 16) - np.repeat(_CLASS_START, _CHOOSE_16)


@inlined
def _encode_half(first: Pointer[np.int32], half: int) -> int:
    high = half >> 16
    low = half & 0xFFFF
    start = first[32 * popcount(half) + popcount(high)]
    return start + _QUARTER_OFFSETS[high] * _CHOOSE_16[popcount(low)] + _QUARTER_OFFSETS[low]


@routine
def encode_block(block: int) -> int:
    high = block >> 32
    low = block & 0xFFFFFFFF
    high_offset = _encode_half(pointer_to(_FIRST_31, 0), high)
    low_offset = _encode_half(pointer_to(_FIRST_32, 0), low)
    return _FIRST_63[popcount(block), popcount(high)] + high_offset * _CHOOSE_32[popcount(low)] + low_offset


@inlined
def _decode_half(row: Pointer[np.int32], ones: int, offset: int) -> int:
    high_ones = _search_32(pointer_to(row, 1), offset)
    offset -= row[high_ones]
    lows = pointer_to(_CHOOSE_16, 0)[ones - high_ones]
    high = divide(offset, lows)
    quarters = pointer_to(_QUARTERS, 0)
    starts = pointer_to(_CLASS_START, 0)
    low_quarter = quarters[starts[ones - high_ones] + offset - high * lows]
    return int64(quarters[starts[high_ones] + high]) << 16 | int64(low_quarter)


@routine
def decode_block(ones: int, offset: int) -> int:
    """Any offset is safe: one that is too large gives the last block of the class."""
    offset = at_most(offset, pointer_to(_CLASS_SIZE, 0)[ones] - 1)
    row = pointer_to(_FIRST_63, 32 * ones)
    high_ones = _search_63(row, offset) - 1
    low_ones = ones - high_ones
    offset -= row[high_ones]
    lows = pointer_to(_CHOOSE_32, 0)[low_ones]
    high = divide(offset, lows)
    low_half = _decode_half(pointer_to(_FIRST_32, 32 * low_ones), low_ones, offset - high * lows)
    return _decode_half(pointer_to(_FIRST_31, 32 * high_ones), high_ones, high) << 32 | low_half
