"""Short calls for lists, samples, degrees and single entries."""

from __future__ import annotations

from typing import TypeAlias

from pastore.edges.lists import (
    STRETCH_WORDS,
    JoinedLists,
    ReadOne,
    decode_lists,
    locate_lists,
    put_stretch,
    read_one,
)
from pastore.native.bits import scramble
from pastore.native.jit import Linked, inlined, routine
from pastore.native.new_array import holding_gil
from pastore.native.objects import (
    attempt,
    boxed,
    data_of,
    drop_reference,
    new_empty,
    new_int,
    new_pair,
    new_words,
    read_natural,
    sort_array,
    unboxed,
)
from pastore.native.pointers import (
    BUFFER_WORDS,
    STACK_WORDS,
    Record,
    from_address,
    stack_buffer,
    stack_words,
    words_at,
)
from pastore.native.types import Boxed, Struct, Words
from pastore.query.sampling.draws import draw_positions
from pastore.query.short.scope import (
    MOST_ENTRIES,
    MOST_ROWS,
    declined,
    is_open,
    new_labels,
    python_of,
    read_row,
    read_rows,
    scope_at,
)

_MOST_STRETCHES = BUFFER_WORDS // STRETCH_WORDS
_WHOLE_LIST = 1 << 62

_LocateLists: TypeAlias = Linked[[int, Words, int, Words, Words]]
_DecodeLists: TypeAlias = Linked[[int, int, Words, Words, int, Words, Words, int]]
_try_read_one = attempt(ReadOne)
_try_locate = attempt(_LocateLists)
_try_decode = attempt(_DecodeLists)


class _Lists(Struct):
    scope: int
    parts: int
    needs_sorting: int
    most_rows: int
    read_one: int
    locate: int
    decode: int


_lists_at = from_address(_Lists)


