"""Choosing how to serve a request, and the short cuts for one that a single index answers."""

from __future__ import annotations

import itertools

import numpy as np

from pastore.native.jit import kernel
from pastore.native.pointers import pointer_to
from pastore.native.types import Int64Array
from pastore.query.adjacency import Adjacency, out_of_range
from pastore.query.batches import in_steps, row_steps
from pastore.query.edge_tables import CopyTable
from pastore.query.request import ListBatch, ListRequest
from pastore.query.sources import Answer, StoreSource, StructureSource
from pastore.store.open_store import OpenStore

_STEP_NEIGHBOURS = 1 << 17
_HUGE = 1 << 59


def adjacency_of(store: OpenStore, request: ListRequest) -> Adjacency:
    answer = StoreSource(store).answer(request)
    if isinstance(answer.table, CopyTable) and len(answer.parts) == 1 and answer.parts[0].index_address:
        return IndexedAdjacency(request, answer, answer.table)
    return Adjacency(store, request, answer)


def stored_adjacency(store: OpenStore, direction: int) -> Adjacency:
    """A direction's lists as the structures hold them, whatever indexes there are."""
    request = ListRequest(direction)
    return Adjacency(store, request, StructureSource(store).answer(request))


class IndexedAdjacency(Adjacency):
    """Batches go to the index as they come. Sorting them, and undoing that, would take most of the time."""

    def __init__(self, request: ListRequest, answer: Answer, table: CopyTable) -> None:
        super().__init__(table.store, request, answer)
        self._table = table
        self._index = table.store.indexes[table.direction]

    def degrees(self, vertices: Int64Array) -> Int64Array:
        degrees = np.empty(len(vertices), np.int64)
        self._find(_writable(vertices), degrees)
        return degrees

    def entries(self, vertices: Int64Array, positions: Int64Array) -> Int64Array:
        vertices = _writable(vertices)
        positions = _writable(positions)
        out = np.empty(len(vertices), np.int64)

        def find(rows: slice) -> None:
            failed = self._index.entries(vertices[rows], positions[rows], out[rows])
            if failed >= 0:
                row = rows.start + failed
                raise out_of_range(positions[row], self.degree(vertices[row]))

        in_steps(self._store, row_steps(len(vertices)), find)
        return out

    def lists(self, vertices: Int64Array) -> ListBatch:
        vertices = _writable(vertices)
        offsets = np.empty(len(vertices) + 1, np.int64)
        if not self._request.has_values:
            places = self._find(vertices, offsets[1:])
            return ListBatch(offsets, self._decode(vertices, places, offsets), None, {})
        places, starts = find_numbered(self._table, vertices, offsets[1:])
        neighbours = self._decode(vertices, places, offsets)
        values = self._table.read_runs(starts, offsets, self._request)
        return ListBatch(offsets, neighbours, values.edge_ids, values.columns)

    def _find(self, vertices: Int64Array, degrees: Int64Array) -> Int64Array:
        """Fill `degrees`, and give the lists' places."""
        places = np.empty(len(vertices), np.int64)

        def find(rows: slice) -> None:
            self._index.find(vertices[rows], degrees[rows], places[rows])

        in_steps(self._store, row_steps(len(vertices)), find)
        return places

    def _decode(self, vertices: Int64Array, places: Int64Array, offsets: Int64Array) -> Int64Array:
        """`offsets` holds the degrees from its second item on, and is turned into their running sums."""
        offsets[0] = 0
        total = _running_sums(offsets)
        neighbours = np.empty(total, np.int64)

        def decode(rows: slice) -> None:
            self._index.decode(vertices[rows], places[rows], offsets[rows.start :], neighbours)

        in_steps(self._store, even_steps(offsets, total), decode)
        return neighbours


def find_numbered(
    table: CopyTable, vertices: Int64Array, degrees: Int64Array
) -> tuple[Int64Array, Int64Array]:
    """Fill `degrees`, and give the lists' places and the numbers of their first entries."""
    numbered = table.store.numbered_indexes[table.direction]
    places = np.empty_like(vertices)
    starts = np.empty_like(vertices)

    def find(rows: slice) -> None:
        numbered.find(vertices[rows], degrees[rows], places[rows], starts[rows])

    in_steps(table.store, row_steps(len(vertices)), find)
    return places, starts


def even_steps(offsets: Int64Array, total: int) -> list[slice]:
    """Runs of lists that have about _STEP_NEIGHBOURS entries each."""
    count = len(offsets) - 1
    if total <= _STEP_NEIGHBOURS:
        return [slice(0, count)] if count else []
    cuts = offsets.searchsorted(np.arange(_STEP_NEIGHBOURS, total, _STEP_NEIGHBOURS)).tolist()
    bounds = dict.fromkeys([0, *cuts, count])
    return [slice(start, stop) for start, stop in itertools.pairwise(bounds)]


def _writable(array: Int64Array) -> Int64Array:
    """Kernels are compiled for writable arrays, though these are only read."""
    return array if array.flags.carray else array.copy()


@kernel
def _running_sums(array: Int64Array) -> int:
    """Sum in place, where NumPy would copy first. Gives the total, which stays huge rather than overflow."""
    values = pointer_to(array, 0)
    total = 0
    for i in range(len(array)):
        total = min(total + values[i], _HUGE)
        values[i] = total
    return total
