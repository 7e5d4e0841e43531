"""Parquet files. Only the columns that are wanted are decoded, a page at a time."""

from __future__ import annotations

from collections.abc import Iterator

import pyarrow as pa
import pyarrow.parquet as pq

from pastore.errors import InputError
from pastore.inputs.batches import BATCH_TEXT_BYTES
from pastore.inputs.batching import rows_at_a_time
from pastore.inputs.dialect.record import Dialect
from pastore.inputs.files.streams import InputFile, damage_reported
from pastore.inputs.objects.frames import arrow_table
from pastore.inputs.request import ReadRequest
from pastore.inputs.tables import Table

_BUFFER_BYTES = 1 << 18
_MAX_ROWS = 1 << 16


def read(file: InputFile, dialect: Dialect, request: ReadRequest) -> Table:
    def batches(kept: list[int]) -> Iterator[pa.RecordBatch]:
        names = [schema.names[position] for position in kept]
        if repeated := [column for column in names if schema.names.count(column) > 1]:
            raise InputError(f"{file.name}: more than one column is named {repeated[0]!r}; rename one")
        most = min(_MAX_ROWS, *(rows_at_a_time(schema.types[position]) for position in kept))
        with damage_reported(file.name, "Parquet", pa.ArrowException):
            for group in range(parquet.num_row_groups):
                rows = _rows_that_fit(parquet.metadata.row_group(group), names, most)
                for batch in parquet.iter_batches(rows, [group], names, use_threads=False):
                    yield batch.select(names)

    with damage_reported(file.name, "Parquet", pa.ArrowException):
        # Without a buffer size, or with pre-buffering, a whole row group is read at once.
        parquet = pq.ParquetFile(
            file.seekable(), buffer_size=_BUFFER_BYTES, pre_buffer=False, page_checksum_verification=True
        )
        schema = parquet.schema_arrow
        return arrow_table(file.name, schema, batches)


def _rows_that_fit(group: pq.RowGroupMetaData, names: list[str], most: int) -> int:
    """Fewer rows where labels or lists are long. A dictionary hides lengths, but statistics show two."""
    row_bytes = 1
    for chunk in map(group.column, range(group.num_columns)):
        if chunk.path_in_schema in names and chunk.physical_type == "BYTE_ARRAY":
            known = chunk.is_stats_set and chunk.statistics.has_min_max
            extremes = [chunk.statistics.min_raw, chunk.statistics.max_raw] if known else []
            row_bytes += max([chunk.total_uncompressed_size // max(1, group.num_rows), *map(len, extremes)])
        elif any(chunk.path_in_schema.startswith(f"{name}.") for name in names):
            row_bytes += 8 * chunk.num_values // max(1, group.num_rows)
    return max(1, min(most, BATCH_TEXT_BYTES // row_bytes))
