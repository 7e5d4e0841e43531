"""Lists with only the entries whose keys pass some tests, which an order finds.

To locate a list is to search its keys, so a degree decodes nothing. A stretch then takes the positions of the
rows that were found, puts them in ascending order, and decodes those entries. For a short list the positions
are the bits of one word. For a long one they are in a window.
"""

from __future__ import annotations

from pastore.edges.gaps import PIECE_ENTRIES, PIECE_RUNS
from pastore.edges.index.layout import BLOCK_ENTRIES
from pastore.edges.index.ordered_lists import locate_rows, order_at, positions_of_ranks
from pastore.edges.index.parts import put_cursor
from pastore.edges.lists import PLACE, ROW, SKIP, TAKE, JoinedLists, ListPart, locate_lists, stretch_at
from pastore.native.bits import low_mask, pick, popcount, select_in_word, trailing_zeros
from pastore.native.jit import inlined, linked, routine
from pastore.native.own_memory import address_of
from pastore.native.pointers import Record, from_address, pointer_to, stack_buffer, stack_bytes, stack_words
from pastore.native.space import require, space_at
from pastore.native.types import Struct, Words, int64
from pastore.query.conditions.evaluate import keep_runs, program_at
from pastore.query.views.key_runs import (
    SearchRecord,
    begin_runs,
    has_runs,
    narrow_to_hulls,
    next_runs,
    search_at,
)
from pastore.query.views.key_search import KeySearch
from pastore.query.views.picked import decode_picked
from pastore.query.views.windows import FoundList, Windows, remembered_count, write_positions

_SHORT_ENTRIES = 63
"""A word has a bit for each of so many entries, and is not negative."""


class _Ordered(Struct):
    search: int
    windows: int
    lists: int
    is_index: int
    """Whether the lists are the order's own index, whose cursors come with the order's."""
    is_numbered: int


_ordered_at = from_address(_Ordered)
_found_at = from_address(FoundList)

# The cursors of r rows are *columns* of r words, and then the inner lists' cursors. The first column starts
# with r. RANKS has a bit for each row of a short list that passes. The others are the fields of `FoundList`.
_ROWS, _VERTEX, _DEGREE, _FIRST_ROW, _BIT, _START, _STOP, _KEPT, _RANKS, _OWN_WORDS = range(10)


def ordered_part(lists: JoinedLists, search: KeySearch, windows: Windows, is_numbered: bool) -> ListPart:
    """The lists must be those of the order's index, or have the same entries in the same order.

    `is_numbered` says whether they are that index with its entries' numbers for references.
    """
    record = Record(
        _Ordered,
        search=search.address,
        windows=windows.address,
        lists=lists.address,
        is_index=lists.only_index != 0,
        is_numbered=is_numbered,
    )
    owned = (record, lists, search, windows)
    return ListPart(record.address, 0, _locate, _decode, _OWN_WORDS + lists.row_words, owned=owned)


@inlined
def _column(cursors: Words, number: int) -> Words:
    return pointer_to(cursors, number * cursors[_ROWS])


@inlined
def _locate_inner(part: _Ordered, vertices: Words, count: int, cursors: Words, places: Words) -> None:
    """This may overwrite `places`, which are those of the index's lists."""
    inner = _column(cursors, _OWN_WORDS)
    degrees = _column(cursors, _DEGREE)
    if part.is_index:
        for row in range(count):
            inner[row] = degrees[row]
            first_reference = pick(part.is_numbered, _column(cursors, _FIRST_ROW)[row], 0)
            put_cursor(
                pointer_to(inner, count), row, vertices[row], degrees[row], places[row], first_reference
            )
        return
    sizes = places
    locate_lists(part.lists, vertices, count, inner, sizes)
    order = order_at(search_at(part.search).order)
    for row in range(count):
        require(space_at(order.space), sizes[row] == degrees[row], order.starts)


@routine
def _test_short(search: SearchRecord, cursors: Words, count: int) -> None:
    """Test the hulls of the short lists, many at a time."""
    rows = stack_words()
    starts = stack_words()
    bounds = stack_words()
    kept = stack_bytes()
    row = 0
    while row < count:
        runs = 0
        bounds[0] = 0
        while row < count and runs < PIECE_RUNS and bounds[runs] + _SHORT_ENTRIES <= PIECE_ENTRIES:
            rows[runs] = row
            starts[runs] = _column(cursors, _START)[row]
            bounds[runs + 1] = bounds[runs] + _column(cursors, _KEPT)[row]
            runs += _column(cursors, _RANKS)[row] != 0
            row += 1
        if runs:
            keep_runs(program_at(search.program), rows, rows, starts, bounds, runs, kept)
        for run in range(runs):
            ranks = 0
            for at in range(bounds[run + 1] - bounds[run]):
                ranks |= int64(kept[bounds[run] + at]) << at
            first = starts[run] - _column(cursors, _FIRST_ROW)[rows[run]]
            _column(cursors, _RANKS)[rows[run]] = ranks << first
            _column(cursors, _KEPT)[rows[run]] = popcount(ranks)


@routine
def _count_long(search: SearchRecord, start: int, stop: int) -> int:
    tasks = stack_buffer()
    starts = stack_words()
    stops = stack_words()
    kept = 0
    begin_runs(search, start, stop, tasks)
    while has_runs(tasks):
        for run in range(next_runs(search, tasks, starts, stops)):
            kept += stops[run] - starts[run]
    return kept


