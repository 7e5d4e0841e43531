"""From the options of `update` to an edit of one version of a store."""

from __future__ import annotations

import contextlib
import dataclasses
from dataclasses import dataclass

import numpy as np

from pastore._notices import notice, shown
from pastore.builder.edit import Edit, OldColumns, old_edge_columns
from pastore.builder.encode.assemble import GraphSettings
from pastore.builder.ingest.collecting import Collected, collect
from pastore.builder.matching import edges_between
from pastore.builder.options import ChangeOptions, ContentOptions
from pastore.edges.index.layout import indexed_directions
from pastore.external.context import Context
from pastore.inputs import open_source
from pastore.inputs.request import ReadRequest
from pastore.inputs.selection import Selection
from pastore.inputs.values import read_array
from pastore.properties.layout import chosen_names
from pastore.store.layout import GraphLayout
from pastore.store.open_store import OpenStore
from pastore.succinct.layout import StringsLayout


@dataclass(frozen=True)
class Changes:
    """What an update was asked for. It is the same whichever version of the store it meets."""

    asked: ChangeOptions
    content: ContentOptions
    request: ReadRequest
    """How to read the inputs, with the properties that `content` chooses."""

    @property
    def reads_anything(self) -> bool:
        given = (self.asked.add_edges, self.asked.remove_edges, self.content.combine)
        selections = (self.request.edge_properties, self.request.vertex_properties)
        return any(each is not None for each in given) or any(each != Selection() for each in selections)


def check_changes(changes: Changes, store: OpenStore) -> None:
    """Raise for what cannot apply to this store."""
    layout = store.layout
    adds_edges = changes.asked.add_edges is not None
    removes_edges = changes.asked.remove_edges is not None
    if not layout.labelled and (adds_edges or removes_edges):
        raise ValueError(
            f"{store.mapped.name} is unlabelled, so changing its edges would renumber its vertices; "
            "build a labelled store from it first"
        )
    vertex = changes.request.vertex_properties
    chooses_attributes = vertex.is_explicit and vertex.table is None
    if not adds_edges and (changes.request.edge_properties.is_explicit or chooses_attributes):
        raise ValueError(
            "columns can be chosen only from `add_edges` (--add-edges); to give the store's own edges a "
            "property, pass {name: array}, aligned with their ids (--edge-properties NAME=FILE.npy)"
        )
    if changes.content.combine is not None and not (layout.deduplicated and adds_edges):
        raise ValueError("combine says how to merge added edges into a store that was built with dedupe")


def is_idle(changes: Changes, layout: GraphLayout) -> bool:
    """Whether nothing is to be done, which even a store in a read-only folder allows."""
    if _dropped_names(changes, layout) or changes.reads_anything:
        return False
    if changes.content.index_properties is not None:
        return False
    index = changes.content.index
    return index is None or indexed_directions(index, layout.directed) == list(layout.indexes)


def read_edit(changes: Changes, store: OpenStore, context: Context) -> Edit:
    """Read the inputs of `changes`, as they apply to this store."""
    layout = store.layout
    drop = _dropped_names(changes, layout)
    edit = Edit(settings=GraphSettings.of(layout.description), content=changes.content, drop=drop)
    if not changes.reads_anything:
        return edit
    with store.explaining_faults():
        replaced = {
            name: read_array(name, array, [layout.num_edges], "edges", context)
            for name, array in changes.request.edge_properties.arrays.items()
        }
        added = _read_additions(changes, layout, old_edge_columns(store, drop, replaced), context)
        removed = _read_removals(changes, store, context)
    return dataclasses.replace(
        edit,
        replaced_edge_columns=replaced,
        removed_edges=removed,
        added=added,
        vertex_arrays=changes.request.vertex_properties.arrays,
    )


def _dropped_names(changes: Changes, layout: GraphLayout) -> list[str]:
    known = {**layout.edge_properties, **layout.vertex_properties}
    return chosen_names(changes.asked.drop, known, "property")


def _with_string_labels(request: ReadRequest) -> ReadRequest:
    return dataclasses.replace(request, options=dataclasses.replace(request.options, label_type="str"))


def _read_additions(changes: Changes, layout: GraphLayout, old: OldColumns, context: Context) -> Collected:
    """The edges to add, and the table of vertex properties. Their labels are read as the store's are."""
    request = changes.request
    # The arrays belong to the store's own edges. The added ones fill the columns of the same names.
    columns = dataclasses.replace(request.edge_properties, arrays={}, optional=tuple(old))
    request = dataclasses.replace(request, directed=layout.directed, edge_properties=columns)
    if layout.num_vertices and request.options.label_type is None:
        if layout.labelled and isinstance(layout.labels, StringsLayout):
            request = _with_string_labels(request)
        else:
            request = dataclasses.replace(request, joins_integers=True)
    source = changes.asked.add_edges
    # A column that has only nulls takes the type of its first values.
    fixed = {name: column.kind for name, column in old.items() if column.nulls < len(column)}
    with contextlib.closing(open_source([] if source is None else source, request)) as stream:
        added = collect(stream, True, context, fixed)
    lacking = [name for name in old if name not in added.edge_columns]
    if lacking and len(added.edges):
        notice(
            f"{stream.name} has no column {shown(lacking[0])}, so that property is null for the added edges"
        )
    return added


def _read_removals(changes: Changes, store: OpenStore, context: Context) -> np.ndarray | None:
    """A mask of the edge ids to remove, or None if there are none."""
    if changes.asked.remove_edges is None:
        return None
    layout = store.layout
    request = dataclasses.replace(
        changes.request,
        directed=layout.directed,
        # Rows may have values, so that the table that added some edges can also remove them.
        edge_properties=Selection(optional=tuple(layout.edge_properties), ignored=True),
        vertex_properties=Selection(everything=True, ignored=True),
    )
    if isinstance(layout.labels, StringsLayout):
        request = _with_string_labels(request)
    with contextlib.closing(open_source(changes.asked.remove_edges, request)) as stream:
        context.progress.phase("finding the edges to remove")
        return edges_between(store, stream.labels(), context)
