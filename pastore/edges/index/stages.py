"""The stages that an index's queries share: finding lists, asking for their bytes, and decoding long ones."""

from __future__ import annotations

from pastore.edges.index.blocks import (
    Index,
    block_count,
    decode_block,
    directory_position,
    find_block,
    find_list,
    first_byte,
    group_offset,
    last_byte,
    skip_position,
)
from pastore.edges.index.layout import BLOCK_ENTRIES, BLOCK_SHIFT, SHORT_ENTRIES
from pastore.native.bits import bit_length
from pastore.native.jit import inlined, linked, routine
from pastore.native.pointers import pointer_to, stack_words
from pastore.native.space import LINE_BYTES, ask, ask_ends, ask_likely, ask_pages, prefetch, space_at, window
from pastore.native.types import (
    Words,
)

HEADER_BYTES = 48
"""What most headers stay within."""
_GROUP_LINES = 7
"""The cache lines that a group of lists of about eight entries takes."""
_WARM_LOOKAHEAD = 12
REMOTE_ROWS = 2048
"""How many lists of a remote store share a round trip, in the steps that keep nothing on the stack."""
_AHEAD_BLOCKS = 1 << 13
"""A long list is asked for this many blocks at a time, which is some hundreds of KiB."""


@inlined
def window_size(index: Index) -> int:
    """How many items take each stage together. Each asks for fewer lines than one in a wavelet level."""
    return 2 * window(space_at(index.space))


@inlined
def lookahead(index: Index) -> int:
    """How many items lie between two stages of a pipeline. It counts as a step, as `window` does."""
    space = space_at(index.space)
    return window(space) if space.cold > 0 else _WARM_LOOKAHEAD


@linked
def find_lists(index: Index, vertices: Words, count: int, degrees: Words, places: Words) -> None:
    """Write each vertex's degree and its list's place."""
    space = space_at(index.space)
    first = 0
    size = window_size(index)
    if count == 1:
        group = group_offset(index, vertices[0])
        # A lone list has no others to overlap with. So its likely lines are fetched with its header.
        for line in range(1, _GROUP_LINES):
            prefetch(space, group + line * LINE_BYTES)
        degrees[0], places[0] = find_list(index, vertices[0], group)
        return
    size = REMOTE_ROWS if space.fetch else size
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
def ask_whole(index: Index, degree: int, place: int) -> None:
    """Ask for a long list before its skips can say where it ends. Evenly spread entries take the most."""
    if space_at(index.space).fetch and degree > SHORT_ENTRIES:
        entries = min(degree, _AHEAD_BLOCKS << BLOCK_SHIFT)
        gap_bits = max(index.vertex_bits - bit_length(degree), 0) + 4
        end = skip_position(index, place, block_count(entries)) + entries * gap_bits
        ask_likely(space_at(index.space), first_byte(place), end >> 3)


@routine
def decode_long(index: Index, degree: int, place: int, start: int, stop: int, out: Words) -> None:
    """Write the entries of a long list from number `start` up to `stop`."""
    space = space_at(index.space)
    entries = stack_words()
    first = start >> BLOCK_SHIFT
    last = (stop - 1) >> BLOCK_SHIFT
    if stop - start == degree:
        ask_whole(index, degree, place)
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
        if passed < 0:
            # The first block begins before `start`.
            for i in range(-passed, count):
                out[passed + i] = entries[i]


@inlined
def ask_start(index: Index, degree: int, place: int, position: int) -> None:
    """Ask for a short list, or for the skip that leads to a position of a long one."""
    if degree > SHORT_ENTRIES:
        skip = skip_position(index, place, position >> BLOCK_SHIFT) >> 3
        ask_ends(space_at(index.space), skip - 4, skip + 8)
    else:
        ask_ends(space_at(index.space), first_byte(place), last_byte(place))


@inlined
def ask_block(index: Index, degree: int, place: int, position: int) -> None:
    """Ask for the block that holds a position, if the list is long."""
    if degree > SHORT_ENTRIES:
        gaps = find_block(index, degree, place, position >> BLOCK_SHIFT)[1]
        ask_ends(space_at(index.space), first_byte(gaps), last_byte(gaps))
