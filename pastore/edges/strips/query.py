"""A set of edges, once, for both directions: the paper's adjacency string, cut into strips of targets.

A strip holds the edges into one range of targets, ordered by source and then target. Its *cells* say in
unary how many come from each source, and its wavelet matrix holds their targets, less the strip's first.
So an out-list is a cell in each strip and a walk down; an in-list is a range in one strip and a walk up.

With one strip this is the paper's structure for general graphs, and with regular cells, which take no space,
its structure for regular ones. More strips pay nothing for the order of edges across them, and a narrow strip
of popular targets has short codes and few levels.

An edge's id is its strip's first id plus its position at the top of the matrix, where a walk down starts and
a walk up ends.

If there is a *popularity* level, strips hold not the target itself but its position below that level.
"""

from __future__ import annotations

import itertools
from typing import Any

import numpy as np
from numba import int64

from pastore.edges.lists import DECODE, LOCATE, PLACE, ROW, SKIP, STRETCH_WORDS, TAKE, ListPart
from pastore.edges.protocol import IN, OUT
from pastore.edges.strips.layout import StripsLayout
from pastore.native.bits import divide, pick
from pastore.native.jit import inlined, kernel, linked
from pastore.native.lanes import LANES, counting_from, in_all_lanes, store_lanes
from pastore.native.pointers import (
    STACK_WORDS,
    Record,
    Words,
    from_address,
    pointer_to,
    record_type,
    records,
    stack_words,
    words_at,
)
from pastore.native.space import require, space_at
from pastore.succinct.layout import PageSource, RegularCells
from pastore.succinct.level import rank_level, select_level
from pastore.succinct.level_record import READ, level_at, level_records
from pastore.succinct.regular import regular_record
from pastore.succinct.unary import find_cells, find_items, scan_cells
from pastore.succinct.wavelet import access_matrix, rank_matrix, scan_values, select_matrix

_Strip = record_type("first", "stop", "edges", "cells", "top", "bottom", "first_id", "id_step")
_Strips = record_type("space", "vertices", "strips", "strip_count", "popularity")
_strip_at = from_address(_Strip)
_strips_at = from_address(_Strips)
_STRIP_BYTES = _Strip.size

# A list lies in *spans*: one in each strip for an out-list, and just one for an in-list.
_START, _SIZE, _SPAN_WORDS = range(3)
_RANGES = STACK_WORDS // 2


