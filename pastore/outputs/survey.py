"""A graph's edges and vertices in bounded pieces, for the writers."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from pastore._notices import notice

PIECE = 1 << 16
"""Edges or vertices at a time."""
_PIECE_TEXT = 4 << 20


def has_string_labels(graph: Any) -> bool:
    return bool(graph.labelled and graph.num_vertices and graph.label_of(np.arange(1)).dtype.kind not in "iu")


def piece_size(graph: Any) -> int:
    """PIECE, or fewer where a sample of the labels is so long that they would fill memory."""
    if not has_string_labels(graph):
        return PIECE
    sample = graph.label_of(np.linspace(0, graph.num_vertices - 1, 64).astype(np.int64))
    return min(PIECE, _PIECE_TEXT * len(sample) // (sum(map(len, sample)) + 1) + 1)


def index_pieces(graph: Any) -> Iterator[np.ndarray]:
    count, size = graph.num_vertices, piece_size(graph)
    return (np.arange(start, min(start + size, count)) for start in range(0, count, size))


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
