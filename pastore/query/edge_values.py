"""The properties of the edges in lists, samples and scans."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from pastore.edges.lists import read_references
from pastore.native.heap import keep_in_heap
from pastore.properties.read import StoredColumn
from pastore.properties.values import PIECE_BYTES, Values, text_cuts
from pastore.query.adjacency import EDGE_IDS, NO_IDS, REFERENCES, Adjacency
from pastore.query.batches import Arrays
from pastore.query.edge_ids import first_id_from
from pastore.query.indexed import IndexedAdjacency, first_entries
from pastore.query.scan import scan
from pastore.store.open_store import OpenStore

Fetch = Callable[[int], Arrays]
"""Gives offsets and neighbours, and then what its argument asks for: NO_IDS, EDGE_IDS or REFERENCES."""


def _are_copied(store: OpenStore, adjacency: Adjacency, names: Sequence[str]) -> bool:
    return bool(names) and adjacency.is_all_indexes and set(names) <= set(store.layout.index_properties)


def with_values(
    store: OpenStore,
    adjacency: Adjacency,
    vertices: np.ndarray,
    fetch: Fetch,
    ids: bool,
    names: list[str] | None,
) -> tuple[Any, ...]:
    """Offsets and neighbours; then edge ids, if `ids`; then a dict of properties, unless `names` is None."""
    if not names:
        return *fetch(EDGE_IDS if ids else NO_IDS), *([] if names is None else [{}])
    if ids or not _are_copied(store, adjacency, names):
        offsets, values, found = fetch(EDGE_IDS)
        columns = {name: store.edge_columns[name].take_array(found) for name in names}
        return offsets, values, *[found] * ids, columns
    offsets, values, references = fetch(REFERENCES)
    directions, positions = read_references(references)
    sides = {side: np.flatnonzero(directions == side) for side in adjacency.directions}
    rows = {
        side: (np.repeat(first_entries(store, side, vertices), np.diff(offsets)) + positions)[own]
        for side, own in sides.items()
    }
    order = np.argsort(np.concatenate(list(sides.values()))) if len(sides) > 1 else None

    def gathered(name: str) -> np.ndarray:
        pieces = [store.copies[side][name].take_array(own) for side, own in rows.items()]
        if order is None:
            return pieces[0]
        return (np.ma.concatenate if np.ma.isMaskedArray(pieces[0]) else np.concatenate)(pieces)[order]

    return offsets, values, {name: gathered(name) for name in names}


def lists_with_values(
    store: OpenStore, adjacency: Adjacency, vertices: np.ndarray, ids: bool, names: list[str] | None
) -> tuple[Any, ...]:
    """As `with_values`, for whole lists. In one index, each list's values lie together."""
    if names and not ids and isinstance(adjacency, IndexedAdjacency) and _are_copied(store, adjacency, names):
        offsets, values, starts = adjacency.numbered_lists(vertices)
        copies = store.copies[adjacency.directions[0]]
        # Faulting the batch's several arrays in anew would add a quarter to its time.
        keep_in_heap(len(values) * (8 + sum(copies[name].kind.row_bytes for name in names)))
        return offsets, values, {name: copies[name].take_runs_array(starts, offsets) for name in names}
    return with_values(
        store, adjacency, vertices, lambda wanted: adjacency.lists(vertices, wanted), ids, names
    )


def bounded_ranges(columns: Sequence[StoredColumn], start: int, stop: int) -> Iterator[tuple[int, int]]:
    """Ranges that cover some rows, each with a few MiB of all the columns' values together."""
    if not columns:
        return iter([(start, stop)])
    cuts = text_cuts(
        functools.reduce(np.add, (column.sizes(start, stop) for column in columns)), 2 * PIECE_BYTES
    )
    return ((start + rows.start, start + rows.stop) for rows in cuts)


def scan_with_values(
    store: OpenStore, slots: range, batch_size: int, names: Sequence[str]
) -> Iterator[tuple[np.ndarray, np.ndarray, list[Values]]]:
    """A scan by index, whose batches are bounded in the bytes of their properties too."""
    columns = [store.edge_columns[name] for name in names]
    with store.explaining_faults():
        first = first_id_from(store, slots.start) if names else 0
        for sources, targets in scan(store, slots, batch_size, store.threads):
            for start, stop in bounded_ranges(columns, first, first + len(sources)):
                rows = slice(start - first, stop - first)
                values = [each.read(start, stop) for each in columns]
                store.mapped.require_open()
                yield sources[rows], targets[rows], values
            first += len(sources)
