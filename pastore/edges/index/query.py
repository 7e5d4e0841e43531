"""Queries of an index. Each runs in stages over a window of vertices, so that their reads overlap."""

from __future__ import annotations

from typing import Any

import numpy as np
from numba import int64

from pastore.edges.index.blocks import (
    Index,
    block_count,
    decode_block,
    decode_short,
    directory_position,
    find_block,
    find_list,
    first_byte,
    group_offset,
    index_at,
    last_byte,
    read_field,
    skip_bits,
    skip_position,
)
from pastore.edges.index.codes import code_table
from pastore.edges.index.layout import BLOCK_ENTRIES, BLOCK_SHIFT, SHORT_ENTRIES, IndexLayout
from pastore.edges.lists import DECODE, LOCATE, PLACE, ROW, SKIP, STRETCH_WORDS, TAKE, ListPart
from pastore.native.bits import bit_length, divide, pick
from pastore.native.jit import inlined, kernel, linked, routine
from pastore.native.pointers import Bytes, Record, Words, pointer_to, stack_bytes, stack_words
from pastore.native.space import ask, ask_ends, ask_likely, ask_pages, space_at, window
from pastore.succinct.layout import PageSource, index_bits

_VERTEX, _DEGREE, _PLACE, _CURSOR_WORDS = range(4)
HEADER_BYTES = 48
"""What most headers stay within."""
_WARM_LOOKAHEAD = 12
_REMOTE_ROWS = 2048
"""How many lists of a remote store share a round trip, in the steps that keep nothing on the stack."""
_AHEAD_BLOCKS = 1 << 13
"""A long list is asked for this many blocks at a time, which is some hundreds of KiB."""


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
        self.part = ListPart(self._record.address, layout.direction, _locate, _decode, _CURSOR_WORDS, False)

    def find(self, vertices: np.ndarray, degrees: np.ndarray, places: np.ndarray) -> None:
        """Write each vertex's degree, and the place of its list."""
        _find_all(self._record.address, vertices, degrees, places)

    def decode(self, vertices: np.ndarray, places: np.ndarray, offsets: np.ndarray, out: np.ndarray) -> None:
        """Write the list of `vertices[i]`, as found, to `out[offsets[i]:offsets[i + 1]]`."""
        _decode_all(self._record.address, vertices, places, offsets, out)

    def entries(self, vertices: np.ndarray, positions: np.ndarray, out: np.ndarray) -> int:
        """Write an entry of each list. Gives the first row whose position is out of range, or -1."""
        return _entries(self._record.address, vertices, positions, out)

    def contains(self, vertices: np.ndarray, wanted: np.ndarray, found: np.ndarray) -> None:
        """Set `found[i]` if the list of `vertices[i]` holds `wanted[i]`, and leave it otherwise."""
        _contains_all(self._record.address, vertices, wanted, found.view(np.uint8))

    def contains_one(self, vertex: int, wanted: int) -> bool:
        return _contains_one(self._record.address, vertex, wanted)


@inlined
def _window(index: Any) -> int:
    # Each item here asks for fewer lines than in a wavelet level.
    return 2 * window(space_at(index.space))


@inlined
def lookahead(index: Any) -> int:
    """How many items lie between two stages of a pipeline. It counts as a step, as `window` does."""
    space = space_at(index.space)
    return window(space) if space.cold > 0 else _WARM_LOOKAHEAD


@linked(Index, Words, int64, Words, Words)
def _find(index: Any, vertices: Any, count: int, degrees: Any, places: Any) -> None:
    space = space_at(index.space)
    first = 0
    size = _window(index)
    if count == 1:
        degrees[0], places[0] = find_list(index, vertices[0], group_offset(index, vertices[0]))
        return
    size = _REMOTE_ROWS if space.fetch else size
    while first < count:
        end = min(first + size, count)
        for i in range(first, end):
            ask(space, directory_position(index, vertices[i]) >> 3)
        for i in range(first, end):
            places[i] = group_offset(index, vertices[i])
            ask_ends(space, places[i], places[i] + HEADER_BYTES)
        for i in range(first, end):
            degrees[i], places[i] = find_list(index, vertices[i], places[i])
        first = end


