"""The rows that a table is written from: a graph's edges, or its vertices."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from pastore.columns.kind import INT64, STRING
from pastore.columns.values import Values
from pastore.outputs import protocol
from pastore.outputs.kept import distinct_strings, kept_columns
from pastore.outputs.protocol import ExportedGraph, ListedColumn, ListedRows
from pastore.properties.layout import ColumnLayout
from pastore.query.handle import GraphHandle, contents_of
from pastore.query.text_pieces import has_string_labels
from pastore.query.vertex_pieces import labelled_vertices

if TYPE_CHECKING:
    import pyarrow as pa


def _listed(columns: Iterable[ColumnLayout], beside: Iterable[ColumnLayout]) -> list[ListedColumn]:
    """`beside` has the properties in the export's other file."""
    other_kinds = {other.name: other.kind for other in beside}
    listed = []
    for column in columns:
        has_namesake = other_kinds.get(column.name, column.kind) != column.kind
        listed.append(ListedColumn(column.name, column.kind, column.nulls, column.length, has_namesake))
    return listed


class EdgeListing:
    """The `Listing` of a graph's edges, with some of their properties."""

    def __init__(
        self,
        graph: ExportedGraph,
        columns: Sequence[ColumnLayout],
        vertex_columns: Iterable[ColumnLayout] = (),
    ) -> None:
        self._graph = graph
        self.directed = graph.directed
        self.has_string_labels = graph.has_string_labels
        self.columns = _listed(columns, vertex_columns)

    def pieces(self, rows: int, names: Sequence[str]) -> Iterator[ListedRows]:
        for sources, targets, values in self._graph.edges(rows, names):
            yield ListedRows([sources, targets], values)

    def string_labels(self) -> Iterator[pa.Array]:
        return self._graph.written_labels()

    def strings_of(self, name: str) -> Iterator[pa.Array]:
        return self._graph.strings_of(name)


class VertexListing:
    """The `Listing` of a stored graph's vertices, with all their properties."""

    def __init__(self, handle: GraphHandle, edge_columns: Sequence[ColumnLayout]) -> None:
        self._handle = handle
        contents = contents_of(handle)
        stored = contents.store.layout.vertex_properties
        self.num_vertices = contents.num_vertices
        self.has_string_labels = has_string_labels(handle)
        self.columns = _listed(kept_columns(handle, "vertex", list(stored.values())), edge_columns)
        self.taken_names = {*stored, *(column.name for column in edge_columns)}

    def pieces(self, rows: int, names: Sequence[str]) -> Iterator[ListedRows]:
        for labels, values in labelled_vertices(self._handle, rows, names):
            yield ListedRows([labels], values)

    def string_labels(self) -> Iterator[pa.Array]:
        return (labels for labels, _ in labelled_vertices(self._handle, protocol.PIECE, []))

    def strings_of(self, name: str) -> Iterator[pa.Array]:
        return distinct_strings(self._handle, "vertex", name)


class NumberedListing:
    """The `Listing` of the vertices by their rows in a matrix. Their labels become the first property."""

    has_string_labels = False

    def __init__(self, vertices: VertexListing, first: int) -> None:
        self._vertices = vertices
        self._first = first
        self.label_name = "label"
        while self.label_name in vertices.taken_names:
            self.label_name += "_"
        self._label_kind = STRING if vertices.has_string_labels else INT64
        labels = ListedColumn(self.label_name, self._label_kind, 0, vertices.num_vertices)
        self.columns = [labels, *vertices.columns]

    def pieces(self, rows: int, names: Sequence[str]) -> Iterator[ListedRows]:
        stored_names = [name for name in names if name != self.label_name]
        start = self._first
        for (labels,), values in self._vertices.pieces(rows, stored_names):
            by_name = dict(zip(stored_names, values))
            by_name[self.label_name] = Values(self._label_kind, labels)
            numbers = np.arange(start, start + len(labels))
            yield ListedRows([numbers], [by_name[name] for name in names])
            start += len(labels)

    def string_labels(self) -> Iterator[pa.Array]:
        return iter(())

    def strings_of(self, name: str) -> Iterator[pa.Array]:
        if name == self.label_name:
            return self._vertices.string_labels()
        return self._vertices.strings_of(name)
