"""The vertices that a graph has whatever its vertex table says."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from pastore.builder.ingest.collecting import Collected
from pastore.builder.ingest.label_sets import all_labels
from pastore.builder.matching import find_vertices
from pastore.external.context import Context, steps
from pastore.inputs.batches import BATCH_EDGES
from pastore.labels.arrays import Labels, is_text
from pastore.query.handle import GraphHandle
from pastore.query.vertex_pieces import labelled_vertices
from pastore.store.open_store import OpenStore


def chosen(labels: Labels, mask: np.ndarray) -> Labels:
    """The labels at which `mask` is set."""
    return labels.filter(mask) if is_text(labels) else labels[mask]


def first_label(labels: Labels) -> int | str:
    return labels[:1].tolist()[0]


def stored_labels(store: OpenStore) -> Iterator[Labels]:
    """A store's labels in order, in pieces of bounded size."""
    return (labels for labels, _ in labelled_vertices(GraphHandle(store), BATCH_EDGES, []))


class KnownVertices:
    """The ends of edges, what the source or `vertices` lists, and the vertices of the store in an update."""

    def __init__(self, added: Collected, old: OpenStore | None, context: Context) -> None:
        self._labels = added.labels
        self._old = old
        self._is_known = context.scratch.zeros(len(added.labels), np.bool_)
        self._has_row = context.scratch.zeros(len(added.labels), np.bool_)
        for start, stop in steps(len(added.edges)):
            for ends in added.edges.read(start, stop):
                self._is_known[ends] = True
        listings = added.listings
        for spool in (listings.listed, listings.declared, listings.numbered):
            for labels in spool.pieces():
                self._is_known[self._labels.find(labels)] = True
        for numbers in listings.ranges:
            for start, stop in steps(len(numbers)):
                self._is_known[self._labels.find(np.arange(start, stop) + numbers.start)] = True
        for table in listings.tables:
            for labels in table.labels.pieces(table.rows):
                self._has_row[self._labels.find(labels)] = True

    def has(self, labels: Labels) -> np.ndarray:
        """Which of the labels are known vertices."""
        indices = self._labels.find(labels)
        found = (indices >= 0) & self._is_known[indices]
        if self._old:
            found |= find_vertices(self._old, labels) >= 0
        return found

    def without_rows(self) -> Iterator[Labels]:
        """The known vertices that no row describes, in pieces that may be empty."""
        start = 0
        for labels in all_labels(self._labels):
            # A label that came from no row is a known vertex.
            yield chosen(labels, ~self._has_row[start : start + len(labels)])
            start += len(labels)
        for labels in stored_labels(self._old) if self._old else ():
            yield chosen(labels, self._labels.find(labels) < 0)
