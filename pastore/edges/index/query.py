"""Queries of an index. Each runs in stages over a window of vertices, so that their reads overlap."""

from __future__ import annotations

import numpy as np

from pastore.edges.index.blocks import (
    Index,
    block_count,
    decode_block,
    decode_short,
    index_at,
    read_field,
    skip_bits,
    skip_position,
)
from pastore.edges.index.codes import code_table
from pastore.edges.index.layout import BLOCK_ENTRIES, BLOCK_SHIFT, SHORT_ENTRIES, IndexLayout
from pastore.edges.index.parts import index_part
from pastore.edges.index.stages import (
    REMOTE_ROWS,
    ask_block,
    ask_start,
    ask_whole,
    decode_long,
    find_lists,
    window_size,
)
from pastore.native.bits import divide, pick
from pastore.native.jit import inlined, kernel, linked
from pastore.native.pointers import Record, pointer_to, stack_bytes, stack_words
from pastore.native.space import ask, space_at, window
from pastore.native.types import (
    BoolArray,
    Bytes,
    Int64Array,
    UInt8Array,
    Words,
)
from pastore.succinct.layout import PageSource, index_bits


class ListIndex:
    """An open index. Any thread may call it. Arrays are the caller's: contiguous int64, and in range."""

    def __init__(self, layout: IndexLayout, pages: PageSource) -> None:
        self.layout = layout
        self._table = code_table(layout.codes)
        self._record = Record(
            Index,
            space=pages.space,
            vertices=layout.num_vertices,
            vertex_bits=index_bits(layout.num_vertices),
            entries=layout.entries,
            lists=pages.offset_of(layout.lists),
            directory=pages.offset_of(layout.directory.bits),
            offset_bits=layout.directory.width,
            table=self._table.ctypes.data,
            relative=layout.codes.relative,
        )
        self.part = index_part(self._record.address, layout.direction)
        """Its references are positions in lists."""

    def find(self, vertices: Int64Array, degrees: Int64Array, places: Int64Array) -> None:
        """Write each vertex's degree, and the place of its list."""
        _find_all(self._record.address, vertices, degrees, places)

    def decode(self, vertices: Int64Array, places: Int64Array, offsets: Int64Array, out: Int64Array) -> None:
        """Write the list of `vertices[i]`, as found, to `out[offsets[i]:offsets[i + 1]]`."""
        _decode_all(self._record.address, vertices, places, offsets, out)

    def entries(self, vertices: Int64Array, positions: Int64Array, out: Int64Array) -> int:
        """Write an entry of each list. Gives the first row whose position is out of range, or -1."""
        return _entries(self._record.address, vertices, positions, out)

    def contains(self, vertices: Int64Array, wanted: Int64Array, found: BoolArray) -> None:
        """Set `found[i]` if the list of `vertices[i]` holds `wanted[i]`, and leave it otherwise."""
        _contains_all(self._record.address, vertices, wanted, found.view(np.uint8))

    def contains_one(self, vertex: int, wanted: int) -> bool:
        return _contains_one(self._record.address, vertex, wanted)


@kernel
def _find_all(address: int, vertices: Int64Array, degrees: Int64Array, places: Int64Array) -> None:
    find_lists(
        index_at(address),
        pointer_to(vertices, 0),
        len(vertices),
        pointer_to(degrees, 0),
        pointer_to(places, 0),
    )


@kernel
def _decode_all(
    address: int, rows: Int64Array, found: Int64Array, bounds: Int64Array, out: Int64Array
) -> None:
    index = index_at(address)
    count = len(rows)
    vertices = pointer_to(rows, 0)
    places = pointer_to(found, 0)
    offsets = pointer_to(bounds, 0)
    remote = space_at(index.space).fetch
    ahead = min(REMOTE_ROWS, count) if remote else window(space_at(index.space))
    for i in range(-ahead, count):
        if i + ahead < count:
            coming = offsets[i + ahead + 1] - offsets[i + ahead]
            ask_start(index, coming, places[i + ahead], 0)
            if remote:
                ask_whole(index, coming, places[i + ahead])
        if i < 0:
            continue
        degree = offsets[i + 1] - offsets[i]
        if degree > SHORT_ENTRIES:
            decode_long(index, degree, places[i], 0, degree, pointer_to(out, offsets[i]))
        elif degree:
            decode_short(index, vertices[i], degree, places[i], degree, pointer_to(out, offsets[i]))


