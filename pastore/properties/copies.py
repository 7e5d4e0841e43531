"""Writing a stored column again in another order, as an index's copy and the checks do."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator

from pastore.columns.values import Values
from pastore.external.context import Context
from pastore.properties.coding import Coding
from pastore.properties.layout import ValuesDescription
from pastore.properties.permute import gather, gathering
from pastore.properties.read import StoredColumn
from pastore.properties.spool import Spool, cut_rows, spool_streams
from pastore.properties.write import write_column
from pastore.succinct.encoding import Column, Encoded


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
    kind = find().kind
    length = len(find())
    streams = [functools.partial(_stored, find, span) for span in cut_rows(kind, length, context)]
    values = spool_streams(kind, streams, context)
    with gathering(values, rows, cut_rows(kind, len(rows), context), context) as ordered:
        encoded = write_column(coding_of(find()), ordered, context)
    values.discard()
    return encoded


def _stored(find: Callable[[], StoredColumn], span: range, context: Context) -> Iterator[Values]:
    return find().pieces(span.start, span.stop)
