"""A table of vertices with an algorithm's result for each, in the formats of a vertex table."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from pastore._types import OutputFormat, StrPath
from pastore.columns.kind import Kind
from pastore.columns.values import Values
from pastore.errors import InputError
from pastore.labels.arrays import Labels
from pastore.outputs import protocol
from pastore.outputs.destinations import open_destinations
from pastore.outputs.protocol import ListedColumn, ListedRows
from pastore.outputs.suffixes import FIRST_ROW, resolved
from pastore.outputs.writers import write_vertices
from pastore.query.handle import GraphHandle, queries_of
from pastore.query.text_pieces import has_string_labels, text_labels

if TYPE_CHECKING:
    import pyarrow as pa


class Results(NamedTuple):
    """A column of numbers, and its name."""

    name: str
    values: np.ndarray
    indices: np.ndarray | None = None
    """The vertex of each value. By default, there is a value for every vertex."""


def write_results(
    graph: GraphHandle,
    compute: Callable[[], Results],
    destination: StrPath,
    given_format: OutputFormat | None,
    overwrite: bool,
) -> None:
    """The destination is opened first, so that a fault in it does not waste a long computation."""
    format, file = resolved(destination, given_format)
    if format in FIRST_ROW:
        raise InputError(f"{destination}: {format} holds no table; end the name in .csv, .tsv or .parquet")
    with open_destinations([file], overwrite) as (output,):
        write_vertices(_ResultListing(graph, compute()), format, output)


class _ResultListing:
    """The `Listing` of some results."""

    def __init__(self, graph: GraphHandle, results: Results) -> None:
        self._graph = graph
        self._results = results
        self._kind = Kind(results.values.dtype.name)
        self.has_string_labels = has_string_labels(graph)
        self.columns = [ListedColumn(results.name, self._kind, 0, len(results.values))]

    def pieces(self, rows: int, names: Sequence[str]) -> Iterator[ListedRows]:
        start = 0
        for labels in self._labels(rows):
            values = Values(self._kind, self._results.values[start : start + len(labels)])
            yield ListedRows([labels], [values for _ in names])
            start += len(labels)

    def string_labels(self) -> Iterator[pa.Array]:
        return self._labels(protocol.PIECE)

    def strings_of(self, name: str) -> Iterator[pa.Array]:
        return iter(())

    def _labels(self, rows: int) -> Iterator[Labels]:
        _, values, chosen = self._results
        for start in range(0, len(values), rows):
            stop = min(start + rows, len(values))
            indices = np.arange(start, stop) if chosen is None else chosen[start:stop]
            if self.has_string_labels:
                yield from text_labels(self._graph, indices)
            else:
                yield queries_of(self._graph).vertices_at(indices)
