"""Decoding single entries of located lists.

The structures reach any entry directly. An index decodes a block from its start, so there the entries that
follow each other in one block share a stretch, which goes to scratch memory.
"""

from __future__ import annotations

import numpy as np

from pastore.edges.index.layout import BLOCK_ENTRIES, SHORT_ENTRIES
from pastore.edges.lists import STRETCH_WORDS, JoinedLists, Located, References, decode_lists, put_stretch
from pastore.native.bits import pick
from pastore.native.jit import kernel
from pastore.native.own_memory import address_of
from pastore.native.pointers import pointer_to
from pastore.native.types import Int64Array

_STRETCHES = 512
"""How many are decoded together."""
_SCRATCH_ENTRIES = _STRETCHES * SHORT_ENTRIES
_NO_REFERENCES = np.empty(0, np.int64)


def decode_entries(
    lists: JoinedLists,
    located: Located,
    rows: Int64Array,
    positions: Int64Array,
    out: Int64Array,
    references: References | None,
) -> None:
    """Write entry `positions[i]` of list `rows[i]`, and its reference. The positions are valid."""
    scratch = np.empty(2 * (_SCRATCH_ENTRIES + _STRETCHES * STRETCH_WORDS), np.int64)
    words = _NO_REFERENCES if references is None else references.view(np.int64)
    _decode(
        lists.address, lists.all_indexes, located.sizes, located.cursors, rows, positions, scratch, out, words
    )


@kernel
def _decode(
    parts: int,
    in_blocks: bool,
    sizes: Int64Array,
    cursors: Int64Array,
    rows: Int64Array,
    positions: Int64Array,
    scratch: Int64Array,
    out: Int64Array,
    references: Int64Array,
) -> None:
    entries = pointer_to(scratch, 0)
    entry_references = pointer_to(scratch, _SCRATCH_ENTRIES)
    stretches = pointer_to(scratch, 2 * _SCRATCH_ENTRIES)
    shares = pointer_to(stretches, _STRETCHES * STRETCH_WORDS)
    wanted = address_of(entry_references) if len(references) else 0
    # These masks turn a position in a short or a long list into the one where decoding starts.
    short_mask = 0 if in_blocks else -1
    long_mask = -BLOCK_ENTRIES if in_blocks else -1
    first = 0
    while first < len(rows):
        end = first
        count = 0
        row = -1
        skip = 0
        take = 0
        place = 0
        while end < len(rows) and count < _STRETCHES:
            start = positions[end] & pick(sizes[rows[end]] > SHORT_ENTRIES, long_mask, short_mask)
            is_new = (rows[end] != row) | (start != skip)
            count += is_new
            place += pick(is_new, take, 0)
            row = rows[end]
            skip = start
            take = max(pick(is_new, 0, take), positions[end] - start + 1)
            put_stretch(stretches, count - 1, row, skip, take, place)
            # Until the stretches are decoded, `out` holds each entry's place in the scratch.
            out[end] = place + positions[end] - start
            end += 1
        decode_lists(parts, len(sizes), pointer_to(cursors, 0), stretches, count, shares, entries, wanted)
        if len(references):
            for i in range(first, end):
                references[i] = entry_references[out[i]]
        for i in range(first, end):
            out[i] = entries[out[i]]
        first = end
