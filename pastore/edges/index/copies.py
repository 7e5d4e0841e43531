"""Where each list's values lie in an index's copies of edge properties, and among its edge ids.

A copy has a row for each entry, list after list. The index records how many entries come before each group
of vertices, and the group's header gives the rest.
"""

from __future__ import annotations

import numpy as np

from pastore.edges.index.blocks import (
    Index,
    decode_block,
    decode_short,
    directory_position,
    entries_from_bound,
    find_list,
    group_offset,
    index_at,
)
from pastore.edges.index.layout import BLOCK_ENTRIES, BLOCK_SHIFT, GROUP_SHIFT, GROUP_VERTICES, SHORT_ENTRIES
from pastore.edges.index.parts import decode_stretches, put_cursor
from pastore.edges.index.query import ListIndex, search_skips
from pastore.edges.index.stages import HEADER_BYTES, ask_block, ask_start, window_size
from pastore.native.jit import inlined, kernel, linked
from pastore.native.pointers import STACK_WORDS, Record, from_address, pointer_to, stack_words
from pastore.native.space import ask, ask_ends, read_bits, require, space_at
from pastore.native.types import (
    Int64Array,
    Struct,
    Words,
)
from pastore.succinct.layout import PackedLayout, PageSource


class _Numbered(Struct):
    index: int
    starts: int
    start_bits: int


_numbered_at = from_address(_Numbered)


class NumberedIndex:
    """An index whose entries have numbers, which are their rows in every copy."""

    def __init__(self, index: ListIndex, starts: PackedLayout, pages: PageSource) -> None:
        self._index = index
        self._record = Record(
            _Numbered,
            index=index.part.index_address,
            starts=pages.offset_of(starts.bits),
            start_bits=starts.width,
        )
        self.part = index.part._replace(structure=self._record.address, locate=_locate, decode=_decode)
        """Its references are the entries' numbers."""

    def find(self, vertices: Int64Array, degrees: Int64Array, places: Int64Array, starts: Int64Array) -> None:
        """As the index's `find`, and write the number of each list's first entry."""
        _find_all(self._record.address, vertices, degrees, places, starts)

    def first_entries(self, vertices: Int64Array) -> Int64Array:
        """The number of each list's first entry."""
        starts = np.empty_like(vertices)
        self.find(vertices, np.empty_like(vertices), np.empty_like(vertices), starts)
        return starts

    def search(self, vertices: Int64Array, wanted: Int64Array, found: Int64Array) -> None:
        """Write the number of the first entry `wanted[i]` in the list of `vertices[i]`, or else -1."""
        _search_all(self._record.address, vertices, wanted, found)


@linked
def _find(
    numbered: _Numbered, vertices: Words, count: int, degrees: Words, places: Words, starts: Words
) -> None:
    """Write each vertex's degree, its list's place, and the row of its first entry in every copy."""
    index = index_at(numbered.index)
    width = numbered.start_bits
    space = space_at(index.space)
    first = 0
    size = window_size(index)
    while first < count:
        end = min(first + size, count)
        for i in range(first, end):
            ask(space, directory_position(index, vertices[i]) >> 3)
            ask(space, numbered.starts + ((vertices[i] >> GROUP_SHIFT) * width >> 3))
        for i in range(first, end):
            places[i] = group_offset(index, vertices[i])
            ask_ends(space, places[i], places[i] + HEADER_BYTES)
        for i in range(first, end):
            # The count starts from the nearer bound of the group.
            bound = (vertices[i] + GROUP_VERTICES // 2) >> GROUP_SHIFT
            start = index.entries
            if bound << GROUP_SHIFT < index.vertices and width:
                start = read_bits(space, numbered.starts, bound * width, width)
            start += entries_from_bound(index, vertices[i], places[i])
            starts[i] = start
            degrees[i], places[i] = find_list(index, vertices[i], places[i])
            require(space, 0 <= start <= index.entries - degrees[i], numbered.starts)
        first = end


@kernel
def _find_all(
    address: int, vertices: Int64Array, degrees: Int64Array, places: Int64Array, starts: Int64Array
) -> None:
    _find(
        _numbered_at(address),
        pointer_to(vertices, 0),
        len(vertices),
        pointer_to(degrees, 0),
        pointer_to(places, 0),
        pointer_to(starts, 0),
    )


@inlined
def _first_position(index: Index, vertex: int, degree: int, place: int, block: int, wanted: int) -> int:
    """Where `wanted` first is in a list, or -1. That can only be in `block`, or at the start of the next."""
    entries = stack_words()
    passed = block << BLOCK_SHIFT
    while passed < degree:
        decoded = degree
        if degree > SHORT_ENTRIES:
            decoded = min(degree - passed, BLOCK_ENTRIES)
            decode_block(index, degree, place, passed >> BLOCK_SHIFT, decoded, entries)
        else:
            decode_short(index, vertex, degree, place, degree, entries)
        for at in range(decoded):
            if entries[at] >= wanted:
                return passed + at if entries[at] == wanted else -1
        passed += decoded
    return -1


@linked
def _search(numbered: _Numbered, vertices: Words, wanted: Words, count: int, found: Words) -> None:
    """`NumberedIndex.search`, for one window of pairs."""
    index = index_at(numbered.index)
    degrees = stack_words()
    places = stack_words()
    lesser = stack_words()
    blocks = stack_words()
    _find(numbered, vertices, count, degrees, places, found)
    for i in range(count):
        ask_start(index, degrees[i], places[i], degrees[i] >> 1)
        # Parallel edges may fill several blocks, so the search is for the last that starts below them.
        lesser[i] = wanted[i] - 1
    search_skips(index, degrees, places, lesser, count, blocks)
    for i in range(count):
        ask_block(index, degrees[i], places[i], blocks[i] << BLOCK_SHIFT)
    for i in range(count):
        position = _first_position(index, vertices[i], degrees[i], places[i], blocks[i], wanted[i])
        found[i] = found[i] + position if position >= 0 else -1


@kernel
def _search_all(address: int, vertices: Int64Array, wanted: Int64Array, found: Int64Array) -> None:
    numbered = _numbered_at(address)
    first = 0
    size = window_size(index_at(numbered.index))
    while first < len(vertices):
        count = min(size, len(vertices) - first)
        _search(
            numbered, pointer_to(vertices, first), pointer_to(wanted, first), count, pointer_to(found, first)
        )
        first += count


@linked
def _locate(address: int, direction: int, vertices: Words, count: int, cursors: Words, sizes: Words) -> None:
    places = stack_words()
    starts = stack_words()
    for first in range(0, count, STACK_WORDS):
        rows = min(count - first, STACK_WORDS)
        _find(
            _numbered_at(address), pointer_to(vertices, first), rows, pointer_to(sizes, first), places, starts
        )
        for i in range(rows):
            row = first + i
            put_cursor(cursors, row, vertices[row], sizes[row], places[i], starts[i])


@linked
def _decode(
    address: int, direction: int, cursors: Words, stretches: Words, count: int, out: Words, references: int
) -> None:
    decode_stretches(_numbered_at(address).index, direction, cursors, stretches, count, out, references)
