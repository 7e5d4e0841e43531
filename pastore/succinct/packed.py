"""Unsigned integers of one width below 64, back to back, lowest bit first."""

from __future__ import annotations

import numpy as np

from pastore.native.bits import shift_right
from pastore.native.jit import kernel, routine
from pastore.native.pointers import load_word, pointer_to, store_word
from pastore.native.space import read_bits, space_at
from pastore.native.types import (
    Bytes,
    Int64Array,
    ReadOnly,
    UInt8Array,
)
from pastore.succinct.encoding import Encoded, NewColumn
from pastore.succinct.layout import PackedLayout, PageSource, ceil_div


@routine
def put_bits(out: Bytes, position: int, value: int) -> None:
    """Add a value's bits to zeroed bytes, from bit `position` on."""
    start = position >> 3
    shift = position & 7
    store_word(out, start, load_word(out, start) | value << shift)
    out[start + 8] |= shift_right(shift_right(value, 1), 63 - shift)


class PackedWriter:
    def __init__(self, width: int, new_column: NewColumn) -> None:
        self._column = new_column(np.uint8)
        self._width = width
        self._waiting = np.empty(0, np.int64)

    def add(self, values: np.ndarray) -> None:
        if len(self._waiting):
            values = np.append(self._waiting, values)
        values = np.ascontiguousarray(values, np.int64)
        # Eight values fill whole bytes, whatever their width.
        ready = len(values) - len(values) % 8
        self._write(values[:ready])
        self._waiting = values[ready:].copy()

    def _write(self, values: np.ndarray) -> None:
        size = ceil_div(len(values) * self._width, 8)
        packed = np.empty(size + 8, np.uint8)
        _pack(values, self._width, packed)
        self._column.append(packed[:size])

    def finish(self) -> Encoded[None]:
        self._write(self._waiting)
        return Encoded(None, [("packed", self._column)])


@kernel
def _pack(values: ReadOnly[Int64Array], width: int, out: UInt8Array) -> None:
    """`out` needs a word to spare. Bits gather in a register, as reading back a fresh write would stall."""
    packed = pointer_to(out, 0)
    size = 0
    pending = 0
    count = 0
    for i in range(len(values)):
        pending |= values[i] << count
        count += width
        if count >= 64:
            store_word(packed, size, pending)
            size += 8
            count -= 64
            pending = shift_right(values[i], width - count)
    store_word(packed, size, pending)


class PackedIntegers:
    def __init__(self, pages: PageSource, layout: PackedLayout) -> None:
        self._space = pages.space
        self._offset = pages.offset_of(layout.bits)
        self._width = layout.width

    def __getitem__(self, positions: np.ndarray) -> np.ndarray:
        values = np.zeros(len(positions), np.int64)
        if self._width:
            _gather(self._space, self._offset, self._width, positions, values)
        return values


@kernel
def _gather(space: int, offset: int, width: int, positions: ReadOnly[Int64Array], out: Int64Array) -> None:
    for i in range(len(positions)):
        out[i] = read_bits(space_at(space), offset, positions[i] * width, width)
