"""The strips' edges in a rectangle, without a scan.

A range of sources is a range of each strip's positions, which two selects in its cells find. A range of
targets is a range of its symbols, or one range for each class if there is a popularity level.
"""

from __future__ import annotations

import numpy as np

from pastore.edges.protocol import OUT
from pastore.edges.rectangles import Rectangle
from pastore.edges.strips.query import Strips
from pastore.edges.strips.record import STRIP_BYTES, AllStrips, Strip, all_strips_at, id_at, strip_at
from pastore.native.jit import inlined, kernel, routine
from pastore.native.pointers import STACK_WORDS, pointer_to, stack_buffer, stack_words
from pastore.native.space import require, space_at
from pastore.native.types import Int64Array, Matrix, Words
from pastore.succinct.layout import PageSource
from pastore.succinct.level import rank_level
from pastore.succinct.level_record import RANK, level_at
from pastore.succinct.unary import find_items
from pastore.succinct.wavelet import select_matrix
from pastore.succinct.wavelet_ranges import ABOVE, START, STOP, find_nodes, node_at

_ANY_VALUE = 1 << 62
_NO_IDS = np.empty(0, np.int64)

_Ends = tuple[int, int]
"""The start and the stop of a range, as kernels take it."""


def _ends(numbers: range) -> _Ends:
    return numbers.start, numbers.stop


class StripRanges:
    """The `EdgeRanges` of a set of strips."""

    def __init__(self, strips: Strips) -> None:
        self._strips = strips
        self._address = strips.parts(OUT)[0].structure

    def slots_of(self, rectangle: Rectangle) -> list[range]:
        runs = np.zeros((len(self._strips.layout.strips), 2), np.int64)
        _find_runs(self._address, _ends(rectangle.sources), _ends(rectangle.targets), runs)
        return [range(start, stop) for start, stop in runs.tolist()]

    def _find(self, rectangle: Rectangle, slots: range, ids: Int64Array) -> int:
        return _find(self._address, _ends(rectangle.sources), _ends(rectangle.targets), _ends(slots), ids)

    def count(self, rectangle: Rectangle, slots: range) -> int:
        return self._find(rectangle, slots, _NO_IDS)

    def ids(self, rectangle: Rectangle, slots: range) -> Int64Array:
        ids = np.empty(self.count(rectangle, slots), np.int64)
        return ids[: self._find(rectangle, slots, ids)]

    work = count


def open_ranges(structure: Strips, pages: PageSource, first_id: int) -> StripRanges:
    return StripRanges(structure)


@routine
def _stored_ranges(whole: AllStrips, low: int, high: int, bounds: Words) -> int:
    """Write the start and the stop of each range that the strips hold for some targets. Gives how many."""
    bounds[0] = low
    bounds[1] = high
    if not whole.popularity or high - low == whole.vertices:
        return 1
    space = space_at(whole.space)
    popularity = level_at(whole.popularity)
    classes = 1 << popularity.width
    levels = stack_words()
    digits = stack_words()
    for at in range(2 * classes):
        levels[at] = whole.popularity
        digits[at] = at >> 1
        bounds[at] = high if at & 1 else low
    rank_level(space, levels, bounds, digits, 2 * classes, RANK)
    before = 0
    for at in range(2 * classes):
        require(space, before <= bounds[at] <= whole.vertices, popularity.directory)
        before = bounds[at]
    return classes


@inlined
def _reaches(strip: Strip, low: int, high: int) -> bool:
    return max(low, strip.first) < min(high, strip.stop)


@routine
def _find_positions(whole: AllStrips, strip: Strip, low: int, high: int, run: Words) -> None:
    """Write the start and the stop of the positions whose sources are from `low` to `high`."""
    run[0] = 0
    run[1] = strip.edges
    if high - low == whole.vertices:
        return
    space = space_at(whole.space)
    levels = stack_words()
    cells = pointer_to(levels, 16)
    starts = pointer_to(levels, 32)
    stops = pointer_to(levels, 48)
    levels[0] = strip.cells
    levels[1] = strip.cells
    cells[0] = low
    cells[1] = high - 1
    find_items(space, whole.vertices, levels, cells, starts, stops, 2)
    require(space, starts[0] <= stops[1], level_at(strip.cells).directory)
    run[0] = starts[0]
    run[1] = stops[1]


@kernel
def _find_runs(address: int, sources: _Ends, targets: _Ends, runs: Matrix[Int64Array]) -> None:
    """Write the sources' slots in each strip that holds some of the targets."""
    whole = all_strips_at(address)
    stored = stack_words()
    ranges = _stored_ranges(whole, targets[0], targets[1], stored)
    passed = 0
    for number in range(whole.strip_count):
        strip = strip_at(whole.strips + number * STRIP_BYTES)
        run = pointer_to(runs, 2 * number)
        for at in range(ranges):
            if _reaches(strip, stored[2 * at], stored[2 * at + 1]):
                _find_positions(whole, strip, sources[0], sources[1], run)
                run[0] += passed
                run[1] += passed
                break
        passed += strip.edges


@routine
def _write_ids(whole: AllStrips, strip: Strip, node: Words, start: int, stop: int, ids: Words) -> None:
    """Walk a node's items up to their positions, which must be from `start` to `stop`."""
    space = space_at(whole.space)
    levels = stack_words()
    positions = stack_words()
    for first in range(node[START], node[STOP], STACK_WORDS):
        count = min(STACK_WORDS, node[STOP] - first)
        for i in range(count):
            levels[i] = node[ABOVE]
            positions[i] = first + i
        select_matrix(space, levels, positions, count)
        for i in range(count):
            require(space, start <= positions[i] < stop, level_at(strip.top or strip.cells).directory)
            ids[first - node[START] + i] = id_at(strip, positions[i])


@kernel
def _find(address: int, sources: _Ends, targets: _Ends, slots: _Ends, ids: Int64Array) -> int:
    """Count the edges of some slots that are in a rectangle. Unless `ids` is empty, write theirs."""
    whole = all_strips_at(address)
    space = space_at(whole.space)
    stored = stack_words()
    run = stack_words()
    nodes = stack_buffer()
    ranges = _stored_ranges(whole, targets[0], targets[1], stored)
    found = 0
    passed = 0
    for number in range(whole.strip_count):
        strip = strip_at(whole.strips + number * STRIP_BYTES)
        start = max(slots[0] - passed, 0)
        stop = min(slots[1] - passed, strip.edges)
        passed += strip.edges
        for at in range(ranges):
            low = stored[2 * at]
            high = stored[2 * at + 1]
            if start >= stop or not _reaches(strip, low, high):
                continue
            _find_positions(whole, strip, sources[0], sources[1], run)
            start = max(start, run[0])
            stop = min(stop, run[1])
            if start >= stop:
                break
            # A strip has no target past its last, so the range may take in all that follow.
            limit = high - strip.first if high < strip.stop else _ANY_VALUE
            for each in range(
                find_nodes(space, strip.top, start, stop, max(low - strip.first, 0), limit, nodes)
            ):
                node = node_at(nodes, each)
                size = node[STOP] - node[START]
                if len(ids):
                    require(space, found + size <= len(ids), level_at(strip.top or strip.cells).directory)
                    _write_ids(whole, strip, node, start, stop, pointer_to(ids, found))
                found += size
    return found
