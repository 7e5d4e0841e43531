"""A graph's edges and vertices as Arrow tables, and their schemas, which streams and Parquet files share."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Protocol

import pyarrow as pa

from pastore._notices import notice
from pastore._types import Names
from pastore.columns.kind import Kind
from pastore.columns.values import Values, arrow_type
from pastore.inputs.dialect.names import named_ends, named_id
from pastore.inputs.marks import DIRECTED_KEY
from pastore.inputs.selection import Owner
from pastore.labels.arrays import Labels
from pastore.properties.layout import chosen_names
from pastore.query.handle import GraphHandle, is_directed, store_of
from pastore.query.text_pieces import has_string_labels, labelled_edges
from pastore.query.vertex_pieces import labelled_vertices

BATCH_ROWS = 1 << 18
_LABEL_HEADINGS: dict[Owner, tuple[str, ...]] = {"edge": ("source", "target"), "vertex": ("id",)}


class TypedColumn(Protocol):
    """What a schema must know of a property."""

    @property
    def name(self) -> str: ...

    @property
    def kind(self) -> Kind: ...

    @property
    def nulls(self) -> int: ...


def to_arrow(handle: GraphHandle, properties: Names | None = True) -> pa.Table:
    """A table of each edge once. Its metadata tells `pastore.build` whether the graph is directed."""
    layout = store_of(handle).layout
    names = chosen_names(properties, layout.edge_properties)
    notice_renamed(names, "edge")
    return table_of_slots(handle, range(layout.slots), names)


def table_of_slots(handle: GraphHandle, slots: range, names: Sequence[str]) -> pa.Table:
    """The edges in a range of the scan's slots, with the named properties."""
    schema = schema_of(handle, names)
    edges = labelled_edges(handle, slots, BATCH_ROWS, names)
    pieces = [piece_table([sources, targets], values, schema) for sources, targets, values in edges]
    return pa.concat_tables(pieces) if pieces else schema.empty_table()


def schema_of(handle: GraphHandle, names: Sequence[str]) -> pa.Schema:
    """The schema of a graph's edges with the named properties."""
    columns = [store_of(handle).layout.edge_properties[name] for name in names]
    return edge_schema(columns, string_labels=has_string_labels(handle), directed=is_directed(handle))


def vertex_table(handle: GraphHandle, properties: Names | None = True) -> pa.Table:
    """A table of each vertex once, ascending."""
    stored = store_of(handle).layout.vertex_properties
    names = chosen_names(properties, stored, "vertex property")
    notice_renamed(names, "vertex")
    schema = vertex_schema([stored[name] for name in names], string_labels=has_string_labels(handle))
    vertices = labelled_vertices(handle, BATCH_ROWS, names)
    pieces = [piece_table([labels], values, schema) for labels, values in vertices]
    return pa.concat_tables(pieces) if pieces else schema.empty_table()


def piece_table(labels: Sequence[Labels], values: Sequence[Values], schema: pa.Schema) -> pa.Table:
    """One piece of a graph's edges or vertices, as a table of their `edge_schema` or `vertex_schema`."""
    arrays = [*labels, *(column.to_arrow() for column in values)]
    return pa.table(arrays, schema.names).cast(schema)


def edge_schema(
    columns: Sequence[TypedColumn], *, string_labels: bool, directed: bool, all_nullable: bool = True
) -> pa.Schema:
    """The two ends and then the properties. Unless `all_nullable`, only a column with nulls allows them."""
    fields = _fields("edge", columns, string_labels, all_nullable)
    return pa.schema(fields, metadata={DIRECTED_KEY: b"true" if directed else b"false"})


def vertex_schema(
    columns: Sequence[TypedColumn], *, string_labels: bool, all_nullable: bool = True
) -> pa.Schema:
    """`id` and then the properties. Unless `all_nullable`, only a column with nulls allows them."""
    return pa.schema(_fields("vertex", columns, string_labels, all_nullable))


def _fields(
    owner: Owner, columns: Sequence[TypedColumn], string_labels: bool, all_nullable: bool
) -> list[pa.Field]:
    label_type = pa.string() if string_labels else pa.int64()
    fields = [pa.field(heading, label_type, all_nullable) for heading in _LABEL_HEADINGS[owner]]
    for column, heading in zip(columns, _headings([column.name for column in columns], owner)):
        value_type = pa.string() if column.kind.is_text else arrow_type(column.kind)
        fields.append(pa.field(heading, value_type, all_nullable or column.nulls > 0))
    return fields


def notice_renamed(names: Sequence[str], owner: Owner) -> None:
    """Tell the user of each property whose column has another name."""
    labels = "the vertices' labels"
    if owner == "edge":
        labels = "an end of the edges; a build can rename it in `edge_properties`"
    for name, heading in zip(names, _headings(names, owner)):
        if name != heading:
            notice(f"the property {name!r} is the column {heading!r}, as it is named like {labels}")


def _headings(names: Sequence[str], owner: Owner) -> list[str]:
    """The properties' column names. One that a reader would take for a column of labels gets underscores."""
    headings: list[str] = []
    for name in names:
        taken = {*_LABEL_HEADINGS[owner], *headings, *(other for other in names if other != name)}
        heading = name
        while heading in taken or _outranks_labels(heading, owner):
            heading += "_"
        headings.append(heading)
    return headings


def _outranks_labels(heading: str, owner: Owner) -> bool:
    names = [*_LABEL_HEADINGS[owner], heading]
    return named_ends(names) != (0, 1) if owner == "edge" else named_id(names) != 0
