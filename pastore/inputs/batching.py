"""Cut columns into pieces of bounded size."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from pastore.columns.arrays import text_offsets
from pastore.columns.conversion import sliceable
from pastore.columns.sizes import decoded_sizes
from pastore.columns.values import text_cuts
from pastore.inputs.batches import BATCH_EDGES, BATCH_TEXT_BYTES
from pastore.inputs.tables import Foreign
from pastore.labels.arrays import Labels, is_text

OBJECT_ROWS = 1 << 14
"""How many values of unknown size are converted at a time."""
_MEASURED_COLUMNS = 2
"""Labels come first, and are decoded a whole piece at a time. Values are cut again by their taker."""


def rows_at_a_time(kind: object) -> int:
    """How many values of a NumPy, Arrow or Polars type to convert at once, so that the copy stays small."""
    if isinstance(kind, np.dtype) and kind.kind not in "OT":
        return max(1, min(BATCH_EDGES, BATCH_TEXT_BYTES // max(1, kind.itemsize)))
    is_number = str(kind).lower().startswith(("int", "uint", "float", "double"))
    return BATCH_EDGES if is_number else OBJECT_ROWS


def slices(columns: Sequence[Foreign]) -> Iterator[list[Foreign]]:
    """Cut columns of one length, from any library, at the same rows."""
    step = min(rows_at_a_time(getattr(each, "dtype", getattr(each, "type", None))) for each in columns)
    by_position = list(map(sliceable, columns))
    for start in range(0, len(columns[0]), step):
        pieces = [column[start : start + step] for column in by_position]
        sizes = [found for found in map(decoded_sizes, pieces[:_MEASURED_COLUMNS]) if found is not None]
        row_sizes = np.sum(sizes, axis=0)
        if row_sizes.sum() <= BATCH_TEXT_BYTES:
            yield pieces
            continue
        for rows in text_cuts(row_sizes, BATCH_TEXT_BYTES):
            yield [sliceable(piece)[rows] for piece in pieces]


def in_batches(columns: Sequence[Labels]) -> Iterator[list[Labels]]:
    """Cut labels of one kind and length at the same rows, so that each piece is within the limits."""
    count = len(columns[0])
    if not is_text(columns[0]):
        for start in range(0, count, BATCH_EDGES):
            yield [column[start : start + BATCH_EDGES] for column in columns]
        return

    import pyarrow as pa

    bytes_before = np.sum([text_offsets(column) for column in columns], axis=0) if count else np.zeros(1)
    start = 0
    while start < count:
        fitting = int(np.searchsorted(bytes_before, bytes_before[start] + BATCH_TEXT_BYTES, "right")) - 1
        stop = min(fitting, start + BATCH_EDGES)
        # Concatenating one slice copies it, so its buffers start at its first label and end at its last.
        yield [pa.concat_arrays([column[start:stop]]) for column in columns]
        start = stop
