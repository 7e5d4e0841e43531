"""Unsigned integers that each have their own width below 64, back to back, lowest bit first."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pastore.native.bits import shift_right
from pastore.native.jit import kernel
from pastore.native.pointers import pointer_to
from pastore.native.types import Int64Array
from pastore.succinct.encoding import Column, NewColumn, chunks
from pastore.succinct.layout import ceil_div

_BITS, _COUNT = range(2)
"""The fields of a writer's state: the bits that do not fill a word yet, and how many they are."""


class Bits(NamedTuple):
    """What one writer has written, for another to go on from wherever it has got to."""

    words: Column
    """The bytes of whole words."""
    rest: int
    rest_width: int


class VariedWriter:
    def __init__(self, new_column: NewColumn) -> None:
        self._column = new_column(np.uint8)
        self._state = np.zeros(2, np.int64)

    def add(self, values: Int64Array, widths: Int64Array) -> None:
        """Each value must fit its width."""
        words = np.empty(len(values), np.int64)
        filled = _pack(values, widths, self._state, words)
        self._column.append(words[:filled].view(np.uint8))

    def extend(self, bits: Bits) -> None:
        """Add another writer's bits, which are used up."""
        for piece in chunks(bits.words):
            halves = piece.view(np.uint32).astype(np.int64)
            self.add(halves, np.full(len(halves), 32))
        self.add(np.array([bits.rest]), np.array([bits.rest_width]))
        bits.words.discard()

    def bits(self) -> Bits:
        return Bits(self._column, int(self._state[_BITS]), int(self._state[_COUNT]))

    def finish(self) -> Column:
        """The bytes, of which the last is padded with zeros."""
        self._column.append(self._state.view(np.uint8)[: ceil_div(int(self._state[_COUNT]), 8)])
        return self._column


@kernel
def _pack(values: Int64Array, widths: Int64Array, state: Int64Array, words: Int64Array) -> int:
    """Gives how many words it has filled."""
    out = pointer_to(words, 0)
    filled = 0
    pending = state[_BITS]
    count = state[_COUNT]
    for i in range(len(values)):
        pending |= values[i] << count
        count += widths[i]
        if count >= 64:
            out[filled] = pending
            filled += 1
            count -= 64
            pending = shift_right(values[i], widths[i] - count)
    state[_BITS] = pending
    state[_COUNT] = count
    return filled