@inlined
def _ask_whole(index: Any, degree: int, place: int) -> None:
    """Ask for a long list before its skips can say where it ends. Evenly spread entries take the most."""
    if space_at(index.space).fetch and degree > SHORT_ENTRIES:
        entries = min(degree, _AHEAD_BLOCKS << BLOCK_SHIFT)
        gap_bits = max(index.vertex_bits - bit_length(degree), 0) + 4
        end = skip_position(index, place, block_count(entries)) + entries * gap_bits
        ask_likely(space_at(index.space), first_byte(place), end >> 3)


@routine
def _decode_long(index: Any, degree: int, place: int, start: int, stop: int, out: Any) -> None:
    """Write the entries of a long list from number `start` up to `stop`."""
    space = space_at(index.space)
    entries = stack_words()
    first, last = start >> BLOCK_SHIFT, (stop - 1) >> BLOCK_SHIFT
    if stop - start == degree:
        _ask_whole(index, degree, place)
    for block in range(first, last + 1):
        if block < last and (block - first) % _AHEAD_BLOCKS == 0 and space.cold > 0:
            ahead = min(block + _AHEAD_BLOCKS, last)
            ask_pages(space, skip_position(index, place, block) >> 3, skip_position(index, place, ahead) >> 3)
            near = find_block(index, degree, place, block)[1]
            far = find_block(index, degree, place, ahead)[1]
            ask_pages(space, first_byte(near), last_byte(far))
        passed = (block << BLOCK_SHIFT) - start
        count = min(stop - start - passed, BLOCK_ENTRIES)
        decode_block(index, degree, place, block, count, entries if passed < 0 else pointer_to(out, passed))
        for i in range(-passed, count if passed < 0 else -passed):
            out[passed + i] = entries[i]


@inlined
def ask_start(index: Any, degree: int, place: int, position: int) -> None:
    """Ask for a short list, or for the skip that leads to a position of a long one."""
    if degree > SHORT_ENTRIES:
        skip = skip_position(index, place, position >> BLOCK_SHIFT) >> 3
        ask_ends(space_at(index.space), skip - 4, skip + 8)
    else:
        ask_ends(space_at(index.space), first_byte(place), last_byte(place))


@inlined
def ask_block(index: Any, degree: int, place: int, position: int) -> None:
    """Ask for the block that holds a position, if the list is long."""
    if degree > SHORT_ENTRIES:
        gaps = find_block(index, degree, place, position >> BLOCK_SHIFT)[1]
        ask_ends(space_at(index.space), first_byte(gaps), last_byte(gaps))


@linked(*LOCATE)
def _locate(address: int, direction: int, vertices: Any, count: int, cursors: Any, sizes: Any) -> None:
    # The places arrive at the cursors' end, and move forwards to their own.
    places = pointer_to(cursors, (_CURSOR_WORDS - 1) * count)
    _find(index_at(address), vertices, count, sizes, places)
    for i in range(count):
        cursor = pointer_to(cursors, i * _CURSOR_WORDS)
        cursor[_VERTEX], cursor[_DEGREE], cursor[_PLACE] = vertices[i], sizes[i], places[i]


@inlined
def _stretch(cursors: Any, stretches: Any, number: int) -> tuple[Any, Any]:
    stretch = pointer_to(stretches, number * STRETCH_WORDS)
    return stretch, pointer_to(cursors, stretch[ROW] * _CURSOR_WORDS)


@linked(*DECODE)
def _decode(
    address: int, direction: int, cursors: Any, stretches: Any, count: int, out: Any, ids: int
) -> None:
    index = index_at(address)
    entries = stack_words()
    ahead = min(lookahead(index), count - 1)
    remote = space_at(index.space).fetch
    for number in range(-2 * ahead, count):
        if ahead and number + 2 * ahead < count:
            stretch, cursor = _stretch(cursors, stretches, number + 2 * ahead)
            ask_start(index, cursor[_DEGREE], cursor[_PLACE], stretch[SKIP])
            if remote and stretch[TAKE] == cursor[_DEGREE]:
                _ask_whole(index, cursor[_DEGREE], cursor[_PLACE])
        if ahead and 0 <= number + ahead < count:
            stretch, cursor = _stretch(cursors, stretches, number + ahead)
            ask_block(index, cursor[_DEGREE], cursor[_PLACE], stretch[SKIP])
        if number < 0:
            continue
        stretch, cursor = _stretch(cursors, stretches, number)
        start = stretch[SKIP]
        stop = stretch[SKIP] + stretch[TAKE]
        own = pointer_to(out, stretch[PLACE])
        if cursor[_DEGREE] > SHORT_ENTRIES:
            _decode_long(index, cursor[_DEGREE], cursor[_PLACE], start, stop, own)
            continue
        decode_short(index, cursor[_VERTEX], cursor[_DEGREE], cursor[_PLACE], stop, entries if start else own)
        for i in range(stretch[TAKE] if start else 0):
            own[i] = entries[start + i]


