"""Tables in Arrow's form: its own objects and files, DuckDB's relations, and whatever gives a stream."""

from __future__ import annotations

import contextlib
import dataclasses
import json
from collections.abc import Callable, Iterable, Iterator
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from pastore._notices import shown
from pastore.columns.arrays import fixed_width, null_mask, with_nulls
from pastore.columns.containers import library_of, wide_integer_type
from pastore.columns.extensions import refusal, restored
from pastore.columns.kind import Kind
from pastore.errors import InputError
from pastore.inputs.batching import OBJECT_ROWS
from pastore.inputs.marks import DIRECTED_KEY
from pastore.inputs.notices import Notice
from pastore.inputs.objects.failures import failures_reported
from pastore.inputs.recognise import is_instance
from pastore.inputs.tables import Finding, Foreign, Rows, Table, Wanted
from pastore.query.handle import GraphHandle

if TYPE_CHECKING:
    import pyarrow as pa

Batch: TypeAlias = "pa.RecordBatch | pa.Table"

_NAME = "the Arrow table"
_SCANNED_VALUES = 1 << 19
"""About how many values a dataset is asked for at a time."""
_MOST_MILLISECONDS = (1 << 63) // 1_000_000
"""How far from 1970 nanoseconds reach."""
_LOST_IN_ARROW = {"TIME WITH TIME ZONE": "its offset", "BIT": "its length"}
"""What DuckDB leaves out when it hands a value of these types to Arrow."""


def open_arrow(source: Foreign) -> Table | None:
    """The table of an object that Arrow can read, or None for any other."""
    with failures_reported(_NAME):
        if is_instance(source, "pyarrow", "Table", "RecordBatch"):
            return arrow_table(_NAME, source.schema, lambda kept: [source.select(kept)])
        if is_instance(source, "pyarrow.dataset", "Dataset"):
            return _from_dataset(source)
        if is_instance(source, "pyarrow.dataset", "Scanner"):
            source = source.to_reader()
        # As a list of labels, a graph stands for its vertices, and not for its stream of edges.
        if not hasattr(source, "__arrow_c_stream__") or isinstance(source, GraphHandle):
            return None
        if is_instance(source, "pandas", "Series") or is_instance(source, "polars", "Series"):
            return None
        if is_instance(source, "pyarrow", "ChunkedArray"):
            return None
        if library_of(source) in ("duckdb", "_duckdb") and hasattr(source, "limit"):
            return _from_duckdb(source)
        return _from_stream(source)


def arrow_table(name: str, schema: pa.Schema, batches: Callable[[list[int]], Iterable[Batch]]) -> Table:
    """`batches` gives record batches of only the columns at some positions, which ascend."""

    def read(wanted: Wanted) -> Iterator[Rows]:
        import pyarrow as pa

        kept = sorted(set(wanted.all))
        places = [kept.index(position) for position in wanted.all]
        fields = [schema.field(position) for position in wanted.all]
        is_empty = True
        with failures_reported(name):
            for batch in batches(kept):
                is_empty = False
                yield _rows([batch.column(place) for place in places], fields, len(wanted.labels))
            if is_empty:
                # Even columns with no rows have their types.
                yield _rows([pa.nulls(0, field.type) for field in fields], fields, len(wanted.labels))

    metadata = schema.metadata or {}
    names = schema.names
    index = []
    with contextlib.suppress(ValueError, LookupError, TypeError):
        levels = json.loads(metadata[b"pandas"])["index_columns"]
        index = [names.index(level) for level in levels if level in names]
    directed = {b"true": True, b"false": False}.get(metadata.get(DIRECTED_KEY, b""))
    kinds = {at: Kind("string") for at in index if str(schema.types[at]) in ("string", "large_string")}
    return Table(name, names, read, index=tuple(index), directed=directed, kinds=kinds)


