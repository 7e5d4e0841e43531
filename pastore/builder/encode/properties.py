"""Giving a store its properties. Each column in turn is merged, permuted and encoded."""

from __future__ import annotations

import itertools
from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from pastore._notices import shown
from pastore.builder.encode.tidy import Repeats
from pastore.errors import InputError
from pastore.external.context import Context, steps
from pastore.external.scratch import Scratch
from pastore.inputs.batches import Batch, DescribedVertices
from pastore.labels.arrays import Labels, is_text
from pastore.properties.coding import choose_coding
from pastore.properties.combine import check_rule_fits, combined, rule_for
from pastore.properties.layout import Kind, chosen_names, property_group
from pastore.properties.permute import gathering
from pastore.properties.spool import Spool, Spooled, cut_rows
from pastore.properties.values import Values
from pastore.properties.write import write_column, write_in_place
from pastore.store.layout import present_form
from pastore.store.open_store import OpenStore
from pastore.succinct.encoding import Column, Encoded


class NewColumn(NamedTuple):
    """A column in scratch, and the way from there to the store's order."""

    values: Spooled
    rows: Column | None = None
    """The row of each edge id or vertex, or -1 for a null. None if the values are in that order."""
    repeats: Repeats | None = None
    """If set, `rows` count the groups that `combine` makes of the values."""
    combine: str = "first"


def combine_rules(
    columns: Mapping[str, Spooled], combine: Any, earlier: Mapping[str, str] | None = None
) -> dict[str, str]:
    """Each column's rule, which fits its type. `earlier` are those that a store has recorded."""
    if isinstance(combine, Mapping):
        chosen_names(list(combine), columns)
    rules = {name: rule_for(name, combine, (earlier or {}).get(name, "first")) for name in columns}
    for name, column in columns.items():
        check_rule_fits(name, column.kind, rules[name])
    return rules


def encode_column(name: str, column: NewColumn, context: Context) -> Encoded:
    """The column's values are used up."""
    values = column.values
    if column.repeats:
        context.progress.phase(f"merging {shown(name)}")
        values = combined(name, values, *column.repeats, column.combine, context)
        column.values.discard()
    context.progress.phase(f"encoding {shown(name)}", len(values if column.rows is None else column.rows))
    if column.rows is None:
        return write_in_place(values, context)
    coding = choose_coding(values, context)
    spans = cut_rows(values.kind, len(column.rows), context)
    with gathering(values, column.rows, spans, context) as streams:
        encoded = write_column(coding, streams, context)
    values.discard()
    return encoded


def with_columns(
    store: OpenStore, new: Mapping[str, Mapping[str, NewColumn]], drop: Collection[str], context: Context
) -> Encoded | None:
    """The store's description less `drop`, with the `new` columns of "edge" and "vertex", and their parts.

    A column that is replaced keeps its place and its number, and loses its copies in the indexes.
    """
    if not drop and not any(new.values()):
        return None
    graph = Encoded(dict(present_form(store.mapped.manifest)))
    copied = [
        name for name in graph.description.pop("index_properties", []) if name not in [*drop, *new["edge"]]
    ]
    for owner in ("edge", "vertex"):
        earlier = graph.description.pop(f"{owner}_properties", [])
        columns = {column["name"]: column for column in earlier if column["name"] not in drop}
        taken = {column["number"] for column in columns.values()}
        free = itertools.filterfalse(taken.__contains__, itertools.count())
        for name, column in new[owner].items():
            number = columns[name]["number"] if name in columns else next(free)
            fields = graph.include(encode_column(name, column, context), property_group(owner, number))
            columns[name] = {"name": name, "number": number, **fields, "combine": column.combine}
        if columns:
            graph.description[f"{owner}_properties"] = list(columns.values())
    if copied:
        graph.description["index_properties"] = copied
    return graph


class DescribedLabels:
    """The label of each row of the vertex properties, kept in scratch until the vertices have numbers."""

    def __init__(self, scratch: Scratch) -> None:
        self._scratch = scratch
        self._runs: list[Spool] = []

    def watch(self, batches: Iterable[Batch]) -> Iterator[Batch]:
        for batch in batches:
            if isinstance(batch, DescribedVertices):
                kind = Kind("string" if is_text(batch.labels) else "int64")
                if not self._runs or self._runs[-1].kind != kind:
                    self._runs.append(Spool(kind, self._scratch))
                self._runs[-1].append(Values(kind, batch.labels))
            yield batch

    def pieces(self) -> Iterator[Labels]:
        return (piece.data for run in self._runs for piece in run.pieces())


def rows_by_vertex(
    pieces: Iterable[tuple[Labels | None, np.ndarray]], num_vertices: int, scratch: Scratch
) -> Column:
    """Each vertex's row or -1, from the labels and the vertices of consecutive rows."""
    # One more than the row, so that the zeros are the vertices with none.
    rows = scratch.zeros(num_vertices)
    first = 1
    for labels, vertices in pieces:
        own = np.arange(first, first + len(vertices))
        earlier = rows[vertices]
        rows[vertices] = own
        for at in np.flatnonzero((earlier > 0) | (rows[vertices] != own))[:1].tolist():
            label = at if labels is None else labels[at : at + 1].tolist()[0]
            one, other = sorted([own[at], earlier[at] or rows[vertices[at]]])
            raise InputError(
                f"the vertex properties have the vertex {shown(label)} twice, in their rows {one:,} and "
                f"{other:,}, counting from 1 below any header; keep one"
            )
        first += len(vertices)
    column = scratch.column(np.int32 if first < 1 << 31 else np.int64)
    for start, stop in steps(num_vertices):
        column.append(rows[start:stop] - 1)
    return column
