"""One direction's neighbour lists, joined from the parts that the structures hold of them.

A structure serves a part with two `linked` routines, which any thread may call:

    locate(structure, direction, vertices, count, cursors, sizes)
        For each of `count` vertices, write the size of its list and a *cursor*: `cursor_words` words, in
        which the structure notes whatever it needs to decode that list. It may arrange the cursors of
        one call as it likes, so they must stay together.
    decode(structure, direction, cursors, stretches, count, out, ids)
        For each of `count` stretches, pass SKIP entries of the list whose cursor is number ROW, and write
        the next TAKE from `out[PLACE]` on. The stretch lies within the list. Unless `ids` is 0, it is the
        address of as many words as `out` has, and each entry's edge id goes to the same place there.

`structure` is the address of the structure's own record. Every other pointer is to the caller's memory.

Other kernels read whole lists through `locate_lists` and `decode_lists`. An index knows no edge ids, so for
its entries `decode_lists` writes negative *references*, which `graph/edge_ids.py` turns into ids.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numba import int64

from pastore._lazy import lazy
from pastore.native.jit import indirect, kernel, linked
from pastore.native.new_array import holding_gil, new_array, new_integer
from pastore.native.pointers import (
    STACK_WORDS,
    Words,
    from_address,
    pointer_to,
    record_type,
    records,
    stack_words,
    words_at,
)

ROW, SKIP, TAKE, PLACE, STRETCH_WORDS = range(5)
LOCATE = (int64, int64, Words, int64, Words, Words)
DECODE = (int64, int64, Words, Words, int64, Words, int64)

_ListPart = record_type("structure", "direction", "locate", "decode", "cursor_words", "knows_ids")
_part_at = from_address(_ListPart)
_PART_BYTES = _ListPart.size
_call_locate = indirect(*LOCATE)
_call_decode = indirect(*DECODE)


class ListPart(NamedTuple):
    structure: int
    direction: int
    locate: Any
    decode: Any
    cursor_words: int
    """At most STACK_WORDS."""
    knows_ids: bool = True
    """If not, its `decode` ignores `ids`."""


def read_references(references: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The direction of each reference's part, and its entry's position in that part's list."""
    return ~references & 3, ~references >> 2


class Located(NamedTuple):
    """The lists of some vertices, found and measured but not decoded."""

    sizes: np.ndarray
    cursors: np.ndarray
    """For each part in turn: its size for each vertex, and then its cursor for each."""

    @property
    def first_sizes(self) -> np.ndarray:
        """How much of each list the first part holds."""
        return self.cursors[: len(self.sizes)]


class JoinedLists:
    """Each list is its parts, one after another. The parts' structures must outlive this."""

    def __init__(self, parts: Sequence[ListPart]) -> None:
        self._parts = parts
        self.row_words = sum(1 + part.cursor_words for part in parts)
        """The words of cursors that `locate_lists` needs for each vertex."""
        self.in_blocks = not any(part.knows_ids for part in parts)
        """Whether all parts are indexes, where an entry costs as much as its block up to there."""
        self.only_index = parts[0].structure if self.in_blocks and len(parts) == 1 else 0
        """The address of the record of the one index that holds the lists, or 0."""

    @lazy
    def _records(self) -> np.ndarray:
        """The parts, and then one of zeros. Making them loads or compiles their routines."""
        rows = [
            part._replace(locate=part.locate.address(), decode=part.decode.address())._asdict()
            for part in self._parts
        ]
        return records(_ListPart, [*rows, dict.fromkeys(ListPart._fields, 0)])

    @lazy
    def address(self) -> int:
        """What `locate_lists` and `decode_lists` take as `parts`. It lasts as long as this object."""
        return self._records.ctypes.data

    @lazy
    def read(self) -> Callable[[int, int, np.ndarray], int]:
        """`read(vertex, skip, out)` gives a list's size, and fills `out` with what fits after `skip` entries.

        It enters the compiled code directly, as Numba's choice among signatures is slow beside one query.
        """
        return functools.partial(_read.compile((int64, int64, int64, int64[::1])), self.address)

    @lazy
    def read_short(self) -> Callable[[int], Any]:
        """Gives a vertex's list if that has up to STACK_WORDS entries, and otherwise its size."""
        return functools.partial(_read_short.compile((int64, int64)), self.address)

    def locate(self, vertices: np.ndarray) -> Located:
        count = len(vertices)
        located = Located(np.empty(count, np.int64), np.empty(count * self.row_words, np.int64))
        _locate(self.address, vertices, located.cursors, located.sizes)
        return located

    def decode(
        self, located: Located, stretches: np.ndarray, out: np.ndarray, ids: np.ndarray | None = None
    ) -> None:
        """Answer stretches, a row each, which are used up."""
        shares = np.empty_like(stretches)
        address = 0 if ids is None else ids.ctypes.data
        _decode(self.address, len(located.sizes), located.cursors, stretches, shares, out, address)


