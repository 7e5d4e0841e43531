"""What an update does to one version of a store, from reading its inputs to the last staged version."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from pastore._notices import notice, shown
from pastore.builder import rewriting
from pastore.builder.encode.indexing import copied_names, with_indexes
from pastore.builder.encode.properties import NewColumn, combine_rules, with_columns
from pastore.builder.ingest.collecting import (
    Collected,
    collect,
    described_columns,
    edge_columns,
    renumbered_rows,
)
from pastore.builder.ingest.label_sets import all_labels
from pastore.builder.staging import Stages
from pastore.errors import InputError
from pastore.external.context import Context
from pastore.inputs import ReadOptions, open_source
from pastore.inputs.selection import Selection
from pastore.inputs.values import read_array
from pastore.properties.layout import chosen_names
from pastore.properties.read import StoredColumn
from pastore.properties.spool import Spool, Spooled
from pastore.store.open_store import OpenStore
from pastore.succinct.layout import StringsLayout

EdgeColumns = Mapping[str, StoredColumn | Spooled]


@dataclass(frozen=True)
class Changes:
    """The arguments of `update`. The two selections of properties are in `options`."""

    index: str | None
    index_properties: Any
    drop: Any
    add_edges: Any
    remove_edges: Any
    combine: Any
    options: ReadOptions

    @property
    def reads_anything(self) -> bool:
        selections = self.options.edge_properties, self.options.vertex_properties
        given = self.add_edges, self.remove_edges, self.combine
        return any(each is not None for each in given) or selections != (Selection(), Selection())


def check_changes(store: OpenStore, changes: Changes) -> list[str]:
    """Raise for what cannot apply to this store. Gives the names to drop."""
    layout = store.layout
    options = changes.options
    if not layout.labelled and (changes.add_edges is not None or changes.remove_edges is not None):
        raise ValueError(
            f"{store.mapped.name} is unlabelled, so changing its edges would renumber its vertices; "
            "build a labelled store from it first"
        )
    own_attributes = options.vertex_properties.is_explicit and options.vertex_properties.table is None
    if changes.add_edges is None and (options.edge_properties.is_explicit or own_attributes):
        raise ValueError(
            "columns can be chosen only from `add_edges` (--add-edges); to give the store's own edges a "
            "property, pass {name: array}, aligned with their ids (--edge-properties NAME=FILE.npy)"
        )
    if changes.combine is not None and (not layout.deduplicated or changes.add_edges is None):
        raise ValueError("combine says how to merge added edges into a store that was built with dedupe")
    return chosen_names(changes.drop, {**layout.edge_properties, **layout.vertex_properties}, "property")


def stage_changes(store: OpenStore, changes: Changes, stages: Stages, context: Context) -> None:
    layout = store.layout
    drop = check_changes(store, changes)
    is_rewritten = False
    new: dict[str, Mapping[str, NewColumn]] = {"edge": {}, "vertex": {}}
    names = [name for name in layout.edge_properties if name not in drop]
    if changes.reads_anything:
        with store.explaining_faults():
            kept = {name: store.edge_columns[name] for name in names}
            new, is_rewritten = _read_and_rewrite(store, changes, kept, drop, stages, context)
        names = list(dict.fromkeys([*names, *new["edge"]]))
    index = layout.index if changes.index is None else changes.index
    has_index = index not in (None, "none")
    earlier = [name for name in layout.index_properties if name in names and has_index]
    copied = copied_names(
        earlier if changes.index_properties is None else changes.index_properties, names, has_index
    )
    stages.change(lambda latest: with_columns(latest, new, () if is_rewritten else drop, context))
    stages.change(lambda latest: with_indexes(latest, index, copied, context))


def _read_additions(store: OpenStore, changes: Changes, old: EdgeColumns, context: Context) -> Collected:
    """The edges to add, and the table of vertex properties. Their labels are read as the store's are."""
    layout = store.layout
    options = changes.options
    has_strings = layout.labelled and isinstance(layout.labels, StringsLayout)
    own_type = "str" if has_strings and layout.num_vertices else None
    options = dataclasses.replace(
        options,
        directed=layout.directed,
        label_type=options.label_type or own_type,
        joins_integers=bool(layout.num_vertices) and not has_strings and options.label_type is None,
        edge_properties=dataclasses.replace(options.edge_properties, arrays={}, optional=tuple(old)),
    )
    stream = open_source([] if changes.add_edges is None else changes.add_edges, options)
    # A column that has only nulls takes the type of its first values.
    fixed = {name: column.kind for name, column in old.items() if column.nulls < len(column)}
    try:
        added = collect(stream, True, context, fixed)
    finally:
        getattr(stream.batches, "close", lambda: None)()
    if len(added.edges) and (lacking := [name for name in old if name not in added.edge_columns]):
        notice(
            f"{stream.name} has no column {shown(lacking[0])}, so that property is null for the added edges"
        )
    return added


