"""Lists with gaps, served as lists without.

To locate a list is to read it all, and to mark which entries it keeps. A stretch then decodes only the
entries from its first to its last. A short list's marks are in its cursor, and a long list's are remembered.
Once that memory is full, a long list is read from its start, or from where its last stretch ended.
"""

from __future__ import annotations

from pastore.edges.gaps import PIECE_ENTRIES, PIECE_RUNS, close_gaps, cut_piece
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
from pastore.native.own_memory import address_of, load_shared, store_shared
from pastore.native.pointers import Record, from_address, pointer_to, stack_buffer, stack_words, words_at
from pastore.native.types import Struct, Words
from pastore.query.views.marks import (
    BLOCK_WORDS,
    REMEMBERED_ENTRIES,
    MarkMemory,
    mark,
    marks_words,
    memory_at,
    position_of_kept,
    recall,
    remember,
    reserve_words,
)


class _Filtered(Struct):
    lists: int
    memory: int


_filtered_at = from_address(_Filtered)

# The cursors of r rows start with the number r. From word r on each row has a *note*, and the cursors of the
# lists with gaps follow. A note has the list's FULL_SIZE, and the address of its MARKS or 0. A list without
# marks has a BOOKMARK instead.
_FULL_SIZE, _MARKS, _BOOKMARK, _OWN_MARKS = range(4)
_NOTE_WORDS = _OWN_MARKS + BLOCK_WORDS * REMEMBERED_ENTRIES // 64
_KEPT_BITS = 37
"""A bookmark is the number of a piece, above so many bits that count the kept entries before it.

It is one word because the threads that share a cursor all write it.
"""


def filtered_part(with_gaps: ListPart, entries: int) -> ListPart:
    """`entries` bounds the size of all the lists together."""
    lists = JoinedLists([with_gaps])
    memory = MarkMemory(entries)
    record = Record(_Filtered, lists=lists.address, memory=memory.address)
    cursor_words = 1 + _NOTE_WORDS + lists.row_words
    owned = (record, lists, memory)
    return ListPart(record.address, 0, _locate, _decode, cursor_words, owned=owned, with_gaps=with_gaps)


@inlined
def _note_of(cursors: Words, row: int) -> Words:
    return pointer_to(cursors, cursors[0] + row * _NOTE_WORDS)


@inlined
def _inner_cursors(cursors: Words) -> Words:
    return pointer_to(cursors, cursors[0] * (1 + _NOTE_WORDS))


@inlined
def _decode_piece(
    part: _Filtered, cursors: Words, piece: Words, runs: int, entries: Words, references: int
) -> None:
    shares = stack_buffer()
    decode_lists(part.lists, cursors[0], _inner_cursors(cursors), piece, runs, shares, entries, references)


@linked
def _count(part: _Filtered, cursors: Words, wholes: Words, count: int, sizes: Words) -> None:
    """Read `count` stretches that are whole lists. Write their marks, and add to their sizes."""
    piece = stack_buffer()
    bounds = stack_words()
    entries = stack_buffer()
    number = 0
    passed = 0
    while number < count:
        first = number
        position = passed
        runs, number, passed = cut_piece(wholes, count, number, passed, piece, bounds)
        _decode_piece(part, cursors, piece, runs, entries, 0)
        for run in range(runs):
            row = stretch_at(wholes, first + run)[ROW]
            marks = _note_of(cursors, row)[_MARKS]
            size = bounds[run + 1] - bounds[run]
            sizes[row] = mark(marks, position, sizes[row], pointer_to(entries, bounds[run]), size)
            position = 0


@inlined
def _locate_long(part: _Filtered, cursors: Words, row: int, vertex: int, sizes: Words) -> None:
    memory = memory_at(part.memory)
    note = _note_of(cursors, row)
    note[_BOOKMARK] = 0
    note[_MARKS], sizes[row] = recall(memory, vertex)
    if note[_MARKS]:
        return
    whole = stack_words()
    put_stretch(whole, 0, row, 0, note[_FULL_SIZE], 0)
    note[_MARKS] = reserve_words(memory, marks_words(note[_FULL_SIZE]), note[_FULL_SIZE])
    _count(part, cursors, whole, 1, sizes)
    if note[_MARKS]:
        remember(memory, vertex, note[_MARKS], sizes[row])


