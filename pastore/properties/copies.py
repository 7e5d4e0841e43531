"""Writing a stored column again in another order, as an index's copy and the checks do."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator

import numpy as np

from pastore.columns.kind import Kind
from pastore.columns.values import Values, rows_in
from pastore.external.context import Context, steps_of
from pastore.properties.coding import Coding
from pastore.properties.layout import ValuesDescription
from pastore.properties.numbered import number_kind
from pastore.properties.permute import gather, gathering, room_for_column
from pastore.properties.read import StoredColumn
from pastore.properties.spool import Spool, cut_rows, spool_streams
from pastore.properties.write import write_column
from pastore.succinct.encoding import Column, Encoded, chunks
from pastore.succinct.joined import part_of


def coding_of(column: StoredColumn) -> Coding:
    """The coding that a stored column was written with."""
    encoding = column.layout.encoding
    dictionary = column.dictionary if encoding.entries else None
    return Coding(column.kind, encoding, dictionary, column.layout.nan_nulls)


def copied_values(column: StoredColumn, rows: Column, context: Context) -> Iterator[Values]:
    """The column's values at `rows`. It is read once, in order, however large it is."""
    spool = Spool(column.kind, context.scratch, column.pieces())
    yield from gather(spool, rows, context)
    spool.discard()


def write_copy(
    find: Callable[[], StoredColumn], rows: Column, context: Context
) -> Encoded[ValuesDescription]:
    """Encode a column's values at `rows`, by tasks. `find` gives the column wherever a task runs."""
    column = find()
    kind = _moved_kind(column)
    spans = cut_rows(kind, len(rows), context)
    stored_bytes = sum(extent.size for extent in column.layout.extents)
    if not context.cluster and not kind.is_text and stored_bytes <= room_for_column(context):
        # So small a column stays in memory, and can be read at random where it lies.
        streams = [functools.partial(_stored_at, column, part_of(rows, span)) for span in spans]
        return write_column(coding_of(column), streams, context)
    streams = [functools.partial(_stored, find, span) for span in cut_rows(kind, len(column), context)]
    values = spool_streams(kind, streams, context)
    with gathering(values, rows, spans, context) as ordered:
        encoded = write_column(coding_of(column), ordered, context)
    values.discard()
    return encoded


def has_numbered_strings(column: StoredColumn) -> bool:
    """Whether the column is of strings in a dictionary."""
    return column.kind.is_text and bool(column.layout.encoding.entries)


def entry_numbers(column: StoredColumn, positions: np.ndarray) -> Values:
    """The numbers that some rows have in the column's dictionary, or nulls."""
    assert column.codes
    entries = column.layout.encoding.entries
    kind = number_kind(entries)
    numbers = np.empty(len(positions), kind.stored)
    column.codes.take(positions, numbers)
    if int(numbers.max(initial=0)) >= entries:
        # The column's own reader raises the fault, and says where it lies.
        column.take(positions)
    if not column.present:
        return Values(kind, numbers)
    present = np.empty(len(positions), np.bool_)
    column.present.take(positions, present)
    return Values(kind, numbers * present, present)


def _moved_kind(column: StoredColumn) -> Kind:
    """The kind in which the rows change their order. The strings of a dictionary go as their numbers."""
    return number_kind(column.layout.encoding.entries) if has_numbered_strings(column) else column.kind


def _stored_at(column: StoredColumn, rows: Column, context: Context) -> Iterator[Values]:
    for some in chunks(rows, rows_in(column.kind)):
        positions = some.astype(np.int64, copy=False)
        yield entry_numbers(column, positions) if has_numbered_strings(column) else column.take(positions)


def _stored(find: Callable[[], StoredColumn], span: range, context: Context) -> Iterator[Values]:
    column = find()
    if has_numbered_strings(column):
        return (entry_numbers(column, np.arange(*rows)) for rows in steps_of(span))
    return column.pieces(span.start, span.stop)
