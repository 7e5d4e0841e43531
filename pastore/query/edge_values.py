"""The properties of the edges in a scan, in pieces that are bounded in bytes."""

from __future__ import annotations

import functools
from collections.abc import Iterator, Sequence

import numpy as np

from pastore.columns.values import PIECE_BYTES, Values, text_cuts
from pastore.native.types import Int64Array
from pastore.properties.read import StoredColumn
from pastore.query.contents import Contents
from pastore.query.rows import RowNumbers, as_array, read_values


def bounded_rows(columns: Sequence[StoredColumn], rows: RowNumbers) -> Iterator[slice]:
    """Slices that cover some rows, each with a few MiB of all the columns' values together."""
    if not columns:
        return iter([slice(0, len(rows))])
    numbers = as_array(rows)
    sizes = functools.reduce(np.add, (column.sizes_at(numbers) for column in columns))
    return text_cuts(sizes, 2 * PIECE_BYTES)


def scan_with_values(
    contents: Contents, slots: range, batch_size: int, names: Sequence[str]
) -> Iterator[tuple[Int64Array, Int64Array, list[Values]]]:
    """A scan by index, whose batches are bounded in the bytes of their properties too."""
    store = contents.store
    columns = [store.edge_columns[name] for name in names]
    with store.explaining_faults():
        for batch in contents.scan(slots, batch_size, store.threads):
            for piece in bounded_rows(columns, batch.ids):
                values = [read_values(column, batch.ids[piece]) for column in columns]
                store.mapped.require_open()
                yield batch.sources[piece], batch.targets[piece], values
