"""From pairs of vertices to edge ids and back, by index. An edge's id is its place in the scan."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator

import numpy as np

from pastore.edges.lists import read_references
from pastore.edges.protocol import IN, OUT
from pastore.errors import CorruptStoreError
from pastore.external.context import steps
from pastore.external.sorter import differs_from_previous
from pastore.query.batches import many_each, one_each
from pastore.query.scan import SCAN_STEP, Edges, scan
from pastore.store.open_store import OpenStore

Pairs = list[tuple[np.ndarray, np.ndarray]]


def first_id_from(store: OpenStore, slot: int) -> int:
    """The id of the first edge that a scan finds from a slot on."""
    for structure, first_id in zip(store.structures, store.layout.first_ids):
        if slot < (count := sum(structure.layout.sections)):
            return first_id + structure.edges_before(slot)
        slot -= count
    return store.layout.num_edges


def stored_pairs(store: OpenStore, sources: np.ndarray, targets: np.ndarray, either_way: bool) -> Pairs:
    """The ends that the structures may hold for some pairs. `either_way` counts the edges back too."""
    if not either_way:
        return [(sources, targets)]
    if store.layout.labelled and not store.layout.directed:
        return [(np.maximum(sources, targets), np.minimum(sources, targets))]
    return [(sources, targets), (targets, sources)]


def least_ids(store: OpenStore, sources: np.ndarray, targets: np.ndarray, either_way: bool) -> np.ndarray:
    """The least id of each pair's edges, or -1."""
    pairs = stored_pairs(store, sources, targets, either_way)

    def find(rows: np.ndarray, threads: int) -> np.ndarray:
        skips = np.zeros_like(rows)
        found = [held.find(u[rows], v[rows], skips)[1] for held in store.structures for u, v in pairs]
        # Unsigned, -1 is the greatest.
        return np.minimum.reduce(np.array(found).view(np.uint64)).view(np.int64)

    return one_each(store, pairs[0][0], find, np.int64)


def endpoints(store: OpenStore, ids: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The source and the target of each valid id."""

    def find(rows: np.ndarray, threads: int) -> tuple[np.ndarray, ...]:
        asked = ids[rows]
        sources = np.empty_like(rows)
        targets = np.empty_like(rows)
        for structure, (first, stop) in zip(store.structures, itertools.pairwise(store.layout.first_ids)):
            if len(own := np.flatnonzero((first <= asked) & (asked < stop))):
                sources[own], targets[own] = structure.ends(asked[own])
        return np.ones_like(rows), sources, targets

    _, sources, targets = many_each(store, ids, find)
    return sources, targets


def resolve_references(store: OpenStore, owners: np.ndarray, others: np.ndarray, ids: np.ndarray) -> None:
    """Replace the references among `ids` by edge ids. Entry i is `others[i]`, in the list of `owners[i]`."""
    places = np.flatnonzero(ids < 0)
    directions, positions = read_references(ids[places])
    for direction in store.indexes:
        if len(own := places[directions == direction]):
            ids[own] = _entry_ids(
                store, direction, owners[own], others[own], positions[directions == direction]
            )


def _entry_ids(
    store: OpenStore, direction: int, owners: np.ndarray, others: np.ndarray, positions: np.ndarray
) -> np.ndarray:
    """The ids of entries of an index. Those of parallel edges follow from how many equal ones come before."""
    pairs = [pair for side, pair in ((OUT, (owners, others)), (IN, (others, owners))) if direction & side]
    counts, ids = _nth_ids(store, pairs, np.zeros_like(owners))
    if len(rows := np.flatnonzero(counts > 1)):
        low = np.maximum(positions[rows] - counts[rows] + 1, 0)
        high = positions[rows]
        while (low < high).any():
            middle = (low + high) // 2
            entries = np.empty_like(rows)
            store.indexes[direction].entries(owners[rows], middle, entries)
            early = (entries < others[rows]) & (low < high)
            low = np.where(early, middle + 1, low)
            high = np.where(early, high, middle)
        ids[rows] = _nth_ids(store, [(u[rows], v[rows]) for u, v in pairs], positions[rows] - low)[1]
    if ids.min() < 0:
        array = store.layout.indexes[direction].lists.array
        raise CorruptStoreError(f"{store.mapped.name}: {array} lists an edge that the graph lacks", array)
    return ids


def _nth_ids(store: OpenStore, pairs: Pairs, skips: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """As a structure's `find`, through all the structures for each of `pairs` in turn."""
    total = np.zeros_like(skips)
    ids = np.full_like(skips, -1)
    for sources, targets in pairs:
        for structure in store.structures:
            counts, found = structure.find(sources, targets, skips - total)
            total = total + counts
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

    def ends(self, ids: np.ndarray) -> Edges:
        return endpoints(self._store, ids)


def all_ids(store: OpenStore, sources: np.ndarray, targets: np.ndarray) -> Iterator[np.ndarray]:
    """The id of every edge of some pairs, in pieces and in no order. In an undirected store, either way."""
    order = np.lexsort((targets, sources))
    order = order[differs_from_previous([sources[order], targets[order]], None)] if len(order) else order
    pairs = [(sources[order], targets[order]), (targets[order], sources[order])][: 2 - store.layout.directed]
    for structure, (tails, heads) in itertools.product(store.structures, pairs):
        counts, ids = structure.find(tails, heads, np.zeros_like(tails))
        yield ids[counts > 0]
        ends = np.cumsum(np.maximum(counts - 1, 0))
        for start, stop in steps(int(ends[-1]) if len(ends) else 0):
            rows = ends.searchsorted(numbers := np.arange(start, stop), "right")
            yield structure.find(tails[rows], heads[rows], ends[rows] - numbers)[1]
