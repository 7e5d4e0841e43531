"""The properties of the edges in a scan, in pieces that are bounded in bytes."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Sequence

import numpy as np

from pastore.columns.values import PIECE_BYTES, Values, text_cuts
from pastore.native.types import Int64Array
from pastore.properties.read import StoredColumn
from pastore.query.edge_ids import first_id_from
from pastore.query.scan import scan
from pastore.store.open_store import OpenStore


def bounded_ranges(columns: Sequence[StoredColumn], start: int, stop: int) -> Iterator[tuple[int, int]]:
    """Ranges that cover some rows, each with a few MiB of all the columns' values together."""
    if not columns:
        return iter([(start, stop)])
    sizes = functools.reduce(np.add, (column.sizes(start, stop) for column in columns))
    return ((start + rows.start, start + rows.stop) for rows in text_cuts(sizes, 2 * PIECE_BYTES))


def scan_with_values(
    store: OpenStore, slots: range, batch_size: int, names: Sequence[str]
) -> Iterator[tuple[Int64Array, Int64Array, list[Values]]]:
    """A scan by index, whose batches are bounded in the bytes of their properties too."""
    columns = [store.edge_columns[name] for name in names]
    with store.explaining_faults():
        first = first_id_from(store, slots.start) if names else 0
        for sources, targets in scan(store, slots, batch_size, store.threads):
            for start, stop in bounded_ranges(columns, first, first + len(sources)):
                rows = slice(start - first, stop - first)
                values = [column.read(start, stop) for column in columns]
                store.mapped.require_open()
                yield sources[rows], targets[rows], values
            first += len(sources)
