"""A graph's edges and vertices in bounded pieces, for the writers."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from pastore._notices import notice, shown
from pastore.labels.arrays import as_text
from pastore.properties.layout import ColumnLayout
from pastore.properties.values import Values
from pastore.query.text_pieces import has_string_labels, labelled_edges
from pastore.query.view import store_of

PIECE = 1 << 16
"""Edges or vertices at a time."""


def edges_as_text(graph: Any, names: list[str]) -> Iterator[list[Any]]:
    """Sources, targets and properties as Arrow strings, in pieces that are bounded in rows and in bytes."""
    if not names and not has_string_labels(graph):
        return (list(map(as_text, ends)) for ends in graph.edges(batch_size=PIECE))
    pieces = labelled_edges(graph, range(store_of(graph).layout.slots), PIECE, names)
    return (
        [as_text(sources), as_text(targets), *map(fields_of, values)] for sources, targets, values in pieces
    )


def fields_of(values: Values) -> Any:
    """Arrow strings, with the nulls."""
    from pastore.properties import text

    return Values(text.STRING, text.as_text(values), values.present).to_arrow()


def column_of(graph: Any, name: str) -> ColumnLayout:
    return store_of(graph).layout.edge_properties[name]


def notice_left_out(names: list[str], written: list[str], cause: str) -> None:
    if left := [name for name in names if name not in written]:
        listed = ", ".join(map(shown, left[:5])) + ", ..." * (len(left) > 5)
        notice(f"{cause}, so these properties are left out: {listed}; Parquet keeps all")


def index_pieces(graph: Any) -> Iterator[np.ndarray]:
    count = graph.num_vertices
    return (np.arange(start, min(start + PIECE, count)) for start in range(0, count, PIECE))


def connected_pieces(graph: Any) -> Iterator[np.ndarray]:
    """The indices of the vertices that have an edge."""
    by_index = graph.by_index
    return (indices[by_index.degree(indices) > 0] for indices in index_pieces(graph))


def is_numbered_from(graph: Any, first: int) -> bool:
    """Whether vertex i is called `first + i`."""
    if not graph.labelled:
        return first == 0 or not graph.num_vertices
    if has_string_labels(graph):
        return False
    return all(np.array_equal(graph.label_of(indices), indices + first) for indices in index_pieces(graph))


def notice_isolated(graph: Any) -> None:
    if isolated := graph.num_vertices - sum(map(len, connected_pieces(graph))):
        notice(
            f"an edge list leaves out isolated vertices, of which this graph has {isolated:,}; "
            "Matrix Market and .npz keep them"
        )
