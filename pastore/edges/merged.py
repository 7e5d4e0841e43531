"""Any number of ascending lists of each vertex, served as one that ascends. Ties go to the earlier list.

Lists are merged two at a time, in a balanced tree of parts. Such a part decodes its stretches through
*windows*: pieces of merged lists that fit a buffer together. A binary search finds how many of the entries
before each end of a window are the first list's. Both shares are then decoded and merged. The searches of all
the windows advance together, so that their cache misses overlap.

A whole list needs no search. One entry of two lists costs about 2 lg d reads, where d is the shorter one's
size. Each further level of the tree multiplies that cost by as much again.
"""

from __future__ import annotations

from collections.abc import Sequence

from pastore.edges.lists import (
    PLACE,
    ROW,
    SKIP,
    TAKE,
    JoinedLists,
    ListPart,
    decode_lists,
    locate_lists,
    put_stretch,
    stretch_at,
)
from pastore.native.bits import bit_length, pick
from pastore.native.jit import inlined, linked
from pastore.native.own_memory import address_of
from pastore.native.pointers import BUFFER_WORDS, Record, from_address, pointer_to, stack_buffer, words_at
from pastore.native.types import Struct, Words, int64


class _Merged(Struct):
    first: int
    second: int
    first_words: int


_merged_at = from_address(_Merged)

# The cursors of r rows start with the number r. The first list's r sizes follow from word r on, then the
# second list's, and then each list's own cursors.
_OWN_WORDS = 3

# A window is the entries START..STOP-1 of a row, and serves the stretches FIRST..LAST. To decode it takes
# FIRST_TAKE entries of the first list from number LOW on, and SECOND_TAKE of the second list. LEAST..MOST is
# the range that a search has left.
_ROW, _START, _STOP, _FIRST, _LAST, _LOW, _FIRST_TAKE, _SECOND_TAKE, _LEAST, _MOST, _WINDOW_WORDS = range(11)
_WINDOWS = BUFFER_WORDS // _WINDOW_WORDS


def merge_lists(lists: Sequence[Sequence[ListPart]]) -> list[ListPart]:
    """The parts of the merged lists. Each of `lists` must ascend when its parts are put one after another."""
    if len(lists) <= 1:
        return [part for parts in lists for part in parts]
    half = len(lists) // 2
    first = JoinedLists(merge_lists(lists[:half]))
    second = JoinedLists(merge_lists(lists[half:]))
    record = Record(_Merged, first=first.address, second=second.address, first_words=first.row_words)
    part = ListPart(
        structure=record.address,
        direction=0,  # The parts inside have their own.
        locate=_locate,
        decode=_decode,
        cursor_words=_OWN_WORDS + first.row_words + second.row_words,
        owned=(record, first, second),
    )
    return [part]


@inlined
def _sizes(cursors: Words, row: int) -> tuple[int, int]:
    rows = cursors[0]
    return cursors[rows + row], cursors[2 * rows + row]


@inlined
def _cursors_of(merged: _Merged, cursors: Words) -> tuple[Words, Words]:
    rows = cursors[0]
    first = pointer_to(cursors, rows * _OWN_WORDS)
    return first, pointer_to(first, rows * merged.first_words)


@inlined
def _window_at(windows: Words, number: int) -> Words:
    return pointer_to(windows, number * _WINDOW_WORDS)


@linked
def _locate(address: int, direction: int, vertices: Words, count: int, cursors: Words, sizes: Words) -> None:
    if not count:
        return
    merged = _merged_at(address)
    cursors[0] = count
    first_cursors, second_cursors = _cursors_of(merged, cursors)
    locate_lists(merged.first, vertices, count, first_cursors, pointer_to(cursors, count))
    locate_lists(merged.second, vertices, count, second_cursors, pointer_to(cursors, 2 * count))
    for row in range(count):
        first, second = _sizes(cursors, row)
        sizes[row] = first + second


@inlined
def _decode_both(
    merged: _Merged, cursors: Words, firsts: Words, seconds: Words, count: int, out: Words, references: int
) -> None:
    """Decode `count` stretches of each list."""
    shares = stack_buffer()
    rows = cursors[0]
    first_cursors, second_cursors = _cursors_of(merged, cursors)
    decode_lists(merged.first, rows, first_cursors, firsts, count, shares, out, references)
    decode_lists(merged.second, rows, second_cursors, seconds, count, shares, out, references)


@linked
def _search(merged: _Merged, cursors: Words, windows: Words, count: int, end: int) -> None:
    """Narrow each window's LEAST..MOST down to the first list's share of the entries before `window[end]`."""
    firsts = stack_buffer()
    seconds = stack_buffer()
    entries = stack_buffer()
    searching = stack_buffer()
    while True:
        probes = 0
        for number in range(count):
            window = _window_at(windows, number)
            if window[_LEAST] < window[_MOST]:
                middle = (window[_LEAST] + window[_MOST]) >> 1
                put_stretch(firsts, probes, window[_ROW], middle, 1, 2 * probes)
                put_stretch(seconds, probes, window[_ROW], window[end] - middle - 1, 1, 2 * probes + 1)
                searching[probes] = number
                probes += 1
        if not probes:
            return
        _decode_both(merged, cursors, firsts, seconds, probes, entries, 0)
        for probe in range(probes):
            window = _window_at(windows, searching[probe])
            middle = (window[_LEAST] + window[_MOST]) >> 1
            too_few = entries[2 * probe] <= entries[2 * probe + 1]
            window[_LEAST] = pick(too_few, middle + 1, window[_LEAST])
            window[_MOST] = pick(too_few, window[_MOST], middle)


