"""Giving a store its properties. Each column in turn is merged, permuted and encoded."""

from __future__ import annotations

import dataclasses
import itertools
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from pastore._notices import shown
from pastore._types import CombineRule
from pastore.builder.encode.assemble import EncodedGraph
from pastore.builder.encode.tidy import Repeats
from pastore.builder.ingest.collecting import Collected
from pastore.builder.ingest.described import rows_by_vertex
from pastore.external.context import Context, steps
from pastore.labels.arrays import Labels
from pastore.properties.coding import choose_coding
from pastore.properties.combine import combined
from pastore.properties.layout import ColumnDescription, ValuesDescription, property_group
from pastore.properties.permute import gathering
from pastore.properties.spool import Spooled, cut_rows
from pastore.properties.write import write_column, write_in_place
from pastore.store.description import GraphDescription
from pastore.succinct.encoding import Column, Encoded


class PendingColumn(NamedTuple):
    """A column in scratch, and the way from there to the store's order."""

    values: Spooled
    rows: Column | None = None
    """The row of each edge id or vertex, or -1 for a null. None if the values are in that order."""
    repeats: Repeats | None = None
    """If set, `rows` count the groups that `combine` makes of the values."""
    combine: CombineRule = "first"
    kept_rule: CombineRule = "first"
    """The rule that the store records for later updates."""


@dataclass(frozen=True, kw_only=True)
class ColumnChanges:
    """The columns to add or replace, and the names of those to remove first."""

    edge: Mapping[str, PendingColumn] = field(default_factory=dict)
    vertex: Mapping[str, PendingColumn] = field(default_factory=dict)
    drop: Collection[str] = ()

    def __bool__(self) -> bool:
        return bool(self.edge or self.vertex or self.drop)


def encode_column(name: str, column: PendingColumn, context: Context) -> Encoded[ValuesDescription]:
    """The column's values are used up."""
    values = column.values
    if column.repeats:
        context.progress.phase(f"merging {shown(name)}")
        values = combined(name, values, *column.repeats, column.combine, context)
        column.values.discard()
    context.progress.phase(f"encoding {shown(name)}", len(values if column.rows is None else column.rows))
    if column.rows is None:
        return write_in_place(values, context)
    coding, values = choose_coding(values, context)
    spans = cut_rows(values.kind, len(column.rows), context)
    with gathering(values, column.rows, spans, context) as streams:
        encoded = write_column(coding, streams, context)
    values.discard()
    return encoded


def with_columns(description: GraphDescription, changes: ColumnChanges, context: Context) -> EncodedGraph:
    """A graph with its columns changed. One that is replaced loses its copies, and any order by it goes."""
    encoded = Encoded(None)
    edge = _change_columns(encoded, "edge", description.edge_properties, changes.edge, changes.drop, context)
    vertex = _change_columns(
        encoded, "vertex", description.vertex_properties, changes.vertex, changes.drop, context
    )
    outdated = {*changes.drop, *changes.edge}
    changed = dataclasses.replace(
        description,
        edge_properties=edge,
        vertex_properties=vertex,
        index_properties=[name for name in description.index_properties if name not in outdated],
    )
    if outdated.intersection(description.index_order):
        changed = dataclasses.replace(changed, index_order=[], index_order_bits=[])
    return EncodedGraph(changed, encoded.parts)


def _change_columns(
    into: Encoded[None],
    owner: Literal["edge", "vertex"],
    old: list[ColumnDescription],
    new: Mapping[str, PendingColumn],
    drop: Collection[str],
    context: Context,
) -> list[ColumnDescription]:
    """A column that is replaced keeps its place and its number. Another takes the least free number."""
    entries = {entry["name"]: entry for entry in old if entry["name"] not in drop}
    taken = {entry["number"] for entry in entries.values()}
    free = (number for number in itertools.count() if number not in taken)
    for name, column in new.items():
        number = entries[name]["number"] if name in entries else next(free)
        group = property_group(owner, number)
        values = into.include(encode_column(name, column, context), group)
        entries[name] = {"name": name, "number": number, **values, "combine": column.kept_rule}
    return list(entries.values())


def described_columns(
    found: Collected, vertex_of: Callable[[Labels], np.ndarray], num_vertices: int, context: Context
) -> dict[str, PendingColumn]:
    """The vertex properties whose rows came with labels, on their way to the order of the vertices."""
    if not found.vertex_columns:
        return {}
    pieces = ((labels, vertex_of(labels)) for labels in found.described.pieces())
    rows = rows_by_vertex(pieces, num_vertices, context.scratch)
    return {name: PendingColumn(values, rows) for name, values in found.vertex_columns.items()}


def renumbered_rows(numbers: np.ndarray, num_vertices: int, context: Context) -> Column:
    """Each vertex's row or -1, in a column whose row i belongs to the vertex `numbers[i]`."""
    pieces = ((None, numbers[start:stop]) for start, stop in steps(len(numbers)))
    return rows_by_vertex(pieces, num_vertices, context.scratch)
