"""One direction's neighbour lists, joined from the parts that structures and indexes hold of them.

A part is served by two `linked` routines, which any thread may call:

    locate(structure, direction, vertices, count, cursors, sizes)
        For each of `count` vertices, write the size of its list and a *cursor*: `cursor_words` words, in
        which the part notes whatever it needs to decode that list. It may arrange the cursors of one call
        as it likes, so they must stay together.
    decode(structure, direction, cursors, stretches, count, out, references)
        Decode `count` *stretches*, and leave them unchanged. A stretch passes SKIP entries of the list whose
        cursor is number ROW, and writes the next TAKE from `out[PLACE]` on. It lies within the list.

`structure` is the address of the part's own record. Every other pointer is to the caller's memory.

Unless `references` is 0, it is the address of as many words as `out` has, and each entry's *reference* goes
to the same place there. A reference says where the edge's values are. A structure gives the edge's id, and
an index gives the entry's number.

Other kernels read whole lists through `locate_lists` and `decode_lists`. So a part can be made of others, as
the one in `merged.py` is.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from pastore._lazy import lazy
from pastore.native.jit import Linked, indirect, inlined, kernel, linked
from pastore.native.new_array import holding_gil, new_array, new_integer
from pastore.native.pointers import STACK_WORDS, from_address, pointer_to, records, stack_words, words_at
from pastore.native.types import Boxed, Float64Array, Int64Array, Matrix, Struct, Words, fields_of, size_of

ROW, SKIP, TAKE, PLACE, STRETCH_WORDS = range(5)

Locate: TypeAlias = Linked[[int, int, Words, int, Words, Words]]
Decode: TypeAlias = Linked[[int, int, Words, Words, int, Words, int]]
ReadOne: TypeAlias = Linked[[int, int, int, Words, int, int, Words]]
call_locate = indirect(Locate)
call_decode = indirect(Decode)

References: TypeAlias = Int64Array | Float64Array
"""Room for a reference beside each entry. Weighted parts write weights there instead."""


class ListPart(NamedTuple):
    """Some of the entries of every vertex's list."""

    structure: int
    direction: int
    locate: Locate
    decode: Decode
    cursor_words: int
    index_address: int = 0
    """If the part is an index, the address of that index's record."""
    first_reference: int = 0
    """It is added to the part's references, which keeps those of different parts apart."""
    owned: object = None
    """What a part that is made of others must keep alive. A structure or an index must outlive its parts."""
    with_gaps: ListPart | None = None
    """If the part leaves entries out, its form that is quicker to read whole. See `gaps.py`."""


class _PartRecord(Struct):
    structure: int
    direction: int
    locate: int
    decode: int
    cursor_words: int
    first_reference: int


_part_at = from_address(_PartRecord)
_PART_BYTES = size_of(_PartRecord)


class Located(NamedTuple):
    """The lists of some vertices, found and measured but not decoded."""

    sizes: Int64Array
    cursors: Int64Array
    """For each part in turn: its size for each vertex, and then its cursor for each."""


