"""The entries of an index, dealt out by their owners from a scan of the store."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Iterator
from typing import Protocol

import numpy as np

from pastore.edges.index.layout import GROUP_VERTICES
from pastore.edges.protocol import IN, OUT
from pastore.external.context import Context
from pastore.external.dealing import Bucket, Keyed, deal, even_bounds
from pastore.external.progress import Progress
from pastore.external.sorter import Packing
from pastore.external.spill import Pair
from pastore.succinct.layout import index_bits

_SAMPLES_A_BUCKET = 8
_SAMPLES_ON_A_CLUSTER = 64
"""There a pass has few buckets for each worker, so they must be more even."""


class ScannedEdges(Protocol):
    """A store's edges, as tasks read them."""

    num_vertices: int
    num_edges: int
    slots: int

    def scan(self, slots: range) -> Iterable[Pair]:
        """The edges in a range of slots, in the order of their ids."""
        ...

    def first_id(self, slot: int) -> int:
        """The id of the first edge at or after a slot."""
        ...

    def ends(self, ids: np.ndarray) -> Pair:
        """The source and the target of each edge id."""
        ...


def deal_entries(edges: ScannedEdges, direction: int, id_bits: int | None, context: Context) -> list[Bucket]:
    """Buckets of whole groups of owners. An entry's fields are its owner and its other end.

    With `id_bits` there is a third: its edge id, below a bit that is set for an edge in.
    """

    def sample(buckets: int) -> np.ndarray:
        count = buckets * (_SAMPLES_ON_A_CLUSTER if context.cluster else _SAMPLES_A_BUCKET)
        ids = (np.arange(count) * (edges.num_edges / count)).astype(np.int64)
        owners = [ends for side, ends in zip((OUT, IN), edges.ends(ids)) if direction & side]
        # A bound must be the first vertex of a group.
        return np.concatenate(owners) & -GROUP_VERTICES

    bounds = even_bounds(range(edges.num_vertices), edges.num_edges * direction.bit_count(), sample, context)
    bits = index_bits(edges.num_vertices)
    packing = Packing(bits, bits) if id_bits is None else Packing(bits, bits, 1 + id_bits)
    read = functools.partial(_entries, edges, direction, id_bits, context.progress)
    return deal(read, context.cut(edges.slots), bounds, packing, context)


def _entries(
    edges: ScannedEdges, direction: int, id_bits: int | None, progress: Progress, slots: range
) -> Iterator[Keyed]:
    first = 0 if id_bits is None else edges.first_id(slots.start)
    for sources, targets in edges.scan(slots):
        for is_in, (side, owners, others) in enumerate([(OUT, sources, targets), (IN, targets, sources)]):
            if direction & side:
                fields = [owners, others]
                if id_bits is not None:
                    fields.append(np.arange(len(owners)) + (first | (is_in << id_bits)))
                yield owners, fields
                progress.advance(len(owners))
        first += len(sources)
