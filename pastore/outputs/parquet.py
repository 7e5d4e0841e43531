"""Parquet: the labels and then the properties. A file of edges has the direction in its metadata."""

from __future__ import annotations

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from pastore.columns.values import Values
from pastore.interop.arrow_table import edge_schema, notice_renamed, piece_table, vertex_schema
from pastore.outputs import protocol
from pastore.outputs.destinations import Output
from pastore.outputs.listings import EdgeListing
from pastore.outputs.losses import too_far
from pastore.outputs.protocol import ListedColumn, Listing

_INTEGER_GROUP_ROWS = 1 << 19
"""The most rows in a row group, if the labels are integers."""
_DAY = 86_400
_UNIT_SECONDS = {"Y": 31_556_952, "M": 2_629_746, "W": 7 * _DAY, "D": _DAY, "h": 3600, "m": 60, "s": 1}
"""The units that Parquet gets in a finer one. A year and a month have their mean length."""


def write_edges(edges: EdgeListing, output: Output) -> None:
    notice_renamed([column.name for column in edges.columns], "edge")
    schema = edge_schema(
        edges.columns, string_labels=edges.has_string_labels, directed=edges.directed, all_nullable=False
    )
    _write(edges, output, schema)


def write_vertices(vertices: Listing, output: Output) -> None:
    notice_renamed([column.name for column in vertices.columns], "vertex")
    schema = vertex_schema(vertices.columns, string_labels=vertices.has_string_labels, all_nullable=False)
    _write(vertices, output, schema)


def _write(listing: Listing, output: Output, schema: pa.Schema) -> None:
    """Each piece becomes a row group."""
    string_fields = [field.name for field in schema if field.type == pa.string()]
    rows = protocol.PIECE if listing.has_string_labels else _INTEGER_GROUP_ROWS
    with pq.ParquetWriter(
        output, schema, compression="zstd", use_dictionary=string_fields or False, write_page_checksum=True
    ) as writer:
        for labels, values in listing.pieces(rows, [column.name for column in listing.columns]):
            for column, piece in zip(listing.columns, values):
                _require_in_range(column, piece)
            writer.write_table(piece_table(labels, values, schema))


def _require_in_range(column: ListedColumn, values: Values) -> None:
    """Parquet counts a date's days in 32 bits, and a time's milliseconds or a duration's seconds in 64."""
    kind = column.kind
    if not kind.is_temporal or not len(values):
        return
    unit, _ = np.datetime_data(kind.dtype)
    if unit not in _UNIT_SECONDS:
        return
    if kind.family == "timedelta":
        most_seconds = 2**63
    elif _UNIT_SECONDS[unit] >= _DAY:
        most_seconds = 2**31 * _DAY
    else:
        most_seconds = 2**63 // 1000
    for extreme in (values.data.min(), values.data.max()):
        if not -most_seconds <= int(extreme) * _UNIT_SECONDS[unit] < most_seconds:
            raise too_far(column, int(extreme), "Parquet")
