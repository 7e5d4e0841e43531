"""Decoding single entries of located lists.

The structures reach any entry directly. An index decodes a block from its start, so there the entries that
follow each other in one block share a stretch, which goes to scratch memory.
"""

from __future__ import annotations

import numpy as np

from pastore.edges.index.layout import BLOCK_ENTRIES, SHORT_ENTRIES
from pastore.edges.lists import PLACE, ROW, SKIP, STRETCH_WORDS, TAKE, JoinedLists, Located, decode_lists
from pastore.native.bits import pick
from pastore.native.jit import kernel
from pastore.native.own_memory import address_of
from pastore.native.pointers import pointer_to

_STRETCHES = 512
_SCRATCH_WORDS = _STRETCHES * SHORT_ENTRIES
_NO_IDS = np.empty(0, np.int64)


def decode_entries(
    lists: JoinedLists,
    located: Located,
    rows: np.ndarray,
    positions: np.ndarray,
    out: np.ndarray,
    ids: np.ndarray | None,
) -> None:
    """Write entry `positions[i]` of list `rows[i]`, and its edge id or reference. The positions are valid."""
    scratch = np.empty(2 * (_SCRATCH_WORDS + _STRETCHES * STRETCH_WORDS), np.int64)
    found = _NO_IDS if ids is None else ids.view(np.int64)
    _decode(
        lists.address, lists.in_blocks, located.sizes, located.cursors, rows, positions, scratch, out, found
    )


@kernel
def _decode(
    parts: int,
    in_blocks: bool,
    sizes: np.ndarray,
    cursors: np.ndarray,
    rows: np.ndarray,
    positions: np.ndarray,
    scratch: np.ndarray,
    out: np.ndarray,
    ids: np.ndarray,
) -> None:
    entries = pointer_to(scratch, 0)
    entry_ids = pointer_to(scratch, _SCRATCH_WORDS)
    stretches = pointer_to(scratch, 2 * _SCRATCH_WORDS)
    shares = pointer_to(stretches, _STRETCHES * STRETCH_WORDS)
    short_mask, long_mask = (0, -BLOCK_ENTRIES) if in_blocks else (-1, -1)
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
            apart = (rows[end] != row) | (start != skip)
            count = count + apart
            place = place + pick(apart, take, 0)
            row = rows[end]
            skip = start
            take = max(pick(apart, 0, take), positions[end] - start + 1)
            stretch = pointer_to(stretches, (count - 1) * STRETCH_WORDS)
            stretch[ROW] = row
            stretch[SKIP] = skip
            stretch[TAKE] = take
            stretch[PLACE] = place
            out[end] = place + positions[end] - start
            end += 1
        wanted_ids = address_of(entry_ids) if len(ids) else 0
        decode_lists(parts, len(sizes), pointer_to(cursors, 0), stretches, count, shares, entries, wanted_ids)
        for i in range(first, end if len(ids) else first):
            ids[i] = entry_ids[out[i]]
        for i in range(first, end):
            out[i] = entries[out[i]]
        first = end
