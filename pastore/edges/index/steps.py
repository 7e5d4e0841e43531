"""A random entry of each of many lists of an index: one step of many walks.

A step takes four reads, each of which waits for the last. They form a pipeline, so that some walkers' reads
are under way while others decode.
"""

from __future__ import annotations

from pastore.edges.index.blocks import (
    decode_block,
    decode_short,
    directory_position,
    find_list,
    group_offset,
    index_at,
)
from pastore.edges.index.layout import BLOCK_ENTRIES, BLOCK_SHIFT, SHORT_ENTRIES
from pastore.edges.index.stages import HEADER_BYTES, ask_block, ask_start, lookahead
from pastore.native.bits import scale
from pastore.native.jit import linked
from pastore.native.pointers import stack_words
from pastore.native.space import ask, ask_ends, space_at
from pastore.native.types import (
    Words,
)


@linked
def step_at_random(address: int, vertices: Words, words: Words, count: int) -> None:
    """Replace each of up to STACK_WORDS vertices by entry `scale(word, degree)` of its list, or by -1."""
    index = index_at(address)
    degrees = stack_words()
    places = stack_words()
    entries = stack_words()
    space = space_at(index.space)
    ahead = min(lookahead(index), count)
    for i in range(count):
        ask(space, directory_position(index, vertices[i]) >> 3)
    for first in range(count + 3 * ahead):
        if first < count:
            places[first] = group_offset(index, vertices[first])
            ask_ends(space, places[first], places[first] + HEADER_BYTES)
        i = first - ahead
        if 0 <= i < count:
            degrees[i], places[i] = find_list(index, vertices[i], places[i])
            words[i] = scale(words[i], degrees[i])
            ask_start(index, degrees[i], places[i], words[i])
        i -= ahead
        if 0 <= i < count:
            ask_block(index, degrees[i], places[i], words[i])
        i -= ahead
        if i >= 0:
            within = words[i]
            entries[0] = -1
            if degrees[i] > SHORT_ENTRIES:
                within &= BLOCK_ENTRIES - 1
                decode_block(index, degrees[i], places[i], words[i] >> BLOCK_SHIFT, within + 1, entries)
            elif degrees[i]:
                decode_short(index, vertices[i], degrees[i], places[i], within + 1, entries)
            vertices[i] = entries[within]