def lists_record(scope: Record, lists: JoinedLists, needs_sorting: bool) -> Record:
    """What this module's kernels take. The lists' cursors must fit the stack."""
    return Record(
        _Lists,
        scope=scope.address,
        parts=lists.address,
        needs_sorting=needs_sorting,
        most_rows=min(BUFFER_WORDS // max(lists.row_words, 1), MOST_ROWS),
        read_one=read_one.address(),
        locate=locate_lists.address(),
        decode=decode_lists.address(),
    )


@inlined
def _choose_stretches(sizes: Words, rows: int, most: int, key: int, stretches: Words, offsets: Words) -> int:
    """Choose up to `most` entries of each list, and count the stretches. Gives -1 if they are too many."""
    positions = stack_words()
    table = stack_buffer()
    count = 0
    offsets[0] = 0
    for row in range(rows):
        take = min(sizes[row], most)
        is_whole = take == sizes[row]
        if not 0 <= take <= MOST_ENTRIES - offsets[row]:
            return -1
        if count + (1 if is_whole else take) > _MOST_STRETCHES:
            return -1
        offsets[row + 1] = offsets[row] + take
        if is_whole:
            put_stretch(stretches, count, row, 0, take, offsets[row])
            count += 1
            continue
        draw_positions(scramble(key, row), sizes[row], take, table, positions)
        for i in range(take):
            put_stretch(stretches, count + i, row, positions[i], 1, offsets[row] + i)
        count += take
    return count


@inlined
def _shift_lists(entries: Words, offsets: Words, rows: int, first: int, step: int) -> None:
    """Add `first + step * row` to the entries of each row."""
    for row in range(rows):
        for at in range(offsets[row], offsets[row + 1]):
            entries[at] += first + step * row


@routine
def _finish(lists: _Lists, array: int, offsets: Words, rows: int) -> int:
    """Turn an array of indices into one of vertices, in their final order. This takes over the reference."""
    scope = scope_at(lists.scope)
    entries = words_at(data_of(array))
    if lists.needs_sorting:
        # One sort serves all the lists, as each gets a range of its own.
        _shift_lists(entries, offsets, rows, 0, scope.count)
        sort_array(python_of(scope), array)
        _shift_lists(entries, offsets, rows, scope.first, -scope.count)
    elif scope.first:
        _shift_lists(entries, offsets, rows, scope.first, 0)
    if not scope.labels:
        return array
    labels = new_labels(scope, entries, offsets[rows], 0)
    drop_reference(array)
    return labels


@routine
def _new_entries(lists: _Lists, vertices: Words, rows: int, most: int, key: int, offsets: Words) -> int:
    """An array of up to `most` entries of each list, or None. It writes where each list starts."""
    scope = scope_at(lists.scope)
    python = python_of(scope)
    cursors = stack_buffer()
    sizes = stack_words()
    stretches = stack_buffer()
    shares = stack_buffer()
    if rows > lists.most_rows or not _try_locate(lists.locate, lists.parts, vertices, rows, cursors, sizes):
        return declined(scope)
    count = _choose_stretches(sizes, rows, most, key, stretches, offsets)
    if count < 0 or offsets[rows] > scope.most_entries:
        return declined(scope)
    array = new_empty(python, python.int64_dtype, offsets[rows])
    if not array:
        return 0
    out = words_at(data_of(array))
    is_decoded = _try_decode(lists.decode, lists.parts, rows, cursors, stretches, count, shares, out, 0)
    if not (is_decoded and is_open(scope)):
        drop_reference(array)
        return declined(scope)
    return _finish(lists, array, offsets, rows)


@holding_gil
def one_list(address: int, vertex: Boxed[object]) -> Boxed[object]:
    lists = _lists_at(address)
    scope = scope_at(lists.scope)
    entries = stack_words()
    offsets = stack_words()
    size = stack_words()
    row = read_row(scope, unboxed(vertex))
    if row < 0 or not _try_read_one(lists.read_one, lists.parts, row, 0, entries, STACK_WORDS, 1, size):
        return boxed(declined(scope))
    if not 0 <= size[0] <= STACK_WORDS:
        entries[0] = row
        return boxed(_new_entries(lists, entries, 1, _WHOLE_LIST, 0, offsets))
    if scope.labels and not lists.needs_sorting:
        return boxed(new_labels(scope, entries, size[0], 0))
    if not is_open(scope):
        return boxed(declined(scope))
    array = new_words(python_of(scope), entries, size[0])
    if array and (lists.needs_sorting or scope.first):
        offsets[0] = 0
        offsets[1] = size[0]
        array = _finish(lists, array, offsets, 1)
    return boxed(array)


@holding_gil
def few_lists(address: int, vertices: Boxed[object], most: int, key: int) -> Boxed[object]:
    """`(offsets, values)`, with up to `most` entries of each list, which are drawn as in any batch."""
    lists = _lists_at(address)
    scope = scope_at(lists.scope)
    rows = stack_words()
    offsets = stack_words()
    count = read_rows(scope, unboxed(vertices), rows, lists.most_rows)
    if not count:
        return boxed(declined(scope))
    entries = _new_entries(lists, rows, count, most, key, offsets)
    if not entries or entries == python_of(scope).none:
        return boxed(entries)
    return boxed(new_pair(new_words(python_of(scope), offsets, count + 1), entries))


@holding_gil
def degrees(address: int, vertices: Boxed[object]) -> Boxed[object]:
    """The degree of one vertex, or an array of those of a few."""
    lists = _lists_at(address)
    scope = scope_at(lists.scope)
    rows = stack_words()
    sizes = stack_words()
    cursors = stack_buffer()
    rows[0] = read_row(scope, unboxed(vertices))
    is_one = rows[0] >= 0
    count = 1 if is_one else read_rows(scope, unboxed(vertices), rows, lists.most_rows)
    if not 0 < count <= lists.most_rows:
        return boxed(declined(scope))
    if not (_try_locate(lists.locate, lists.parts, rows, count, cursors, sizes) and is_open(scope)):
        return boxed(declined(scope))
    return boxed(new_int(sizes[0]) if is_one else new_words(python_of(scope), sizes, count))


@holding_gil
def one_entry(address: int, vertex: Boxed[object], position: Boxed[object]) -> Boxed[object]:
    lists = _lists_at(address)
    scope = scope_at(lists.scope)
    entry = stack_words()
    size = stack_words()
    row = read_row(scope, unboxed(vertex))
    skip = read_natural(python_of(scope), unboxed(position))
    if row < 0 or not 0 <= skip < _WHOLE_LIST or lists.needs_sorting:
        return boxed(declined(scope))
    is_read = _try_read_one(lists.read_one, lists.parts, row, skip, entry, 1, 0, size)
    if not (is_read and skip < size[0] and is_open(scope)):
        return boxed(declined(scope))
    return boxed(new_labels(scope, entry, 1, 1) if scope.labels else new_int(scope.first + entry[0]))
