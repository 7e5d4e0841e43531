"""A generated graph, as the writers read it. It needs no store."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

from pastore.columns.values import Values
from pastore.inputs.objects.preferential import PreferentialAttachment
from pastore.interop.scipy_matrix import MatrixEntries
from pastore.labels.arrays import Labels
from pastore.outputs import protocol
from pastore.properties.layout import ColumnLayout

if TYPE_CHECKING:
    import pyarrow as pa


class GeneratedGraph:
    """The `ExportedGraph` of a preferential-attachment model, which draws the same edges at each reading."""

    directed = True
    has_string_labels = False

    def __init__(self, model: PreferentialAttachment) -> None:
        self._model = model
        self.num_vertices = model.n
        self.num_edges = (model.n - 1) * model.m
        self.edge_properties: Mapping[str, ColumnLayout] = {}

    def edges(self, batch_size: int, names: Sequence[str]) -> Iterator[tuple[Labels, Labels, list[Values]]]:
        for sources, targets in self._model:
            for start in range(0, len(sources), batch_size):
                piece = slice(start, start + batch_size)
                yield sources[piece], targets[piece], []

    def matrix_entries(self, weight: str | None) -> Iterator[MatrixEntries]:
        return (MatrixEntries(sources, targets) for sources, targets, _ in self.edges(protocol.PIECE, []))

    def written_labels(self) -> Iterator[pa.Array]:
        return iter(())

    def strings_of(self, name: str) -> Iterator[pa.Array]:
        raise KeyError(name)

    def count_isolated(self) -> int:
        """Each vertex but the first brings edges, and those of the second go to the first."""
        return 0 if self.num_edges else self.num_vertices

    def is_numbered_from(self, first: int) -> bool:
        return first == 0
