"""Distinct ascending int64 values in about 2 + lg(span / count) bits each (Elias and Fano).

A value, less the first, is split in two: its high part is a cell of a unary bitvector, and its low bits are
packed. Differences are unsigned and wrap around, so the values may span the whole of int64.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from pastore.native.bits import at_most, low_mask, shift_right, wrapping_add
from pastore.native.jit import inlined, kernel, linked
from pastore.native.pointers import STACK_WORDS, Record, from_address, pointer_to, stack_words
from pastore.native.space import ask, read_bits, space_at
from pastore.native.types import (
    Int64Array,
    ReadOnly,
    Struct,
    Words,
)
from pastore.succinct.descriptions import (
    EliasFanoDescription,
    LevelDescription,
)
from pastore.succinct.encoding import CHUNK, Column, Encoded, NewColumn
from pastore.succinct.layout import EliasFanoLayout, PageSource
from pastore.succinct.level_record import level_records
from pastore.succinct.packed import PackedWriter
from pastore.succinct.unary import UnaryWriter, find_cells, find_items, join_unary


class _Sequence(Struct):
    space: int
    first: int
    last: int
    cells: int
    high: int  # The address of the level that holds the high parts.
    low: int  # The offset of the packed low parts.
    low_bits: int


_sequence_at = from_address(_Sequence)


class EliasFanoWriter:
    """Writes stretches of ascending `values`, each by itself, and joins them."""

    def __init__(self, count: int, first: int, last: int) -> None:
        self._count = count
        self._first = first
        self._last = last
        self._low_bits = max((last - first) // count, 1).bit_length() - 1

    def write(self, values: np.ndarray, span: range, new_column: NewColumn) -> tuple[Column, Encoded[None]]:
        """The high and the low parts of `values[span]`, which starts at a multiple of 8."""
        first_cell = self._cell_at(values, span.start)
        last_cell = self._cell_at(values, span.stop)
        high = UnaryWriter(last_cell - first_cell + 1, new_column)
        low = PackedWriter(self._low_bits, new_column)
        for start in span[::CHUNK]:
            piece = values[start : min(start + CHUNK, span.stop)]
            distances = (piece - np.int64(self._first)).view(np.uint64)
            high.add((distances >> self._low_bits).view(np.int64) - first_cell)
            low.add((distances & ((1 << self._low_bits) - 1)).view(np.int64))
        return high.finish(), low.finish()

    def _cell_at(self, values: np.ndarray, position: int) -> int:
        """The high part of the value at a position, or of the last value if the position is past it."""
        value = int(values[min(position, self._count - 1)])
        return (value - self._first) >> self._low_bits

    def join(
        self,
        stretches: Sequence[tuple[Column, Encoded[None]]],
        write_bits: Callable[[Column], Encoded[LevelDescription]],
    ) -> Encoded[EliasFanoDescription]:
        high = write_bits(join_unary([bits for bits, _ in stretches]))
        description = EliasFanoDescription(
            kind="elias_fano",
            count=self._count,
            first=self._first,
            last=self._last,
            low_bits=self._low_bits,
            high=high.description,
        )
        encoded = Encoded(description)
        encoded.include(high)
        for _, low in stretches:
            encoded.include(low)
        return encoded


class EliasFano:
    def __init__(self, pages: PageSource, layout: EliasFanoLayout) -> None:
        self._high = level_records([layout.high], pages)
        self._record = Record(
            _Sequence,
            space=pages.space,
            first=layout.first,
            last=layout.last,
            cells=layout.high.shape.length - layout.length - 1,
            high=self._high.ctypes.data,
            low=pages.offset_of(layout.low.bits),
            low_bits=layout.low.width,
        )
        self.address = self._record.address

    def find(self, values: np.ndarray) -> np.ndarray:
        """Each value's position, or -1."""
        positions = np.empty(len(values), np.int64)
        _find(self.address, values, positions)
        return positions

    def find_one(self, value: int) -> int:
        """The position of an int64 value, or -1."""
        return _find_one(self.address, value)

    def replace_positions(self, positions: np.ndarray) -> np.ndarray:
        """Overwrite each position with the value there."""
        _replace_positions(self.address, positions)
        return positions


@inlined
def _low_part(sequence: _Sequence, position: int) -> int:
    if not sequence.low_bits:
        return 0
    return read_bits(space_at(sequence.space), sequence.low, position * sequence.low_bits, sequence.low_bits)


@linked
def replace_by_values(address: int, positions: Words, total: int) -> None:
    sequence = _sequence_at(address)
    levels = stack_words()
    cells = stack_words()
    space = space_at(sequence.space)
    for first in range(0, total, STACK_WORDS):
        count = min(STACK_WORDS, total - first)
        for i in range(count):
            levels[i] = sequence.high
            cells[i] = positions[first + i]
            if sequence.low_bits:
                ask(space, sequence.low + (cells[i] * sequence.low_bits >> 3))
        find_cells(space, sequence.cells, levels, cells, count)
        for i in range(count):
            distance = cells[i] << sequence.low_bits | _low_part(sequence, positions[first + i])
            positions[first + i] = wrapping_add(sequence.first, distance)


@kernel
def _replace_positions(address: int, positions: Int64Array) -> None:
    replace_by_values(address, pointer_to(positions, 0), len(positions))


@linked
def find_values(address: int, values: Words, total: int, positions: Words) -> None:
    sequence = _sequence_at(address)
    levels = stack_words()
    cells = stack_words()
    lows = stack_words()
    starts = stack_words()
    stops = stack_words()
    for first in range(0, total, STACK_WORDS):
        count = min(STACK_WORDS, total - first)
        for i in range(count):
            # This is the value less the first, mod 2^64.
            distance = wrapping_add(wrapping_add(values[first + i], ~sequence.first), 1)
            levels[i] = sequence.high
            lows[i] = distance & low_mask(sequence.low_bits)
            cells[i] = at_most(shift_right(distance, sequence.low_bits), sequence.cells - 1)
        find_items(space_at(sequence.space), sequence.cells, levels, cells, starts, stops, count)
        if sequence.low_bits:
            for i in range(count):
                ask(space_at(sequence.space), sequence.low + (starts[i] * sequence.low_bits >> 3))
        for i in range(count):
            low = starts[i]
            high = stops[i]
            while high - low > 1:
                middle = (low + high) >> 1
                if _low_part(sequence, middle) <= lows[i]:
                    low = middle
                else:
                    high = middle
            spanned = sequence.first <= values[first + i] <= sequence.last
            found = spanned and low < high and _low_part(sequence, low) == lows[i]
            positions[first + i] = low if found else -1


@kernel
def _find(address: int, values: ReadOnly[Int64Array], positions: Int64Array) -> None:
    find_values(address, pointer_to(values, 0), len(values), pointer_to(positions, 0))


@kernel
def _find_one(address: int, value: int) -> int:
    words = stack_words()
    words[0] = value
    find_values(address, words, 1, pointer_to(words, 1))
    return words[1]
