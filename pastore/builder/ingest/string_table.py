"""A hash table that numbers distinct strings in the order of their arrival."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from pastore.columns.arrays import text_array, text_offsets
from pastore.native.bits import scramble, shift_right
from pastore.native.jit import inlined, kernel
from pastore.native.own_memory import prefetch_item
from pastore.native.pointers import copy_bytes, load_word, pointer_to, stack_words
from pastore.native.types import Bytes, Int64Array, ReadOnly, UInt8Array, Words, int64

if TYPE_CHECKING:
    import pyarrow as pa

_GROUP = 128
"""So many strings go through each stage of a search together, which overlaps their cache misses."""
_NUMBER_BITS = 32
_NUMBER_MASK = (1 << _NUMBER_BITS) - 1
_BYTES_A_STRING = 64
"""Its slots, its offset with room to grow, and its share of the arrays that sorting makes."""
_COPIES_OF_TEXT = 3


class _Arrays(NamedTuple):
    slots: Int64Array
    """Each is zero, or has the high half of a string's hash, and below that its number plus one.
    Their count is a power of two, and at most half are used."""
    offsets: Int64Array
    text: UInt8Array


class StringTable:
    """It holds fewer than 2^31 strings."""

    def __init__(self) -> None:
        self._arrays = _Arrays(np.zeros(1, np.int64), np.zeros(1, np.int64), np.empty(0, np.uint8))
        self._count = 0
        # With a random key, no input is slow every time. The numbers do not depend on it.
        self._key = int.from_bytes(os.urandom(7))

    def __len__(self) -> int:
        return self._count

    @property
    def memory(self) -> int:
        """About the most bytes that the table and the sorting of its strings take."""
        return _BYTES_A_STRING * self._count + _COPIES_OF_TEXT * int(self._arrays.offsets[self._count])

    def strings(self) -> pa.Array:
        """The strings, by their numbers."""
        return text_array(self._arrays.offsets[: self._count + 1], self._arrays.text)

    def add(self, strings: pa.Array) -> np.ndarray:
        """The number of each string. Those that are new get the next ones."""
        offsets = text_offsets(strings)
        text = np.frombuffer(strings.buffers()[2] or b"", np.uint8)
        self._make_room(len(strings), int(offsets[-1] - offsets[0]))
        numbers = np.empty(len(strings), np.int64)
        self._count = _add(self._arrays, self._count, self._key, offsets, text, numbers)
        return numbers

    def _make_room(self, strings: int, size: int) -> None:
        slots, offsets, text = self._arrays
        most = self._count + strings
        if 2 * most > len(slots):
            wider = np.zeros(1 << (2 * most - 1).bit_length(), np.int64)
            _move_slots(slots, wider)
            slots = wider
        used = int(offsets[self._count])
        self._arrays = _Arrays(slots, _grown(offsets, self._count + 1, strings), _grown(text, used, size))


def _grown(array: np.ndarray, used: int, more: int) -> np.ndarray:
    if used + more <= len(array):
        return array
    larger = np.empty(used + max(more, used), array.dtype)
    larger[:used] = array[:used]
    return larger


@kernel
def _move_slots(slots: Int64Array, wider: Int64Array) -> None:
    mask = len(wider) - 1
    for entry in slots:
        if entry:
            slot = shift_right(entry, _NUMBER_BITS) & mask
            while wider[slot]:
                slot = (slot + 1) & mask
            wider[slot] = entry


@inlined
def _short_word(string: Bytes, length: int) -> int:
    """A string of fewer than eight bytes, after which nothing may be read."""
    word = 0
    for at in range(length):
        word = word << 8 | int64(string[at])
    return word


@inlined
def _hash(string: Bytes, length: int, key: int) -> int:
    """It has 32 bits."""
    state = scramble(key, length)
    for at in range(0, length - 8, 8):
        state = scramble(state ^ load_word(string, at), 1)
    last = load_word(string, length - 8) if length >= 8 else _short_word(string, length)
    return shift_right(scramble(state ^ last, 1), _NUMBER_BITS)


@inlined
def _are_equal(left: Bytes, right: Bytes, length: int) -> bool:
    if length < 8:
        return _short_word(left, length) == _short_word(right, length)
    difference = load_word(left, length - 8) ^ load_word(right, length - 8)
    for at in range(0, length - 8, 8):
        difference |= load_word(left, at) ^ load_word(right, at)
    return difference == 0


@inlined
def _next_candidate(slots: Words, mask: int, slot: int, hashed: int) -> int:
    """The first slot from `slot` on that is free or has this hash."""
    slot &= mask
    while slots[slot] and shift_right(slots[slot], _NUMBER_BITS) != hashed:
        slot = (slot + 1) & mask
    return slot


@kernel
def _add(
    table: _Arrays,
    count: int,
    key: int,
    bounds: ReadOnly[Int64Array],
    content: ReadOnly[UInt8Array],
    numbers: Int64Array,
) -> int:
    """The table has `count` strings, and room for all the given ones. Returns its new count."""
    slots = pointer_to(table.slots, 0)
    offsets = pointer_to(table.offsets, 0)
    text = pointer_to(table.text, 0)
    mask = len(table.slots) - 1
    hashes = stack_words()
    likely = stack_words()
    for first in range(0, len(numbers), _GROUP):
        starts = pointer_to(bounds, first)
        size = min(_GROUP, len(numbers) - first)
        for i in range(size):
            hashes[i] = _hash(pointer_to(content, starts[i]), starts[i + 1] - starts[i], key)
            prefetch_item(slots, hashes[i] & mask)
        for i in range(size):
            entry = slots[_next_candidate(slots, mask, hashes[i], hashes[i])]
            likely[i] = max((entry & _NUMBER_MASK) - 1, 0)
            prefetch_item(offsets, likely[i])
        for i in range(size):
            prefetch_item(text, offsets[likely[i]])
        for i in range(size):
            string = pointer_to(content, starts[i])
            length = starts[i + 1] - starts[i]
            slot = _next_candidate(slots, mask, hashes[i], hashes[i])
            while slots[slot]:
                number = (slots[slot] & _NUMBER_MASK) - 1
                start = offsets[number]
                if offsets[number + 1] - start == length and _are_equal(
                    pointer_to(text, start), string, length
                ):
                    break
                slot = _next_candidate(slots, mask, slot + 1, hashes[i])
            if not slots[slot]:
                copy_bytes(pointer_to(text, offsets[count]), string, length)
                offsets[count + 1] = offsets[count] + length
                count += 1
                slots[slot] = hashes[i] << _NUMBER_BITS | count
            numbers[first + i] = (slots[slot] & _NUMBER_MASK) - 1
    return count
