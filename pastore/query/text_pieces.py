"""String labels as Arrow arrays, in pieces that are bounded in bytes however long or often a label comes."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from pastore.columns.arrays import text_offsets
from pastore.columns.values import Values
from pastore.labels.arrays import Labels
from pastore.labels.stored import StringLabels
from pastore.query.edge_values import scan_with_values
from pastore.query.handle import GraphHandle, contents_of, queries_of, store_of

if TYPE_CHECKING:
    import pyarrow as pa

_PIECE_BYTES = 4 << 20
"""Smaller pieces are joined until they hold this much text, so that Parquet's row groups are not tiny."""


def has_string_labels(g: object) -> bool:
    """Whether `g` is an open graph that gives its vertices as strings."""
    if not isinstance(g, GraphHandle) or not store_of(g).layout.labelled:
        return False
    return queries_of(g).vertices(0, 0).dtype == object


def text_labels(g: GraphHandle, indices: np.ndarray) -> Iterator[pa.Array]:
    """The labels of valid indices, as `large_string` arrays of at most a few MiB."""
    store = store_of(g)
    assert isinstance(store.labels, StringLabels)
    with store.explaining_faults():
        for piece in store.labels.take_text(contents_of(g).stored_vertices(indices)):
            store.mapped.require_open()
            yield piece


def text_edges(
    g: GraphHandle, batches: Iterable[tuple[np.ndarray, np.ndarray]]
) -> Iterator[tuple[pa.Array, pa.Array]]:
    """Sources and targets as `large_string` arrays. Each batch of indices gives one pair or more."""
    import pyarrow as pa

    for sources, targets in batches:
        held = []
        size = 0
        remaining = len(sources)
        for pair in _side_by_side(text_labels(g, sources), text_labels(g, targets)):
            held.append(pair)
            size += sum(map(_text_bytes, pair))
            remaining -= len(pair[0])
            if size >= _PIECE_BYTES or not remaining:
                tails, heads = map(pa.concat_arrays, zip(*held))
                held = []
                size = 0
                yield tails, heads


def labelled_edges(
    g: GraphHandle, slots: range, batch_size: int, names: Sequence[str]
) -> Iterator[tuple[Labels, Labels, list[Values]]]:
    """Edges with some properties, in pieces that are bounded in bytes. Labels are int64 or Arrow strings."""
    queries = queries_of(g)
    for sources, targets, columns in scan_with_values(contents_of(g), slots, batch_size, names):
        if not has_string_labels(g):
            yield queries.vertices_at(sources), queries.vertices_at(targets), columns
            continue
        stop = 0
        for tails, heads in text_edges(g, [(sources, targets)]):
            start = stop
            stop += len(tails)
            yield tails, heads, [column[start:stop] for column in columns]


def _text_bytes(strings: pa.Array) -> int:
    offsets = text_offsets(strings)
    return int(offsets[-1] - offsets[0])


def _side_by_side(
    lefts: Iterator[pa.Array], rights: Iterator[pa.Array]
) -> Iterator[tuple[pa.Array, pa.Array]]:
    """Two columns of one length, each cut in its own places, as pairs of equally long slices."""
    right = None
    for left in lefts:
        while len(left):
            if right is None or not len(right):
                right = next(rights)
            count = min(len(left), len(right))
            yield left[:count], right[:count]
            left = left[count:]
            right = right[count:]
