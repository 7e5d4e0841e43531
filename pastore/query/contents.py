"""What a graph contains, by index: a whole store, or a view of one. All that is above asks this alone."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple, Protocol

import numpy as np

from pastore.labels.stored import RangeLabels, StoredLabels
from pastore.native.types import BoolArray, Int64Array
from pastore.query.adjacency import Adjacency
from pastore.query.edge_ids import endpoints, first_id_from, least_ids
from pastore.query.edge_tests import EdgeTests, edge_tests
from pastore.query.indexed import adjacency_of
from pastore.query.request import ListRequest
from pastore.query.rows import RowNumbers
from pastore.query.scan import SCAN_STEP, Edges, scan
from pastore.store.open_store import OpenStore


class ScanBatch(NamedTuple):
    """Some edges of a scan. It is never empty, and the caller owns its arrays."""

    sources: Int64Array
    targets: Int64Array
    ids: range | Int64Array
    """They ascend."""


class Contents(Protocol):
    """Any thread may call it. Vertices are its own valid indices, and edge ids are the store's.

    Arrays are contiguous int64. The caller explains faults, and sees to it that the store is still open.
    """

    @property
    def store(self) -> OpenStore:
        """Its threads, pages and columns serve a view too. Its counts, labels and structures do not."""
        ...

    @property
    def num_vertices(self) -> int: ...

    @property
    def num_edges(self) -> int:
        """A view counts them when it is first asked, which may take a scan."""
        ...

    @property
    def has_every_vertex(self) -> bool:
        """Whether it is known, without reading, to have all the store's vertices."""
        ...

    @property
    def has_every_edge(self) -> bool:
        """Likewise for the edges, which may still be turned round."""
        ...

    @property
    def labels(self) -> StoredLabels:
        """What users call the vertices. Those of an unlabelled store go by the store's indices."""
        ...

    def stored_vertices(self, vertices: Int64Array) -> Int64Array:
        """The store's indices, which are the rows of vertex properties. It may give its argument."""
        ...

    def own_vertices(self, stored: Int64Array) -> Int64Array:
        """The inverse of `stored_vertices`, with -1 for a vertex that it lacks. It may give its argument."""
        ...

    def vertex_rows(self, start: int, stop: int) -> RowNumbers:
        """`stored_vertices` of a range."""
        ...

    def edge_ids(self) -> Iterator[RowNumbers]:
        """All its edges' ids, ascending, in bounded batches that are not empty."""
        ...

    def adjacency(self, request: ListRequest) -> Adjacency: ...

    def edge_tests(self, either_way: bool) -> EdgeTests: ...

    def least_ids(self, sources: Int64Array, targets: Int64Array, either_way: bool) -> Int64Array:
        """The least id of each pair's edges, or -1."""
        ...

    def has_ids(self, ids: Int64Array) -> BoolArray:
        """Whether it keeps each of some of the store's edges."""
        ...

    def endpoints(self, ids: Int64Array) -> Edges:
        """The ends of edges that it keeps."""
        ...

    def scan(self, slots: range, batch_size: int, threads: int) -> Iterator[ScanBatch]:
        """Its edges in a range of the store's slots, in the order of their ids."""
        ...


class StoreContents:
    """The `Contents` of a whole store."""

    has_every_vertex = True
    has_every_edge = True

    def __init__(self, store: OpenStore) -> None:
        self.store = store
        self.num_vertices = store.layout.num_vertices
        self.num_edges = store.layout.num_edges

    @property
    def labels(self) -> StoredLabels:
        return self.store.labels if self.store.layout.labelled else RangeLabels(0, self.num_vertices)

    def stored_vertices(self, vertices: Int64Array) -> Int64Array:
        return vertices

    def own_vertices(self, stored: Int64Array) -> Int64Array:
        return stored

    def vertex_rows(self, start: int, stop: int) -> RowNumbers:
        return range(start, stop)

    def edge_ids(self) -> Iterator[RowNumbers]:
        ids = range(self.num_edges)
        return (ids[first : first + SCAN_STEP] for first in ids[::SCAN_STEP])

    def adjacency(self, request: ListRequest) -> Adjacency:
        return adjacency_of(self.store, request)

    def edge_tests(self, either_way: bool) -> EdgeTests:
        return edge_tests(self.store, either_way)

    def least_ids(self, sources: Int64Array, targets: Int64Array, either_way: bool) -> Int64Array:
        return least_ids(self.store, sources, targets, either_way)

    def has_ids(self, ids: Int64Array) -> BoolArray:
        return np.ones(len(ids), np.bool_)

    def endpoints(self, ids: Int64Array) -> Edges:
        return endpoints(self.store, ids)

    def scan(self, slots: range, batch_size: int, threads: int) -> Iterator[ScanBatch]:
        first = first_id_from(self.store, slots.start) if slots.start else 0
        for sources, targets in scan(self.store, slots, batch_size, threads):
            yield ScanBatch(sources, targets, range(first, first + len(sources)))
            first += len(sources)
