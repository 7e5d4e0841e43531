"""Decoding the entries at given positions of located lists."""

from __future__ import annotations

from pastore.edges.gaps import PIECE_ENTRIES, PIECE_RUNS
from pastore.edges.lists import PLACE, ROW, TAKE, decode_lists, put_stretch, stretch_at
from pastore.native.bits import pick
from pastore.native.jit import linked
from pastore.native.own_memory import address_of
from pastore.native.pointers import stack_buffer, words_at
from pastore.native.types import Words


@linked
def decode_picked(
    lists: int,
    rows: int,
    cursors: Words,
    reach: int,
    stretches: Words,
    count: int,
    out: Words,
    references: int,
) -> None:
    """As `decode_lists`, where `out` holds the position of each entry that is wanted, and SKIP is not read.

    A position that is at most `reach` after the one before it is decoded with that one, as are those between.
    """
    piece = stack_buffer()
    shares = stack_buffer()
    entries = stack_buffer()
    beside = stack_buffer()
    sources = stack_buffer()
    places = stack_buffer()
    wanted = pick(references, address_of(beside), 0)
    number = 0
    passed = 0
    while number < count:
        runs = 0
        filled = 0
        picked = 0
        last_row = -1
        last = 0
        run_start = 0
        while number < count and runs < PIECE_RUNS and max(filled, picked) + reach <= PIECE_ENTRIES:
            stretch = stretch_at(stretches, number)
            if passed == stretch[TAKE]:
                number += 1
                passed = 0
                continue
            place = stretch[PLACE] + passed
            position = out[place]
            if stretch[ROW] == last_row and 0 <= position - last <= reach:
                filled += position - last
                stretch_at(piece, runs - 1)[TAKE] = filled - run_start
            else:
                last_row = stretch[ROW]
                run_start = filled
                put_stretch(piece, runs, last_row, position, 1, filled)
                runs += 1
                filled += 1
            last = position
            sources[picked] = filled - 1
            places[picked] = place
            picked += 1
            passed += 1
        if runs:
            decode_lists(lists, rows, cursors, piece, runs, shares, entries, wanted)
        for i in range(picked):
            out[places[i]] = entries[sources[i]]
        if references:
            for i in range(picked):
                words_at(references)[places[i]] = beside[sources[i]]