class JoinedLists:
    """Each list is its parts, one after another."""

    def __init__(self, parts: Sequence[ListPart]) -> None:
        self._parts = parts
        self.row_words = sum(1 + part.cursor_words for part in parts)
        """The words of cursors that `locate_lists` needs for each vertex."""
        self.all_indexes = all(part.index_address for part in parts)
        """Whether every part is an index."""
        self.only_index = parts[0].index_address if len(parts) == 1 else 0
        """The address of the record of the one index that holds the lists, or 0."""
        self.fits_stack = all(part.cursor_words <= STACK_WORDS for part in parts)
        """Whether `read_one` can read these lists."""
        self.with_gaps = _with_gaps(parts)
        """The same lists with gaps, if any part has such a form."""

    @lazy
    def _records(self) -> NDArray[np.void]:
        """The parts, and then a record of zeros. Making them loads or compiles their routines."""
        rows = [
            {
                "structure": part.structure,
                "direction": part.direction,
                "locate": part.locate.address(),
                "decode": part.decode.address(),
                "cursor_words": part.cursor_words,
                "first_reference": part.first_reference,
            }
            for part in self._parts
        ]
        return records(_PartRecord, [*rows, dict.fromkeys(fields_of(_PartRecord), 0)])

    @lazy
    def address(self) -> int:
        """What `locate_lists` and `decode_lists` take as `parts`. It lasts as long as this object."""
        return self._records.ctypes.data

    @lazy
    def read(self) -> Callable[[int, int, Int64Array], int]:
        """`read(vertex, skip, out)` gives a list's size, and fills `out` with what fits after `skip` entries.

        It enters the compiled code directly, as Numba's choice among signatures is slow beside one query.
        """
        if not self.fits_stack:
            return functools.partial(_read_as_batch, JoinedLists(self._parts))
        return functools.partial(_read.entry_point(), self.address)

    @lazy
    def read_short(self) -> Callable[[int], Int64Array | int]:
        """Gives a vertex's list if one call can decode it on the stack, and otherwise its size."""
        if not self.fits_stack:
            read = self.read
            return lambda vertex: read(vertex, 0, np.empty(0, np.int64))
        return functools.partial(_read_short.entry_point(), self.address)

    def locate(self, vertices: Int64Array) -> Located:
        count = len(vertices)
        located = Located(np.empty(count, np.int64), np.empty(count * self.row_words, np.int64))
        _locate(self.address, vertices, located.cursors, located.sizes)
        return located

    def decode(
        self,
        located: Located,
        stretches: Matrix[Int64Array],
        out: Int64Array,
        references: References | None = None,
    ) -> None:
        """Decode stretches, a row each. They are used up."""
        shares = np.empty_like(stretches)
        address = 0 if references is None else references.ctypes.data
        _decode(self.address, len(located.sizes), located.cursors, stretches, shares, out, address)


def _with_gaps(parts: Sequence[ListPart]) -> JoinedLists | None:
    if not any(part.with_gaps for part in parts):
        return None
    forms = [(part.with_gaps or part)._replace(first_reference=part.first_reference) for part in parts]
    return JoinedLists(forms)


def _read_as_batch(lists: JoinedLists, vertex: int, skip: int, out: Int64Array) -> int:
    """`JoinedLists.read` for cursors that are too large for a kernel's stack."""
    located = lists.locate(np.array([vertex]))
    size = int(located.sizes[0])
    take = min(size - skip, len(out))
    if take > 0:
        lists.decode(located, np.array([[0, skip, take, 0]]), out)
    return size


@inlined
def stretch_at(stretches: Words, number: int) -> Words:
    return pointer_to(stretches, number * STRETCH_WORDS)


@inlined
def put_stretch(stretches: Words, number: int, row: int, skip: int, take: int, place: int) -> None:
    stretch = stretch_at(stretches, number)
    stretch[ROW] = row
    stretch[SKIP] = skip
    stretch[TAKE] = take
    stretch[PLACE] = place


@linked
def locate_lists(parts: int, vertices: Words, count: int, cursors: Words, sizes: Words) -> None:
    """Write the size of the list of each of `count` vertices, and `row_words` of cursors for each."""
    for i in range(count):
        sizes[i] = 0
    own_sizes = cursors
    while _part_at(parts).locate:
        part = _part_at(parts)
        own_cursors = pointer_to(own_sizes, count)
        call_locate(part.locate, part.structure, part.direction, vertices, count, own_cursors, own_sizes)
        for i in range(count):
            sizes[i] += own_sizes[i]
        parts += _PART_BYTES
        own_sizes = pointer_to(own_cursors, count * part.cursor_words)


@inlined
def _shift_references(stretches: Words, count: int, references: Words, shift: int) -> None:
    for number in range(count):
        stretch = stretch_at(stretches, number)
        for place in range(stretch[PLACE], stretch[PLACE] + stretch[TAKE]):
            references[place] += shift


