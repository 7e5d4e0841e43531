"""A graph's edges as a stream of Arrow record batches, each of which is read when it is asked for."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import pyarrow as pa

from pastore.columns.values import Values
from pastore.interop.arrow_table import BATCH_ROWS, notice_renamed, piece_table, schema_of
from pastore.interop.early_exit import stopped_at_exit
from pastore.labels.arrays import Labels
from pastore.query.conditions.terms import End
from pastore.query.edge_values import bounded_rows, scan_with_values
from pastore.query.handle import GraphHandle, contents_of, queries_of, store_of
from pastore.query.rows import read_values
from pastore.query.text_pieces import has_string_labels, labelled_edges, text_labels

_Piece = tuple[list[Labels], list[Values]]


def edge_reader(handle: GraphHandle) -> pa.RecordBatchReader:
    """The rows of `to_arrow`. Making the reader reads nothing, as DuckDB makes one just for the schema."""
    names = list(store_of(handle).layout.edge_properties)
    notice_renamed(names, "edge")
    schema = schema_of(handle, names)
    pieces = edge_pieces(handle, ("source", "target"), names, BATCH_ROWS)
    batches = (batch for piece in pieces for batch in piece_table(*piece, schema).to_batches())
    return pa.RecordBatchReader.from_batches(schema, stopped_at_exit(batches))


def edge_pieces(
    handle: GraphHandle, ends: Sequence[End], names: Sequence[str], batch_size: int
) -> Iterator[_Piece]:
    """The labels of some ends, the source first, and some properties. No others are decoded."""
    slots = range(store_of(handle).layout.slots)
    if len(ends) == 2:
        for sources, targets, values in labelled_edges(handle, slots, batch_size, names):
            yield [sources, targets], values
    elif ends:
        yield from _with_one_end(handle, ends[0], slots, names, batch_size)
    else:
        yield from _without_ends(handle, names)


def _with_one_end(
    handle: GraphHandle, end: End, slots: range, names: Sequence[str], batch_size: int
) -> Iterator[_Piece]:
    for sources, targets, values in scan_with_values(contents_of(handle), slots, batch_size, names):
        indices = sources if end == "source" else targets
        if not has_string_labels(handle):
            yield [queries_of(handle).vertices_at(indices)], values
            continue
        start = 0
        for labels in text_labels(handle, indices):
            yield [labels], [column[start : start + len(labels)] for column in values]
            start += len(labels)


def _without_ends(handle: GraphHandle, names: Sequence[str]) -> Iterator[_Piece]:
    store = store_of(handle)
    columns = [store.edge_columns[name] for name in names]
    with store.explaining_faults():
        for ids in contents_of(handle).edge_ids():
            for piece in bounded_rows(columns, ids):
                values = [read_values(column, ids[piece]) for column in columns]
                store.mapped.require_open()
                yield [], values
