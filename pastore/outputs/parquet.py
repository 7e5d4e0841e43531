"""Parquet: `source`, `target` and the properties, with the direction in the metadata."""

from __future__ import annotations

from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from pastore.interop.tables import arrow_pieces, arrow_schema, notice_renamed
from pastore.outputs import survey
from pastore.query.text_pieces import has_string_labels
from pastore.query.view import store_of

_INTEGER_GROUP_ROWS = 1 << 19


def write(graph: Any, output: Any, names: list[str]) -> None:
    schema = arrow_schema(graph, names, nullable=False)
    notice_renamed(names)
    strings = [field.name for field in schema if field.type == pa.string()]
    options = {"compression": "zstd", "use_dictionary": strings or False, "write_page_checksum": True}
    if names or strings:
        rows = survey.PIECE if has_string_labels(graph) else _INTEGER_GROUP_ROWS
        tables = arrow_pieces(graph, range(store_of(graph).layout.slots), rows, names, schema)
    else:
        tables = (
            pa.table(list(ends), schema.names).cast(schema) for ends in graph.edges(_INTEGER_GROUP_ROWS)
        )
    with pq.ParquetWriter(output, schema, **options) as writer:
        for table in tables:
            writer.write_table(table)
    survey.notice_isolated(graph)
