"""Tables that other libraries hold: pandas, Polars, Dask, dicts, and whatever Arrow can read."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING

from pastore._notices import shown
from pastore._types import StrPath
from pastore.errors import InputError
from pastore.inputs.batching import OBJECT_ROWS
from pastore.inputs.objects.arrow import open_arrow
from pastore.inputs.objects.failures import failures_reported
from pastore.inputs.objects.lazy import frame_parts, of_any_columns
from pastore.inputs.recognise import is_instance, is_sequence
from pastore.inputs.tables import Foreign, Rows, Table, Wanted, of_columns

if TYPE_CHECKING:
    import pandas as pd
    import polars as pl


def open_frame(source: Foreign, scratch: StrPath | None = None) -> Table | None:
    """The table of a frame, or None for anything else. A Dask frame may put a file in `scratch`."""
    if is_instance(source, "pandas", "DataFrame"):
        return _from_pandas("the pandas table", source, [source])
    if is_instance(source, "pandas", "Series") and source.index.nlevels > 1:
        return open_frame(source.to_frame("weight" if source.name is None else source.name))
    if is_instance(source, "dask.dataframe", "DataFrame"):
        name = "the Dask table"
        model = sys.modules["dask.dataframe"].utils.make_meta(source)
        return _from_pandas(name, model, frame_parts(name, source, scratch))
    if is_instance(source, "polars", "DataFrame"):
        return of_columns("the Polars table", source.columns, source.get_columns())
    if is_instance(source, "polars", "LazyFrame"):
        return _from_lazy_polars(source)
    return open_arrow(source)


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
            for piece in (part.iloc[start : start + step] for start in range(0, max(1, len(part)), step)):
                levels = piece.index.get_level_values
                yield Rows([piece.iloc[:, at] if at < width else levels(at - width) for at in wanted.all])

    return Table(name, names, read, index=tuple(range(width, len(names))))


def _from_lazy_polars(frame: pl.LazyFrame) -> Table:
    name = "the Polars query"
    with failures_reported(name):
        schema = frame.collect_schema()

    def read(wanted: Wanted) -> Iterator[Rows]:
        kept = sorted(set(wanted.all))
        polars = sys.modules["polars"]
        with failures_reported(name):
            # A query with no rows gives no batch, but its columns still have types.
            no_rows = polars.DataFrame(schema=schema)
            yield Rows([no_rows.to_series(position) for position in wanted.all])
            query = frame.select(polars.nth(kept))
            for part in query.collect_batches() if hasattr(query, "collect_batches") else [query.collect()]:
                yield Rows([part.to_series(kept.index(position)) for position in wanted.all])

    return Table(name, schema.names(), read)


def from_dict(source: Mapping[Foreign, Foreign], is_told: bool, scratch: StrPath | None) -> Table:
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
    return of_any_columns("the dict", list(source), values, scratch)
