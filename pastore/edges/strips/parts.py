"""The strips as parts of neighbour lists.

A located list lies in *spans*, which are ranges of one strip's edges. An out-list has a span in each strip,
at the top of its matrix. An in-list has just one, below the matrix of the strip that holds the vertex.
"""

from __future__ import annotations

from pastore.edges.lists import (
    PLACE,
    ROW,
    SKIP,
    TAKE,
    ListPart,
    stretch_at,
)
from pastore.edges.protocol import IN, OUT
from pastore.edges.strips.record import (
    RANGES,
    STRIP_BYTES,
    AllStrips,
    all_strips_at,
    id_at,
    restore,
    strip_at,
    strip_of,
    to_stored,
)
from pastore.native.bits import divide, pick
from pastore.native.jit import inlined, linked
from pastore.native.lanes import LANES, counting_from, in_all_lanes, store_lanes
from pastore.native.pointers import (
    STACK_WORDS,
    pointer_to,
    stack_words,
    words_at,
)
from pastore.native.space import require, space_at
from pastore.native.types import (
    Words,
)
from pastore.succinct.level_record import level_at
from pastore.succinct.unary import find_cells, find_items
from pastore.succinct.wavelet import access_matrix, rank_matrix, select_matrix

_START, _SIZE, _SPAN_WORDS = range(3)

# An in-list's cursor is its span, and then the address of its strip.
_STRIP = _SPAN_WORDS
_IN_WORDS = _STRIP + 1


def out_part(address: int, strip_count: int) -> ListPart:
    """`address` is that of an `AllStrips`."""
    return ListPart(address, OUT, _locate_out, _decode, strip_count * _SPAN_WORDS)


def in_part(address: int) -> ListPart:
    return ListPart(address, IN, _locate_in, _decode, _IN_WORDS)


@linked
def _locate_out(
    address: int, direction: int, vertices: Words, count: int, spans: Words, sizes: Words
) -> None:
    whole = all_strips_at(address)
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
                levels[strip * rows + row] = strip_at(whole.strips + strip * STRIP_BYTES).cells
                cells[strip * rows + row] = vertices[first + row]
        find_items(space_at(whole.space), whole.vertices, levels, cells, starts, stops, strips * rows)
        for row in range(rows):
            total = 0
            for strip in range(strips):
                span = pointer_to(spans, ((first + row) * strips + strip) * _SPAN_WORDS)
                item = strip * rows + row
                span[_START] = starts[item]
                span[_SIZE] = stops[item] - starts[item]
                total += span[_SIZE]
            sizes[first + row] = total


@linked
def _locate_in(
    structure: int, direction: int, vertices: Words, count: int, spans: Words, sizes: Words
) -> None:
    whole = all_strips_at(structure)
    space = space_at(whole.space)
    levels = stack_words()
    bounds = stack_words()
    values = stack_words()
    for first in range(0, count, RANGES):
        rows = min(RANGES, count - first)
        to_stored(whole, pointer_to(vertices, first), rows, values)
        for row in range(rows):
            address = strip_of(whole, values[row])
            spans[(first + row) * _IN_WORDS + _STRIP] = address
            bounds[2 * row] = 0
            bounds[2 * row + 1] = 0
            if address:
                strip = strip_at(address)
                levels[2 * row] = strip.top
                bounds[2 * row + 1] = strip.edges
                values[row] -= strip.first
        rank_matrix(space, levels, bounds, values, rows)
        for row in range(rows):
            span = pointer_to(spans, (first + row) * _IN_WORDS)
            start = bounds[2 * row]
            stop = bounds[2 * row + 1]
            if span[_STRIP]:
                strip = strip_at(span[_STRIP])
                require(
                    space, 0 <= start <= stop <= strip.edges, level_at(strip.top or strip.cells).directory
                )
            span[_START] = start
            span[_SIZE] = stop - start
            sizes[first + row] = stop - start


@inlined
def _write_ids(strips: Words, positions: Words, places: Words, count: int, ids: int) -> None:
    """Write the edges' ids, unless `ids` is 0. The positions are at the top of their strips' matrices."""
    if ids:
        for i in range(count):
            words_at(ids)[places[i]] = id_at(strip_at(strips[i]), positions[i])


@linked
def resolve(
    whole: AllStrips,
    direction: int,
    strips: Words,
    positions: Words,
    places: Words,
    count: int,
    out: Words,
    ids: int,
) -> None:
    """Write the far end of each of up to STACK_WORDS edges, and its id unless `ids` is 0."""
    space = space_at(whole.space)
    levels = stack_words()
    values = stack_words()
    if direction == OUT:
        _write_ids(strips, positions, places, count, ids)
        for i in range(count):
            strip = strip_at(strips[i])
            levels[i] = strip.top
            values[i] = strip.first
        access_matrix(space, levels, positions, values, count)
        for i in range(count):
            if values[i] >= strip_at(strips[i]).stop:
                require(space, False, level_at(strip_at(strips[i]).top).data)
        if whole.popularity:
            restore(whole, values, count)
        for i in range(count):
            out[places[i]] = values[i]
        return
    for i in range(count):
        levels[i] = strip_at(strips[i]).bottom
    select_matrix(space, levels, positions, count)
    for i in range(count):
        # Regular cells would take any position.
        strip = strip_at(strips[i])
        if not 0 <= positions[i] < strip.edges:
            require(space, False, level_at(strip.top).directory)
    _write_ids(strips, positions, places, count, ids)
    for i in range(count):
        levels[i] = strip_at(strips[i]).cells
    find_cells(space, whole.vertices, levels, positions, count)
    for i in range(count):
        out[places[i]] = positions[i]


@linked
def _decode(
    address: int, direction: int, spans: Words, stretches: Words, count: int, out: Words, ids: int
) -> None:
    """It takes one strip after another, so that a batch of edges has the same levels to walk."""
    whole = all_strips_at(address)
    strips = stack_words()
    positions = stack_words()
    places = stack_words()
    passed = stack_words()
    row_words = pick(direction == OUT, whole.strip_count * _SPAN_WORDS, _IN_WORDS)
    filled = 0
    for first in range(0, count, STACK_WORDS):
        rows = min(STACK_WORDS, count - first)
        for row in range(rows):
            passed[row] = -stretch_at(stretches, first + row)[SKIP]
        for number in range(pick(direction == OUT, whole.strip_count, 1)):
            for row in range(rows):
                stretch = stretch_at(stretches, first + row)
                span = pointer_to(spans, stretch[ROW] * row_words + number * _SPAN_WORDS)
                strip = whole.strips + number * STRIP_BYTES if direction == OUT else span[_STRIP]
                # `before`, `start` and `stop` count entries from the stretch's first.
                before = passed[row]
                passed[row] = before + span[_SIZE]
                start = max(before, 0)
                stop = min(passed[row], stretch[TAKE])
                while True:
                    # Most spans are short, and a loop over each would be mispredicted.
                    store_lanes(strips, filled, in_all_lanes(strip))
                    store_lanes(positions, filled, counting_from(span[_START] + start - before))
                    store_lanes(places, filled, counting_from(stretch[PLACE] + start))
                    filled += max(min(stop - start, LANES), 0)
                    start += LANES
                    if filled > STACK_WORDS - LANES:
                        resolve(whole, direction, strips, positions, places, filled, out, ids)
                        filled = 0
                    if start >= stop:
                        break
    if filled:
        resolve(whole, direction, strips, positions, places, filled, out, ids)
