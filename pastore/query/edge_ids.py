"""From pairs of vertices to edge ids and back, by index. An edge's id is its place in the scan."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator

import numpy as np

from pastore.edges.index.query import ListIndex
from pastore.edges.protocol import BOTH, IN, OUT
from pastore.errors import CorruptStoreError
from pastore.native.types import (
    Int64Array,
)
from pastore.query.batches import Ragged, in_steps, many_each, one_each, row_steps
from pastore.query.scan import SCAN_STEP, Edges, scan
from pastore.store.open_store import OpenStore

Pairs = list[tuple[Int64Array, Int64Array]]


def first_id_from(store: OpenStore, slot: int) -> int:
    """The id of the first edge that a scan finds from a slot on."""
    for structure, first_id in zip(store.structures, store.layout.first_ids):
        count = sum(structure.layout.sections)
        if slot < count:
            return first_id + structure.edges_before(slot)
        slot -= count
    return store.layout.num_edges


def stored_pairs(store: OpenStore, sources: Int64Array, targets: Int64Array, either_way: bool) -> Pairs:
    """The ends that the structures may hold for some pairs. `either_way` counts the edges back too."""
    if not either_way:
        return [(sources, targets)]
    if store.layout.labelled and not store.layout.directed:
        return [(np.maximum(sources, targets), np.minimum(sources, targets))]
    return [(sources, targets), (targets, sources)]


def least_ids(store: OpenStore, sources: Int64Array, targets: Int64Array, either_way: bool) -> Int64Array:
    """The least id of each pair's edges, or -1."""
    pairs = stored_pairs(store, sources, targets, either_way)
    # Whole neighbourhoods do not tell which way an edge is stored.
    for direction in (OUT, IN, BOTH) if either_way else (OUT, IN):
        if direction in store.layout.ids:
            return _least([_first_entry_ids(store, direction, tails, heads) for tails, heads in pairs])

    def find(rows: Int64Array, threads: int) -> Int64Array:
        skips = np.zeros_like(rows)
        found = [
            structure.find(tails[rows], heads[rows], skips)[1]
            for structure in store.structures
            for tails, heads in pairs
        ]
        return _least(found)

    return one_each(store, pairs[0][0], find, np.int64)


def _least(found: list[Int64Array]) -> Int64Array:
    # As an unsigned number, -1 is greater than any id.
    return np.minimum.reduce(np.array(found).view(np.uint64)).view(np.int64)


def _first_entry_ids(
    store: OpenStore, direction: int, sources: Int64Array, targets: Int64Array
) -> Int64Array:
    """The id of each pair's first entry in an index, or -1. No edge from source to target has less."""
    ends = (targets, sources) if direction == IN else (sources, targets)
    owners, others = (np.require(each, np.int64, ["C", "W"]) for each in ends)
    numbered = store.numbered_indexes[direction]
    entry_ids = store.entry_ids[direction]
    result = np.empty(len(owners), np.int64)

    def find(rows: slice) -> None:
        found = result[rows]
        numbered.search(owners[rows], others[rows], found)
        is_edge = found >= 0
        found[is_edge] = entry_ids.take(found[is_edge])

    in_steps(store, row_steps(len(result)), find)
    return result


def endpoints(store: OpenStore, ids: Int64Array) -> tuple[Int64Array, Int64Array]:
    """The source and the target of each valid id."""

    def find(rows: Int64Array, threads: int) -> Ragged:
        asked = ids[rows]
        sources = np.empty_like(rows)
        targets = np.empty_like(rows)
        for structure, (first, stop) in zip(store.structures, itertools.pairwise(store.layout.first_ids)):
            own = np.flatnonzero((first <= asked) & (asked < stop))
            if len(own):
                sources[own], targets[own] = structure.ends(asked[own])
        return Ragged(np.ones_like(rows), [sources, targets])

    _, (sources, targets) = many_each(store, ids, find)
    return sources, targets


