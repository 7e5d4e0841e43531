"""A set of edges, once, for both directions: the paper's adjacency string, cut into strips of targets.

A strip holds the edges into one range of targets, ordered by source and then target. Its *cells* say in
unary how many come from each source, and its wavelet matrix holds their targets, less the strip's first.
So an out-list is a cell in each strip and a walk down; an in-list is a range in one strip and a walk up.

With one strip this is the paper's structure for general graphs. More strips pay nothing for the order of
edges across them, and a narrow strip of popular targets has short codes and few levels.

If there is a *popularity* level, strips hold not the target itself but its position below that level.
"""

from __future__ import annotations

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np
from numba import int64

from pastore.native.bits import divide, pick
from pastore.native.jit import inlined, kernel, linked
from pastore.native.pointers import STACK_WORDS, Words, from_address, pointer_to, record_type, stack_words
from pastore.native.space import require, space_at
from pastore.succinct.layout import LevelLayout, StripLayout
from pastore.succinct.level import step_down, step_up
from pastore.succinct.level_record import LEVEL_BYTES, READ, Locate, level_at, level_records
from pastore.succinct.lists import IN, OUT, PLACE, REQUEST_WORDS, ROW, SKIP, TAKE, Reader, bind_reader
from pastore.succinct.unary import find_cells, find_items, scan_cells
from pastore.succinct.wavelet import ascend, descend, narrow, scan_values

_Strip = record_type("first", "stop", "edges", "cells", "top", "bottom")
_Index = record_type("space", "vertices", "strips", "strip_count", "popularity")
_strip_at, _index_at = from_address(_Strip), from_address(_Index)
_STRIP_BYTES = _Strip.size

# A list lies in *spans*: one in each strip for an out-list, and just one for an in-list.
_START, _SIZE, _SPAN_WORDS = range(3)
_RANGES = STACK_WORDS // 2


