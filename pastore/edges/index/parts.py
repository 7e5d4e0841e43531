"""An index as a part of neighbour lists."""

from __future__ import annotations

from pastore.edges.index.blocks import (
    decode_short,
    index_at,
)
from pastore.edges.index.layout import SHORT_ENTRIES
from pastore.edges.index.stages import (
    ask_block,
    ask_start,
    ask_whole,
    decode_long,
    find_lists,
    lookahead,
)
from pastore.edges.lists import (
    PLACE,
    ROW,
    SKIP,
    TAKE,
    ListPart,
    stretch_at,
)
from pastore.native.jit import inlined, linked
from pastore.native.pointers import pointer_to, stack_words, words_at
from pastore.native.space import space_at
from pastore.native.types import (
    Words,
)

# An entry's reference is its position in its list, plus the list's FIRST_REFERENCE.
_VERTEX, _DEGREE, _PLACE, _FIRST_REFERENCE, _CURSOR_WORDS = range(5)


def index_part(address: int, direction: int) -> ListPart:
    """`address` is that of an `Index`."""
    return ListPart(address, direction, _locate, decode_stretches, _CURSOR_WORDS, index_address=address)


@inlined
def _cursor_at(cursors: Words, row: int) -> Words:
    return pointer_to(cursors, row * _CURSOR_WORDS)


@inlined
def put_cursor(cursors: Words, row: int, vertex: int, degree: int, place: int, first_reference: int) -> None:
    cursor = _cursor_at(cursors, row)
    cursor[_VERTEX] = vertex
    cursor[_DEGREE] = degree
    cursor[_PLACE] = place
    cursor[_FIRST_REFERENCE] = first_reference


@inlined
def first_reference_of(cursors: Words, row: int) -> int:
    """The reference of a located list's first entry. The others' follow it."""
    return _cursor_at(cursors, row)[_FIRST_REFERENCE]


@linked
def _locate(address: int, direction: int, vertices: Words, count: int, cursors: Words, sizes: Words) -> None:
    # The places are written at the cursors' end, and each is read before a cursor overwrites it.
    places = pointer_to(cursors, (_CURSOR_WORDS - 1) * count)
    find_lists(index_at(address), vertices, count, sizes, places)
    for row in range(count):
        put_cursor(cursors, row, vertices[row], sizes[row], places[row], 0)


@inlined
def _stretch(cursors: Words, stretches: Words, number: int) -> tuple[Words, Words]:
    stretch = stretch_at(stretches, number)
    return stretch, _cursor_at(cursors, stretch[ROW])


@inlined
def _write_references(cursors: Words, stretches: Words, count: int, references: Words) -> None:
    for number in range(count):
        stretch, cursor = _stretch(cursors, stretches, number)
        first = cursor[_FIRST_REFERENCE] + stretch[SKIP]
        own = pointer_to(references, stretch[PLACE])
        for i in range(stretch[TAKE]):
            own[i] = first + i


@linked
def decode_stretches(
    address: int, direction: int, cursors: Words, stretches: Words, count: int, out: Words, references: int
) -> None:
    """The `decode` of an index's parts."""
    index = index_at(address)
    entries = stack_words()
    ahead = min(lookahead(index), count - 1)
    remote = space_at(index.space).fetch
    for number in range(-2 * ahead, count):
        if ahead and number + 2 * ahead < count:
            stretch, cursor = _stretch(cursors, stretches, number + 2 * ahead)
            ask_start(index, cursor[_DEGREE], cursor[_PLACE], stretch[SKIP])
            if remote and stretch[TAKE] == cursor[_DEGREE]:
                ask_whole(index, cursor[_DEGREE], cursor[_PLACE])
        if ahead and 0 <= number + ahead < count:
            stretch, cursor = _stretch(cursors, stretches, number + ahead)
            ask_block(index, cursor[_DEGREE], cursor[_PLACE], stretch[SKIP])
        if number < 0:
            continue
        stretch, cursor = _stretch(cursors, stretches, number)
        start = stretch[SKIP]
        stop = stretch[SKIP] + stretch[TAKE]
        own = pointer_to(out, stretch[PLACE])
        if cursor[_DEGREE] > SHORT_ENTRIES:
            decode_long(index, cursor[_DEGREE], cursor[_PLACE], start, stop, own)
            continue
        decode_short(index, cursor[_VERTEX], cursor[_DEGREE], cursor[_PLACE], stop, entries if start else own)
        if start:
            for i in range(stretch[TAKE]):
                own[i] = entries[start + i]
    if references:
        _write_references(cursors, stretches, count, words_at(references))
