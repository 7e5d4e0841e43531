"""A graph's edges as a Polars LazyFrame, whose filter and choice of columns reach the store."""

from __future__ import annotations

import functools
from collections.abc import Iterator

import polars as pl
import pyarrow as pa
from polars.io.plugins import register_io_source

from pastore.interop.arrow_stream import edge_pieces
from pastore.interop.arrow_table import BATCH_ROWS, notice_renamed, piece_table, schema_of
from pastore.interop.early_exit import stopped_at_exit
from pastore.interop.polars_terms import ENDS, term_of_filter
from pastore.query.conditions.terms import EVERY_EDGE
from pastore.query.handle import GraphHandle, narrowed, store_of

_FEWEST_ROWS = 1 << 14
"""The batch for a small `head`. A view may keep few of the edges that are read, so it is not smaller."""


def to_polars(handle: GraphHandle) -> pl.LazyFrame:
    """The rows of `to_arrow`. Each query reads them anew."""
    notice_renamed(list(store_of(handle).layout.edge_properties), "edge")
    schema = pl.DataFrame(pa.schema(_fields(handle)).empty_table()).schema
    return register_io_source(functools.partial(_source, handle, schema), schema=schema, is_pure=True)


def _fields(handle: GraphHandle) -> list[pa.Field]:
    schema = schema_of(handle, list(store_of(handle).layout.edge_properties))
    return [_in_known_zone(field) for field in schema]


def _in_known_zone(field: pa.Field) -> pa.Field:
    """Polars refuses some zones, such as an offset that is not whole hours. It gets those instants in UTC."""
    if pa.types.is_timestamp(field.type) and field.type.tz:
        try:
            pl.Series(pa.array([], field.type))
        except pl.exceptions.ComputeError:
            return field.with_type(pa.timestamp(field.type.unit, "UTC"))
    return field


def _source(
    handle: GraphHandle,
    schema: pl.Schema,
    wanted: list[str] | None,
    predicate: pl.Expr | None,
    row_limit: int | None,
    batch_hint: int | None,
) -> Iterator[pl.DataFrame]:
    """What Polars calls for each query. It trusts the source to apply the row limit, and then the filter."""
    return stopped_at_exit(_answer(handle, schema, wanted, predicate, row_limit))


def _answer(
    handle: GraphHandle,
    schema: pl.Schema,
    wanted: list[str] | None,
    predicate: pl.Expr | None,
    row_limit: int | None,
) -> Iterator[pl.DataFrame]:
    wanted = schema.names() if wanted is None else wanted
    needed = set(wanted)
    if predicate is not None:
        needed.update(predicate.meta.root_names())
        # A limit counts the rows that the filter drops too.
        term = term_of_filter(handle, schema, predicate) if row_limit is None else EVERY_EDGE
        if term is not EVERY_EDGE:
            handle = narrowed(handle, term)

    for frame in _frames(handle, schema, needed or {"source"}, row_limit):
        # The store may keep more rows than the filter does.
        kept = frame if predicate is None else frame.filter(predicate)
        yield kept.select(wanted) if wanted else kept.drop(kept.columns)


def _frames(
    handle: GraphHandle, schema: pl.Schema, headings: set[str], row_limit: int | None
) -> Iterator[pl.DataFrame]:
    """Some columns of all the edges, or of the first ones."""
    all_names = store_of(handle).layout.edge_properties
    names = [name for name, heading in zip(all_names, schema.names()[2:]) if heading in headings]
    ends = [end for end in ENDS if end in headings]
    chosen = pa.schema(field for field in _fields(handle) if field.name in headings)
    batch_size = BATCH_ROWS if row_limit is None else min(max(row_limit, _FEWEST_ROWS), BATCH_ROWS)
    for labels, values in edge_pieces(handle, ends, names, batch_size):
        frame = pl.DataFrame(piece_table(labels, values, chosen))
        if row_limit is None:
            yield frame
            continue
        yield frame.head(row_limit)
        row_limit -= frame.height
        if row_limit <= 0:
            return