def _read_removals(store: OpenStore, changes: Changes, context: Context) -> np.ndarray | None:
    if changes.remove_edges is None:
        return None
    has_strings = isinstance(store.layout.labels, StringsLayout)
    options = dataclasses.replace(
        changes.options,
        directed=store.layout.directed,
        label_type="str" if has_strings else changes.options.label_type,
        # Rows may have values, so that what was added can be removed. Nothing takes them.
        edge_properties=Selection(optional=tuple(store.layout.edge_properties)),
        vertex_properties=Selection(everything=True),
    )
    return rewriting.mark_removed(store, open_source(changes.remove_edges, options).batches, context)


def _read_and_rewrite(
    store: OpenStore, changes: Changes, kept: EdgeColumns, drop: list[str], stages: Stages, context: Context
) -> tuple[dict[str, Mapping[str, NewColumn]], bool]:
    """The columns to write, and whether the edges were staged anew, with no columns."""
    layout = store.layout
    options = changes.options
    scratch = context.scratch
    replaced = {
        name: read_array(name, array, [layout.num_edges], "edges", context)
        for name, array in options.edge_properties.arrays.items()
    }
    old = {**kept, **replaced}
    added = _read_additions(store, changes, old, context)
    removed = _read_removals(store, changes, context)
    rules = {name: column.combine for name, column in layout.edge_properties.items() if name in kept}
    rules = {
        name: rule
        for name, rule in rules.items()
        if name not in replaced or replaced[name].kind.family in ("int", "float")
    }
    if removed is None and not len(added.edges) and not _has_new_vertices(store, added):
        vertex = described_columns(
            added, lambda some: rewriting.find_vertices(store, some), layout.num_vertices, context
        )
        for name, array in options.vertex_properties.arrays.items():
            vertex[name] = NewColumn(read_array(name, array, [layout.num_vertices], "vertices", context))
        rules = combine_rules(replaced, None, rules)
        edge = {name: NewColumn(values, combine=rules[name]) for name, values in replaced.items()}
        return {"edge": edge, "vertex": vertex}, False

    columns = rewriting.rewritten_columns(store, old, removed, added, context)
    rules = combine_rules(columns, changes.combine, rules)
    assembled, labels, numbers = rewriting.rewrite(store, removed, added, bool(columns), context)
    stages.begin(assembled.graph)
    vertex = described_columns(added, labels.find, len(labels), context)
    arrays = {
        name: read_array(name, array, [len(labels), len(numbers)], "vertices", context)
        for name, array in options.vertex_properties.arrays.items()
    }
    staying = {name: column for name, column in store.vertex_columns.items() if name not in drop}
    old_rows = renumbered_rows(numbers, len(labels), context) if arrays or staying else None
    vertex |= {
        name: NewColumn(values, None if len(values) == len(labels) else old_rows)
        for name, values in arrays.items()
    }
    vertex = {
        name: vertex.get(name) or NewColumn(Spool(column.kind, scratch, column.pieces()), old_rows)
        for name, column in staying.items()
    } | vertex
    return {"edge": edge_columns(columns, rules, assembled), "vertex": vertex}, True


def _has_new_vertices(store: OpenStore, added: Collected) -> bool:
    for labels in all_labels(added.labels):
        for at in np.flatnonzero(rewriting.find_vertices(store, labels) < 0)[:1].tolist():
            if store.layout.labelled:
                return True
            raise InputError(
                f"the vertex properties have the vertex {shown(labels[at : at + 1].tolist()[0])}, but the "
                f"vertices of the unlabelled store {store.mapped.name} are 0..{store.layout.num_vertices - 1}"
            )
    return False