class Strips:
    def __init__(self, layout: StripsLayout, pages: PageSource, first_id: int = 0, id_step: int = 1) -> None:
        """Each edge's id is `id_step` more than the one before."""
        self.layout = layout
        self._space = pages.space
        self._id_step = id_step
        first_ids = itertools.accumulate((id_step * edges for edges in layout.sections), initial=first_id)
        self._cells = [
            regular_record(strip.cells)
            if isinstance(strip.cells, RegularCells)
            else level_records([strip.cells], pages)
            for strip in layout.strips
        ]
        self._matrices = [level_records(strip.levels, pages) for strip in layout.strips]
        self._popularity = level_records([layout.popularity] if layout.popularity else [], pages, False)
        self._strips = records(
            _Strip,
            [
                {
                    "first": strip.first,
                    "stop": strip.stop,
                    "edges": strip.edges,
                    "cells": cells.ctypes.data,
                    "top": levels.ctypes.data if len(levels) else 0,
                    "bottom": levels[-1:].ctypes.data if len(levels) else 0,
                    "first_id": own_id,
                    "id_step": id_step,
                }
                for strip, cells, levels, own_id in zip(layout.strips, self._cells, self._matrices, first_ids)
            ],
        )
        self._record = Record(
            _Strips,
            space=pages.space,
            vertices=layout.graph.num_vertices,
            strips=self._strips.ctypes.data,
            strip_count=len(layout.strips),
            popularity=self._popularity.ctypes.data if layout.popularity else 0,
        )

    def parts(self, direction: int) -> list[ListPart]:
        address = self._record.address
        outwards = ListPart(address, OUT, _locate_out, _decode, _SPAN_WORDS * len(self._strips))
        inwards = ListPart(address, IN, _locate_in, _decode, _SPAN_WORDS * 2)
        return [part for part in (outwards, inwards) if direction & part.direction]

    def contains(self, sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
        counts = np.zeros(len(sources), np.int64)
        _find(self._record.address, sources, targets, counts, 0)
        return counts > 0

    def find(
        self, sources: np.ndarray, targets: np.ndarray, skips: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        counts = np.zeros(len(sources), np.int64)
        ids = skips.copy()
        _find(self._record.address, sources, targets, counts, ids.ctypes.data)
        return counts, np.where(counts > 0, ids, -1)

    def ends(self, ids: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        numbers = self._strips["first_id"].searchsorted(ids, "right") - 1
        strips = self._strips.ctypes.data + numbers * _STRIP_BYTES
        positions = (ids - self._strips["first_id"][numbers]) // self._id_step
        targets = np.empty(len(ids), np.int64)
        _ends(self._record.address, strips, positions, targets)
        return positions, targets

    def edges_before(self, slot: int) -> int:
        return slot

    def scan(self, section: int, start: int, sources: np.ndarray, targets: np.ndarray) -> int:
        self.scan_stored(section, start, sources, targets)
        if self.layout.popularity:
            _restore_all(self._record.address, targets)
        return len(sources)

    def scan_stored(self, section: int, start: int, sources: np.ndarray, targets: np.ndarray) -> None:
        """As `scan`, with the targets as the strip holds them."""
        first, stop, _, cells, top, *_ = self._strips[section].item()
        scan_cells(self._space, self.layout.graph.num_vertices, cells, start, sources)
        if top:
            scan_values(self._space, top, start, first, targets)
            _require_below(self._space, top, int(targets.max()), stop)
        else:
            targets[:] = first


open_structure = Strips


@kernel
def _require_below(space: int, level: int, target: int, stop: int) -> None:
    require(space_at(space), target < stop, level_at(level).data)


@linked(_Strips, Words, int64, Words)
def _to_stored(whole: Any, targets: Any, count: int, stored: Any) -> None:
    """What the strips hold for each of up to STACK_WORDS targets."""
    levels = stack_words()
    classes = stack_words()
    for i in range(count):
        levels[i], stored[i] = whole.popularity, targets[i]
    if whole.popularity:
        rank_level(space_at(whole.space), levels, stored, classes, count, READ)


@linked(_Strips, Words, int64)
def _restore(whole: Any, targets: Any, count: int) -> None:
    """The inverse of `_to_stored`, in place, for a store that has a popularity level."""
    space = space_at(whole.space)
    levels = stack_words()
    following = stack_words()
    for i in range(count):
        levels[i] = whole.popularity
    select_level(space, levels, targets, following, count)
    for i in range(count):
        require(space, 0 <= targets[i] < whole.vertices, level_at(whole.popularity).directory)


@kernel
def _restore_all(address: int, targets: np.ndarray) -> None:
    for first in range(0, len(targets), STACK_WORDS):
        _restore(_strips_at(address), pointer_to(targets, first), min(STACK_WORDS, len(targets) - first))


@inlined
def _strip_of(whole: Any, target: int) -> int:
    """The address of the strip that holds a target, or 0 if no edge goes near it."""
    address = whole.strips
    count = whole.strip_count
    while count > 1:
        middle = address + (count >> 1) * _STRIP_BYTES
        address = pick(_strip_at(middle).first <= target, middle, address)
        count -= count >> 1
    return address if count and _strip_at(address).first <= target < _strip_at(address).stop else 0


@linked(*LOCATE)
def _locate_out(address: int, direction: int, vertices: Any, count: int, spans: Any, sizes: Any) -> None:
    whole = _strips_at(address)
    levels = stack_words()
    cells = stack_words()
    starts = stack_words()
    stops = stack_words()
    strips = whole.strip_count
    step = divide(STACK_WORDS, strips)
    for first in range(0, count, step):
        rows = min(step, count - first)
        for strip in range(strips):
            for row in range(rows):
                levels[strip * rows + row] = _strip_at(whole.strips + strip * _STRIP_BYTES).cells
                cells[strip * rows + row] = vertices[first + row]
        find_items(space_at(whole.space), whole.vertices, levels, cells, starts, stops, strips * rows)
        for row in range(rows):
            total = 0
            for strip in range(strips):
                span = pointer_to(spans, ((first + row) * strips + strip) * _SPAN_WORDS)
                item = strip * rows + row
                span[_START], span[_SIZE] = starts[item], stops[item] - starts[item]
                total += span[_SIZE]
            sizes[first + row] = total


@linked(*LOCATE)
def _locate_in(structure: int, direction: int, vertices: Any, count: int, spans: Any, sizes: Any) -> None:
    """Each row of `spans` is the one span, and then the address of its strip."""
    whole = _strips_at(structure)
    space = space_at(whole.space)
    levels = stack_words()
    bounds = stack_words()
    values = stack_words()
    for first in range(0, count, _RANGES):
        rows = min(_RANGES, count - first)
        _to_stored(whole, pointer_to(vertices, first), rows, values)
        for row in range(rows):
            address = spans[(2 * (first + row) + 1) * _SPAN_WORDS] = _strip_of(whole, values[row])
            bounds[2 * row] = bounds[2 * row + 1] = 0
            if address:
                strip = _strip_at(address)
                levels[2 * row] = strip.top
                bounds[2 * row + 1] = strip.edges
                values[row] -= strip.first
        rank_matrix(space, levels, bounds, values, rows)
        for row in range(rows):
            span = pointer_to(spans, 2 * (first + row) * _SPAN_WORDS)
            start = bounds[2 * row]
            stop = bounds[2 * row + 1]
            if span[_SPAN_WORDS]:
                strip = _strip_at(span[_SPAN_WORDS])
                require(
                    space, 0 <= start <= stop <= strip.edges, level_at(strip.top or strip.cells).directory
                )
            span[_START] = start
            span[_SIZE] = sizes[first + row] = stop - start


@inlined
def _id_at(strip: Any, position: int) -> int:
    return strip.first_id + strip.id_step * position


@inlined
def _write_ids(strips: Any, positions: Any, places: Any, count: int, ids: int) -> None:
    """The positions are at the top of their strips' matrices."""
    for i in range(count if ids else 0):
        words_at(ids)[places[i]] = _id_at(_strip_at(strips[i]), positions[i])


@linked(_Strips, int64, Words, Words, Words, int64, Words, int64)
def _resolve(
    whole: Any, direction: int, strips: Any, positions: Any, places: Any, count: int, out: Any, ids: int
) -> None:
    """Write the far end of each of up to STACK_WORDS edges, and its id unless `ids` is 0."""
    space = space_at(whole.space)
    levels = stack_words()
    values = stack_words()
    if direction == OUT:
        _write_ids(strips, positions, places, count, ids)
        for i in range(count):
            levels[i], values[i] = _strip_at(strips[i]).top, _strip_at(strips[i]).first
        access_matrix(space, levels, positions, values, count)
        for i in range(count):
            if values[i] >= _strip_at(strips[i]).stop:
                require(space, False, level_at(_strip_at(strips[i]).top).data)
        if whole.popularity:
            _restore(whole, values, count)
        for i in range(count):
            out[places[i]] = values[i]
        return
    for i in range(count):
        levels[i] = _strip_at(strips[i]).bottom
    select_matrix(space, levels, positions, count)
    for i in range(count):
        # Regular cells would take any position.
        strip = _strip_at(strips[i])
        if not 0 <= positions[i] < strip.edges:
            require(space, False, level_at(strip.top).directory)
    _write_ids(strips, positions, places, count, ids)
    for i in range(count):
        levels[i] = _strip_at(strips[i]).cells
    find_cells(space, whole.vertices, levels, positions, count)
    for i in range(count):
        out[places[i]] = positions[i]


@linked(*DECODE)
def _decode(address: int, direction: int, spans: Any, stretches: Any, count: int, out: Any, ids: int) -> None:
    """It takes one strip after another, so that a batch of edges has the same levels to walk."""
    whole = _strips_at(address)
    strips = stack_words()
    positions = stack_words()
    places = stack_words()
    passed = stack_words()
    row_words = pick(direction == OUT, whole.strip_count, 2) * _SPAN_WORDS
    filled = 0
    for first in range(0, count, STACK_WORDS):
        rows = min(STACK_WORDS, count - first)
        for row in range(rows):
            passed[row] = -stretches[(first + row) * STRETCH_WORDS + SKIP]
        for number in range(pick(direction == OUT, whole.strip_count, 1)):
            for row in range(rows):
                stretch = pointer_to(stretches, (first + row) * STRETCH_WORDS)
                span = pointer_to(spans, stretch[ROW] * row_words + number * _SPAN_WORDS)
                strip = whole.strips + number * _STRIP_BYTES if direction == OUT else span[_SPAN_WORDS]
                # These count from the stretch's first entry.
                before = passed[row]
                passed[row] = before + span[_SIZE]
                start, stop = max(before, 0), min(passed[row], stretch[TAKE])
                while True:
                    # Most spans are short, and a loop over each would be mispredicted.
                    store_lanes(strips, filled, in_all_lanes(strip))
                    store_lanes(positions, filled, counting_from(span[_START] + start - before))
                    store_lanes(places, filled, counting_from(stretch[PLACE] + start))
                    filled = filled + max(min(stop - start, LANES), 0)
                    start = start + LANES
                    if filled > STACK_WORDS - LANES:
                        _resolve(whole, direction, strips, positions, places, filled, out, ids)
                        filled = 0
                    if start >= stop:
                        break
    if filled:
        _resolve(whole, direction, strips, positions, places, filled, out, ids)


@kernel
def _ends(address: int, strips: np.ndarray, positions: np.ndarray, targets: np.ndarray) -> None:
    """Write each edge's target, and replace its position by its source."""
    whole = _strips_at(address)
    levels = stack_words()
    moved = stack_words()
    places = stack_words()
    for first in range(0, len(strips), STACK_WORDS):
        count = min(STACK_WORDS, len(strips) - first)
        own = pointer_to(strips, first)
        for i in range(count):
            levels[i], moved[i], places[i] = _strip_at(own[i]).cells, positions[first + i], first + i
        _resolve(whole, OUT, own, moved, places, count, pointer_to(targets, 0), 0)
        find_cells(space_at(whole.space), whole.vertices, levels, pointer_to(positions, first), count)


@inlined
def _identify(
    space: Any, strips: Any, bounds: Any, starts: Any, stops: Any, rows: Any, count: int, ids: Any
) -> None:
    """Replace each row's skip by the id that far into its range below the matrix, or by -1."""
    levels = stack_words()
    positions = stack_words()
    for i in range(count):
        within = 0 <= ids[rows[i]] < bounds[2 * i + 1] - bounds[2 * i]
        levels[i] = pick(within, _strip_at(strips[i]).bottom, 0)
        positions[i] = pick(within, bounds[2 * i] + ids[rows[i]], -1)
    select_matrix(space, levels, positions, count)
    for i in range(count):
        strip = _strip_at(strips[i])
        if positions[i] != -1:
            require(space, starts[i] <= positions[i] < stops[i], level_at(strip.top or strip.cells).directory)
        ids[rows[i]] = pick(positions[i] < 0, -1, _id_at(strip, positions[i]))


@kernel
def _find(address: int, sources: np.ndarray, targets: np.ndarray, counts: np.ndarray, ids: int) -> None:
    """Count each pair's edges: one cell, then a pair of ranks at each level.

    Unless `ids` is 0, it holds a skip for each pair. Where there are edges, a walk up turns that into an id.
    """
    whole = _strips_at(address)
    space = space_at(whole.space)
    rows = stack_words()
    strips = stack_words()
    levels = stack_words()
    cells = stack_words()
    starts = stack_words()
    stops = stack_words()
    bounds = stack_words()
    values = stack_words()
    for first in range(0, len(sources), _RANGES):
        count = 0
        _to_stored(whole, pointer_to(targets, first), min(_RANGES, len(sources) - first), values)
        for row in range(first, min(first + _RANGES, len(sources))):
            values[count] = values[row - first]
            strips[count] = _strip_of(whole, values[count])
            if strips[count]:
                rows[count], levels[count], cells[count] = row, _strip_at(strips[count]).cells, sources[row]
                count += 1
        find_items(space, whole.vertices, levels, cells, starts, stops, count)
        for i in range(count):
            strip = _strip_at(strips[i])
            levels[2 * i], values[i] = strip.top, values[i] - strip.first
            bounds[2 * i], bounds[2 * i + 1] = starts[i], stops[i]
        rank_matrix(space, levels, bounds, values, count)
        for i in range(count):
            counts[rows[i]] = bounds[2 * i + 1] - bounds[2 * i]
        if ids:
            _identify(space, strips, bounds, starts, stops, rows, count, words_at(ids))
