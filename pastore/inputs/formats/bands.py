"""Reading a wide file a few columns at a time, since its decoder holds a page or a batch of each column."""

from __future__ import annotations

import itertools
import mmap
from collections.abc import Iterable, Iterator, Sequence
from typing import IO

import pyarrow as pa

from pastore.inputs.request import ReadRequest

BAND_BYTES = 24 << 20
"""What the decoders of the columns that are read together may hold."""


def cut_bands(positions: Sequence[int], costs: Iterable[int]) -> list[list[int]]:
    """Consecutive columns whose costs in bytes fit a band. A costlier column has a band to itself."""
    bands: list[list[int]] = []
    used = 0
    for position, cost in zip(positions, costs):
        if not bands or used + cost > BAND_BYTES:
            bands.append([])
            used = 0
        bands[-1].append(position)
        used += cost
    return bands


def side_by_side(bands: Iterable[Iterable[pa.RecordBatch]], request: ReadRequest) -> Iterator[pa.Table]:
    """One table of the bands' columns, unless they have no rows. It is mapped from scratch."""
    with request.temporary_file() as scratch:
        bounds = [0]
        for band in bands:
            if not _write(band, scratch):
                return
            bounds.append(scratch.tell())
        scratch.flush()
        content = pa.py_buffer(mmap.mmap(scratch.fileno(), 0, access=mmap.ACCESS_READ))
    tables = [
        pa.ipc.open_stream(content[start:stop]).read_all() for start, stop in itertools.pairwise(bounds)
    ]
    columns = [column for table in tables for column in table.columns]
    yield pa.Table.from_arrays(columns, [name for table in tables for name in table.column_names])


def _write(batches: Iterable[pa.RecordBatch], file: IO[bytes]) -> bool:
    """Append the batches as an Arrow stream. The result says whether there were any."""
    writer = None
    for batch in batches:
        if writer is None:
            writer = pa.ipc.new_stream(file, batch.schema)
        writer.write_batch(batch)
        del batch  # It must go before the next is decoded.
    if writer is not None:
        writer.close()
    return writer is not None
