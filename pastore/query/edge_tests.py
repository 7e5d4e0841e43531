"""Whether pairs of vertices, by index, are edges."""

from __future__ import annotations

from typing import NamedTuple, Protocol

import numpy as np

from pastore.edges.protocol import BOTH, IN, OUT
from pastore.native.types import (
    BoolArray,
    Int64Array,
)
from pastore.query.batches import in_steps, one_each, row_steps
from pastore.query.edge_ids import stored_pairs
from pastore.store.open_store import OpenStore


class EdgeTests(Protocol):
    """Any thread may call it. Vertices are valid indices, and arrays are contiguous int64."""

    def one(self, source: int, target: int) -> bool: ...

    def many(self, sources: Int64Array, targets: Int64Array) -> BoolArray: ...


class Search(NamedTuple):
    """How to test a pair by searching one end's list for the other end."""

    direction: int
    from_source: bool
    from_target: bool
    only_down: bool
    """Whether a pair is an edge only if its source is not the lesser end."""


def search_of(store: OpenStore, either_way: bool) -> Search:
    """A search of an index if one serves, and otherwise of the out-lists."""
    # Whole neighbourhoods do not tell which way an unlabelled store turned an edge.
    usable = (OUT, IN, BOTH) if either_way or store.layout.labelled else (OUT, IN)
    direction = next((side for side in usable if side in store.indexes), OUT)
    # An index of both directions has every edge in the lists of both its ends.
    from_both_ends = either_way and direction != BOTH
    return Search(
        direction,
        from_source=from_both_ends or direction != IN,
        from_target=from_both_ends or direction == IN,
        # A labelled store turns each undirected edge to go from its larger end.
        only_down=direction == BOTH and not either_way,
    )


def edge_tests(store: OpenStore, either_way: bool) -> EdgeTests:
    """Tests of whether a pair is stored as an edge, or with `either_way` as that edge or its reverse."""
    search = search_of(store, either_way)
    if search.direction in store.indexes:
        return IndexedTests(store, search)
    return StoredTests(store, either_way)


class StoredTests:
    """Tests that ask each structure."""

    def __init__(self, store: OpenStore, either_way: bool) -> None:
        self._store = store
        self._either_way = either_way

    def one(self, source: int, target: int) -> bool:
        ends = np.array([source, target])
        pairs = stored_pairs(self._store, ends[:1], ends[1:], self._either_way)
        return any(held.contains(*pair)[0] for held in self._store.structures for pair in pairs)

    def many(self, sources: Int64Array, targets: Int64Array) -> BoolArray:
        pairs = stored_pairs(self._store, sources, targets, self._either_way)
        structures = self._store.structures

        def test(rows: Int64Array, threads: int) -> BoolArray:
            return np.logical_or.reduce(
                [held.contains(tails[rows], heads[rows]) for held in structures for tails, heads in pairs]
            )

        return one_each(self._store, pairs[0][0], test, np.bool_)


class IndexedTests:
    """Tests that search one end's list for the other end."""

    def __init__(self, store: OpenStore, search: Search) -> None:
        self._store = store
        self._index = store.indexes[search.direction]
        self._search = search

    def one(self, source: int, target: int) -> bool:
        if self._search.only_down and source < target:
            return False
        if self._search.from_source and self._index.contains_one(source, target):
            return True
        return self._search.from_target and self._index.contains_one(target, source)

    def many(self, sources: Int64Array, targets: Int64Array) -> BoolArray:
        found = np.zeros(len(sources), np.bool_)

        def test(rows: slice) -> None:
            if self._search.from_source:
                self._index.contains(sources[rows], targets[rows], found[rows])
            if self._search.from_target:
                self._index.contains(targets[rows], sources[rows], found[rows])

        in_steps(self._store, row_steps(len(found)), test)
        return found & (sources >= targets) if self._search.only_down else found
