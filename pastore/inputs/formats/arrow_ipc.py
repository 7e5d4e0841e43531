"""Arrow's IPC file (Feather) and stream formats."""

from __future__ import annotations

import mmap
from collections.abc import Iterator

import pyarrow as pa

from pastore.inputs.dialect.record import Dialect
from pastore.inputs.files.streams import InputFile, damage_reported
from pastore.inputs.formats.bands import BAND_BYTES, cut_bands, side_by_side
from pastore.inputs.objects.arrow import Batch, arrow_table
from pastore.inputs.objects.failures import memory_reported
from pastore.inputs.request import ReadRequest
from pastore.inputs.tables import Table


def read(file: InputFile, dialect: Dialect, request: ReadRequest) -> Table:
    is_stream = not file.stream.head.startswith(b"ARROW1")
    opener = pa.ipc.open_stream if is_stream else pa.ipc.open_file

    def decoded(kept: list[int]) -> Iterator[pa.RecordBatch]:
        reader = opener(content, options=pa.ipc.IpcReadOptions(included_fields=kept, use_threads=False))
        for batch in reader if is_stream else map(reader.get_batch, range(reader.num_record_batches)):
            batch.validate(full=True)  # Arrow trusts the offsets in a file.
            yield batch
            del batch  # It must go before the next is decoded.

    def batches(kept: list[int]) -> Iterator[Batch]:
        with damage_reported(file.name, "Arrow", pa.ArrowException), memory_reported(file.name):
            rows = _most_rows_copied(decoded(kept[:1]), content) if len(kept) > 2 else 0
            bands = cut_bands(kept, (_batch_bytes(schema.field(at).type, rows) for at in kept))
            yield from decoded(kept) if len(bands) == 1 else side_by_side(map(decoded, bands), request)

    with damage_reported(file.name, "Arrow", pa.ArrowException, ValueError), memory_reported(file.name):
        # Mapped, an uncompressed record batch of any size takes no memory.
        content = pa.py_buffer(mmap.mmap(file.seekable().fileno(), 0, access=mmap.ACCESS_READ))
        schema = opener(content).schema
        return arrow_table(file.name, schema, batches)


def _most_rows_copied(batches: Iterator[pa.RecordBatch], content: pa.Buffer) -> int:
    """The rows of the longest batch that is compressed, and so lies outside the file's `content`, or 0."""
    mapped = range(content.address, content.address + content.size)
    most = 0
    for batch in batches:
        if any(buffer and buffer.address not in mapped for buffer in batch.column(0).buffers()):
            most = max(most, batch.num_rows)
    return most


def _batch_bytes(column_type: pa.DataType, rows: int) -> int:
    """What so many rows take. Strings and lists may take any amount, so they fill a band."""
    is_fixed = pa.types.is_primitive(column_type) or pa.types.is_decimal(column_type)
    if is_fixed and not pa.types.is_null(column_type):
        return rows * column_type.bit_width // 8
    return BAND_BYTES if rows else 0