@inlined
def _find_shares(merged: _Merged, cursors: Words, windows: Words, count: int) -> None:
    """Set what each window takes of each list. The second search starts from the first's result."""
    for number in range(count):
        window = _window_at(windows, number)
        first, second = _sizes(cursors, window[_ROW])
        window[_LEAST] = max(window[_START] - second, 0)
        window[_MOST] = min(window[_START], first)
    _search(merged, cursors, windows, count, _START)
    for number in range(count):
        window = _window_at(windows, number)
        first, second = _sizes(cursors, window[_ROW])
        low = window[_LEAST]
        window[_LOW] = low
        size = window[_STOP] - window[_START]
        least = max(window[_STOP] - second, low)
        most = min(low + size, first)
        # A single entry is one of two. To decode both costs less than to search and then decode one.
        takes_both = size == 1 and least < most
        window[_LEAST] = pick(takes_both, most, least)
        window[_MOST] = most
        window[_SECOND_TAKE] = takes_both
    _search(merged, cursors, windows, count, _STOP)
    for number in range(count):
        window = _window_at(windows, number)
        window[_FIRST_TAKE] = window[_LEAST] - window[_LOW]
        window[_SECOND_TAKE] += window[_STOP] - window[_START] - window[_FIRST_TAKE]


@inlined
def _merge(entries: Words, start: int, middle: int, stop: int, order: Words) -> None:
    """Write the places of two adjacent ascending runs of entries, in their merged order."""
    left = start
    right = middle
    done = 0
    while (left < middle) & (right < stop):
        from_left = int64(entries[left] <= entries[right])
        order[done] = pick(from_left, left, right)
        left += from_left
        right += 1 - from_left
        done += 1
    rest = pick(left < middle, left, right) - done
    for at in range(done, stop - start):
        order[at] = rest + at


@linked
def _serve(
    merged: _Merged, cursors: Words, windows: Words, count: int, stretches: Words, out: Words, references: int
) -> None:
    """Decode windows, and give their stretches what lies in them."""
    firsts = stack_buffer()
    seconds = stack_buffer()
    entries = stack_buffer()
    entry_references = stack_buffer()
    order = stack_buffer()
    _find_shares(merged, cursors, windows, count)
    filled = 0
    for number in range(count):
        window = _window_at(windows, number)
        put_stretch(firsts, number, window[_ROW], window[_LOW], window[_FIRST_TAKE], filled)
        filled += window[_FIRST_TAKE]
        put_stretch(
            seconds, number, window[_ROW], window[_START] - window[_LOW], window[_SECOND_TAKE], filled
        )
        filled += window[_SECOND_TAKE]
    wanted_references = pick(references, address_of(entry_references), 0)
    _decode_both(merged, cursors, firsts, seconds, count, entries, wanted_references)
    filled = 0
    for number in range(count):
        window = _window_at(windows, number)
        start = window[_START]
        stop = window[_STOP]
        middle = filled + window[_FIRST_TAKE]
        _merge(entries, filled, middle, middle + window[_SECOND_TAKE], order)
        filled = middle + window[_SECOND_TAKE]
        for served in range(window[_FIRST], window[_LAST] + 1):
            stretch = stretch_at(stretches, served)
            shift = stretch[PLACE] - stretch[SKIP]
            for at in range(max(start, stretch[SKIP]), min(stop, stretch[SKIP] + stretch[TAKE])):
                out[shift + at] = entries[order[at - start]]
                if references:
                    words_at(references)[shift + at] = entry_references[order[at - start]]


@inlined
def _run_of_stretches(cursors: Words, stretches: Words, number: int, count: int) -> tuple[int, bool]:
    """Where the stretches of one row end, and whether its whole list is quicker than their searches."""
    row = stretch_at(stretches, number)[ROW]
    first, second = _sizes(cursors, row)
    search_reads = 2 * bit_length(min(first, second))
    reads = 0
    while number < count and stretch_at(stretches, number)[ROW] == row:
        reads += stretch_at(stretches, number)[TAKE] + search_reads
        number += 1
    return number, first + second <= min(reads, BUFFER_WORDS)


@linked
def _decode(
    address: int, direction: int, cursors: Words, stretches: Words, count: int, out: Words, references: int
) -> None:
    merged = _merged_at(address)
    windows = stack_buffer()
    waiting = 0  # The windows that are not served yet.
    filled = 0  # The entries that those windows may decode.
    number = 0
    passed = 0  # The entries of this stretch that earlier windows took.
    run_end = 0
    whole = False
    while number < count:
        if number == run_end:
            run_end, whole = _run_of_stretches(cursors, stretches, number, count)
        stretch = stretch_at(stretches, number)
        first, second = _sizes(cursors, stretch[ROW])
        start = pick(whole, 0, stretch[SKIP] + passed)
        size = pick(whole, first + second, min(stretch[TAKE] - passed, BUFFER_WORDS))
        room = max(size, 2)  # A window of one entry may decode two.
        if filled + room > BUFFER_WORDS or waiting == _WINDOWS:
            _serve(merged, cursors, windows, waiting, stretches, out, references)
            waiting = 0
            filled = 0
        window = _window_at(windows, waiting)
        window[_ROW] = stretch[ROW]
        window[_START] = start
        window[_STOP] = start + size
        window[_FIRST] = number
        window[_LAST] = pick(whole, run_end - 1, number)
        waiting += 1
        filled += room
        passed += size
        if whole or passed >= stretch[TAKE]:
            number = window[_LAST] + 1
            passed = 0
    if waiting:
        _serve(merged, cursors, windows, waiting, stretches, out, references)
