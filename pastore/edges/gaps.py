"""Reading lists that have gaps, a piece at a time.

A part that leaves entries out must read a whole list to learn its size. Its form *with gaps* does not: the
lists keep their full size, and GAP stands for each entry that is left out. So a reader of whole lists needs
only one pass, in which it closes the gaps.

A *piece* is as much of some stretches as fits a buffer. It has a *run* for each of them in turn, and run i
lies at `bounds[i]:bounds[i + 1]`.
"""

from __future__ import annotations

import numpy as np

from pastore.edges.lists import (
    ROW,
    SKIP,
    TAKE,
    JoinedLists,
    Located,
    decode_lists,
    put_stretch,
    stretch_at,
)
from pastore.native.jit import inlined, kernel, linked
from pastore.native.pointers import BUFFER_WORDS, STACK_WORDS, pointer_to, stack_buffer, stack_words, words_at
from pastore.native.types import Int64Array, Matrix, Words

GAP = -1
PIECE_ENTRIES = BUFFER_WORDS
"""A piece stays in the first-level cache."""
PIECE_RUNS = STACK_WORDS - 1


@inlined
def cut_piece(
    stretches: Words, count: int, number: int, passed: int, piece: Words, bounds: Words
) -> tuple[int, int, int]:
    """Write the stretches and the bounds of the piece that starts `passed` entries into stretch `number`.

    Gives how many runs it has, and then the `number` and the `passed` of the next piece.
    """
    runs = 0
    filled = 0
    while number < count and runs < PIECE_RUNS and filled < PIECE_ENTRIES:
        stretch = stretch_at(stretches, number)
        take = min(stretch[TAKE] - passed, PIECE_ENTRIES - filled)
        put_stretch(piece, runs, stretch[ROW], stretch[SKIP] + passed, take, filled)
        bounds[runs] = filled
        runs += 1
        filled += take
        passed += take
        if passed == stretch[TAKE]:
            number += 1
            passed = 0
    bounds[runs] = filled
    return runs, number, passed


@linked
def close_gaps(entries: Words, references: int, bounds: Words, runs: int) -> None:
    """Move a piece's entries together, with any references, and bring its bounds up to date."""
    kept_before = stack_buffer()
    filled = bounds[runs]
    kept = 0
    # One loop over the whole piece has no branch to mispredict, as a loop for each short list would.
    if references:
        beside = words_at(references)
        for at in range(filled):
            entry = entries[at]
            kept_before[at] = kept
            entries[kept] = entry
            beside[kept] = beside[at]
            kept += entry != GAP
    else:
        for at in range(filled):
            entry = entries[at]
            kept_before[at] = kept
            entries[kept] = entry
            kept += entry != GAP
    for run in range(runs + 1):
        bounds[run] = kept_before[bounds[run]] if bounds[run] < filled else kept


def decode_closed(
    lists: JoinedLists, located: Located, stretches: Matrix[Int64Array], with_references: bool
) -> tuple[Int64Array, list[Int64Array]]:
    """How many entries each stretch keeps, and arrays of those entries and perhaps of their references."""
    room = stretches[:, TAKE].sum()
    arrays = [np.empty(room, np.int64) for _ in range(2 if with_references else 1)]
    references = arrays[1].ctypes.data if with_references else 0
    counts = np.zeros(len(stretches), np.int64)
    rows = len(located.sizes)
    kept = _decode_closed(lists.address, rows, located.cursors, stretches, counts, arrays[0], references)
    # A slice would hold on to all the room, however few entries are kept.
    is_sparse = 4 * kept < room
    return counts, [array[:kept].copy() if is_sparse else array[:kept] for array in arrays]


@kernel
def _decode_closed(
    parts: int,
    rows: int,
    cursors: Int64Array,
    stretches: Matrix[Int64Array],
    counts: Int64Array,
    out: Int64Array,
    references: int,
) -> int:
    piece = stack_buffer()
    shares = stack_buffer()
    bounds = stack_words()
    kept = 0
    number = 0
    passed = 0
    while number < len(stretches):
        first = number
        runs, number, passed = cut_piece(
            pointer_to(stretches, 0), len(stretches), number, passed, piece, bounds
        )
        entries = pointer_to(out, kept)
        beside = references + 8 * kept if references else 0
        decode_lists(parts, rows, pointer_to(cursors, 0), piece, runs, shares, entries, beside)
        close_gaps(entries, beside, bounds, runs)
        for run in range(runs):
            counts[first + run] += bounds[run + 1] - bounds[run]
        kept += bounds[runs]
    return kept