@kernel
def _find_all(address: int, vertices: np.ndarray, degrees: np.ndarray, places: np.ndarray) -> None:
    _find(
        index_at(address),
        pointer_to(vertices, 0),
        len(vertices),
        pointer_to(degrees, 0),
        pointer_to(places, 0),
    )


@kernel
def _decode_all(
    address: int, rows: np.ndarray, found: np.ndarray, bounds: np.ndarray, out: np.ndarray
) -> None:
    index = index_at(address)
    count = len(rows)
    vertices = pointer_to(rows, 0)
    places = pointer_to(found, 0)
    offsets = pointer_to(bounds, 0)
    remote = space_at(index.space).fetch
    ahead = min(_REMOTE_ROWS, count) if remote else window(space_at(index.space))
    for i in range(-ahead, count):
        if i + ahead < count:
            coming = offsets[i + ahead + 1] - offsets[i + ahead]
            ask_start(index, coming, places[i + ahead], 0)
            if remote:
                _ask_whole(index, coming, places[i + ahead])
        degree = offsets[i + 1] - offsets[i] if i >= 0 else 0
        if degree > SHORT_ENTRIES:
            _decode_long(index, degree, places[i], 0, degree, pointer_to(out, offsets[i]))
        elif degree:
            decode_short(index, vertices[i], degree, places[i], degree, pointer_to(out, offsets[i]))


@kernel
def _entries(address: int, vertices: np.ndarray, positions: np.ndarray, out: np.ndarray) -> int:
    index = index_at(address)
    degrees = stack_words()
    places = stack_words()
    entries = stack_words()
    first = 0
    size = _window(index)
    while first < len(vertices):
        count = min(size, len(vertices) - first)
        wanted = pointer_to(positions, first)
        _find(index, pointer_to(vertices, first), count, degrees, places)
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
def _search_skips(index: Any, degrees: Any, places: Any, wanted: Any, count: int, blocks: Any) -> None:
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
        lows[k], spans[k] = skip_position(index, places[i], 0), block_count(degrees[i])
        strides[k], keys[k], longest = skip_bits(index, places[i]), wanted[i], max(longest, spans[k])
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
        blocks[searches[k]] = divide(lows[k] - skip_position(index, places[searches[k]], 0), strides[k])


@linked(Index, Words, Words, int64, Bytes)
def _contains(index: Any, vertices: Any, others: Any, pairs: int, found: Any) -> None:
    degrees = stack_words()
    places = stack_words()
    blocks = stack_words()
    entries = stack_words()
    first = 0
    size = _window(index)
    while first < pairs:
        count = min(size, pairs - first)
        wanted = pointer_to(others, first)
        _find(index, pointer_to(vertices, first), count, degrees, places)
        for i in range(count):
            ask_start(index, degrees[i], places[i], degrees[i] >> 1)
        _search_skips(index, degrees, places, wanted, count, blocks)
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
def _contains_all(address: int, vertices: np.ndarray, others: np.ndarray, found: np.ndarray) -> None:
    _contains(
        index_at(address), pointer_to(vertices, 0), pointer_to(others, 0), len(vertices), pointer_to(found, 0)
    )


@kernel
def _contains_one(address: int, vertex: int, other: int) -> bool:
    pair = stack_words()
    found = stack_bytes()
    pair[0] = vertex
    pair[1] = other
    found[0] = 0
    _contains(index_at(address), pair, pointer_to(pair, 1), 1, found)
    return found[0] != 0
