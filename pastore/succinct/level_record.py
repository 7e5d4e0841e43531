"""The record through which kernels see a level, wide or RRR."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pastore.native.bits import shift_right, signed
from pastore.native.jit import inlined
from pastore.native.pointers import from_address
from pastore.native.types import (
    Struct,
    dtype_of,
    size_of,
)
from pastore.succinct.layout import LevelLayout, LevelShape, PageSource, RrrShape, ceil_div


class Level(Struct):
    is_rrr: int
    width: int
    length: int
    data: int
    directory: int
    samples: int
    sample_shift: int
    superblocks: int

    # Only a wide level has these.
    block_shift: int  # The base-2 logarithm of the lines in a block.
    half_block: int  # The lines in half a block, less one.
    word_digits: int
    word_reciprocal: int  # 2^64 / word_digits, rounded up.
    width_reciprocal: int  # 2^8 / width, rounded up.
    units: int  # The lowest bit of each field of a word.
    tops: int  # The highest bit of each field.
    small_gap: int  # How many of one digit four words hold on average.

    # Only an RRR level has these.
    zeros: int
    compact: int
    entry_bytes: int
    pointer_shift: int  # The bits before a directory entry's pointer, in the entry's last word.

    # These give its place in a wavelet matrix.
    bits_below: int  # The total width of the levels below.
    ends_reads: int  # Whether a read needs only the digit, and not the position below.
    above: int  # The address of the level above, or 0.
    below: int  # The address of the level below, or 0.
    data_below: int  # The `data` of the level below.
    reciprocal_below: int  # Its `word_reciprocal`, or 0 if it is not wide.

    # Regular cells have these, and no other field.
    runs: int  # The address of their table.
    run_count: int


level_at = from_address(Level)
LEVEL_BYTES = size_of(Level)


READ, RANK = range(2)
"""Whether a rank reads each item's digit, or is given it."""


@inlined
def sample_offset(level: Level, target: int) -> int:
    """The select sample for a position below the level. The next one bounds the search."""
    return level.samples + 4 * shift_right(target, level.sample_shift)


def level_records(levels: Sequence[LevelLayout], pages: PageSource, ends_reads: bool = True) -> np.ndarray:
    """Records for the levels of one wavelet matrix, from the top, or for a level on its own."""
    records = np.zeros(len(levels), dtype_of(Level))
    addresses = [0, *(records.ctypes.data + i * LEVEL_BYTES for i in range(len(levels))), 0]
    for i, (record, level) in enumerate(zip(records, levels)):
        shape = level.shape
        fields = {
            "width": shape.width,
            "length": shape.length,
            "data": pages.offset_of(level.data),
            "directory": pages.offset_of(level.directory),
            "samples": pages.offset_of(level.samples),
            "sample_shift": shape.sample_shift,
            "superblocks": shape.superblocks,
            **_fields_of_kind(shape),
            "bits_below": sum(lower.shape.width for lower in levels[i + 1 :]),
            "ends_reads": ends_reads and i == len(levels) - 1,
            "above": addresses[i],
            "below": addresses[i + 2],
        }
        for name, value in fields.items():
            record[name] = value
    records["data_below"][:-1] = records["data"][1:]
    records["reciprocal_below"][:-1] = records["word_reciprocal"][1:]
    return records


def _fields_of_kind(shape: LevelShape) -> dict[str, int]:
    if isinstance(shape, RrrShape):
        return {
            "is_rrr": 1,
            "zeros": shape.length - shape.ones,
            "compact": shape.compact,
            "entry_bytes": shape.entry_bytes,
            "pointer_shift": 32 * shape.compact,
        }
    units = ((1 << shape.width * shape.word_digits) - 1) // ((1 << shape.width) - 1)
    return {
        "block_shift": shape.block_lines.bit_length() - 1,
        "half_block": shape.block_lines // 2 - 1,
        "word_digits": shape.word_digits,
        "word_reciprocal": ceil_div(1 << 64, shape.word_digits),
        "width_reciprocal": ceil_div(1 << 8, shape.width),
        "units": signed(units),
        "tops": signed(units << shape.width - 1),
        "small_gap": 4 * shape.word_digits >> shape.width,
    }
