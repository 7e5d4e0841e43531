"""From the options of `update` to an edit of one version of a store."""

from __future__ import annotations

import contextlib
import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pastore._notices import notice, shown
from pastore._options import options_of
from pastore.builder.edit import Edit, old_edge_columns
from pastore.builder.encode.assemble import GraphSettings
from pastore.builder.ingest.collecting import Collected, collect
from pastore.builder.options import ChangeOptions, ContentOptions
from pastore.builder.ordering.keys import ORDER_NEEDS_INDEX, check_keys_are_read
from pastore.builder.removing import listed_vertices, mark_edges, mark_edges_at, mark_ids
from pastore.builder.retyping import existing_kinds
from pastore.columns.headings import known_as
from pastore.edges.index.layout import indexed_directions
from pastore.external.context import Context
from pastore.inputs import open_source
from pastore.inputs.notices import option_name
from pastore.inputs.options import ReadOptions
from pastore.inputs.recalled import Recalled
from pastore.inputs.request import ReadRequest
from pastore.inputs.selection import Selection
from pastore.inputs.value_options import named_types
from pastore.inputs.values import read_array
from pastore.properties.layout import chosen_names
from pastore.properties.spool import Spooled
from pastore.store.layout import GraphLayout
from pastore.store.open_store import OpenStore
from pastore.store.reading import ReadingRecord
from pastore.succinct.layout import StringsLayout


@dataclass(frozen=True)
class Changes:
    """What an update was asked for."""

    asked: ChangeOptions
    content: ContentOptions
    request: ReadRequest
    """How to read the inputs, with the properties that `content` chooses."""

    @property
    def has_positions(self) -> bool:
        """Whether there are edge ids or arrays, which hold for one version of the store only."""
        arrays = self.request.edge_properties.arrays or self.request.vertex_properties.arrays
        return bool(arrays) or self.asked.remove_edge_ids is not None

    @property
    def reads_anything(self) -> bool:
        if self.asked.removes_anything:
            return True
        given = (self.asked.add_edges, self.content.combine)
        selections = (self.request.edge_properties, self.request.vertex_properties)
        return any(each is not None for each in given) or any(each != Selection() for each in selections)


def check_changes(changes: Changes, store: OpenStore) -> None:
    """Raise for what cannot apply to this store."""
    layout = store.layout
    adds_edges = changes.asked.add_edges is not None
    if not layout.labelled and (adds_edges or changes.asked.removes_anything):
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
    if changes.content.index_order:
        _check_order(changes, layout)


def _check_order(changes: Changes, layout: GraphLayout) -> None:
    """What can be told of a new order before any input is read."""
    if (changes.content.index or layout.index) in (None, "none"):
        raise ValueError(ORDER_NEEDS_INDEX)
    dropped = _dropped_names(changes, layout)
    staying = [name for name in layout.edge_properties if name not in dropped]
    check_keys_are_read(changes.content, changes.request.edge_properties, staying)


def tell_unused_options(changes: Changes, layout: GraphLayout) -> None:
    """Say so if there are options for reading, and no input that they could apply to."""
    has_input = changes.asked.add_edges is not None or changes.asked.removes_anything
    if has_input or changes.request.vertex_properties.table is not None:
        return
    options = changes.request.options
    unused = [
        each.name for each in options_of(ReadOptions) if _is_set(getattr(options, each.name), each.default)
    ]
    is_obeyed = {"storage_options": True, "types": changes.reads_anything}
    has_strings = isinstance(layout.labels, StringsLayout)
    is_obeyed["label_type"] = layout.labelled if options.label_type == "str" else not has_strings
    if unused := [name for name in unused if not is_obeyed.get(name)]:
        notice(f"this update reads no edges and no table, so {option_name(unused[0])} changes nothing")


def _is_set(value: object, default: object) -> bool:
    return value is not None if default is None else value != default


def _spells_labels(changes: Changes, layout: GraphLayout) -> bool:
    """Whether integer labels are to become strings."""
    has_integers = (
        layout.labelled and layout.num_vertices > 0 and not isinstance(layout.labels, StringsLayout)
    )
    return has_integers and changes.request.options.label_type == "str"


def is_idle(changes: Changes, layout: GraphLayout) -> bool:
    """Whether nothing is to be done, which even a store in a read-only folder allows.

    `merge` only says what to do with a table, so by itself it is nothing.
    """
    if _dropped_names(changes, layout) or changes.reads_anything or _spells_labels(changes, layout):
        return False
    if changes.content.index_properties is not None:
        return False
    if changes.content.index_ids not in (None, layout.description.index_ids):
        return False
    if changes.content.index_order not in (None, layout.index_order):
        return False
    index = changes.content.index
    return index is None or indexed_directions(index, layout.directed) == list(layout.indexes)


