"""A stored graph, as the writers read it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from pastore.columns.values import Values
from pastore.edges.protocol import BOTH
from pastore.interop.scipy_matrix import MatrixEntries, matrix_entries
from pastore.labels.arrays import Labels
from pastore.outputs import protocol
from pastore.properties.layout import ColumnLayout
from pastore.query.handle import GraphHandle, by_index_of, is_directed, queries_of, store_of
from pastore.query.text_pieces import has_string_labels, labelled_edges, text_labels

if TYPE_CHECKING:
    import pyarrow as pa

    from pastore.properties.read import StoredColumn
    from pastore.store.open_store import OpenStore


def distinct_strings(store: OpenStore, column: StoredColumn) -> Iterator[pa.Array]:
    """Each different value of a column of strings, at least once."""
    with store.explaining_faults():
        pieces = [column.dictionary] if column.layout.encoding.entries else column.pieces()
        for piece in pieces:
            yield piece.data


class StoredGraph:
    """The `ExportedGraph` of a view of a store."""

    def __init__(self, handle: GraphHandle) -> None:
        self._handle = handle
        self._store = store_of(handle)
        self._layout = self._store.layout
        self.num_vertices = self._layout.num_vertices
        self.num_edges = self._layout.num_edges
        self.directed = is_directed(handle)
        self.edge_properties: Mapping[str, ColumnLayout] = self._layout.edge_properties

    @property
    def has_string_labels(self) -> bool:
        return has_string_labels(self._handle)

    def edges(self, batch_size: int, names: Sequence[str]) -> Iterator[tuple[Labels, Labels, list[Values]]]:
        slots = range(self._layout.slots)
        if names or self.has_string_labels:
            return labelled_edges(self._handle, slots, batch_size, names)
        batches = queries_of(self._handle).edges(slots, batch_size)
        return ((sources, targets, []) for sources, targets in batches)

    def matrix_entries(self, weight: str | None) -> Iterator[MatrixEntries]:
        return matrix_entries(self._handle, protocol.PIECE, weight)

    def written_labels(self) -> Iterator[pa.Array]:
        for indices in self._indices_with_edges():
            yield from text_labels(self._handle, indices)

    def strings_of(self, name: str) -> Iterator[pa.Array]:
        return distinct_strings(self._store, self._store.edge_columns[name])

    def count_isolated(self) -> int:
        return self.num_vertices - sum(map(len, self._indices_with_edges()))

    def is_numbered_from(self, first: int) -> bool:
        if not self._layout.labelled:
            return first == 0 or not self.num_vertices
        if self.has_string_labels:
            return False
        queries = queries_of(self._handle)
        return all(np.array_equal(queries.label_of(piece), piece + first) for piece in self._indices())

    def _indices(self) -> Iterator[np.ndarray]:
        for start in range(0, self.num_vertices, protocol.PIECE):
            yield np.arange(start, min(start + protocol.PIECE, self.num_vertices))

    def _indices_with_edges(self) -> Iterator[np.ndarray]:
        queries = queries_of(by_index_of(self._handle))
        return (indices[queries.degree(indices, BOTH) > 0] for indices in self._indices())
