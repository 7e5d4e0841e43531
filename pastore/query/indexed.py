"""Neighbour queries that use an index wherever the store has one that serves them."""

from __future__ import annotations

import itertools

import numpy as np

from pastore._lazy import lazy
from pastore.edges.protocol import BOTH, IN, OUT
from pastore.native.jit import kernel
from pastore.native.pointers import pointer_to
from pastore.query.adjacency import EDGE_IDS, NO_IDS, Adjacency, out_of_range, parts_by_side, stored_parts
from pastore.query.batches import Arrays, in_steps, row_steps
from pastore.store.open_store import OpenStore

_STEP_NEIGHBOURS = 1 << 17


def adjacency_of(store: OpenStore, direction: int) -> Adjacency:
    if direction in store.indexes:
        return IndexedAdjacency(store, direction)
    if direction == BOTH and store.indexes:
        sides = (
            [store.indexes[side].part] if side in store.indexes else stored_parts(store, side)
            for side in (OUT, IN)
        )
        return Adjacency(store, direction, [part for parts in sides for part in parts])
    return Adjacency(store, direction, stored_parts(store, direction))


class IndexedAdjacency(Adjacency):
    """Batches go to the index as they come. Sorting them, and undoing that, would take most of the time."""

    def __init__(self, store: OpenStore, direction: int) -> None:
        self._index = store.indexes[direction]
        super().__init__(store, direction, [self._index.part])

    def _find(self, vertices: np.ndarray, degrees: np.ndarray) -> np.ndarray:
        """Fill `degrees`, and give the lists' places."""
        places = np.empty(len(vertices), np.int64)
        in_steps(
            self._store,
            row_steps(len(vertices)),
            lambda rows: self._index.find(vertices[rows], degrees[rows], places[rows]),
        )
        return places

    def degrees(self, vertices: np.ndarray) -> np.ndarray:
        self._find(_for_kernels(vertices), degrees := np.empty(len(vertices), np.int64))
        return degrees

    def entries(self, vertices: np.ndarray, positions: np.ndarray) -> np.ndarray:
        vertices, positions, out = (
            _for_kernels(vertices),
            _for_kernels(positions),
            np.empty(len(vertices), np.int64),
        )

        def find(rows: slice) -> None:
            if (row := self._index.entries(vertices[rows], positions[rows], out[rows])) >= 0:
                raise out_of_range(positions[rows][row], self.degree(vertices[rows][row]))

        in_steps(self._store, row_steps(len(vertices)), find)
        return out

    @lazy
    def _from_structures(self) -> Adjacency:
        """The same lists. Sorting them is quicker than finding each entry's id by its two ends."""
        direction = self._index.layout.direction
        return Adjacency(self._store, direction, parts_by_side(self._store, direction), ascending=True)

    def lists(self, vertices: np.ndarray, with_ids: int = NO_IDS) -> Arrays:
        if with_ids == EDGE_IDS:
            return self._from_structures.lists(vertices, EDGE_IDS)
        if with_ids:
            return super().lists(vertices, with_ids)
        vertices, offsets = _for_kernels(vertices), np.empty(len(vertices) + 1, np.int64)
        return offsets, self._decode(vertices, self._find(vertices, offsets[1:]), offsets)

    def numbered_lists(self, vertices: np.ndarray) -> Arrays:
        """Offsets, neighbours, and the row of each list's first entry in the index's copies."""
        vertices, offsets = _for_kernels(vertices), np.empty(len(vertices) + 1, np.int64)
        places, starts = _find_numbered(self._store, self._index.layout.direction, vertices, offsets[1:])
        return offsets, self._decode(vertices, places, offsets), starts

    def _decode(self, vertices: np.ndarray, places: np.ndarray, offsets: np.ndarray) -> np.ndarray:
        """`offsets` holds the degrees from its second item on, and is turned into their running sums."""
        offsets[0] = 0
        total = _running_sums(offsets)
        values = np.empty(total, np.int64)
        cuts = (
            offsets.searchsorted(np.arange(_STEP_NEIGHBOURS, total, _STEP_NEIGHBOURS)).tolist()
            if total > _STEP_NEIGHBOURS
            else []
        )
        steps = [slice(*rows) for rows in itertools.pairwise(dict.fromkeys([0, *cuts, len(vertices)]))]
        in_steps(
            self._store,
            steps,
            lambda rows: self._index.decode(vertices[rows], places[rows], offsets[rows.start :], values),
        )
        return values


def _find_numbered(store: OpenStore, direction: int, vertices: np.ndarray, degrees: np.ndarray) -> Arrays:
    index = store.numbered_indexes[direction]
    places = np.empty_like(vertices)
    starts = np.empty_like(vertices)
    in_steps(
        store,
        row_steps(len(vertices)),
        lambda rows: index.find(vertices[rows], degrees[rows], places[rows], starts[rows]),
    )
    return places, starts


def first_entries(store: OpenStore, direction: int, vertices: np.ndarray) -> np.ndarray:
    """The row of each vertex's first entry in an index's copies."""
    return _find_numbered(store, direction, _for_kernels(vertices), np.empty(len(vertices), np.int64))[1]


def _for_kernels(array: np.ndarray) -> np.ndarray:
    """Kernels are compiled for writable arrays, though these are only read."""
    return array if array.flags.carray else array.copy()


@kernel
def _running_sums(values: np.ndarray) -> int:
    """In place, where NumPy would copy first. Gives the last, which stays huge rather than overflow."""
    total = 0
    for i in range(len(values)):
        total = pointer_to(values, 0)[i] = min(total + pointer_to(values, 0)[i], 1 << 59)
    return total


def stored_adjacency(store: OpenStore, direction: int) -> Adjacency:
    """A direction's lists as the structures hold them, whatever indexes there are."""
    return Adjacency(store, direction, stored_parts(store, direction))
