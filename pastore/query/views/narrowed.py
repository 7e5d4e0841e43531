"""Lists without what the ends alone rule out, which is then never read.

A list whose owner fails a test is empty. A long list that ascends is cut down, by two binary searches, to the
neighbours that lie in a range. Any other list stays whole, so its entries must still be tested.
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
    decode_lists,
    locate_lists,
    put_stretch,
    stretch_at,
)
from pastore.native.bits import pick
from pastore.native.jit import inlined, linked
from pastore.native.pointers import (
    STACK_WORDS,
    Record,
    from_address,
    pointer_to,
    stack_buffer,
    stack_bytes,
    stack_words,
)
from pastore.native.types import Struct, Words
from pastore.query.conditions.evaluate import keep_entries, program_at
from pastore.query.conditions.program import Program

_SEARCHED_ENTRIES = 512
"""A list of up to this size is quicker to read than to search."""


class _Narrowed(Struct):
    lists: int
    owners: int
    """The address of the program that tests owners, or 0."""
    is_searched: int
    first: int
    stop: int


_narrowed_at = from_address(_Narrowed)

# The cursors of r rows are *columns* of r words, and then the inner lists' cursors. The first two columns
# start with r, and with how many owners passed. Only those have inner rows.
_ROWS, _PASSED, _INNER_ROW, _INNER_VERTEX, _INNER_SIZE, _INNER_SKIP, _OWN_WORDS = range(7)


def narrowed_part(lists: JoinedLists, owners: Program | None, neighbours: range | None) -> ListPart:
    """`owners` reads one end at most. With a range of `neighbours`, the lists must ascend."""
    record = Record(
        _Narrowed,
        lists=lists.address,
        owners=owners.address if owners else 0,
        is_searched=neighbours is not None,
        first=neighbours.start if neighbours else 0,
        stop=neighbours.stop if neighbours else 0,
    )
    cursor_words = _OWN_WORDS + lists.row_words
    return ListPart(record.address, 0, _locate, _decode, cursor_words, owned=(record, lists, owners))


@inlined
def _column(cursors: Words, number: int) -> Words:
    return pointer_to(cursors, number * cursors[_ROWS])


@inlined
def _decode_inner(
    part: _Narrowed, cursors: Words, stretches: Words, count: int, out: Words, references: int
) -> None:
    shares = stack_buffer()
    rows = _column(cursors, _PASSED)[0]
    decode_lists(part.lists, rows, _column(cursors, _OWN_WORDS), stretches, count, shares, out, references)


@inlined
def _admit(part: _Narrowed, vertices: Words, count: int, cursors: Words) -> int:
    """Give an inner row to each vertex that passes, and -1 to the others. Gives how many passed."""
    kept = stack_bytes()
    inner_rows = _column(cursors, _INNER_ROW)
    inner_vertices = _column(cursors, _INNER_VERTEX)
    passed = 0
    for first in range(0, count, STACK_WORDS):
        owners = pointer_to(vertices, first)
        size = min(count - first, STACK_WORDS)
        if part.owners:
            keep_entries(program_at(part.owners), owners, owners, owners, size, kept)
        for i in range(size):
            passes = not part.owners or kept[i] != 0
            inner_rows[first + i] = pick(passes, passed, -1)
            inner_vertices[passed] = owners[i]
            passed += passes
    return passed


@linked
def _search(part: _Narrowed, cursors: Words, rows: Words, count: int) -> None:
    """Cut some inner rows down to the range. All the searches take each step together."""
    probes = stack_buffer()
    entries = stack_words()
    lows = stack_words()
    highs = stack_words()
    sizes = _column(cursors, _INNER_SIZE)
    # Each row has two searches, one for each end of the range.
    for search in range(2 * count):
        lows[search] = 0
        highs[search] = sizes[rows[search >> 1]]
    while True:
        asked = 0
        for search in range(2 * count):
            put_stretch(probes, asked, rows[search >> 1], (lows[search] + highs[search]) >> 1, 1, search)
            asked += lows[search] < highs[search]
        if not asked:
            break
        _decode_inner(part, cursors, probes, asked, entries, 0)
        for search in range(2 * count):
            if lows[search] < highs[search]:
                middle = (lows[search] + highs[search]) >> 1
                is_early = entries[search] < pick(search & 1, part.stop, part.first)
                lows[search] = pick(is_early, middle + 1, lows[search])
                highs[search] = pick(is_early, highs[search], middle)
    for i in range(count):
        _column(cursors, _INNER_SKIP)[rows[i]] = lows[2 * i]
        sizes[rows[i]] = max(lows[2 * i + 1] - lows[2 * i], 0)


@linked
def _locate(address: int, direction: int, vertices: Words, count: int, cursors: Words, sizes: Words) -> None:
    if not count:
        return
    part = _narrowed_at(address)
    cursors[_ROWS] = count
    passed = _admit(part, vertices, count, cursors)
    _column(cursors, _PASSED)[0] = passed
    inner_sizes = _column(cursors, _INNER_SIZE)
    if passed:
        inner_cursors = _column(cursors, _OWN_WORDS)
        locate_lists(part.lists, _column(cursors, _INNER_VERTEX), passed, inner_cursors, inner_sizes)

    long_rows = stack_words()
    waiting = 0
    for row in range(passed):
        _column(cursors, _INNER_SKIP)[row] = 0
        long_rows[waiting] = row
        waiting += part.is_searched != 0 and inner_sizes[row] > _SEARCHED_ENTRIES
        if waiting == STACK_WORDS // 2:
            _search(part, cursors, long_rows, waiting)
            waiting = 0
    if waiting:
        _search(part, cursors, long_rows, waiting)
    for row in range(count):
        inner_row = _column(cursors, _INNER_ROW)[row]
        sizes[row] = inner_sizes[inner_row] if inner_row >= 0 else 0


@linked
def _decode(
    address: int, direction: int, cursors: Words, stretches: Words, count: int, out: Words, references: int
) -> None:
    inner = stack_buffer()
    waiting = 0
    for number in range(count):
        stretch = stretch_at(stretches, number)
        if stretch[TAKE]:
            row = _column(cursors, _INNER_ROW)[stretch[ROW]]
            skip = _column(cursors, _INNER_SKIP)[row] + stretch[SKIP]
            put_stretch(inner, waiting, row, skip, stretch[TAKE], stretch[PLACE])
            waiting += 1
        if waiting == PIECE_RUNS or (waiting and number == count - 1):
            _decode_inner(_narrowed_at(address), cursors, inner, waiting, out, references)
            waiting = 0
