"""A graph's vertices with their properties, in pieces that are bounded in rows and in bytes."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from pastore.columns.values import Values
from pastore.labels.arrays import Labels
from pastore.query.edge_values import bounded_rows
from pastore.query.handle import GraphHandle, contents_of, queries_of
from pastore.query.rows import read_values
from pastore.query.text_pieces import has_string_labels, text_labels


def labelled_vertices(
    g: GraphHandle, batch_size: int, names: Sequence[str]
) -> Iterator[tuple[Labels, list[Values]]]:
    """All the vertices, ascending, with some properties. Labels are int64 or Arrow strings."""
    contents = contents_of(g)
    store = contents.store
    count = contents.num_vertices
    columns = [store.vertex_columns[name] for name in names]
    with store.explaining_faults():
        for first in range(0, count, batch_size):
            rows = contents.vertex_rows(first, min(first + batch_size, count))
            for piece in bounded_rows(columns, rows):
                start = piece.start
                for labels in _labels(g, first + piece.start, first + piece.stop):
                    values = [read_values(column, rows[start : start + len(labels)]) for column in columns]
                    store.mapped.require_open()
                    yield labels, values
                    start += len(labels)


def _labels(g: GraphHandle, start: int, stop: int) -> Iterator[Labels]:
    if has_string_labels(g):
        yield from text_labels(g, np.arange(start, stop))
    else:
        yield queries_of(g).vertices(start, stop)
