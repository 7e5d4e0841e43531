"""The record through which kernels see a level, wide or RRR."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from pastore.native.pointers import from_address, record_type
from pastore.succinct.layout import Extent, LevelLayout, RrrShape

Level = record_type(
    "is_rrr",
    "width",
    "length",
    "data",
    "directory",
    "samples",
    "sample_shift",
    "lines",
    "block_shift",  # wide only
    "zeros",  # RRR only
    "bits_below",  # the width of the levels below it in a wavelet matrix
    "above",  # the addresses of its neighbours there, or 0
    "below",
)
level_at = from_address(Level)
LEVEL_BYTES = Level.size

Locate = Callable[[Extent], int]
"""Gives an extent's offset in the space."""


def level_records(levels: Sequence[LevelLayout], locate: Locate) -> np.ndarray:
    """Records for the levels of one wavelet matrix, from the top, or for one bitvector."""
    records = np.zeros(len(levels), Level.dtype)
    addresses = [0, *(records.ctypes.data + i * LEVEL_BYTES for i in range(len(levels))), 0]
    for i, level in enumerate(levels):
        shape = level.shape
        records[i] = (
            *(isinstance(shape, RrrShape), shape.width, shape.length, *map(locate, level.extents)),
            *(shape.sample_shift, shape.lines),
            *(
                (0, shape.length - shape.ones)
                if isinstance(shape, RrrShape)
                else (shape.block.bit_length() - 1, 0)
            ),
            *(sum(lower.shape.width for lower in levels[i + 1 :]), addresses[i], addresses[i + 2]),
        )
    return records
