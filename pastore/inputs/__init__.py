"""Reading a graph from files or from other libraries' objects.

A source passes through these steps, and each returns data.

1. `dialect.sniff` tells from a file's beginning how it is written, and `dialect.ends` which columns to use.
2. A reader in `formats` or `objects` describes the source as a `Table` of named columns.
3. `table_batches` makes `RowBatch`es, which carry the ends of edges and their values together.
4. `label_batches` gives those ends the form that they have in a store.

This module is light. A reader, and with it NumPy, pyarrow or Numba, is imported when a source needs it.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pastore._types import Source
    from pastore.inputs.request import ReadRequest
    from pastore.inputs.stream import EdgeStream, LabelList

__all__ = ["open_labels", "open_source"]


def open_source(source: Source, request: ReadRequest | None = None, vertices: Source = None) -> EdgeStream:
    """Open any `source` of `build`, with its `vertices`. Only its beginning is read until its batches are."""
    from pastore.inputs.request import ReadRequest
    from pastore.inputs.stream import EdgeStream

    return EdgeStream(source, request or ReadRequest(), vertices)


def open_labels(source: Source, beside: EdgeStream) -> LabelList:
    """Open a file, a table, an array or an iterable of labels, which name vertices of the graph `beside`."""
    from pastore.inputs.stream import LabelList

    return LabelList(source, beside.request, beside.announcer)
