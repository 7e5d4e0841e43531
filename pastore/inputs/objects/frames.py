"""Tables that other libraries hold: Arrow and whatever speaks it, pandas, Polars, Dask, and dicts."""

from __future__ import annotations

import contextlib
import json
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import TYPE_CHECKING

from pastore._notices import shown
from pastore.columns.kind import Kind
from pastore.errors import InputError
from pastore.inputs.batching import OBJECT_ROWS
from pastore.inputs.marks import DIRECTED_KEY
from pastore.inputs.recognise import is_instance, is_sequence
from pastore.inputs.tables import Foreign, Rows, Table, Wanted, of_columns

if TYPE_CHECKING:
    import pandas as pd
    import polars as pl
    import pyarrow as pa

_FAILURES = ("pyarrow", "polars", "duckdb", "_duckdb")
"""The packages whose errors can only mean that the source could not be read."""


@contextlib.contextmanager
def _failures_reported(name: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        if isinstance(error, MemoryError) or type(error).__module__.partition(".")[0] not in _FAILURES:
            raise
        raise InputError(f"{name} cannot be read: {error}") from error


def open_frame(source: Foreign) -> Table | None:
    if is_instance(source, "pandas", "DataFrame"):
        return _from_pandas("the pandas table", source, [source])
    if is_instance(source, "pandas", "Series") and source.index.nlevels > 1:
        return open_frame(source.to_frame("weight" if source.name is None else source.name))
    if is_instance(source, "dask.dataframe", "DataFrame"):
        parts = (part.compute() for part in source.to_delayed())
        return _from_pandas("the Dask table", sys.modules["dask.dataframe"].utils.make_meta(source), parts)
    if is_instance(source, "polars", "DataFrame"):
        return of_columns("the Polars table", source.columns, source.get_columns())
    if is_instance(source, "polars", "LazyFrame"):
        return _from_lazy_polars(source)
    with _failures_reported("the Arrow table"):
        return _from_arrow(source)


def _from_arrow(source: Foreign) -> Table | None:
    name = "the Arrow table"
    if is_instance(source, "pyarrow", "Table", "RecordBatch"):
        return arrow_table(name, source.schema, lambda kept: [source.select(kept)])
    if is_instance(source, "pyarrow.dataset", "Dataset"):
        # By default a scan reads many files and batches ahead.
        sparing = {"batch_size": 4 * OBJECT_ROWS, "batch_readahead": 1, "fragment_readahead": 1}
        names = source.schema.names
        return arrow_table(
            name, source.schema, lambda kept: source.to_batches([names[at] for at in kept], **sparing)
        )
    if is_instance(source, "pyarrow.dataset", "Scanner"):
        source = source.to_reader()
    if not hasattr(source, "__arrow_c_stream__"):
        return None
    if is_instance(source, "pandas", "Series") or is_instance(source, "polars", "Series"):
        return None

    import pyarrow as pa

    if isinstance(source, pa.ChunkedArray):
        return None
    reader = source if isinstance(source, pa.RecordBatchReader) else pa.RecordBatchReader.from_stream(source)
    return arrow_table(name, reader.schema, lambda kept: (batch.select(kept) for batch in reader))


def arrow_table(
    name: str, schema: pa.Schema, batches: Callable[[list[int]], Iterable[pa.RecordBatch]]
) -> Table:
    """`batches` gives record batches of only the columns at some positions, which ascend."""

    def read(wanted: Wanted) -> Iterator[Rows]:
        kept = sorted(set(wanted.all))
        with _failures_reported(name):
            for batch in batches(kept):
                yield Rows([batch.column(kept.index(position)) for position in wanted.all])

    metadata = schema.metadata or {}
    index = []
    with contextlib.suppress(ValueError, LookupError, TypeError):
        levels = json.loads(metadata[b"pandas"])["index_columns"]
        index = [schema.names.index(level) for level in levels if level in schema.names]
    directed = {b"true": True, b"false": False}.get(metadata.get(DIRECTED_KEY, b""))
    kinds = {at: Kind("string") for at in index if str(schema.types[at]) in ("string", "large_string")}
    return Table(name, schema.names, read, index=tuple(index), directed=directed, kinds=kinds)


def _from_pandas(name: str, model: pd.DataFrame, parts: Iterable[pd.DataFrame]) -> Table:
    """The levels of the index follow the columns, as they do in Parquet. Plain row numbers are left out."""
    width = len(model.columns)
    levels = list(model.index.names)
    levels = [] if levels == [None] or levels[0] == "__null_dask_index__" else levels
    names = [*map(str, model.columns)]
    names += [f"level_{at}" if level is None else str(level) for at, level in enumerate(levels)]

    def read(wanted: Wanted) -> Iterator[Rows]:
        for part in parts:
            # Of an index with levels, each piece is looked up when it is needed.
            step = max(1, len(part)) if max(wanted.all) < width else OBJECT_ROWS
            for piece in (part.iloc[start : start + step] for start in range(0, len(part), step)):
                levels = piece.index.get_level_values
                yield Rows([piece.iloc[:, at] if at < width else levels(at - width) for at in wanted.all])

    return Table(name, names, read, index=tuple(range(width, len(names))))


def _from_lazy_polars(frame: pl.LazyFrame) -> Table:
    name = "the Polars query"
    with _failures_reported(name):
        names = frame.collect_schema().names()

    def read(wanted: Wanted) -> Iterator[Rows]:
        kept = sorted(set(wanted.all))
        with _failures_reported(name):
            query = frame.select(sys.modules["polars"].nth(kept))
            for part in query.collect_batches() if hasattr(query, "collect_batches") else [query.collect()]:
                yield Rows([part.to_series(kept.index(position)) for position in wanted.all])

    return Table(name, names, read)


def from_dict(source: Mapping[Foreign, Foreign], is_told: bool) -> Table:
    """`is_told` says that the keys or the caller name the ends."""
    values = list(source.values())
    is_columns = all(isinstance(key, str) for key in source) and all(map(is_sequence, values))
    # {"a": ["b"], "b": ["c"]} is how NetworkX spells lists of neighbours.
    like_lists = any(isinstance(each, list | tuple) and str in map(type, each[:1]) for each in values)
    if not is_columns or (like_lists and not is_told):
        raise InputError(
            f"cannot read a graph from a dict with the keys {shown(list(source)[:9])}; name the `columns` "
            "of a dict of columns, or make a NetworkX graph of a dict of neighbours"
        )
    return of_columns("the dict", list(source), values)
