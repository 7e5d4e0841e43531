"""Every edge once, in storage order: each structure in turn, a section at a time."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pastore._threads import parallel_map
from pastore.edges.protocol import EdgeStructure
from pastore.native.types import (
    Int64Array,
)
from pastore.store.open_store import OpenStore

Edges = tuple[Int64Array, Int64Array]
SCAN_STEP = 1 << 18
"""Edges decoded together: more share more ranks, and fewer stay in cache."""


class _Piece(NamedTuple):
    """Some slots of one section, from `start` on, and the room for their edges."""

    section: int
    start: int
    sources: Int64Array
    targets: Int64Array


def scan(store: OpenStore, slots: range, batch_size: int, threads: int) -> Iterator[Edges]:
    """The edges in a range of the store's slots, as indices."""
    passed = 0
    for structure in store.structures:
        count = sum(structure.layout.sections)
        own = range(max(slots.start - passed, 0), min(slots.stop - passed, count))
        yield from _scan_structure(store, structure, own, batch_size, threads)
        passed += count


def scan_streams(store: OpenStore, count: int) -> list[Iterator[Edges]]:
    """Scans that between them give each edge once, for `count` threads to read side by side."""
    bounds = [store.layout.slots * part // count for part in range(count + 1)]
    return [scan(store, range(*slots), SCAN_STEP, 1) for slots in itertools.pairwise(bounds)]


def _scan_structure(
    store: OpenStore, structure: EdgeStructure, slots: range, batch_size: int, threads: int
) -> Iterator[Edges]:
    bounds = list(itertools.pairwise(itertools.accumulate(structure.layout.sections, initial=0)))
    for first in slots[::batch_size]:
        end = min(first + batch_size, slots.stop)
        sources = np.empty(end - first, np.int64)
        targets = np.empty(end - first, np.int64)
        pieces = []
        for section, (start, stop) in enumerate(bounds):
            low = max(first, start)
            high = min(end, stop)
            enters_section = low < high and low == max(slots.start, start)
            reads_most = 2 * (min(slots.stop, stop) - low) > stop - start
            # For a smaller share the kernels ask for what they read, which is slower but wastes nothing.
            if enters_section and reads_most:
                store.pages.read_ahead(structure.layout.extents(section))
            for at in range(low, high, SCAN_STEP):
                room = slice(at - first, min(at + SCAN_STEP, high) - first)
                pieces.append(_Piece(section, at - start, sources[room], targets[room]))
        counts = parallel_map(lambda piece: structure.scan(*piece), pieces, threads)
        if sum(counts) < len(sources):
            # Some slots were empty.
            sources = np.concatenate([piece.sources[:count] for piece, count in zip(pieces, counts)])
            targets = np.concatenate([piece.targets[:count] for piece, count in zip(pieces, counts)])
        if len(sources):
            yield sources, targets
