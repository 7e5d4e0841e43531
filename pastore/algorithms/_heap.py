"""A four-way heap of vertices, whose keys can fall. Its memory is touched only as it fills."""

from __future__ import annotations

import numpy as np

from pastore.native.jit import inlined, routine
from pastore.native.pointers import Record, from_address, words_at
from pastore.native.types import Struct

_WAYS = 4


class HeapState(Struct):
    """A heap as kernels see it."""

    size: int
    slots: int
    """The address of two words for each slot: a key and its vertex."""
    places: int
    """The address of a word for each vertex: one more than the number of its slot, or 0 if it has none."""


heap_at = from_address(HeapState)


class Heap:
    """The memory of a heap of the vertices from 0 up to a number. Kernels take its `address`."""

    def __init__(self, vertices: int, smaller: Heap | None = None) -> None:
        """It starts with what a `smaller` one holds."""
        self._slots = np.empty(2 * vertices, np.int64)
        self._places = np.zeros(vertices, np.int64)
        size = 0
        if smaller is not None:
            size = int(np.count_nonzero(smaller._places))
            self._slots[: 2 * size] = smaller._slots[: 2 * size]
            self._places[: len(smaller._places)] = smaller._places
        self._record = Record(
            HeapState, size=size, slots=self._slots.ctypes.data, places=self._places.ctypes.data
        )
        self.address = self._record.address


@inlined
def _put(heap: HeapState, slot: int, key: int, vertex: int) -> None:
    slots = words_at(heap.slots)
    slots[2 * slot] = key
    slots[2 * slot + 1] = vertex
    words_at(heap.places)[vertex] = slot + 1


@inlined
def least_key(heap: HeapState) -> int:
    """The heap must not be empty."""
    return words_at(heap.slots)[0]


@routine
def push(heap: HeapState, vertex: int, key: int) -> None:
    """Add a vertex, or lower its key."""
    slots = words_at(heap.slots)
    slot = words_at(heap.places)[vertex] - 1
    if slot < 0:
        slot = heap.size
        heap.size += 1
    while slot:
        above = (slot - 1) // _WAYS
        if slots[2 * above] <= key:
            break
        _put(heap, slot, slots[2 * above], slots[2 * above + 1])
        slot = above
    _put(heap, slot, key, vertex)


@routine
def pop(heap: HeapState) -> int:
    """Remove the vertex of the least key, and give it."""
    slots = words_at(heap.slots)
    first = slots[1]
    # The last slot's vertex takes the top, and sinks to its place.
    heap.size -= 1
    key = slots[2 * heap.size]
    vertex = slots[2 * heap.size + 1]
    slot = 0
    while _WAYS * slot + 1 < heap.size:
        least = _WAYS * slot + 1
        for below in range(least + 1, min(least + _WAYS, heap.size)):
            least = below if slots[2 * below] < slots[2 * least] else least
        if slots[2 * least] >= key:
            break
        _put(heap, slot, slots[2 * least], slots[2 * least + 1])
        slot = least
    _put(heap, slot, key, vertex)
    words_at(heap.places)[first] = 0
    return first
