"""Reading many lists from inside a kernel, a bounded piece at a time, in any store.

    begin(reader, vertices, count)
    while advance(reader):
        for number in range(reader.runs):
            row, start, stop = run_of(reader, number)
            # entries_of(reader)[start:stop] belong to the list of vertices[row].

Lists come in the order of `vertices`, each as one *run*, even if it is empty. Only a list that does not end
in its piece takes more runs, in the next pieces.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from pastore.edges.lists import PLACE, REQUEST_WORDS, ROW, SKIP, TAKE, Lists, decode_lists, locate_lists
from pastore.native.jit import inlined, linked
from pastore.native.own_memory import address_of, floats_at, load_shared
from pastore.native.pointers import Record, from_address, pointer_to, record_type, words_at
from pastore.native.space import allow_eviction

PIECE_ENTRIES = 2048
"""A piece stays in the first-level cache."""
_WINDOW = 256
"""Lists that are located together."""

_STATE = ("vertices", "count", "first", "located", "row", "skip", "runs", "filled")
_BUFFERS = ("cursors", "sizes", "requests", "shares", "rows", "bounds", "entries", "weights")
_Reader = record_type("parts", "weighted", "stop", "most", "room", *_STATE, *_BUFFERS)
reader_at = from_address(_Reader)


class Stopped(Exception):
    """The caller no longer waits for the result."""


class Reader:
    """One thread's buffers. Kernels take its `address`, and raise `Stopped` once `stop[0]` is set."""

    def __init__(self, lists: Lists, weighted: bool, stop: np.ndarray, most: int) -> None:
        """`weighted` lists give weights for ids. Each list is cut to its first `most` entries."""
        buffers = {
            "cursors": np.empty(_WINDOW * lists.row_words, np.int64),
            **{name: np.empty(_WINDOW + 1, np.int64) for name in ("sizes", "rows", "bounds")},
            **{name: np.empty(_WINDOW * REQUEST_WORDS, np.int64) for name in ("requests", "shares")},
            "entries": np.empty(PIECE_ENTRIES, np.int64),
            "weights": np.ones(PIECE_ENTRIES),
        }
        self._record = Record(
            _Reader,
            parts=lists.address,
            weighted=weighted,
            stop=stop.ctypes.data,
            most=most,
            room=PIECE_ENTRIES,
            **dict.fromkeys(_STATE, 0),
            **{name: buffer.ctypes.data for name, buffer in buffers.items()},
        )
        self._owned = (lists, stop, buffers)
        self.address = self._record.address
        self.room = PIECE_ENTRIES
        """The most entries in a piece."""


@inlined
def begin(reader: Any, vertices: Any, count: int) -> None:
    """`vertices` points to `count` words, which must not change until their lists are read."""
    reader.vertices = address_of(vertices)
    reader.count = count
    reader.first = reader.located = reader.row = reader.skip = 0


@inlined
def check_in(stop: Any) -> None:
    """A kernel whose work has no bound calls this often, with a pointer to its job's `stop`."""
    if load_shared(stop, 0):
        raise Stopped
    allow_eviction()


@linked(_Reader)
def _read_piece(reader: Any) -> None:
    check_in(words_at(reader.stop))
    cursors = words_at(reader.cursors)
    sizes = words_at(reader.sizes)
    requests = words_at(reader.requests)
    if reader.row == reader.located:
        reader.first += reader.located
        reader.row, reader.located = 0, min(reader.count - reader.first, _WINDOW)
        if reader.located:
            vertices = pointer_to(words_at(reader.vertices), reader.first)
            locate_lists(reader.parts, vertices, reader.located, cursors, sizes)
    rows = words_at(reader.rows)
    bounds = words_at(reader.bounds)
    row = reader.row
    skip = reader.skip
    runs = 0
    filled = 0
    while row < reader.located and filled < reader.room:
        size = min(sizes[row], reader.most)
        request = pointer_to(requests, runs * REQUEST_WORDS)
        take = min(size - skip, reader.room - filled)
        request[ROW] = row
        request[SKIP] = skip
        request[TAKE] = take
        request[PLACE] = filled
        rows[runs] = reader.first + row
        bounds[runs] = filled
        runs = runs + 1
        filled = filled + take
        skip = skip + take
        if skip == size:
            row = row + 1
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
        decode_lists(reader.parts, reader.located, cursors, requests, runs, shares, entries, weights)


@inlined
def advance(reader: Any) -> bool:
    """Read the next piece, which has `reader.filled` entries, and say whether there was one."""
    _read_piece(reader)
    return reader.runs > 0


@inlined
def is_finished(reader: Any) -> bool:
    """Whether no piece follows this one."""
    return reader.first + reader.row == reader.count


@inlined
def run_of(reader: Any, number: int) -> tuple[int, int, int]:
    bounds = words_at(reader.bounds)
    return words_at(reader.rows)[number], bounds[number], bounds[number + 1]


@inlined
def ends_list(reader: Any, number: int) -> bool:
    """Whether a run is the last of its list."""
    return number < reader.runs - 1 or reader.skip == 0


@inlined
def entries_of(reader: Any) -> Any:
    return words_at(reader.entries)


@inlined
def weights_of(reader: Any) -> Any:
    """Aligned with the entries. They are 1 unless the lists are weighted."""
    return floats_at(reader.weights)
