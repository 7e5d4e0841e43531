"""Lists that stay in memory once they are read, for the walks on a view.

A view learns the size of a list by testing all its edges. Walkers come to a hub in proportion to its degree,
so without a memory their steps would cost the squares of the degrees. A remembered list keeps its order, so a
seed gives the same walks with or without it.

Each thread has a memory of its own: the lists one after another, and a table in which a vertex has just one
possible slot. All is forgotten when half the room is used. That happens only at the start of `locate`, so a
cursor lasts until the thread's next `locate`.
"""

from __future__ import annotations

import threading

import numpy as np

from pastore.edges.lists import (
    PLACE,
    ROW,
    SKIP,
    STRETCH_WORDS,
    TAKE,
    JoinedLists,
    ListPart,
    decode_lists,
    locate_lists,
    put_stretch,
    stretch_at,
)
from pastore.native.bits import scale, scramble
from pastore.native.jit import inlined, linked
from pastore.native.pointers import STACK_WORDS, Record, from_address, pointer_to, stack_words, words_at
from pastore.native.types import Struct, Words

_ROOM = 1 << 21
"""The entries that a thread can hold: 16 MiB, and as much again for their weights."""
_SLOTS = 1 << 17
_KEY, _START, _SIZE, _SLOT_WORDS = range(4)
"""A key is one more than a vertex, so a slot of zeros is empty."""
_CURSOR_WORDS = 2
"""A cursor is a key and a start, as a slot begins."""
_NOT_HELD = -1
"""The start of a list that did not fit."""
_PENDING = -2
"""The start of a list that is about to be read is this, less its number among such lists."""


class _Memory(Struct):
    parts: int
    table: int
    slots: int
    entries: int
    weights: int
    """The address of a word beside each entry, or 0."""
    room: int
    used: int
    """The address of the count of the entries that are held."""
    scratch: int
    """The address of `STACK_WORDS` stretches, as many shares, and the cursors of as many lists."""


_memory_at = from_address(_Memory)


class RememberedLists(threading.local):
    """`lists` has the same entries as the lists that it is made from, and is the asking thread's own."""

    def __init__(self, lists: JoinedLists, is_weighted: bool) -> None:
        table = np.zeros(_SLOTS * _SLOT_WORDS, np.int64)
        entries = np.empty(_ROOM, np.int64)
        weights = np.empty(_ROOM if is_weighted else 0, np.int64)
        used = np.zeros(1, np.int64)
        scratch = np.empty(STACK_WORDS * (2 * STRETCH_WORDS + lists.row_words), np.int64)
        record = Record(
            _Memory,
            parts=lists.address,
            table=table.ctypes.data,
            slots=_SLOTS,
            entries=entries.ctypes.data,
            weights=weights.ctypes.data if is_weighted else 0,
            room=_ROOM,
            used=used.ctypes.data,
            scratch=scratch.ctypes.data,
        )
        owned = (record, lists, table, entries, weights, used, scratch)
        self.lists = JoinedLists([ListPart(record.address, 0, _locate, _decode, _CURSOR_WORDS, owned=owned)])


@inlined
def _slot_of(memory: _Memory, vertex: int) -> Words:
    return pointer_to(words_at(memory.table), _SLOT_WORDS * scale(scramble(0, vertex), memory.slots))


@inlined
def _own_cursors(memory: _Memory) -> Words:
    return pointer_to(words_at(memory.scratch), 2 * STACK_WORDS * STRETCH_WORDS)


@inlined
def _decode_own(memory: _Memory, rows: int, count: int, out: Words, weights: int) -> None:
    """Decode the `count` stretches in the scratch, of the `rows` lists that were last located there."""
    stretches = words_at(memory.scratch)
    shares = stretch_at(stretches, STACK_WORDS)
    decode_lists(memory.parts, rows, _own_cursors(memory), stretches, count, shares, out, weights)


@inlined
def _remember(memory: _Memory, vertices: Words, count: int, starts: Words, sizes: Words) -> None:
    """Read the lists of some vertices, and write where each starts and its size."""
    used = words_at(memory.used)
    locate_lists(memory.parts, vertices, count, _own_cursors(memory), sizes)
    stretches = 0
    for row in range(count):
        starts[row] = _NOT_HELD
        if used[0] + sizes[row] <= memory.room:
            starts[row] = used[0]
            put_stretch(words_at(memory.scratch), stretches, row, 0, sizes[row], used[0])
            stretches += sizes[row] > 0
            used[0] += sizes[row]
        slot = _slot_of(memory, vertices[row])
        slot[_KEY] = vertices[row] + 1
        slot[_START] = starts[row]
        slot[_SIZE] = sizes[row]
    _decode_own(memory, count, stretches, words_at(memory.entries), memory.weights)


@inlined
def _forget(memory: _Memory) -> None:
    table = words_at(memory.table)
    for slot in range(memory.slots):
        table[_SLOT_WORDS * slot + _KEY] = 0
    words_at(memory.used)[0] = 0


@linked
def _locate(address: int, direction: int, vertices: Words, count: int, cursors: Words, sizes: Words) -> None:
    memory = _memory_at(address)
    if 2 * words_at(memory.used)[0] > memory.room:
        _forget(memory)
    unknown = stack_words()
    new_starts = stack_words()
    new_sizes = stack_words()
    for first in range(0, count, STACK_WORDS):
        stop = min(first + STACK_WORDS, count)
        pending = 0
        for i in range(first, stop):
            slot = _slot_of(memory, vertices[i])
            if slot[_KEY] != vertices[i] + 1:
                slot[_KEY] = vertices[i] + 1
                slot[_START] = _PENDING - pending
                unknown[pending] = vertices[i]
                pending += 1
            cursors[_CURSOR_WORDS * i + _KEY] = slot[_KEY]
            cursors[_CURSOR_WORDS * i + _START] = slot[_START]
            sizes[i] = slot[_SIZE]
        if pending:
            _remember(memory, unknown, pending, new_starts, new_sizes)
        for i in range(first, stop):
            number = _PENDING - cursors[_CURSOR_WORDS * i + _START]
            if number >= 0:
                cursors[_CURSOR_WORDS * i + _START] = new_starts[number]
                sizes[i] = new_sizes[number]


@inlined
def _copy(held: Words, start: int, stretch: Words, out: Words) -> None:
    for i in range(stretch[TAKE]):
        out[stretch[PLACE] + i] = held[start + stretch[SKIP] + i]


@linked
def _decode(
    address: int, direction: int, cursors: Words, stretches: Words, count: int, out: Words, weights: int
) -> None:
    memory = _memory_at(address)
    vertex = stack_words()
    size = pointer_to(vertex, 1)
    located = 0
    for number in range(count):
        stretch = stretch_at(stretches, number)
        cursor = pointer_to(cursors, _CURSOR_WORDS * stretch[ROW])
        if cursor[_START] != _NOT_HELD:
            _copy(words_at(memory.entries), cursor[_START], stretch, out)
            if weights:
                _copy(words_at(memory.weights), cursor[_START], stretch, words_at(weights))
            continue
        if cursor[_KEY] != located:
            located = cursor[_KEY]
            vertex[0] = located - 1
            locate_lists(memory.parts, vertex, 1, _own_cursors(memory), size)
        put_stretch(words_at(memory.scratch), 0, 0, stretch[SKIP], stretch[TAKE], stretch[PLACE])
        _decode_own(memory, 1, 1, out, weights)