def read_edit(changes: Changes, store: OpenStore, context: Context) -> Edit:
    """Read the inputs of `changes`, as they apply to this store."""
    layout = store.layout
    drop = _dropped_names(changes, layout)
    edit = Edit(
        settings=GraphSettings.of(layout.description),
        content=changes.content,
        input_record=layout.description.input_record,
        drop=drop,
    )
    spells_labels = _spells_labels(changes, layout)
    if not changes.reads_anything and not spells_labels:
        return edit
    with store.explaining_faults():
        recalled = _recalled(changes, store, drop)
        changes = dataclasses.replace(
            changes, request=dataclasses.replace(changes.request, recalled=recalled)
        )
        options = changes.request.options
        replaced = {
            name: read_array(name, array, [layout.num_edges], "edges", context, options)
            for name, array in changes.request.edge_properties.arrays.items()
        }
        added, record = _read_additions(changes, store, drop, replaced, context)
        removed_edges, removed_vertices = _read_removals(changes, store, context)
    return dataclasses.replace(
        edit,
        input_record=record,
        replaced_edge_columns=replaced,
        removed_edges=removed_edges,
        removed_vertices=removed_vertices,
        spells_labels=spells_labels,
        merge=bool(changes.asked.merge),
        has_vertex_table=changes.request.vertex_properties.table is not None,
        retyped=list(named_types(options)),
        added=added,
        vertex_arrays=changes.request.vertex_properties.arrays,
    )


def _recalled(changes: Changes, store: OpenStore, drop: list[str]) -> Recalled:
    """An array replaces its property outright, so a type that was named for the old values lapses."""
    recalled = Recalled.of(store, is_update=True, dropped=drop)
    arrays = {*changes.request.edge_properties.arrays, *changes.request.vertex_properties.arrays}
    types = {name: text for name, text in recalled.record.types.items() if name not in arrays}
    return dataclasses.replace(recalled, record=dataclasses.replace(recalled.record, types=types))


def _dropped_names(changes: Changes, layout: GraphLayout) -> list[str]:
    known = {**layout.edge_properties, **layout.vertex_properties}
    return chosen_names(changes.asked.drop, known, "property")


def _with_string_labels(request: ReadRequest) -> ReadRequest:
    return dataclasses.replace(request, options=dataclasses.replace(request.options, label_type="str"))


def _read_additions(
    changes: Changes, store: OpenStore, drop: list[str], replaced: Mapping[str, Spooled], context: Context
) -> tuple[Collected, ReadingRecord]:
    """The edges to add and the table of vertices, read as the store's were; and its record with them."""
    layout = store.layout
    old = old_edge_columns(store, drop, replaced)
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
    named = request.recalled.record.types
    merged = store.vertex_columns if changes.asked.merge else {}
    edge_kinds = existing_kinds(old, named)
    vertex_kinds = existing_kinds({name: merged[name] for name in merged if name not in drop}, named)
    with contextlib.closing(open_source([] if source is None else source, request)) as stream:
        added = collect(stream, True, context, edge_kinds, vertex_kinds, others=replaced)
    lacking = [name for name in old if name not in added.edge_columns]
    if lacking and len(added.edges):
        those = "that property is" if len(lacking) == 1 else "those properties are"
        names = " or ".join(map(shown, lacking))
        notice(f"{stream.name} has no column {names}, so {those} null for the added edges")
    record = stream.recorder.record()
    # A type that this update names for a column that it lacks has changed nothing, so it is not recorded.
    read = {*added.edge_columns, *added.vertex_columns, *replaced, *request.vertex_properties.arrays}
    types = {**named, **{name: text for name, text in record.types.items() if known_as(name, read)}}
    return added, dataclasses.replace(record, types=types)


def _read_removals(
    changes: Changes, store: OpenStore, context: Context
) -> tuple[np.ndarray | None, np.ndarray | None]:
    """Masks of the edge ids and of the vertices to remove. Either is None if it would be empty."""
    asked = changes.asked
    if not asked.removes_anything:
        return None, None
    request = changes.request
    if isinstance(store.layout.labels, StringsLayout):
        request = _with_string_labels(request)
    edges = context.scratch.zeros(store.layout.num_edges, np.bool_)
    vertices = None
    if asked.remove_edges is not None:
        mark_edges(edges, asked.remove_edges, request, store, context)
    if asked.remove_edge_ids is not None:
        mark_ids(edges, asked.remove_edge_ids, request)
    if asked.remove_vertices is not None:
        vertices = listed_vertices(asked.remove_vertices, request, store, context)
    if vertices is not None:
        mark_edges_at(edges, vertices, store, context)
    return edges if edges.any() else None, vertices
