"""Which entries of a list a filter keeps, so that entry i is found without reading those before it.

A list's *marks* are two words for each 64 entries: how many earlier entries are kept, and a bit for each.
"""

from __future__ import annotations

import numpy as np

from pastore.edges.gaps import GAP
from pastore.native.bits import pick, popcount, scramble, select_in_word, trailing_zeros
from pastore.native.jit import inlined
from pastore.native.own_memory import fetch_add, load_shared
from pastore.native.pointers import Record, from_address, pointer_to, words_at
from pastore.native.publishing import load_published, publish
from pastore.native.types import Struct, Words, int64

_BEFORE, _BITS, BLOCK_WORDS = range(3)
# A remembered list's marks follow these words.
_VERTEX, _KEPT, _HEADER_WORDS = range(3)

MOST_WORDS = 1 << 19
"""The most memory for one part's marks. It serves 16 million entries."""
REMEMBERED_ENTRIES = 256
"""Only longer lists are remembered."""
_LEAST_WORDS = _HEADER_WORDS + BLOCK_WORDS * (REMEMBERED_ENTRIES // 64 + 1)
_HUB_ENTRIES = 4096
"""Shorter lists may fill only half of the memory, as they are quick to read again."""


class MemoryRecord(Struct):
    used: int
    """The address of the count of the words that are given out."""
    words: int
    room: int
    least_words: int
    slots: int
    """The address of a hash table of remembered lists' addresses. It is at most a third full."""
    slot_mask: int


memory_at = from_address(MemoryRecord)


class MarkMemory:
    """The marks of the long lists that were read first, which threads share. It never forgets any.

    A walk comes back to a hub again and again, and would otherwise read its whole list each time.
    """

    def __init__(self, entries: int, least_words: int = _LEAST_WORDS) -> None:
        """`entries` bounds the size of all the lists together.

        Each list is charged `least_words` at least. With more, the hash table is smaller and quicker to make.
        """
        room = min(1 << (entries // 8).bit_length(), MOST_WORDS)
        self._used = np.zeros(1, np.int64)
        self._words = np.empty(room, np.int64)
        self._slots = np.zeros(1 << max(3 * room // least_words - 1, 0).bit_length(), np.int64)
        self._record = Record(
            MemoryRecord,
            used=self._used.ctypes.data,
            words=self._words.ctypes.data,
            room=room,
            least_words=least_words,
            slots=self._slots.ctypes.data,
            slot_mask=len(self._slots) - 1,
        )
        self.address = self._record.address


@inlined
def _slot_of(memory: MemoryRecord, vertex: int) -> tuple[int, int]:
    """The slot that holds a vertex's list or is free for it, and the address that it holds, or 0."""
    slot = scramble(0, vertex) & memory.slot_mask
    while True:
        header = load_published(words_at(memory.slots), slot)
        if not header or words_at(header)[_VERTEX] == vertex:
            return slot, header
        slot = (slot + 1) & memory.slot_mask


@inlined
def recall(memory: MemoryRecord, vertex: int) -> tuple[int, int]:
    """The address of a list's marks and how many entries it keeps, or two zeros."""
    _, header = _slot_of(memory, vertex)
    if not header:
        return 0, 0
    return header + 8 * _HEADER_WORDS, words_at(header)[_KEPT]


@inlined
def marks_words(size: int) -> int:
    return BLOCK_WORDS * ((size + 63) >> 6)


@inlined
def reserve_words(memory: MemoryRecord, room: int, size: int) -> int:
    """The address of `room` words, or 0. They are for a list that takes `size` entries to read again."""
    words = max(_HEADER_WORDS + room, memory.least_words)
    limit = pick(size > _HUB_ENTRIES, memory.room, memory.room >> 1)
    if load_shared(words_at(memory.used), 0) + words > limit:
        return 0
    start = fetch_add(words_at(memory.used), 0, words)
    # Another thread may have taken the room meanwhile.
    return pick(start + words <= limit, memory.words + 8 * (start + _HEADER_WORDS), 0)


@inlined
def remember(memory: MemoryRecord, vertex: int, marks: int, kept: int) -> None:
    """Share finished marks. If two threads take one slot, the loser's list is only counted once more."""
    header = marks - 8 * _HEADER_WORDS
    words_at(header)[_VERTEX] = vertex
    words_at(header)[_KEPT] = kept
    slot, _ = _slot_of(memory, vertex)
    publish(words_at(memory.slots), slot, header)


@inlined
def mark(marks: int, position: int, kept: int, entries: Words, count: int) -> int:
    """Note the next `count` entries of a list, which has `kept` before `position`. Gives the new `kept`.

    If `marks` is 0, this only counts.
    """
    at = 0
    while at < count:
        offset = (position + at) & 63
        taken = min(count - at, 64 - offset)
        bits = 0
        for i in range(taken):
            bits |= int64(entries[at + i] != GAP) << i
        if marks:
            block = pointer_to(words_at(marks), BLOCK_WORDS * ((position + at) >> 6))
            if offset:
                block[_BITS] |= bits << offset
            else:
                block[_BEFORE] = kept
                block[_BITS] = bits
        kept += popcount(bits)
        at += taken
    return kept


@inlined
def set_mark(marks: int, position: int) -> None:
    """Mark entries in any order, starting from zeros. `count_marks` must follow."""
    words_at(marks)[BLOCK_WORDS * (position >> 6) + _BITS] |= 1 << (position & 63)


@inlined
def count_marks(marks: int, size: int) -> int:
    """Write the counts that go with the bits of `size` entries. Gives how many are kept."""
    blocks = words_at(marks)
    kept = 0
    for block in range(0, marks_words(size), BLOCK_WORDS):
        blocks[block + _BEFORE] = kept
        kept += popcount(blocks[block + _BITS])
    return kept


@inlined
def position_of_kept(marks: int, size: int, number: int) -> int:
    """Where the kept entry that follows `number` others is, among all `size` entries of its list."""
    blocks = words_at(marks)
    low = 0
    span = (size + 63) >> 6
    while span > 1:
        half = span >> 1
        low += pick(blocks[BLOCK_WORDS * (low + half) + _BEFORE] <= number, half, 0)
        span -= half
    block = pointer_to(blocks, BLOCK_WORDS * low)
    return 64 * low + select_in_word(block[_BITS], number - block[_BEFORE])


@inlined
def write_kept(marks: int, size: int, number: int, count: int, base: int, out: Words) -> None:
    """Write `base` plus the position of each of `count` kept entries, which follow `number` others."""
    first = position_of_kept(marks, size, number)
    block = first >> 6
    bits = words_at(marks)[BLOCK_WORDS * block + _BITS] & -(1 << (first & 63))
    for at in range(count):
        while not bits:
            block += 1
            bits = words_at(marks)[BLOCK_WORDS * block + _BITS]
        out[at] = base + 64 * block + trailing_zeros(bits)
        bits &= bits - 1