@linked
def decode_lists(
    parts: int,
    rows: int,
    cursors: Words,
    stretches: Words,
    count: int,
    shares: Words,
    out: Words,
    references: int,
) -> None:
    """As a part's `decode`, for `rows` whole lists as `locate_lists` found them.

    Each part in turn takes its share of every stretch. The stretches are used up, and `shares` is scratch of
    their size.
    """
    own_sizes = cursors
    while _part_at(parts).decode:
        part = _part_at(parts)
        shared = 0
        for number in range(count):
            stretch = stretch_at(stretches, number)
            size = own_sizes[stretch[ROW]]
            skipped = min(stretch[SKIP], size)
            taken = min(stretch[TAKE], size - skipped)
            put_stretch(shares, shared, stretch[ROW], skipped, taken, stretch[PLACE])
            stretch[SKIP] -= skipped
            stretch[TAKE] -= taken
            stretch[PLACE] += taken
            # The next share overwrites an empty one.
            shared += taken > 0
        own_cursors = pointer_to(own_sizes, rows)
        call_decode(part.decode, part.structure, part.direction, own_cursors, shares, shared, out, references)
        if references and part.first_reference:
            _shift_references(shares, shared, words_at(references), part.first_reference)
        parts += _PART_BYTES
        own_sizes = pointer_to(own_cursors, rows * part.cursor_words)


@kernel
def _locate(parts: int, vertices: Int64Array, cursors: Int64Array, sizes: Int64Array) -> None:
    locate_lists(parts, pointer_to(vertices, 0), len(vertices), pointer_to(cursors, 0), pointer_to(sizes, 0))


@kernel
def _decode(
    parts: int,
    rows: int,
    cursors: Int64Array,
    stretches: Matrix[Int64Array],
    shares: Matrix[Int64Array],
    out: Int64Array,
    references: int,
) -> None:
    decode_lists(
        parts,
        rows,
        pointer_to(cursors, 0),
        pointer_to(stretches, 0),
        len(stretches),
        pointer_to(shares, 0),
        pointer_to(out, 0),
        references,
    )


@linked
def read_one(
    parts: int, vertex: int, skip: int, out: Words, room: int, only_whole: int, total: Words
) -> None:
    """Write a list's size to `total[0]`, and to `out` what fits in `room` after `skip` entries.

    With `only_whole`, decoding stops once it is clear that the list does not fit.
    """
    cursor = stack_words()
    stretch = stack_words()
    asked = pointer_to(stretch, STRETCH_WORDS)
    size = pointer_to(stretch, STRETCH_WORDS + 1)
    asked[0] = vertex
    total[0] = 0
    while _part_at(parts).locate:
        part = _part_at(parts)
        call_locate(part.locate, part.structure, part.direction, asked, 1, cursor, size)
        skipped = max(skip - total[0], 0)
        place = max(total[0] - skip, 0)
        take = min(size[0] - skipped, room - place)
        total[0] += size[0]
        if take > 0 and not (only_whole and total[0] > room):
            put_stretch(stretch, 0, 0, skipped, take, place)
            call_decode(part.decode, part.structure, part.direction, cursor, stretch, 1, out, 0)
        parts += _PART_BYTES


@kernel
def _read(parts: int, vertex: int, skip: int, out: Int64Array) -> int:
    total = stack_words()
    read_one(parts, vertex, skip, pointer_to(out, 0), len(out), False, total)
    return total[0]


_read_one_releasing_gil = read_one.releasing_gil


@holding_gil
def _read_short(parts: int, vertex: int) -> Boxed[Int64Array | int]:
    entries = stack_words()
    total = stack_words()
    _read_one_releasing_gil(parts, vertex, 0, entries, STACK_WORDS, True, total)
    return new_array(entries, total[0]) if total[0] <= STACK_WORDS else new_integer(total[0])
