"""Self-loops, each of which is its own reverse. They need only cells, which say how many each vertex has."""

from __future__ import annotations

from typing import Any

import numpy as np

from pastore.edges.lists import DECODE, LOCATE, PLACE, ROW, SKIP, STRETCH_WORDS, TAKE, ListPart
from pastore.native.jit import kernel, linked
from pastore.native.pointers import (
    STACK_WORDS,
    Record,
    from_address,
    pointer_to,
    record_type,
    stack_words,
    words_at,
)
from pastore.native.space import space_at
from pastore.succinct.layout import LevelLayout, PageSource
from pastore.succinct.level_record import level_records
from pastore.succinct.unary import find_cells, find_items, scan_cells

_Loops = record_type("space", "vertices", "cells", "first_id")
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

    def find(self, vertices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """How many loops each vertex has, and the id of its first."""
        counts = np.empty(len(vertices), np.int64)
        cursors = np.empty((len(vertices), _CURSOR_WORDS), np.int64)
        _find(self._record.address, vertices, cursors, counts)
        return counts, cursors[:, _FIRST_ID]

    def owners(self, ids: np.ndarray) -> np.ndarray:
        _find_owners(self._record.address, owners := ids - self.first_id)
        return owners

    def scan(self, start: int, owners: np.ndarray) -> None:
        scan_cells(self._space, self._vertices, self._cells.ctypes.data, start, owners)


@linked(*LOCATE)
def _locate(address: int, direction: int, vertices: Any, count: int, cursors: Any, sizes: Any) -> None:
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
            cursor[_VERTEX], cursor[_FIRST_ID] = vertices[first + i], loops.first_id + starts[i]
            sizes[first + i] = stops[i] - starts[i]


@linked(*DECODE)
def _decode(
    address: int, direction: int, cursors: Any, stretches: Any, count: int, out: Any, ids: int
) -> None:
    for number in range(count):
        stretch = pointer_to(stretches, number * STRETCH_WORDS)
        cursor = pointer_to(cursors, stretch[ROW] * _CURSOR_WORDS)
        for at in range(stretch[TAKE]):
            out[stretch[PLACE] + at] = cursor[_VERTEX]
            if ids:
                words_at(ids)[stretch[PLACE] + at] = cursor[_FIRST_ID] + stretch[SKIP] + at


@kernel
def _find(address: int, vertices: np.ndarray, cursors: np.ndarray, counts: np.ndarray) -> None:
    _locate(address, 0, pointer_to(vertices, 0), len(vertices), pointer_to(cursors, 0), pointer_to(counts, 0))


@kernel
def _find_owners(address: int, items: np.ndarray) -> None:
    loops = _loops_at(address)
    levels = stack_words()
    for first in range(0, len(items), STACK_WORDS):
        count = min(STACK_WORDS, len(items) - first)
        for i in range(count):
            levels[i] = loops.cells
        find_cells(space_at(loops.space), loops.vertices, levels, pointer_to(items, first), count)
