"""A stored graph, as the writers read it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from pastore._lazy import lazy
from pastore.columns.values import Values
from pastore.edges.protocol import BOTH
from pastore.interop.scipy_matrix import MatrixEntries, matrix_entries
from pastore.labels.arrays import Labels
from pastore.outputs import protocol
from pastore.outputs.kept import distinct_strings
from pastore.properties.layout import ColumnLayout
from pastore.query.handle import GraphHandle, by_index_of, contents_of, is_directed, is_view, queries_of
from pastore.query.text_pieces import has_string_labels, labelled_edges, text_labels

if TYPE_CHECKING:
    import pyarrow as pa


class StoredGraph:
    """The `ExportedGraph` of a store, or of a view of one."""

    def __init__(self, handle: GraphHandle) -> None:
        self._handle = handle
        self._contents = contents_of(handle)
        self._layout = self._contents.store.layout
        self.num_vertices = self._contents.num_vertices
        self.directed = is_directed(handle)
        self.edge_properties: Mapping[str, ColumnLayout] = self._layout.edge_properties

    @property
    def num_edges(self) -> int:
        return self._contents.num_edges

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
        return distinct_strings(self._handle, "edge", name)

    def count_isolated(self) -> int:
        return self.num_vertices - sum(map(len, self._indices_with_edges()))

    def is_numbered_from(self, first: int) -> bool:
        if self.has_string_labels:
            return False
        if not self.num_vertices:
            return True
        # The labels ascend, so the two at the ends tell.
        last = self.num_vertices - 1
        extremes = queries_of(self._handle).vertices_at(np.array([0, last]))
        return np.array_equal(extremes, [first, first + last])

    def _indices_with_edges(self) -> Iterator[np.ndarray]:
        queries = queries_of(by_index_of(self._handle))
        for start in range(0, self.num_vertices, protocol.PIECE):
            indices = np.arange(start, min(start + protocol.PIECE, self.num_vertices))
            if is_view(self._handle):
                yield indices[self._is_an_end[indices]]
            else:
                yield indices[queries.degree(indices, BOTH) > 0]

    @lazy
    def _is_an_end(self) -> np.ndarray:
        """A view has to read its lists to give degrees, and a scan is quicker than that."""
        is_an_end = np.zeros(self.num_vertices, np.bool_)
        for entries in self.matrix_entries(None):
            is_an_end[entries.rows] = True
            is_an_end[entries.columns] = True
        return is_an_end
