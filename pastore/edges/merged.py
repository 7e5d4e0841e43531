"""Two ascending lists of each vertex, served as one part that ascends. Ties go to the first.

Stretches are served through *windows*: pieces of merged lists that fit a buffer together. A binary search
finds how many of the entries before each end of a window are the first list's. Both shares are then decoded
and merged. The searches of all the windows advance together, so that their cache misses overlap.

A whole list needs no search. One entry costs about 2 lg d reads, where d is the shorter list's size.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from numba import int64

from pastore.edges.lists import (
    DECODE,
    LOCATE,
    PLACE,
    ROW,
    SKIP,
    STRETCH_WORDS,
    TAKE,
    JoinedLists,
    ListPart,
    decode_lists,
    locate_lists,
)
from pastore.native.bits import bit_length, pick
from pastore.native.jit import inlined, linked
from pastore.native.own_memory import address_of
from pastore.native.pointers import (
    BUFFER_WORDS,
    Record,
    Words,
    from_address,
    pointer_to,
    record_type,
    stack_buffer,
    words_at,
)

_Merged = record_type("first", "second", "first_words")
_merged_at = from_address(_Merged)

# For r rows, the cursors are the number r; from word r on each list's r sizes; and then each list's cursors.
_OWN_WORDS = 3

# A window is the entries START..STOP-1 of a row, of which the first list has numbers LOW..HIGH-1. It
# serves the stretches FIRST..LAST. A search narrows LEAST..MOST down to the first list's share.
_ROW, _START, _STOP, _LOW, _HIGH, _FIRST, _LAST, _LEAST, _MOST, _WINDOW_WORDS = range(10)
_WINDOWS = BUFFER_WORDS // _WINDOW_WORDS


class MergedLists:
    """The parts' structures must outlive this, and this its `part`."""

    def __init__(self, direction: int, first: Sequence[ListPart], second: Sequence[ListPart]) -> None:
        self._lists = one, other = JoinedLists(first), JoinedLists(second)
        self._record = Record(_Merged, first=one.address, second=other.address, first_words=one.row_words)
        words = _OWN_WORDS + one.row_words + other.row_words
        self.part = ListPart(self._record.address, direction, _locate, _decode, words)


@inlined
def _sizes(cursors: Any, row: int) -> tuple[int, int]:
    return cursors[cursors[0] + row], cursors[2 * cursors[0] + row]


@inlined
def _cursors_of(merged: Any, cursors: Any, side: int) -> Any:
    return pointer_to(cursors, cursors[0] * (_OWN_WORDS + side * merged.first_words))


@linked(*LOCATE)
def _locate(address: int, direction: int, vertices: Any, count: int, cursors: Any, sizes: Any) -> None:
    if not count:
        return
    merged = _merged_at(address)
    cursors[0] = count
    locate_lists(merged.first, vertices, count, _cursors_of(merged, cursors, 0), pointer_to(cursors, count))
    locate_lists(
        merged.second, vertices, count, _cursors_of(merged, cursors, 1), pointer_to(cursors, 2 * count)
    )
    for row in range(count):
        first, second = _sizes(cursors, row)
        sizes[row] = first + second


@inlined
def _put_stretch(stretches: Any, number: int, row: int, skip: int, take: int, place: int) -> None:
    stretch = pointer_to(stretches, number * STRETCH_WORDS)
    stretch[ROW] = row
    stretch[SKIP] = skip
    stretch[TAKE] = take
    stretch[PLACE] = place


@inlined
def _decode_both(
    merged: Any, cursors: Any, firsts: Any, seconds: Any, count: int, out: Any, ids: int
) -> None:
    """Answer `count` stretches of each list."""
    shares = stack_buffer()
    decode_lists(merged.first, cursors[0], _cursors_of(merged, cursors, 0), firsts, count, shares, out, ids)
    decode_lists(merged.second, cursors[0], _cursors_of(merged, cursors, 1), seconds, count, shares, out, ids)


@linked(_Merged, Words, Words, int64, int64)
def _search(merged: Any, cursors: Any, windows: Any, count: int, end: int) -> None:
    """Narrow each window's LEAST..MOST down to the first list's share of the entries before `window[end]`."""
    firsts = stack_buffer()
    seconds = stack_buffer()
    entries = stack_buffer()
    searching = stack_buffer()
    while True:
        probes = 0
        for number in range(count):
            window = pointer_to(windows, number * _WINDOW_WORDS)
            if window[_LEAST] < window[_MOST]:
                middle = (window[_LEAST] + window[_MOST]) >> 1
                _put_stretch(firsts, probes, window[_ROW], middle, 1, 2 * probes)
                _put_stretch(seconds, probes, window[_ROW], window[end] - middle - 1, 1, 2 * probes + 1)
                searching[probes] = number
                probes += 1
        if not probes:
            return
        _decode_both(merged, cursors, firsts, seconds, probes, entries, 0)
        for probe in range(probes):
            window = pointer_to(windows, searching[probe] * _WINDOW_WORDS)
            middle = (window[_LEAST] + window[_MOST]) >> 1
            too_few = entries[2 * probe] <= entries[2 * probe + 1]
            window[_LEAST], window[_MOST] = (
                pick(too_few, middle + 1, window[_LEAST]),
                pick(too_few, window[_MOST], middle),
            )


