"""What the writers must know of a graph's properties before they begin.

The manifest and the dictionaries tell it for a whole store. For a view it takes a pass over the kept rows.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np

from pastore.columns.values import Values
from pastore.outputs import protocol
from pastore.properties.layout import ColumnLayout
from pastore.query.handle import GraphHandle, by_index_of, contents_of, is_view, store_of
from pastore.query.text_pieces import labelled_edges
from pastore.query.vertex_pieces import labelled_vertices

if TYPE_CHECKING:
    import pyarrow as pa

    from pastore.inputs.selection import Owner


def kept_columns(handle: GraphHandle, owner: Owner, columns: Sequence[ColumnLayout]) -> list[ColumnLayout]:
    """The columns, with the counts of the rows and of the nulls that the graph has."""
    if not is_view(handle) or not columns:
        return list(columns)
    contents = contents_of(handle)
    length = contents.num_edges if owner == "edge" else contents.num_vertices
    nulls = {column.name: 0 for column in columns if column.nulls}
    if nulls:
        for pieces in _kept_values(handle, owner, list(nulls)):
            for name, piece in zip(nulls, pieces):
                nulls[name] += int(np.count_nonzero(~piece.presence()))
    return [column._replace(length=length, nulls=nulls.get(column.name, 0)) for column in columns]


def distinct_strings(handle: GraphHandle, owner: Owner, name: str) -> Iterator[pa.Array]:
    """Each different value that the graph has in a column of strings, at least once."""
    if is_view(handle):
        for (piece,) in _kept_values(handle, owner, [name]):
            yield piece.to_arrow().unique().drop_null()
        return
    store = store_of(handle)
    column = store.edge_columns[name] if owner == "edge" else store.vertex_columns[name]
    with store.explaining_faults():
        pieces = [column.dictionary] if column.layout.encoding.entries else column.pieces()
        for piece in pieces:
            yield piece.data


def _kept_values(handle: GraphHandle, owner: Owner, names: Sequence[str]) -> Iterator[list[Values]]:
    graph = by_index_of(handle)
    if owner == "vertex":
        return (values for _, values in labelled_vertices(graph, protocol.PIECE, names))
    slots = range(store_of(graph).layout.slots)
    return (values for _, _, values in labelled_edges(graph, slots, protocol.PIECE, names))