@kernel
def _entries(address: int, vertices: Int64Array, positions: Int64Array, out: Int64Array) -> int:
    index = index_at(address)
    degrees = stack_words()
    places = stack_words()
    entries = stack_words()
    first = 0
    size = window_size(index)
    while first < len(vertices):
        count = min(size, len(vertices) - first)
        wanted = pointer_to(positions, first)
        find_lists(index, pointer_to(vertices, first), count, degrees, places)
        for i in range(count):
            if not 0 <= wanted[i] < degrees[i]:
                return first + i
            ask_start(index, degrees[i], places[i], wanted[i])
        for i in range(count):
            ask_block(index, degrees[i], places[i], wanted[i])
        for i in range(count):
            within = wanted[i]
            if degrees[i] > SHORT_ENTRIES:
                within &= BLOCK_ENTRIES - 1
                decode_block(index, degrees[i], places[i], wanted[i] >> BLOCK_SHIFT, within + 1, entries)
            else:
                decode_short(index, vertices[first + i], degrees[i], places[i], within + 1, entries)
            out[first + i] = entries[within]
        first += count
    return -1


@inlined
def search_skips(
    index: Index, degrees: Words, places: Words, wanted: Words, count: int, blocks: Words
) -> None:
    """For each long list, the last block that starts at or below the wanted entry, or else the first.

    The binary searches take each step together, so that their reads overlap.
    """
    space = space_at(index.space)
    width = index.vertex_bits
    searches = stack_words()
    searching = 0
    longest = 0
    lows = stack_words()
    spans = stack_words()
    strides = stack_words()
    keys = stack_words()
    for i in range(count):
        searches[searching] = i
        blocks[i] = 0
        searching += degrees[i] > SHORT_ENTRIES
    for k in range(searching):
        i = searches[k]
        lows[k] = skip_position(index, places[i], 0)
        spans[k] = block_count(degrees[i])
        strides[k] = skip_bits(index, places[i])
        keys[k] = wanted[i]
        longest = max(longest, spans[k])
    while longest > 1:
        longest -= longest >> 1
        for k in range(searching):
            # A search that has ended reads its answer again, which costs less than to leave it out.
            middle = lows[k] + (spans[k] >> 1) * strides[k]
            span = spans[k] - (spans[k] >> 1)
            low = pick(read_field(space, middle, width) <= keys[k], middle, lows[k])
            ask(space, (low + (span >> 1) * strides[k]) >> 3)
            lows[k] = low
            spans[k] = span
    for k in range(searching):
        i = searches[k]
        blocks[i] = divide(lows[k] - skip_position(index, places[i], 0), strides[k])


@linked
def contains_pairs(index: Index, vertices: Words, others: Words, pairs: int, found: Bytes) -> None:
    """Set `found[i]` if the list of `vertices[i]` holds `others[i]`, and leave it otherwise."""
    degrees = stack_words()
    places = stack_words()
    blocks = stack_words()
    entries = stack_words()
    first = 0
    size = window_size(index)
    while first < pairs:
        count = min(size, pairs - first)
        wanted = pointer_to(others, first)
        find_lists(index, pointer_to(vertices, first), count, degrees, places)
        for i in range(count):
            ask_start(index, degrees[i], places[i], degrees[i] >> 1)
        search_skips(index, degrees, places, wanted, count, blocks)
        for i in range(count):
            ask_block(index, degrees[i], places[i], blocks[i] << BLOCK_SHIFT)
        for i in range(count):
            decoded = degrees[i]
            hits = 0
            if decoded > SHORT_ENTRIES:
                decoded = min(decoded - (blocks[i] << BLOCK_SHIFT), BLOCK_ENTRIES)
                decode_block(index, degrees[i], places[i], blocks[i], decoded, entries)
            elif decoded:
                decode_short(index, vertices[first + i], decoded, places[i], decoded, entries)
            for at in range(decoded):
                hits |= entries[at] == wanted[i]
            found[first + i] |= hits != 0
        first += count


@kernel
def _contains_all(address: int, vertices: Int64Array, others: Int64Array, found: UInt8Array) -> None:
    contains_pairs(
        index_at(address), pointer_to(vertices, 0), pointer_to(others, 0), len(vertices), pointer_to(found, 0)
    )


@kernel
def _contains_one(address: int, vertex: int, other: int) -> bool:
    pair = stack_words()
    found = stack_bytes()
    pair[0] = vertex
    pair[1] = other
    found[0] = 0
    contains_pairs(index_at(address), pair, pointer_to(pair, 1), 1, found)
    return found[0] != 0