@inlined
def _find_shares(merged: Any, cursors: Any, windows: Any, count: int) -> None:
    """Set each window's LOW and HIGH. The second search starts from the first's result."""
    for number in range(count):
        window = pointer_to(windows, number * _WINDOW_WORDS)
        first, second = _sizes(cursors, window[_ROW])
        window[_LEAST], window[_MOST] = max(window[_START] - second, 0), min(window[_START], first)
    _search(merged, cursors, windows, count, _START)
    for number in range(count):
        window = pointer_to(windows, number * _WINDOW_WORDS)
        first, second = _sizes(cursors, window[_ROW])
        low = window[_LOW] = window[_LEAST]
        window[_LEAST] = max(window[_STOP] - second, low)
        window[_MOST] = min(low + window[_STOP] - window[_START], first)
    _search(merged, cursors, windows, count, _STOP)
    for number in range(count):
        windows[number * _WINDOW_WORDS + _HIGH] = windows[number * _WINDOW_WORDS + _LEAST]


@inlined
def _merge(entries: Any, start: int, middle: int, stop: int, order: Any) -> None:
    """Write the places of two adjacent ascending runs of entries, in their merged order."""
    left = start
    right = middle
    done = 0
    while (left < middle) & (right < stop):
        from_left = int64(entries[left] <= entries[right])
        order[done] = pick(from_left, left, right)
        left = left + from_left
        right = right + 1 - from_left
        done = done + 1
    rest = pick(left < middle, left, right) - done
    for at in range(done, stop - start):
        order[at] = rest + at


@linked(_Merged, Words, Words, int64, Words, Words, int64)
def _serve(merged: Any, cursors: Any, windows: Any, count: int, stretches: Any, out: Any, ids: int) -> None:
    """Decode windows, and give their stretches what lies in them."""
    firsts = stack_buffer()
    seconds = stack_buffer()
    entries = stack_buffer()
    entry_ids = stack_buffer()
    order = stack_buffer()
    _find_shares(merged, cursors, windows, count)
    filled = 0
    for number in range(count):
        window = pointer_to(windows, number * _WINDOW_WORDS)
        size = window[_STOP] - window[_START]
        share = window[_HIGH] - window[_LOW]
        _put_stretch(firsts, number, window[_ROW], window[_LOW], share, filled)
        _put_stretch(
            seconds, number, window[_ROW], window[_START] - window[_LOW], size - share, filled + share
        )
        filled += size
    _decode_both(merged, cursors, firsts, seconds, count, entries, pick(ids, address_of(entry_ids), 0))
    filled = 0
    for number in range(count):
        window = pointer_to(windows, number * _WINDOW_WORDS)
        start, stop = window[_START], window[_STOP]
        _merge(entries, filled, filled + window[_HIGH] - window[_LOW], filled + stop - start, order)
        filled += stop - start
        for asked in range(window[_FIRST], window[_LAST] + 1):
            stretch = pointer_to(stretches, asked * STRETCH_WORDS)
            shift = stretch[PLACE] - stretch[SKIP]
            for at in range(max(start, stretch[SKIP]), min(stop, stretch[SKIP] + stretch[TAKE])):
                out[shift + at] = entries[order[at - start]]
                if ids:
                    words_at(ids)[shift + at] = entry_ids[order[at - start]]


@inlined
def _run_of_stretches(cursors: Any, stretches: Any, number: int, count: int) -> tuple[int, bool]:
    """Where the stretches of one row end, and whether its whole list is quicker than their searches."""
    row = stretches[number * STRETCH_WORDS + ROW]
    first, second = _sizes(cursors, row)
    reads = 0
    while number < count and stretches[number * STRETCH_WORDS + ROW] == row:
        reads += stretches[number * STRETCH_WORDS + TAKE] + 2 * bit_length(min(first, second))
        number += 1
    return number, first + second <= min(reads, BUFFER_WORDS)


@linked(*DECODE)
def _decode(
    address: int, direction: int, cursors: Any, stretches: Any, count: int, out: Any, ids: int
) -> None:
    merged = _merged_at(address)
    windows = stack_buffer()
    number = run_end = passed = waiting = filled = 0
    whole = False
    while number < count:
        if number == run_end:
            run_end, whole = _run_of_stretches(cursors, stretches, number, count)
        stretch = pointer_to(stretches, number * STRETCH_WORDS)
        first, second = _sizes(cursors, stretch[ROW])
        start = pick(whole, 0, stretch[SKIP] + passed)
        size = pick(whole, first + second, min(stretch[TAKE] - passed, BUFFER_WORDS))
        if filled + size > BUFFER_WORDS or waiting == _WINDOWS:
            _serve(merged, cursors, windows, waiting, stretches, out, ids)
            waiting = filled = 0
        window = pointer_to(windows, waiting * _WINDOW_WORDS)
        window[_ROW] = stretch[ROW]
        window[_START] = start
        window[_STOP] = start + size
        window[_FIRST], window[_LAST] = number, pick(whole, run_end - 1, number)
        waiting = waiting + 1
        filled = filled + size
        passed = passed + size
        if whole or passed >= stretch[TAKE]:
            number = window[_LAST] + 1
            passed = 0
    if waiting:
        _serve(merged, cursors, windows, waiting, stretches, out, ids)
