"""Lists with gaps, each read in the quicker of two ways: by testing an index's copies, or by its order.

To test and decode a whole list costs less for each entry than to pick entries out of it. So the order serves
only the long lists of which it keeps little.
"""

from __future__ import annotations

from pastore.edges.gaps import PIECE_RUNS
from pastore.edges.lists import (
    PLACE,
    ROW,
    SKIP,
    TAKE,
    JoinedLists,
    ListPart,
    call_decode,
    call_locate,
    decode_lists,
    locate_lists,
    put_stretch,
    stretch_at,
)
from pastore.native.jit import inlined, linked
from pastore.native.pointers import Record, from_address, pointer_to, stack_buffer
from pastore.native.types import Struct, Words

_LONG_ENTRIES = 256
_LEAST_GAIN = 8
"""The order serves a long list if it leaves at most one entry in so many."""


class _Routed(Struct):
    structure: int
    locate: int
    decode: int
    cursor_words: int
    searched: int


_routed_at = from_address(_Routed)

# The cursors of r rows are *columns* of r words, the tested part's cursors, and the searched lists'. The
# first two columns start with r, and with how many rows were searched, or 0 if the order serves none.
_ROWS, _SEARCHED, _SEARCHED_ROW, _LONG_VERTEX, _LONG_SIZE, _OWN_WORDS = range(6)


def routed_part(tested: ListPart, searched: ListPart) -> ListPart:
    """Without their gaps, the two parts must have the same entries and references."""
    lists = JoinedLists([searched])
    record = Record(
        _Routed,
        structure=tested.structure,
        locate=tested.locate.address(),
        decode=tested.decode.address(),
        cursor_words=tested.cursor_words,
        searched=lists.address,
    )
    cursor_words = _OWN_WORDS + tested.cursor_words + lists.row_words
    owned = (record, tested, lists)
    return ListPart(record.address, tested.direction, _locate, _decode, cursor_words, owned=owned)


@inlined
def _column(cursors: Words, number: int) -> Words:
    return pointer_to(cursors, number * cursors[_ROWS])


@linked
def _locate(address: int, direction: int, vertices: Words, count: int, cursors: Words, sizes: Words) -> None:
    if not count:
        return
    part = _routed_at(address)
    cursors[_ROWS] = count
    call_locate(part.locate, part.structure, direction, vertices, count, _column(cursors, _OWN_WORDS), sizes)
    long_vertices = _column(cursors, _LONG_VERTEX)
    long_sizes = _column(cursors, _LONG_SIZE)
    long_rows = 0
    for row in range(count):
        long_vertices[long_rows] = vertices[row]
        long_rows += sizes[row] > _LONG_ENTRIES
    _column(cursors, _SEARCHED)[0] = 0
    if not long_rows:
        return
    searched_cursors = _column(cursors, _OWN_WORDS + part.cursor_words)
    locate_lists(part.searched, long_vertices, long_rows, searched_cursors, long_sizes)
    passed = 0
    for row in range(count):
        is_long = sizes[row] > _LONG_ENTRIES
        _column(cursors, _SEARCHED_ROW)[row] = -1
        if is_long and long_sizes[passed] * _LEAST_GAIN <= sizes[row]:
            _column(cursors, _SEARCHED_ROW)[row] = passed
            _column(cursors, _SEARCHED)[0] = long_rows
            sizes[row] = long_sizes[passed]
        passed += is_long


@linked
def _decode(
    address: int, direction: int, cursors: Words, stretches: Words, count: int, out: Words, references: int
) -> None:
    if not count:
        return
    part = _routed_at(address)
    tested_cursors = _column(cursors, _OWN_WORDS)
    long_rows = _column(cursors, _SEARCHED)[0]
    if not long_rows:
        call_decode(part.decode, part.structure, direction, tested_cursors, stretches, count, out, references)
        return
    searched_cursors = _column(cursors, _OWN_WORDS + part.cursor_words)
    tested = stack_buffer()
    searched = stack_buffer()
    shares = stack_buffer()
    for first in range(0, count, PIECE_RUNS):
        tests = 0
        searches = 0
        for number in range(first, min(first + PIECE_RUNS, count)):
            stretch = stretch_at(stretches, number)
            row = _column(cursors, _SEARCHED_ROW)[stretch[ROW]]
            put_stretch(tested, tests, stretch[ROW], stretch[SKIP], stretch[TAKE], stretch[PLACE])
            put_stretch(searched, searches, row, stretch[SKIP], stretch[TAKE], stretch[PLACE])
            tests += row < 0
            searches += row >= 0
        call_decode(part.decode, part.structure, direction, tested_cursors, tested, tests, out, references)
        decode_lists(part.searched, long_rows, searched_cursors, searched, searches, shares, out, references)
