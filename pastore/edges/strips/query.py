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

import numpy as np

from pastore.edges.lists import (
    ListPart,
)
from pastore.edges.protocol import IN, OUT
from pastore.edges.strips.layout import StripsLayout
from pastore.edges.strips.parts import in_part, out_part, resolve
from pastore.edges.strips.record import (
    RANGES,
    STRIP_BYTES,
    AllStrips,
    Strip,
    all_strips_at,
    id_at,
    restore,
    strip_at,
    strip_of,
    to_stored,
)
from pastore.native.bits import pick
from pastore.native.jit import inlined, kernel
from pastore.native.pointers import (
    STACK_WORDS,
    Record,
    pointer_to,
    records,
    stack_words,
    words_at,
)
from pastore.native.space import Space, require, space_at
from pastore.native.types import (
    BoolArray,
    Int64Array,
    Words,
)
from pastore.succinct.layout import PageSource, RegularCells
from pastore.succinct.level_record import level_at, level_records
from pastore.succinct.regular import regular_record
from pastore.succinct.unary import find_cells, find_items, scan_cells
from pastore.succinct.wavelet import rank_matrix, scan_values, select_matrix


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
            Strip,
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
            AllStrips,
            space=pages.space,
            vertices=layout.graph.num_vertices,
            strips=self._strips.ctypes.data,
            strip_count=len(layout.strips),
            popularity=self._popularity.ctypes.data if layout.popularity else 0,
        )

    def parts(self, direction: int) -> list[ListPart]:
        address = self._record.address
        parts = []
        if direction & OUT:
            parts.append(out_part(address, len(self._strips)))
        if direction & IN:
            parts.append(in_part(address))
        return parts

    def contains(self, sources: Int64Array, targets: Int64Array) -> BoolArray:
        counts = np.zeros(len(sources), np.int64)
        _find(self._record.address, sources, targets, counts, 0)
        return counts > 0

    def find(
        self, sources: Int64Array, targets: Int64Array, skips: Int64Array
    ) -> tuple[Int64Array, Int64Array]:
        counts = np.zeros(len(sources), np.int64)
        ids = skips.copy()
        _find(self._record.address, sources, targets, counts, ids.ctypes.data)
        return counts, np.where(counts > 0, ids, -1)

    def ends(self, ids: Int64Array) -> tuple[Int64Array, Int64Array]:
        numbers = self._strips["first_id"].searchsorted(ids, "right") - 1
        strips = self._strips.ctypes.data + numbers * STRIP_BYTES
        positions = (ids - self._strips["first_id"][numbers]) // self._id_step
        targets = np.empty(len(ids), np.int64)
        _ends(self._record.address, strips, positions, targets)
        return positions, targets

    def edges_before(self, slot: int) -> int:
        return slot

    def scan(self, section: int, start: int, sources: Int64Array, targets: Int64Array) -> int:
        self.scan_stored(section, start, sources, targets)
        if self.layout.popularity:
            _restore_all(self._record.address, targets)
        return len(sources)

    def scan_stored(self, section: int, start: int, sources: Int64Array, targets: Int64Array) -> None:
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


@kernel
def _restore_all(address: int, targets: Int64Array) -> None:
    for first in range(0, len(targets), STACK_WORDS):
        restore(all_strips_at(address), pointer_to(targets, first), min(STACK_WORDS, len(targets) - first))


@kernel
def _ends(address: int, strips: Int64Array, positions: Int64Array, targets: Int64Array) -> None:
    """Write each edge's target, and replace its position by its source."""
    whole = all_strips_at(address)
    levels = stack_words()
    moved = stack_words()
    places = stack_words()
    for first in range(0, len(strips), STACK_WORDS):
        count = min(STACK_WORDS, len(strips) - first)
        own = pointer_to(strips, first)
        for i in range(count):
            levels[i] = strip_at(own[i]).cells
            moved[i] = positions[first + i]
            places[i] = first + i
        resolve(whole, OUT, own, moved, places, count, pointer_to(targets, 0), 0)
        find_cells(space_at(whole.space), whole.vertices, levels, pointer_to(positions, first), count)


@inlined
def _identify(
    space: Space,
    strips: Words,
    bounds: Words,
    starts: Words,
    stops: Words,
    rows: Words,
    count: int,
    ids: Words,
) -> None:
    """Replace each row's skip by the id that far into its range below the matrix, or by -1."""
    levels = stack_words()
    positions = stack_words()
    for i in range(count):
        within = 0 <= ids[rows[i]] < bounds[2 * i + 1] - bounds[2 * i]
        levels[i] = pick(within, strip_at(strips[i]).bottom, 0)
        positions[i] = pick(within, bounds[2 * i] + ids[rows[i]], -1)
    select_matrix(space, levels, positions, count)
    for i in range(count):
        strip = strip_at(strips[i])
        if positions[i] != -1:
            require(space, starts[i] <= positions[i] < stops[i], level_at(strip.top or strip.cells).directory)
        ids[rows[i]] = pick(positions[i] < 0, -1, id_at(strip, positions[i]))


@kernel
def _find(address: int, sources: Int64Array, targets: Int64Array, counts: Int64Array, ids: int) -> None:
    """Count each pair's edges: one cell, then a pair of ranks at each level.

    Unless `ids` is 0, it holds a skip for each pair. Where there are edges, a walk up turns that into an id.
    """
    whole = all_strips_at(address)
    space = space_at(whole.space)
    rows = stack_words()
    strips = stack_words()
    levels = stack_words()
    cells = stack_words()
    starts = stack_words()
    stops = stack_words()
    bounds = stack_words()
    values = stack_words()
    for first in range(0, len(sources), RANGES):
        count = 0
        to_stored(whole, pointer_to(targets, first), min(RANGES, len(sources) - first), values)
        for row in range(first, min(first + RANGES, len(sources))):
            values[count] = values[row - first]
            strips[count] = strip_of(whole, values[count])
            if strips[count]:
                rows[count] = row
                levels[count] = strip_at(strips[count]).cells
                cells[count] = sources[row]
                count += 1
        find_items(space, whole.vertices, levels, cells, starts, stops, count)
        for i in range(count):
            strip = strip_at(strips[i])
            levels[2 * i] = strip.top
            values[i] -= strip.first
            bounds[2 * i] = starts[i]
            bounds[2 * i + 1] = stops[i]
        rank_matrix(space, levels, bounds, values, count)
        for i in range(count):
            counts[rows[i]] = bounds[2 * i + 1] - bounds[2 * i]
        if ids:
            _identify(space, strips, bounds, starts, stops, rows, count, words_at(ids))
