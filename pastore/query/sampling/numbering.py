"""Numbering the vertices of a sample in the order in which they turn up.

The hash table grows with the sample and not with the graph. A slot is one word: 0, or one more than a
vertex's number under as many of the vertex's own bits as fit. Where the table has a slot for every vertex of
the graph, a vertex is its own hash.
"""

from __future__ import annotations

import numpy as np

from pastore.native.bits import bit_length, low_mask, pick, shift_right, signed, wrapping_multiply
from pastore.native.jit import inlined, kernel
from pastore.native.own_memory import prefetch_item
from pastore.native.pointers import pointer_to
from pastore.native.types import Int64Array, Matrix, Words

_GOLDEN = signed(0x9E3779B97F4A7C15)
_AHEAD = 24
_STEP = 1 << 22
_SLOT_BITS = 63
_SLOTS_EACH = 3
"""A seed's own table has at least so many slots for each vertex that it may get."""


class Numbering:
    def __init__(self, seeds: Int64Array, num_vertices: int) -> None:
        """A seed that repeats keeps each of its places, and is found at the first."""
        self.vertices = seeds.copy()
        self._num_vertices = num_vertices

    def add(self, others: Int64Array, offsets: Int64Array, first_owner: int) -> tuple[Int64Array, Int64Array]:
        """Take in the lists of the vertices from number `first_owner` on.

        Gives the number of each entry's owner, and that of the entry itself. `others` becomes the latter.
        """
        known = len(self.vertices)
        room = known + min(len(others), self._num_vertices)
        least_slots = min(room + room // 2, self._num_vertices)
        bits = max((least_slots - 1).bit_length(), 1)
        has_all_slots = self._num_vertices <= 1 << bits
        multiplier = signed(1 << (64 - bits)) if has_all_slots else _GOLDEN
        table = np.zeros(1 << bits, np.int64)
        vertices = np.empty(room + 1, np.int64)
        vertices[:known] = self.vertices
        number_bits = room.bit_length()
        holds_whole_vertex = self._num_vertices.bit_length() + number_bits <= _SLOT_BITS
        shape = (multiplier, 64 - bits, number_bits, int(holds_whole_vertex))
        _number(table, shape, self.vertices.copy(), vertices, 0, True)
        for start in range(0, len(others), _STEP):
            known = _number(table, shape, others[start : start + _STEP], vertices, known, False)
        self.vertices = vertices[:known]
        return _owners(offsets, first_owner), others


def _owners(offsets: Int64Array, first: int) -> Int64Array:
    return np.repeat(np.arange(first, first + len(offsets) - 1), np.diff(offsets))


@kernel
def _number(
    table: Int64Array,
    shape: tuple[int, int, int, int],
    asked: Int64Array,
    vertices: Int64Array,
    count: int,
    always_new: bool,
) -> int:
    """Replace vertices by their numbers, append the new ones to `vertices[:count]`, and give its new size."""
    multiplier, shift, number_bits, holds_whole_vertex = shape
    slots = pointer_to(table, 0)
    found = pointer_to(asked, 0)
    known = pointer_to(vertices, 0)
    numbers = low_mask(number_bits)
    for i in range(len(asked)):
        if i + _AHEAD < len(asked):
            prefetch_item(slots, shift_right(wrapping_multiply(found[i + _AHEAD], multiplier), shift))
        vertex = found[i]
        known[count] = vertex
        at = shift_right(wrapping_multiply(vertex, multiplier), shift)
        tag = vertex << number_bits
        while True:
            # An empty slot is taken as if it held the vertex, since the two are as likely as each other.
            slot = pick(slots[at], slots[at], tag | (count + 1))
            if slot & ~numbers == tag and (holds_whole_vertex or known[(slot & numbers) - 1] == vertex):
                break
            at = (at + 1) & (len(table) - 1)
        slots[at] = slot
        found[i] = (slot & numbers) - 1
        count += always_new | (found[i] == count)
    return count


class DisjointNumbering:
    """Numbers a vertex once for each seed that reaches it.

    Each hop's new vertices lie in the order of their seeds. So the seeds take turns with one small table,
    which stays in the processor's cache.
    """

    def __init__(self, seeds: Int64Array, num_vertices: int) -> None:
        self.vertices = seeds.copy()
        self.batch = np.arange(len(seeds))
        """Each vertex's seed, by position."""
        self._num_vertices = num_vertices
        self._bounds = np.arange(len(seeds) + 1).reshape(1, -1)
        """A row for the seeds and one for each hop. It says where each seed's vertices of that hop start."""

    def add(self, others: Int64Array, offsets: Int64Array, first_owner: int) -> tuple[Int64Array, Int64Array]:
        """As `Numbering.add`. The lists are those of the last hop's vertices."""
        known = len(self.vertices)
        entry_bounds = offsets[self._bounds[-1] - first_owner]
        rooms = np.minimum(np.diff(self._bounds).sum(axis=0) + np.diff(entry_bounds), self._num_vertices)
        table = np.empty(2 * _SLOTS_EACH * rooms.max(initial=0), np.int64)
        vertices = np.empty(known + len(others) + 1, np.int64)
        vertices[:known] = self.vertices
        bounds = np.vstack([self._bounds, np.full(len(entry_bounds), known)])
        seed = 0
        while seed < len(rooms):
            seed = _number_apart(table, rooms, bounds, entry_bounds, others, vertices, seed)
        self._bounds = bounds
        self.vertices = vertices[: bounds[-1, -1]]
        self.batch = np.concatenate([self.batch, _owners(bounds[-1], 0)])
        return _owners(offsets, first_owner), others


@inlined
def _find_or_add(slots: Words, bits: int, vertices: Words, vertex: int, number: int) -> int:
    """A vertex's number in a table whose slots hold numbers, or -1. If it has none, it gets `number`."""
    vertices[number] = vertex
    at = shift_right(wrapping_multiply(vertex, _GOLDEN), 64 - bits)
    while True:
        found = pick(slots[at] < 0, number, slots[at])
        if vertices[found] == vertex:
            slots[at] = found
            return found
        at = (at + 1) & low_mask(bits)


@kernel
def _number_apart(
    table: Int64Array,
    rooms: Int64Array,
    bounds: Matrix[Int64Array],
    entry_bounds: Int64Array,
    asked: Int64Array,
    vertices: Int64Array,
    first: int,
) -> int:
    """As `_number`, for some seeds from `first` on. Fills the last row of `bounds`. Gives the next seed."""
    slots = pointer_to(table, 0)
    found = pointer_to(asked, 0)
    known = pointer_to(vertices, 0)
    last = len(bounds) - 1
    seed = first
    while seed < len(rooms) and entry_bounds[seed] - entry_bounds[first] < _STEP:
        count = bounds[last, seed]
        if entry_bounds[seed] < entry_bounds[seed + 1]:
            bits = bit_length(_SLOTS_EACH * rooms[seed])
            for at in range(1 << bits):
                slots[at] = -1
            for hop in range(last):
                for number in range(bounds[hop, seed], bounds[hop, seed + 1]):
                    _find_or_add(slots, bits, known, known[number], number)
            for i in range(entry_bounds[seed], entry_bounds[seed + 1]):
                found[i] = _find_or_add(slots, bits, known, found[i], count)
                count += found[i] == count
        seed += 1
        bounds[last, seed] = count
    return seed