def search_entry_ids(
    store: OpenStore, direction: int, owners: Int64Array, neighbours: Int64Array, positions: Int64Array
) -> Int64Array:
    """The edge ids of entries of an index, found in the structures by their two ends.

    Entry i is `neighbours[i]`, at `positions[i]` in the list of `owners[i]`.
    """
    pairs = []
    if direction & OUT:
        pairs.append((owners, neighbours))
    if direction & IN:
        pairs.append((neighbours, owners))
    counts, ids = _nth_ids(store, pairs, np.zeros_like(owners))
    # Among parallel edges, an entry's id follows from how many equal entries come before it.
    rows = np.flatnonzero(counts > 1)
    if len(rows):
        index = store.indexes[direction]
        skips = _equal_before(index, owners[rows], neighbours[rows], positions[rows], counts[rows])
        parallel_pairs = [(sources[rows], targets[rows]) for sources, targets in pairs]
        _, ids[rows] = _nth_ids(store, parallel_pairs, skips)
    if ids.min(initial=0) < 0:
        array = store.layout.indexes[direction].lists.array
        raise CorruptStoreError(f"{store.mapped.name}: {array} lists an edge that the graph lacks", array)
    return ids


def _equal_before(
    index: ListIndex, owners: Int64Array, neighbours: Int64Array, positions: Int64Array, counts: Int64Array
) -> Int64Array:
    """How many equal entries precede each, by binary search. Its list has `counts` of them in all."""
    low = np.maximum(positions - counts + 1, 0)
    high = positions
    while (low < high).any():
        middle = (low + high) // 2
        entries = np.empty_like(owners)
        index.entries(owners, middle, entries)
        early = (entries < neighbours) & (low < high)
        low = np.where(early, middle + 1, low)
        high = np.where(early, high, middle)
    return positions - low


def _nth_ids(store: OpenStore, pairs: Pairs, skips: Int64Array) -> tuple[Int64Array, Int64Array]:
    """As a structure's `find`, through all the structures for each of `pairs` in turn."""
    total = np.zeros_like(skips)
    ids = np.full_like(skips, -1)
    for sources, targets in pairs:
        for structure in store.structures:
            counts, found = structure.find(sources, targets, skips - total)
            total += counts
            ids = np.maximum(ids, found)
    return total, ids


class StoredEdges:
    """The `ScannedEdges` of an open store."""

    def __init__(self, store: OpenStore) -> None:
        self._store = store
        layout = store.layout
        self.num_vertices = layout.num_vertices
        self.num_edges = layout.num_edges
        self.slots = layout.slots

    def scan(self, slots: range) -> Iterable[Edges]:
        return scan(self._store, slots, SCAN_STEP, 1)

    def first_id(self, slot: int) -> int:
        return first_id_from(self._store, slot)

    def ends(self, ids: Int64Array) -> Edges:
        return endpoints(self._store, ids)


def all_ids(store: OpenStore, sources: Int64Array, targets: Int64Array) -> Iterator[Int64Array]:
    """The id of every edge of some pairs, in pieces and in no order. In an undirected store, either way."""
    # Only updates come here, so queries need not load these.
    from pastore.external.context import steps
    from pastore.external.sorter import differs_from_previous

    distinct = np.lexsort((targets, sources))
    if len(distinct):
        distinct = distinct[differs_from_previous([sources[distinct], targets[distinct]], None)]
    pairs = [(sources[distinct], targets[distinct])]
    if not store.layout.directed:
        pairs.append((targets[distinct], sources[distinct]))
    for structure, (tails, heads) in itertools.product(store.structures, pairs):
        counts, first_ids = structure.find(tails, heads, np.zeros_like(tails))
        yield first_ids[counts > 0]
        # The pairs' further edges are numbered through, so that they can be found in bounded steps.
        ends = np.cumsum(np.maximum(counts - 1, 0))
        for start, stop in steps(int(ends.max(initial=0))):
            numbers = np.arange(start, stop)
            rows = ends.searchsorted(numbers, "right")
            _, ids = structure.find(tails[rows], heads[rows], ends[rows] - numbers)
            yield ids
