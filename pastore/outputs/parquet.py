"""Parquet: `source`, `target` and the properties, with the direction in the metadata."""

from __future__ import annotations

import pyarrow as pa
import pyarrow.parquet as pq

from pastore.interop.arrow_table import edge_schema, edge_table, notice_renamed
from pastore.outputs import losses, protocol
from pastore.outputs.destinations import Output
from pastore.outputs.protocol import ExportedGraph
from pastore.properties.layout import ColumnLayout

_INTEGER_GROUP_ROWS = 1 << 19
"""The most edges in a row group, if the labels are integers."""


def write_parquet(graph: ExportedGraph, output: Output, columns: list[ColumnLayout]) -> None:
    """Each piece of the edges becomes a row group."""
    names = [column.name for column in columns]
    notice_renamed(names)
    schema = edge_schema(
        columns, string_labels=graph.has_string_labels, directed=graph.directed, all_nullable=False
    )
    string_fields = [field.name for field in schema if field.type == pa.string()]
    rows = protocol.PIECE if graph.has_string_labels else _INTEGER_GROUP_ROWS
    with pq.ParquetWriter(
        output, schema, compression="zstd", use_dictionary=string_fields or False, write_page_checksum=True
    ) as writer:
        for sources, targets, values in graph.edges(rows, names):
            writer.write_table(edge_table(sources, targets, values, schema))
    losses.notice_isolated(graph)
