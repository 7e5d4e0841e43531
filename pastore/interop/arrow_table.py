"""A graph's edges as an Arrow table, and the schema that Parquet files and Dask frames share with it."""

from __future__ import annotations

from collections.abc import Sequence

import pyarrow as pa

from pastore._notices import notice
from pastore._types import Names
from pastore.columns.values import Values, arrow_type
from pastore.inputs.dialect.names import named_ends
from pastore.inputs.marks import DIRECTED_KEY
from pastore.labels.arrays import Labels
from pastore.properties.layout import ColumnLayout, chosen_names
from pastore.query.handle import GraphHandle, is_directed, store_of
from pastore.query.text_pieces import has_string_labels, labelled_edges

_BATCH_EDGES = 1 << 18
_ENDS = ("source", "target")


def to_arrow(handle: GraphHandle, properties: Names | None = True) -> pa.Table:
    """A table of each edge once. Its metadata tells `pastore.build` whether the graph is directed."""
    layout = store_of(handle).layout
    names = chosen_names(properties, layout.edge_properties)
    notice_renamed(names)
    return table_of_slots(handle, range(layout.slots), names)


def table_of_slots(handle: GraphHandle, slots: range, names: Sequence[str]) -> pa.Table:
    """The edges in a range of the scan's slots, with the named properties."""
    columns = [store_of(handle).layout.edge_properties[name] for name in names]
    schema = edge_schema(columns, string_labels=has_string_labels(handle), directed=is_directed(handle))
    pieces = [edge_table(*edges, schema) for edges in labelled_edges(handle, slots, _BATCH_EDGES, names)]
    return pa.concat_tables(pieces) if pieces else schema.empty_table()


def edge_table(sources: Labels, targets: Labels, values: Sequence[Values], schema: pa.Schema) -> pa.Table:
    """One piece of a graph's edges, as a table of the given `edge_schema`."""
    arrays = [sources, targets, *(column.to_arrow() for column in values)]
    return pa.table(arrays, schema.names).cast(schema)


def edge_schema(
    columns: Sequence[ColumnLayout], *, string_labels: bool, directed: bool, all_nullable: bool = True
) -> pa.Schema:
    """The two ends and then the properties. Unless `all_nullable`, only a column with nulls allows them."""
    label_type = pa.string() if string_labels else pa.int64()
    fields = [pa.field(end, label_type, all_nullable) for end in _ENDS]
    for column, heading in zip(columns, _headings([column.name for column in columns])):
        value_type = pa.string() if column.kind.is_text else arrow_type(column.kind)
        fields.append(pa.field(heading, value_type, all_nullable or column.nulls > 0))
    return pa.schema(fields, metadata={DIRECTED_KEY: b"true" if directed else b"false"})


def notice_renamed(names: Sequence[str]) -> None:
    """Tell the user of each property whose column has another name."""
    for name, heading in zip(names, _headings(names)):
        if name != heading:
            notice(
                f"the property {name!r} is the column {heading!r}, as it is named like an end of the edges"
            )


def _headings(names: Sequence[str]) -> list[str]:
    """The properties' column names. One that a reader would take for an end of the edges gets underscores."""
    headings: list[str] = []
    for name in names:
        taken = {*_ENDS, *headings, *(other for other in names if other != name)}
        heading = name
        while heading in taken or named_ends([*_ENDS, heading]) != (0, 1):
            heading += "_"
        headings.append(heading)
    return headings