@linked(int64, Words, int64, Words, Words)
def locate_lists(parts: int, vertices: Any, count: int, cursors: Any, sizes: Any) -> None:
    """Write the size of each of `count` vertices' lists, and `row_words` of cursors for each."""
    for i in range(count):
        sizes[i] = 0
    own = cursors
    while _part_at(parts).locate:
        part = _part_at(parts)
        _call_locate(
            part.locate, part.structure, part.direction, vertices, count, pointer_to(own, count), own
        )
        for i in range(count):
            sizes[i] += own[i]
        parts = parts + _PART_BYTES
        own = pointer_to(own, count * (1 + part.cursor_words))


@linked(int64, int64, Words, Words, int64, Words, Words, int64)
def decode_lists(
    parts: int, rows: int, cursors: Any, stretches: Any, count: int, shares: Any, out: Any, ids: int
) -> None:
    """As a part's `decode`, for `rows` whole lists as `locate_lists` found them.

    Each part in turn takes its share of every stretch. The stretches are used up, and `shares` is scratch of
    their size.
    """
    own = cursors
    while _part_at(parts).decode:
        part = _part_at(parts)
        shared = 0
        for i in range(count):
            stretch = pointer_to(stretches, i * STRETCH_WORDS)
            share = pointer_to(shares, shared * STRETCH_WORDS)
            skipped = min(stretch[SKIP], own[stretch[ROW]])
            taken = min(stretch[TAKE], own[stretch[ROW]] - skipped)
            share[ROW], share[SKIP], share[TAKE], share[PLACE] = stretch[ROW], skipped, taken, stretch[PLACE]
            if ids and not part.knows_ids:
                for at in range(taken):
                    words_at(ids)[stretch[PLACE] + at] = ~(skipped + at << 2 | part.direction)
            stretch[SKIP] -= skipped
            stretch[TAKE] -= taken
            stretch[PLACE] += taken
            shared += taken > 0
        _call_decode(
            part.decode, part.structure, part.direction, pointer_to(own, rows), shares, shared, out, ids
        )
        parts = parts + _PART_BYTES
        own = pointer_to(own, rows * (1 + part.cursor_words))


@kernel
def _locate(parts: int, vertices: np.ndarray, cursors: np.ndarray, sizes: np.ndarray) -> None:
    locate_lists(parts, pointer_to(vertices, 0), len(vertices), pointer_to(cursors, 0), pointer_to(sizes, 0))


@kernel
def _decode(
    parts: int,
    rows: int,
    cursors: np.ndarray,
    stretches: np.ndarray,
    shares: np.ndarray,
    out: np.ndarray,
    ids: int,
) -> None:
    asked = pointer_to(stretches, 0)
    scratch = pointer_to(shares, 0)
    decode_lists(parts, rows, pointer_to(cursors, 0), asked, len(stretches), scratch, pointer_to(out, 0), ids)


@linked(int64, int64, int64, Words, int64, int64, Words)
def _read_one(parts: int, vertex: int, skip: int, out: Any, room: int, only_whole: int, total: Any) -> None:
    """Write a list's size to `total[0]`, and to `out` what fits in `room` after `skip` entries."""
    cursor = stack_words()
    stretch = stack_words()
    asked = pointer_to(stretch, STRETCH_WORDS)
    size = pointer_to(stretch, STRETCH_WORDS + 1)
    asked[0] = vertex
    total[0] = 0
    while _part_at(parts).locate:
        part = _part_at(parts)
        _call_locate(part.locate, part.structure, part.direction, asked, 1, cursor, size)
        stretch[ROW], stretch[SKIP], stretch[PLACE] = 0, max(skip - total[0], 0), max(total[0] - skip, 0)
        stretch[TAKE] = min(size[0] - stretch[SKIP], room - stretch[PLACE])
        parts = parts + _PART_BYTES
        total[0] = total[0] + size[0]
        if stretch[TAKE] > 0 and not (only_whole and total[0] > room):
            _call_decode(part.decode, part.structure, part.direction, cursor, stretch, 1, out, 0)


@kernel
def _read(parts: int, vertex: int, skip: int, out: np.ndarray) -> int:
    total = stack_words()
    _read_one(parts, vertex, skip, pointer_to(out, 0), len(out), False, total)
    return total[0]


_read_one_releasing_gil = _read_one.releasing_gil


@holding_gil
def _read_short(parts: int, vertex: int) -> Any:
    entries = stack_words()
    total = stack_words()
    _read_one_releasing_gil(parts, vertex, 0, entries, STACK_WORDS, True, total)
    return new_array(entries, total[0]) if total[0] <= STACK_WORDS else new_integer(total[0])


Lists = JoinedLists
REQUEST_WORDS = STRETCH_WORDS
