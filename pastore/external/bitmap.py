"""A set of non-negative integers, as a bit each in an array of int64."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from pastore.external.context import steps
from pastore.native.jit import kernel
from pastore.native.types import Int64Array
from pastore.succinct.encoding import CHUNK


@kernel
def mark(positions: Int64Array, bitmap: Int64Array) -> None:
    """Add some integers to the set."""
    for i in range(len(positions)):
        word = positions[i] >> 6
        bit = 1 << (positions[i] & 63)
        # Most are marked already, and a store would dirty a mapped page again.
        if not bitmap[word] & bit:
            bitmap[word] |= bit


def marked(bitmap: np.ndarray) -> Iterator[np.ndarray]:
    """The members of the set, in ascending pieces."""
    for start, stop in steps(len(bitmap), CHUNK // 64):
        bits = np.unpackbits(bitmap[start:stop].view(np.uint8), bitorder="little")
        yield np.flatnonzero(bits) + 64 * start
