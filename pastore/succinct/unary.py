"""An ascending sequence of *cell* numbers, as cell sizes in unary.

Each cell is a 0 followed by a 1 for each of its items, and one more 0 ends the bitvector. So selecting a
zero gives a cell's items, and selecting a one gives an item's cell.

A level may stand for regular cells instead (`regular.py`). Then all the levels of one call must.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pastore.native.bits import pick, trailing_zeros
from pastore.native.jit import kernel, linked
from pastore.native.pointers import pointer_to, stack_bytes, stack_words
from pastore.native.space import Space, require, space_at
from pastore.native.types import (
    Int64Array,
    Words,
)
from pastore.succinct.encoding import CHUNK, Column, NewColumn, PackedBits
from pastore.succinct.joined import Joined, Stretch
from pastore.succinct.level import ask_digits, read_digits, select_level
from pastore.succinct.level_record import level_at
from pastore.succinct.regular import cell_of, items_of

_WINDOW_BITS = 8 * CHUNK
_SCAN_BITS = 2048


class UnaryWriter:
    def __init__(self, cells: int, new_column: NewColumn) -> None:
        self._column = new_column(np.uint8)
        self._cells = cells
        self._items = 0
        self._window = np.zeros(_WINDOW_BITS, np.uint8)

    def add(self, cells: np.ndarray) -> None:
        """The cells of the next items."""
        ones = cells + np.arange(self._items + 1, self._items + 1 + len(cells))
        self._items += len(cells)
        while len(ones):
            self._flush_before(int(ones[0]))
            start = 8 * len(self._column)
            inside = np.searchsorted(ones, start + _WINDOW_BITS)
            self._window[ones[:inside] - start] = 1
            ones = ones[inside:]

    def _flush_before(self, position: int) -> None:
        while 8 * len(self._column) + _WINDOW_BITS <= position:
            self._column.append(np.packbits(self._window, bitorder="little"))
            self._window[:] = 0

    def finish(self) -> Column:
        """The bits."""
        length = self._cells + 1 + self._items
        self._flush_before(length)
        self._column.append(np.packbits(self._window[: length % _WINDOW_BITS], bitorder="little"))
        return PackedBits(self._column, length)


def join_unary(sequences: Sequence[Column]) -> Column:
    """The bits of sequences end to end, where the last cell of each is also the first of the next."""
    stretches = []
    for number, bits in enumerate(sequences):
        # Where two sequences meet, neither keeps the zero at that end.
        start = 0 if number == 0 else 1
        stop = len(bits) if number == len(sequences) - 1 else len(bits) - 1
        stretches.append(Stretch(bits, start, stop))
    return Joined(stretches, np.uint8)


@linked
def find_items(
    space: Space, num_cells: int, levels: Words, cells: Words, starts: Words, stops: Words, count: int
) -> None:
    """Each cell's range of items, for up to STACK_WORDS cells."""
    if count and level_at(levels[0]).runs:
        for i in range(count):
            starts[i], stops[i] = items_of(level_at(levels[i]), cells[i])
        return
    following = stack_words()
    unfinished = stack_words()
    ends = stack_words()
    for i in range(count):
        starts[i] = cells[i]
    select_level(space, levels, starts, following, count)
    any_unfinished = 0
    for i in range(count):
        starts[i] -= cells[i]
        stops[i] = starts[i] + trailing_zeros(following[i])
        # The next zero was not in the same word, so it takes a select of its own.
        unfinished[i] = pick(following[i], 0, levels[i])
        ends[i] = cells[i] + 1
        any_unfinished |= unfinished[i]
    if any_unfinished:
        select_level(space, unfinished, ends, following, count)
    for i in range(count):
        stops[i] = pick(unfinished[i], ends[i] - cells[i] - 1, stops[i])
        level = level_at(levels[i])
        require(space, 0 <= starts[i] <= stops[i] <= level.length - num_cells - 1, level.directory)


@linked
def find_cells(space: Space, num_cells: int, levels: Words, items: Words, count: int) -> None:
    """Replace each of up to STACK_WORDS items by its cell. Regular cells take them to be in range."""
    if count and level_at(levels[0]).runs:
        for i in range(count):
            items[i] = cell_of(level_at(levels[i]), items[i])
        return
    positions = stack_words()
    following = stack_words()
    for i in range(count):
        positions[i] = num_cells + 1 + items[i]
    select_level(space, levels, positions, following, count)
    for i in range(count):
        items[i] = positions[i] - items[i] - 1
        require(space, 0 <= items[i] < num_cells, level_at(levels[i]).directory)


@kernel
def scan_cells(space_address: int, num_cells: int, level_address: int, start: int, out: Int64Array) -> None:
    """The cells of consecutive items from `start` on: a select for each end, and a walk between."""
    space = space_at(space_address)
    level = level_at(level_address)
    cells = pointer_to(out, 0)
    if level.runs:
        for i in range(len(out)):
            cells[i] = cell_of(level, start + i)
        return
    levels = stack_words()
    bits = stack_bytes()
    ends = stack_words()
    levels[0] = level_address
    levels[1] = level_address
    ends[0] = start
    ends[1] = start + len(out) - 1
    find_cells(space, num_cells, levels, ends, 2)
    cell = ends[0]
    found = 0
    position = cell + start + 1
    ask_digits(space, level, position, ends[1] - cell + len(out))
    while found < len(out):
        count = min(_SCAN_BITS, level.length - position)
        require(space, count > 0, level.data)
        read_digits(space, level, position, count, bits)
        for i in range(count):
            if found == len(out):
                break
            cells[found] = cell
            found += bits[i]
            cell += 1 - bits[i]
        position += count
    require(space, cells[len(out) - 1] < num_cells, level.data)
