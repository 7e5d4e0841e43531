"""Self-loops, each of which is its own reverse. They need only cells, which say how many each vertex has."""

from __future__ import annotations

import numpy as np

from pastore.edges.lists import (
    PLACE,
    ROW,
    SKIP,
    TAKE,
    ListPart,
    stretch_at,
)
from pastore.native.jit import kernel, linked
from pastore.native.pointers import (
    STACK_WORDS,
    Record,
    from_address,
    pointer_to,
    stack_words,
    words_at,
)
from pastore.native.space import space_at
from pastore.native.types import (
    Int64Array,
    Matrix,
    Struct,
    Words,
)
from pastore.succinct.layout import LevelLayout, PageSource
from pastore.succinct.level_record import level_records
from pastore.succinct.unary import find_cells, find_items, scan_cells


class _Loops(Struct):
    space: int
    vertices: int
    cells: int
    first_id: int


_loops_at = from_address(_Loops)
_VERTEX, _FIRST_ID, _CURSOR_WORDS = range(3)


class Loops:
    def __init__(self, cells: LevelLayout, vertices: int, pages: PageSource, first_id: int) -> None:
        self.first_id = first_id
        self._space = pages.space
        self._vertices = vertices
        self._cells = level_records([cells], pages)
        self._record = Record(
            _Loops, space=pages.space, vertices=vertices, cells=self._cells.ctypes.data, first_id=first_id
        )

    def part(self, direction: int) -> ListPart:
        return ListPart(self._record.address, direction, _locate, _decode, _CURSOR_WORDS)

    def find(self, vertices: Int64Array) -> tuple[Int64Array, Int64Array]:
        """How many loops each vertex has, and the id of its first."""
        counts = np.empty(len(vertices), np.int64)
        cursors = np.empty((len(vertices), _CURSOR_WORDS), np.int64)
        _find(self._record.address, vertices, cursors, counts)
        return counts, cursors[:, _FIRST_ID]

    def owners(self, ids: Int64Array) -> Int64Array:
        """The vertex of each loop."""
        owners = ids - self.first_id
        _find_owners(self._record.address, owners)
        return owners

    def scan(self, start: int, owners: Int64Array) -> None:
        scan_cells(self._space, self._vertices, self._cells.ctypes.data, start, owners)


@linked
def _locate(address: int, direction: int, vertices: Words, count: int, cursors: Words, sizes: Words) -> None:
    loops = _loops_at(address)
    levels = stack_words()
    starts = stack_words()
    stops = stack_words()
    for first in range(0, count, STACK_WORDS):
        rows = min(STACK_WORDS, count - first)
        for i in range(rows):
            levels[i] = loops.cells
        find_items(
            space_at(loops.space), loops.vertices, levels, pointer_to(vertices, first), starts, stops, rows
        )
        for i in range(rows):
            cursor = pointer_to(cursors, (first + i) * _CURSOR_WORDS)
            cursor[_VERTEX] = vertices[first + i]
            cursor[_FIRST_ID] = loops.first_id + starts[i]
            sizes[first + i] = stops[i] - starts[i]


@linked
def _decode(
    address: int, direction: int, cursors: Words, stretches: Words, count: int, out: Words, ids: int
) -> None:
    for number in range(count):
        stretch = stretch_at(stretches, number)
        cursor = pointer_to(cursors, stretch[ROW] * _CURSOR_WORDS)
        for at in range(stretch[TAKE]):
            out[stretch[PLACE] + at] = cursor[_VERTEX]
            if ids:
                words_at(ids)[stretch[PLACE] + at] = cursor[_FIRST_ID] + stretch[SKIP] + at


@kernel
def _find(address: int, vertices: Int64Array, cursors: Matrix[Int64Array], counts: Int64Array) -> None:
    _locate(address, 0, pointer_to(vertices, 0), len(vertices), pointer_to(cursors, 0), pointer_to(counts, 0))


@kernel
def _find_owners(address: int, items: Int64Array) -> None:
    """Replace the number of each loop by its vertex."""
    loops = _loops_at(address)
    levels = stack_words()
    for first in range(0, len(items), STACK_WORDS):
        count = min(STACK_WORDS, len(items) - first)
        for i in range(count):
            levels[i] = loops.cells
        find_cells(space_at(loops.space), loops.vertices, levels, pointer_to(items, first), count)