class StripLists:
    def __init__(
        self,
        space: int,
        locate: Locate,
        strips: Sequence[StripLayout],
        popularity: LevelLayout | None,
        num_vertices: int,
    ) -> None:
        self.cell_records = [level_records([strip.cells], locate) for strip in strips]
        self.level_records = [level_records(strip.levels, locate) for strip in strips]
        self._strips = np.zeros(len(strips), _Strip.dtype)
        for i, (strip, cells, levels) in enumerate(zip(strips, self.cell_records, self.level_records)):
            top = levels.ctypes.data if len(levels) else 0
            bottom = top and top + (len(levels) - 1) * LEVEL_BYTES
            self._strips[i] = strip.first, strip.stop, strip.edges, cells.ctypes.data, top, bottom
        self.popularity_record = level_records([popularity] if popularity else [], locate, ends_reads=False)
        classes = self.popularity_record.ctypes.data if popularity else 0
        self._index = np.array(
            [(space, num_vertices, self._strips.ctypes.data, len(strips), classes)], _Index.dtype
        )
        self._space, self._num_vertices, self._address = space, num_vertices, self._index.ctypes.data

    @functools.cached_property
    def read(self) -> Reader:
        return bind_reader(_read, self._address)

    def locate(self, vertices: np.ndarray, direction: int) -> tuple[np.ndarray, np.ndarray]:
        sizes = np.empty(len(vertices), np.int64)
        spans = np.empty(
            len(vertices) * _SPAN_WORDS * max(len(self._strips) if direction == OUT else 2, 2), np.int64
        )
        _locate_all(self._address, vertices, direction, spans, sizes)
        return sizes, spans

    def decode(self, located: np.ndarray, direction: int, requests: np.ndarray, out: np.ndarray) -> None:
        _decode_all(self._address, direction, located, requests, out)

    def contains(self, sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
        found = np.zeros(len(sources), np.bool_)
        _contains(self._address, sources, targets, found)
        return found

    def scan(self, strip: int, start: int, sources: np.ndarray, targets: np.ndarray) -> None:
        """Fill two arrays with a strip's edges from number `start` on."""
        self.scan_stored(strip, start, sources, targets)
        if len(self.popularity_record):
            _restore_all(self._address, targets)

    def scan_stored(self, strip: int, start: int, sources: np.ndarray, targets: np.ndarray) -> None:
        """As `scan`, with the targets as the strip holds them."""
        first, stop, _, cells, top, _ = self._strips[strip].item()
        scan_cells(self._space, self._num_vertices, cells, start, sources)
        if top:
            scan_values(self._space, top, start, first, targets)
            _require_below(self._space, top, int(targets.max()), stop)
        else:
            targets[:] = first


@kernel
def _require_below(space: int, level: int, target: int, stop: int) -> None:
    require(space_at(space), target < stop, level_at(level).data)


@linked(_Index, Words, int64, Words)
def _to_stored(index: Any, targets: Any, count: int, stored: Any) -> None:
    """What the strips hold for each of up to STACK_WORDS targets."""
    levels, classes = stack_words(), stack_words()
    for i in range(count):
        levels[i], stored[i] = index.popularity, targets[i]
    if index.popularity:
        step_down(space_at(index.space), levels, stored, classes, count, READ)


@linked(_Index, Words, int64)
def _restore(index: Any, targets: Any, count: int) -> None:
    """The inverse of `_to_stored`, in place, for a store that has a popularity level."""
    space, levels, following = space_at(index.space), stack_words(), stack_words()
    for i in range(count):
        levels[i] = index.popularity
    step_up(space, levels, targets, following, count)
    for i in range(count):
        require(space, 0 <= targets[i] < index.vertices, level_at(index.popularity).directory)


@kernel
def _restore_all(address: int, targets: np.ndarray) -> None:
    for first in range(0, len(targets), STACK_WORDS):
        _restore(_index_at(address), pointer_to(targets, first), min(STACK_WORDS, len(targets) - first))


@inlined
def _strip_of(index: Any, target: int) -> int:
    """The address of the strip that holds a target, or 0 if no edge goes near it."""
    address, count = index.strips, index.strip_count
    while count > 1:
        middle = address + (count >> 1) * _STRIP_BYTES
        address = pick(_strip_at(middle).first <= target, middle, address)
        count -= count >> 1
    return address if count and _strip_at(address).first <= target < _strip_at(address).stop else 0


@linked(_Index, Words, int64, Words, Words)
def _locate_out(index: Any, vertices: Any, count: int, spans: Any, sizes: Any) -> None:
    levels, cells, starts, stops = stack_words(), stack_words(), stack_words(), stack_words()
    strips = index.strip_count
    step = divide(STACK_WORDS, strips)
    for first in range(0, count, step):
        rows = min(step, count - first)
        for strip in range(strips):
            for row in range(rows):
                levels[strip * rows + row] = _strip_at(index.strips + strip * _STRIP_BYTES).cells
                cells[strip * rows + row] = vertices[first + row]
        find_items(space_at(index.space), index.vertices, levels, cells, starts, stops, strips * rows)
        for row in range(rows):
            total = 0
            for strip in range(strips):
                span, item = (
                    pointer_to(spans, ((first + row) * strips + strip) * _SPAN_WORDS),
                    strip * rows + row,
                )
                span[_START], span[_SIZE] = starts[item], stops[item] - starts[item]
                total += span[_SIZE]
            sizes[first + row] = total


@linked(_Index, Words, int64, Words, Words)
def _locate_in(index: Any, vertices: Any, count: int, spans: Any, sizes: Any) -> None:
    """Each row of `spans` is the one span, and then the address of its strip."""
    space = space_at(index.space)
    levels, bounds, values = stack_words(), stack_words(), stack_words()
    for first in range(0, count, _RANGES):
        rows = min(_RANGES, count - first)
        _to_stored(index, pointer_to(vertices, first), rows, values)
        for row in range(rows):
            address = spans[(2 * (first + row) + 1) * _SPAN_WORDS] = _strip_of(index, values[row])
            bounds[2 * row] = bounds[2 * row + 1] = 0
            if address:
                strip = _strip_at(address)
                levels[2 * row], bounds[2 * row + 1] = strip.top, strip.edges
                values[row] -= strip.first
        narrow(space, levels, bounds, values, rows)
        for row in range(rows):
            span, start, stop = (
                pointer_to(spans, 2 * (first + row) * _SPAN_WORDS),
                bounds[2 * row],
                bounds[2 * row + 1],
            )
            if span[_SPAN_WORDS]:
                strip = _strip_at(span[_SPAN_WORDS])
                require(
                    space, 0 <= start <= stop <= strip.edges, level_at(strip.top or strip.cells).directory
                )
            span[_START] = start
            span[_SIZE] = sizes[first + row] = stop - start


@linked(_Index, int64, Words, Words, Words, int64, Words)
def _resolve(
    index: Any, direction: int, strips: Any, positions: Any, places: Any, count: int, out: Any
) -> None:
    """Write the far end of each of up to STACK_WORDS edges."""
    space, levels, values = space_at(index.space), stack_words(), stack_words()
    if direction == OUT:
        for i in range(count):
            levels[i], values[i] = _strip_at(strips[i]).top, _strip_at(strips[i]).first
        descend(space, levels, positions, values, count)
        for i in range(count):
            if values[i] >= _strip_at(strips[i]).stop:
                require(space, False, level_at(_strip_at(strips[i]).top).data)
        if index.popularity:
            _restore(index, values, count)
        for i in range(count):
            out[places[i]] = values[i]
        return
    for i in range(count):
        levels[i] = _strip_at(strips[i]).bottom
    ascend(space, levels, positions, count)
    for i in range(count):
        levels[i] = _strip_at(strips[i]).cells
    find_cells(space, index.vertices, levels, positions, count)
    for i in range(count):
        out[places[i]] = positions[i]


@linked(_Index, int64, Words, Words, int64, Words)
def _decode(index: Any, direction: int, spans: Any, requests: Any, count: int, out: Any) -> None:
    strips, positions, places = stack_words(), stack_words(), stack_words()
    filled = 0
    for number in range(count):
        request = pointer_to(requests, number * REQUEST_WORDS)
        skip, place, end = request[SKIP], request[PLACE], request[PLACE] + request[TAKE]
        span = pointer_to(spans, request[ROW] * pick(direction == OUT, index.strip_count, 2) * _SPAN_WORDS)
        strip = index.strips if direction == OUT else span[_SPAN_WORDS]
        while place < end:
            for position in range(span[_START] + skip, span[_START] + min(span[_SIZE], skip + end - place)):
                strips[filled], positions[filled], places[filled] = strip, position, place
                place += 1
                filled += 1
                if filled == STACK_WORDS:
                    _resolve(index, direction, strips, positions, places, filled, out)
                    filled = 0
            skip = max(skip - span[_SIZE], 0)
            span, strip = pointer_to(span, _SPAN_WORDS), strip + _STRIP_BYTES
    if filled:
        _resolve(index, direction, strips, positions, places, filled, out)


@kernel
def _locate_all(
    address: int, vertices: np.ndarray, direction: int, spans: np.ndarray, sizes: np.ndarray
) -> None:
    index, rows, found = _index_at(address), pointer_to(vertices, 0), pointer_to(spans, 0)
    if direction == IN:
        _locate_in(index, rows, len(vertices), found, pointer_to(sizes, 0))
    else:
        _locate_out(index, rows, len(vertices), found, pointer_to(sizes, 0))


@kernel
def _decode_all(
    address: int, direction: int, spans: np.ndarray, requests: np.ndarray, out: np.ndarray
) -> None:
    _decode(
        _index_at(address),
        direction,
        pointer_to(spans, 0),
        pointer_to(requests, 0),
        len(requests),
        pointer_to(out, 0),
    )


@kernel
def _read(address: int, vertex: int, direction: int, skip: int, out: np.ndarray, place: int) -> int:
    index, spans, request = _index_at(address), stack_words(), stack_words()
    row = pointer_to(request, REQUEST_WORDS)
    row[0] = vertex
    if direction == IN:
        _locate_in(index, row, 1, spans, row)
    else:
        _locate_out(index, row, 1, spans, row)
    size = row[0]
    request[ROW], request[SKIP], request[TAKE], request[PLACE] = (
        0,
        skip,
        min(size - skip, len(out) - place),
        place,
    )
    _decode(index, direction, spans, request, 1, pointer_to(out, 0))
    return size


@kernel
def _contains(address: int, sources: np.ndarray, targets: np.ndarray, found: np.ndarray) -> None:
    """One cell, then a pair of ranks at each level."""
    index = _index_at(address)
    space, rows, strips, levels, cells = (
        space_at(index.space),
        stack_words(),
        stack_words(),
        stack_words(),
        stack_words(),
    )
    starts, stops, bounds, values = stack_words(), stack_words(), stack_words(), stack_words()
    for first in range(0, len(sources), _RANGES):
        count = 0
        _to_stored(index, pointer_to(targets, first), min(_RANGES, len(sources) - first), values)
        for row in range(first, min(first + _RANGES, len(sources))):
            values[count] = values[row - first]
            strips[count] = _strip_of(index, values[count])
            if strips[count]:
                rows[count], levels[count], cells[count] = row, _strip_at(strips[count]).cells, sources[row]
                count += 1
        find_items(space, index.vertices, levels, cells, starts, stops, count)
        for i in range(count):
            strip = _strip_at(strips[i])
            levels[2 * i], values[i] = strip.top, values[i] - strip.first
            bounds[2 * i], bounds[2 * i + 1] = starts[i], stops[i]
        narrow(space, levels, bounds, values, count)
        for i in range(count):
            found[rows[i]] = bounds[2 * i] < bounds[2 * i + 1]
