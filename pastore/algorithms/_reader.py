"""Reading many lists from inside a kernel, a bounded piece at a time, in any store.

    begin(reader, vertices, count)
    while advance(reader):
        for number in range(reader.runs):
            row, start, stop = run_of(reader, number)
            # entries_of(reader)[start:stop] belong to the list of vertices[row].

Lists come in the order of `vertices`, each as one *run*, even if it is empty. Only a list that does not end
in its piece takes more runs, in the next pieces. In a view, any run may be empty, and so may a piece.
"""

from __future__ import annotations

import numpy as np

from pastore.edges.gaps import PIECE_ENTRIES, close_gaps
from pastore.edges.lists import (
    STRETCH_WORDS,
    JoinedLists,
    decode_lists,
    locate_lists,
    put_stretch,
)
from pastore.native.jit import inlined, linked
from pastore.native.own_memory import address_of, floats_at, load_shared
from pastore.native.pointers import Record, from_address, pointer_to, words_at
from pastore.native.space import allow_eviction
from pastore.native.types import Floats, Int64Array, Struct, Words, fields_of

WHOLE_LIST = 1 << 62
_WINDOW = 256
"""Lists that are located together."""


class ReaderState(Struct):
    """A reader as kernels see it. A *window* is the lists that were located together."""

    lists: int
    """The address of the joined lists."""
    has_gaps: int
    weighted: int
    stop: int
    """The address of the word that ends the job."""
    most: int
    """Each list is cut to so many entries."""
    room: int
    """The most entries in a piece."""

    vertices: int
    count: int
    first: int
    """The position in `vertices` of the window's first list."""
    located: int
    """The number of lists in the window."""
    row: int
    """The window's next list to read."""
    skip: int
    """How many entries of that list are already read."""
    runs: int
    filled: int
    """The number of entries in the present piece."""

    # These are the addresses of the buffers.
    cursors: int
    sizes: int
    stretches: int
    shares: int
    rows: int
    bounds: int
    entries: int
    weights: int


reader_at = from_address(ReaderState)


class Stopped(Exception):
    """The caller no longer waits for the result."""


class Reader:
    """One thread's buffers. Kernels take its `address`, and raise `Stopped` once `stop[0]` is set."""

    def __init__(self, lists: JoinedLists, weighted: bool, stop: Int64Array, most: int) -> None:
        """`weighted` lists decode weights in place of edge ids. Each list is cut to `most` entries."""
        # Gaps would count among a list's first entries, so they suit only whole lists.
        with_gaps = lists.with_gaps if most >= WHOLE_LIST else None
        lists = with_gaps or lists
        buffers = {
            "cursors": np.empty(_WINDOW * lists.row_words, np.int64),
            "sizes": np.empty(_WINDOW + 1, np.int64),
            "stretches": np.empty(_WINDOW * STRETCH_WORDS, np.int64),
            "shares": np.empty(_WINDOW * STRETCH_WORDS, np.int64),
            "rows": np.empty(_WINDOW + 1, np.int64),
            "bounds": np.empty(_WINDOW + 1, np.int64),
            "entries": np.empty(PIECE_ENTRIES, np.int64),
            "weights": np.ones(PIECE_ENTRIES),
        }
        fields = dict.fromkeys(fields_of(ReaderState), 0)
        fields.update({name: buffer.ctypes.data for name, buffer in buffers.items()})
        fields.update(lists=lists.address, weighted=weighted, stop=stop.ctypes.data)
        fields.update(has_gaps=with_gaps is not None, most=most, room=PIECE_ENTRIES)
        self._record = Record(ReaderState, **fields)
        # The record holds only the addresses of these, so they must be kept alive.
        self._owned = (lists, stop, buffers)
        self.address = self._record.address
        self.room = PIECE_ENTRIES
        """The most entries in a piece."""


@inlined
def begin(reader: ReaderState, vertices: Words, count: int) -> None:
    """Start on the lists of `count` vertices. Those must not change until their lists are read."""
    reader.vertices = address_of(vertices)
    reader.count = count
    reader.first = reader.located = reader.row = reader.skip = 0


@inlined
def check_in(stop: Words) -> None:
    """A kernel whose work has no bound calls this often, with a pointer to its job's `stop`."""
    if load_shared(stop, 0):
        raise Stopped
    allow_eviction()


@linked
def _read_piece(reader: ReaderState) -> None:
    check_in(words_at(reader.stop))
    cursors = words_at(reader.cursors)
    sizes = words_at(reader.sizes)
    stretches = words_at(reader.stretches)
    if reader.row == reader.located:
        reader.first += reader.located
        reader.row = 0
        reader.located = min(reader.count - reader.first, _WINDOW)
        if reader.located:
            vertices = pointer_to(words_at(reader.vertices), reader.first)
            locate_lists(reader.lists, vertices, reader.located, cursors, sizes)
    rows = words_at(reader.rows)
    bounds = words_at(reader.bounds)
    row = reader.row
    skip = reader.skip
    runs = 0
    filled = 0
    while row < reader.located and filled < reader.room:
        size = min(sizes[row], reader.most)
        take = min(size - skip, reader.room - filled)
        put_stretch(stretches, runs, row, skip, take, filled)
        rows[runs] = reader.first + row
        bounds[runs] = filled
        runs += 1
        filled += take
        skip += take
        if skip == size:
            row += 1
            skip = 0
    reader.row = row
    reader.skip = skip
    reader.runs = runs
    reader.filled = filled
    bounds[runs] = filled
    if filled:
        shares = words_at(reader.shares)
        entries = words_at(reader.entries)
        weights = reader.weights if reader.weighted else 0
        decode_lists(reader.lists, reader.located, cursors, stretches, runs, shares, entries, weights)
        if reader.has_gaps:
            close_gaps(entries, weights, bounds, runs)
            reader.filled = bounds[runs]


@inlined
def advance(reader: ReaderState) -> bool:
    """Read the next piece, which has `reader.filled` entries, and say whether there was one."""
    _read_piece(reader)
    return reader.runs > 0


@inlined
def is_finished(reader: ReaderState) -> bool:
    """Whether no piece follows this one."""
    return reader.first + reader.row == reader.count


@inlined
def run_of(reader: ReaderState, number: int) -> tuple[int, int, int]:
    """The position of a run's vertex in `vertices`, and the run's bounds among the piece's entries."""
    bounds = words_at(reader.bounds)
    return words_at(reader.rows)[number], bounds[number], bounds[number + 1]


@inlined
def ends_list(reader: ReaderState, number: int) -> bool:
    """Whether a run is the last of its list."""
    return number < reader.runs - 1 or reader.skip == 0


@inlined
def entries_of(reader: ReaderState) -> Words:
    """The entries of the present piece. Every piece has them at the same address."""
    return words_at(reader.entries)


@inlined
def weights_of(reader: ReaderState) -> Floats:
    """A weight for each entry. All are 1 unless the lists are weighted."""
    return floats_at(reader.weights)