def _rows(columns: list[pa.Array], fields: list[pa.Field], labels: int) -> Rows:
    """The first `labels` columns are labels, which need no more than storage that stands for its values."""
    typed = list(map(restored, columns, fields))
    for at in range(labels):
        if not refusal(typed[at].type):
            typed[at] = columns[at]
    return Rows(typed)


def _from_dataset(dataset: Foreign) -> Table:
    names = dataset.schema.names

    def batches(kept: list[int]) -> Iterator[Batch]:
        rows = min(4 * OBJECT_ROWS, 1 + _SCANNED_VALUES // len(kept))
        # By default a scan reads many files and batches ahead.
        sparing = {"batch_size": rows, "batch_readahead": 1, "fragment_readahead": 1}
        return dataset.to_batches([names[at] for at in kept], **sparing)

    table = arrow_table(_NAME, dataset.schema, batches)

    def read(wanted: Wanted) -> Iterator[Finding]:
        with failures_reported(_NAME):
            times = [
                names[at] for at in wanted.others if str(dataset.schema.types[at]).startswith("timestamp[ns")
            ]
            if times and is_instance(
                getattr(dataset, "format", None), "pyarrow.dataset", "ParquetFileFormat"
            ):
                yield from _doubt_int96(dataset, times)
        yield from table.read(wanted)

    return dataclasses.replace(table, read=read)


def _doubt_int96(dataset: Foreign, times: list[str]) -> Iterator[Notice]:
    """A dataset decodes its files itself, and lets INT96 times wrap. Its filter may leave those rows out."""
    import pyarrow.parquet as pq

    for path in dataset.files:
        with dataset.filesystem.open_input_file(path) as file:
            parquet = pq.ParquetFile(file, coerce_int96_timestamp_unit="ms", pre_buffer=False)
            old = [
                leaf.path for leaf in parquet.schema if leaf.physical_type == "INT96" and leaf.path in times
            ]
            for batch in parquet.iter_batches(OBJECT_ROWS, columns=old) if old else ():
                for name, column in zip(batch.schema.names, batch.columns):
                    if (np.abs(fixed_width(column.drop_null(), "int64")) > _MOST_MILLISECONDS).any():
                        yield Notice(
                            "INT96",
                            f"{path}: the column {shown(name)} has times outside the years 1677 to 2262, "
                            "which an Arrow dataset turns into wrong ones; give the files' path instead",
                        )
                        return


def _from_stream(source: Foreign) -> Table:
    import pyarrow as pa

    reader = source if isinstance(source, pa.RecordBatchReader) else pa.RecordBatchReader.from_stream(source)
    return arrow_table(_NAME, reader.schema, lambda kept: (batch.select(kept) for batch in reader))


def _from_duckdb(relation: Foreign) -> Table:
    """A connection has one open result at a time, so the query is open only while its rows are read."""
    import pyarrow as pa

    with pa.RecordBatchReader.from_stream(relation.limit(0)) as no_rows:
        schema = no_rows.schema
    types = list(map(str, relation.types))

    def batches(kept: list[int]) -> Iterator[Batch]:
        for at in kept:
            if lost := _LOST_IN_ARROW.get(types[at]):
                raise InputError(
                    f"{_NAME}: the column {shown(schema.names[at])} is a {types[at]}, and would lose {lost}; "
                    "cast it to VARCHAR"
                )
        with pa.RecordBatchReader.from_stream(relation) as reader:
            for batch in reader:
                columns = [_as_meant(batch.column(at), types[at]) for at in kept]
                yield pa.record_batch(columns, list(map(str, kept)))

    return arrow_table(_NAME, schema, batches)


def _as_meant(column: pa.Array, duckdb_type: str) -> pa.Array:
    """DuckDB passes unsigned integers of 128 bits for signed ones, so the upper half would be negative."""
    import pyarrow as pa

    if duckdb_type != "UHUGEINT" or not pa.types.is_decimal128(column.type):
        return column
    widened = np.zeros((len(column), 2), "V16")
    widened[:, 0] = fixed_width(column, "V16")
    return with_nulls(wide_integer_type(), widened, null_mask(column))
