"""Arrow's IPC file (Feather) and stream formats."""

from __future__ import annotations

import mmap
from collections.abc import Iterator

import pyarrow as pa

from pastore.inputs.dialect.record import Dialect
from pastore.inputs.files.streams import InputFile, damage_reported
from pastore.inputs.objects.frames import arrow_table
from pastore.inputs.request import ReadRequest
from pastore.inputs.tables import Table


def read(file: InputFile, dialect: Dialect, request: ReadRequest) -> Table:
    is_stream = not file.stream.head.startswith(b"ARROW1")
    opener = pa.ipc.open_stream if is_stream else pa.ipc.open_file

    def batches(kept: list[int]) -> Iterator[pa.RecordBatch]:
        with damage_reported(file.name, "Arrow", pa.ArrowException):
            reader = opener(content, options=pa.ipc.IpcReadOptions(included_fields=kept, use_threads=False))
            for batch in reader if is_stream else map(reader.get_batch, range(reader.num_record_batches)):
                batch.validate(full=True)  # Arrow trusts the offsets in a file.
                yield batch

    with damage_reported(file.name, "Arrow", pa.ArrowException, ValueError):
        # Mapped, an uncompressed record batch of any size takes no memory.
        content = pa.py_buffer(mmap.mmap(file.seekable().fileno(), 0, access=mmap.ACCESS_READ))
        return arrow_table(file.name, opener(content).schema, batches)