@linked
def _locate(address: int, direction: int, vertices: Words, count: int, cursors: Words, sizes: Words) -> None:
    if not count:
        return
    part = _filtered_at(address)
    cursors[0] = count
    locate_lists(part.lists, vertices, count, _inner_cursors(cursors), sizes)
    wholes = stack_buffer()
    waiting = 0
    for row in range(count):
        note = _note_of(cursors, row)
        note[_FULL_SIZE] = sizes[row]
        sizes[row] = 0
        if note[_FULL_SIZE] > REMEMBERED_ENTRIES:
            _locate_long(part, cursors, row, vertices[row], sizes)
            continue
        note[_MARKS] = address_of(pointer_to(note, _OWN_MARKS))
        put_stretch(wholes, waiting, row, 0, note[_FULL_SIZE], 0)
        waiting += note[_FULL_SIZE] > 0
        if waiting == PIECE_RUNS:
            _count(part, cursors, wholes, waiting, sizes)
            waiting = 0
    _count(part, cursors, wholes, waiting, sizes)


@inlined
def _copy(
    entries: Words, beside: int, start: int, count: int, out: Words, references: int, place: int
) -> None:
    """Copy `count` entries from `start` on to `place`, and likewise any references that lie `beside` them."""
    for i in range(count):
        out[place + i] = entries[start + i]
    if references:
        for i in range(count):
            words_at(references)[place + i] = words_at(beside)[start + i]


@linked
def _serve(part: _Filtered, cursors: Words, spans: Words, count: int, out: Words, references: int) -> None:
    """Decode stretches of the lists with gaps, and write what each keeps from its PLACE on."""
    piece = stack_buffer()
    bounds = stack_words()
    entries = stack_buffer()
    beside = pick(references, address_of(stack_buffer()), 0)
    number = 0
    passed = 0
    while number < count:
        first = number
        runs, number, passed = cut_piece(spans, count, number, passed, piece, bounds)
        _decode_piece(part, cursors, piece, runs, entries, beside)
        close_gaps(entries, beside, bounds, runs)
        for run in range(runs):
            span = stretch_at(spans, first + run)
            size = bounds[run + 1] - bounds[run]
            _copy(entries, beside, bounds[run], size, out, references, span[PLACE])
            span[PLACE] += size


@linked
def _serve_unmarked(
    part: _Filtered, cursors: Words, stretches: Words, count: int, out: Words, references: int
) -> None:
    """Decode stretches of one list that has no marks, in one pass for them all."""
    row = stretches[ROW]
    note = _note_of(cursors, row)
    low = stretches[SKIP]
    high = 0
    for number in range(count):
        stretch = stretch_at(stretches, number)
        low = min(low, stretch[SKIP])
        high = max(high, stretch[SKIP] + stretch[TAKE])
    bookmark = load_shared(note, _BOOKMARK)
    kept = bookmark & ((1 << _KEPT_BITS) - 1)
    position = pick(kept <= low, (bookmark >> _KEPT_BITS) * PIECE_ENTRIES, 0)
    kept = pick(kept <= low, kept, 0)

    piece = stack_words()
    bounds = stack_words()
    entries = stack_buffer()
    beside = pick(references, address_of(stack_buffer()), 0)
    while kept < high and position < note[_FULL_SIZE]:
        store_shared(note, _BOOKMARK, (position // PIECE_ENTRIES) << _KEPT_BITS | kept)
        bounds[0] = 0
        bounds[1] = min(note[_FULL_SIZE] - position, PIECE_ENTRIES)
        put_stretch(piece, 0, row, position, bounds[1], 0)
        _decode_piece(part, cursors, piece, 1, entries, beside)
        close_gaps(entries, beside, bounds, 1)
        for number in range(count):
            stretch = stretch_at(stretches, number)
            start = max(stretch[SKIP], kept)
            stop = min(stretch[SKIP] + stretch[TAKE], kept + bounds[1])
            place = stretch[PLACE] + start - stretch[SKIP]
            _copy(entries, beside, start - kept, stop - start, out, references, place)
        kept += bounds[1]
        position += PIECE_ENTRIES


@linked
def _decode(
    address: int, direction: int, cursors: Words, stretches: Words, count: int, out: Words, references: int
) -> None:
    part = _filtered_at(address)
    spans = stack_buffer()
    waiting = 0
    number = 0
    while number < count:
        stretch = stretch_at(stretches, number)
        note = _note_of(cursors, stretch[ROW])
        end = number + 1
        if not note[_MARKS]:
            while end < count and stretch_at(stretches, end)[ROW] == stretch[ROW]:
                end += 1
            _serve_unmarked(part, cursors, stretch, end - number, out, references)
        elif stretch[TAKE]:
            first = position_of_kept(note[_MARKS], note[_FULL_SIZE], stretch[SKIP])
            last = position_of_kept(note[_MARKS], note[_FULL_SIZE], stretch[SKIP] + stretch[TAKE] - 1)
            put_stretch(spans, waiting, stretch[ROW], first, last + 1 - first, stretch[PLACE])
            waiting += 1
        if waiting == PIECE_RUNS:
            _serve(part, cursors, spans, waiting, out, references)
            waiting = 0
        number = end
    _serve(part, cursors, spans, waiting, out, references)