@linked
def _locate(address: int, direction: int, vertices: Words, count: int, cursors: Words, sizes: Words) -> None:
    if not count:
        return
    part = _ordered_at(address)
    search = search_at(part.search)
    cursors[_ROWS] = count
    degrees = _column(cursors, _DEGREE)
    first_rows = _column(cursors, _FIRST_ROW)
    starts = _column(cursors, _START)
    stops = _column(cursors, _STOP)
    kept = _column(cursors, _KEPT)
    locate_rows(order_at(search.order), vertices, count, degrees, sizes, first_rows, _column(cursors, _BIT))
    _locate_inner(part, vertices, count, cursors, sizes)
    for row in range(count):
        _column(cursors, _VERTEX)[row] = vertices[row]
        starts[row] = first_rows[row]
        stops[row] = first_rows[row] + degrees[row]
    narrow_to_hulls(search, starts, stops, count)
    for row in range(count):
        kept[row] = stops[row] - starts[row]
        is_short = degrees[row] <= _SHORT_ENTRIES
        ranks = low_mask(kept[row]) << (starts[row] - first_rows[row]) if is_short else 0
        _column(cursors, _RANKS)[row] = ranks
    if search.program:
        _test_short(search, cursors, count)
        for row in range(count):
            if degrees[row] > _SHORT_ENTRIES and kept[row]:
                known = remembered_count(part.windows, vertices[row])
                kept[row] = known if known else _count_long(search, starts[row], stops[row])
    for row in range(count):
        sizes[row] = kept[row]


@inlined
def _end_of_row(stretches: Words, number: int, count: int) -> int:
    """The first stretch after one that is of another list."""
    row = stretch_at(stretches, number)[ROW]
    number += 1
    while number < count and stretch_at(stretches, number)[ROW] == row:
        number += 1
    return number


@inlined
def _write_marked(marks: int, stretch: Words, out: Words) -> None:
    if stretch[SKIP] and stretch[TAKE]:
        marks &= ~low_mask(select_in_word(marks, stretch[SKIP]))
    for place in range(stretch[PLACE], stretch[PLACE] + stretch[TAKE]):
        out[place] = trailing_zeros(marks)
        marks &= marks - 1


@routine
def _write_short(search: SearchRecord, cursors: Words, stretches: Words, count: int, out: Words) -> None:
    """`write_positions` for the stretches of all the short lists, many lists at a time."""
    order = order_at(search.order)
    firsts = stack_words()
    degrees = stack_words()
    bits = stack_words()
    bounds = stack_words()
    positions = stack_buffer()
    number = 0
    while number < count:
        lists = 0
        filled = 0
        bounds[0] = 0
        while number < count and lists < PIECE_RUNS and filled + _SHORT_ENTRIES <= PIECE_ENTRIES:
            row = stretch_at(stretches, number)[ROW]
            ranks = _column(cursors, _RANKS)[row]
            firsts[lists] = number
            degrees[lists] = _column(cursors, _DEGREE)[row]
            bits[lists] = _column(cursors, _BIT)[row]
            lists += ranks != 0
            while ranks:
                positions[filled] = trailing_zeros(ranks)
                filled += 1
                ranks &= ranks - 1
            bounds[lists] = filled
            number = _end_of_row(stretches, number, count)
        positions_of_ranks(order, degrees, bits, bounds, lists, positions)
        for i in range(lists):
            marks = 0
            for at in range(bounds[i], bounds[i + 1]):
                marks |= 1 << positions[at]
            is_distinct = popcount(marks) == bounds[i + 1] - bounds[i]
            require(space_at(order.space), is_distinct, order.positions + (bits[i] >> 3))
            for own in range(firsts[i], _end_of_row(stretches, firsts[i], count)):
                _write_marked(marks, stretch_at(stretches, own), out)


@inlined
def _write_long(part: _Ordered, cursors: Words, stretches: Words, count: int, out: Words) -> None:
    found = _found_at(address_of(stack_words()))
    number = 0
    while number < count:
        first = stretch_at(stretches, number)
        row = first[ROW]
        end = _end_of_row(stretches, number, count)
        if _column(cursors, _DEGREE)[row] > _SHORT_ENTRIES and _column(cursors, _KEPT)[row]:
            found.vertex = _column(cursors, _VERTEX)[row]
            found.degree = _column(cursors, _DEGREE)[row]
            found.first_row = _column(cursors, _FIRST_ROW)[row]
            found.bit = _column(cursors, _BIT)[row]
            found.start = _column(cursors, _START)[row]
            found.stop = _column(cursors, _STOP)[row]
            found.kept = _column(cursors, _KEPT)[row]
            write_positions(search_at(part.search), found, part.windows, first, end - number, out)
        number = end


@linked
def _decode(
    address: int, direction: int, cursors: Words, stretches: Words, count: int, out: Words, references: int
) -> None:
    if not count:
        return
    part = _ordered_at(address)
    _write_short(search_at(part.search), cursors, stretches, count, out)
    _write_long(part, cursors, stretches, count, out)
    # An index decodes a block from its start, and the structures reach any entry directly.
    reach = pick(part.is_index, BLOCK_ENTRIES, 1)
    inner = _column(cursors, _OWN_WORDS)
    decode_picked(part.lists, cursors[_ROWS], inner, reach, stretches, count, out, references)
