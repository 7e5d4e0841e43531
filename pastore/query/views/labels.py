"""What a subgraph calls its vertices."""

from __future__ import annotations

import numpy as np

from pastore.labels.rule import RawLabels
from pastore.labels.stored import RangeLabels, StoredLabels
from pastore.query.conditions.vertex_sets import VertexSet


class SomeLabels(StoredLabels):
    """The labels at some indices of other labels."""

    def __init__(self, whole: StoredLabels, members: VertexSet) -> None:
        self.dtype = whole.dtype
        self.count = len(members)
        self._whole = whole
        self._members = members

    def find(self, labels: RawLabels) -> np.ndarray:
        return self._members.positions_of(self._whole.find(labels))

    def find_one(self, label: int | str) -> int:
        return int(self._members.positions_of(np.array([self._whole.find_one(label)]))[0])

    def take(self, indices: np.ndarray) -> np.ndarray:
        return self._whole.take(self._members.members_at(indices))


def labels_at(whole: StoredLabels, members: VertexSet) -> StoredLabels:
    if isinstance(whole, RangeLabels) and members.is_range:
        return RangeLabels(whole.first + members.bounds.start, len(members))
    return SomeLabels(whole, members)


def positions_as_labels(among: VertexSet, members: VertexSet) -> StoredLabels:
    """Each of `members` goes by its position in a set that holds them all."""
    positions: range | np.ndarray
    if members.is_range and len(members):
        (first,) = among.positions_of(np.array([members.bounds.start])).tolist()
        positions = range(first, first + len(members))
    else:
        positions = among.positions_of(members.members_at(np.arange(len(members))))
    return labels_at(RangeLabels(0, len(among)), VertexSet(positions))
