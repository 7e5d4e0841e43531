"""Applying an edit: the graph, then its properties, then its indexes, and then the swap that publishes them.

Each of the first three steps is left out if the edit does not need it. A step stages a whole version of the
store, which shares the files that it leaves alone with the version before.
"""

from __future__ import annotations

import contextlib
import dataclasses
from typing import NamedTuple

from pastore.builder.edit import Edit
from pastore.builder.encode.assemble import EncodedGraph, encode_graph
from pastore.builder.encode.indexing import wanted_indexes, with_indexes
from pastore.builder.encode.properties import ColumnChanges, PendingColumn, with_columns
from pastore.builder.joins.check import check_vertex_values
from pastore.builder.matching import brings_new_vertices
from pastore.builder.rewriting import whole_graph
from pastore.builder.rules import applied_rules, kept_rules, tell_merges
from pastore.builder.site import Site
from pastore.builder.staging import Stages, open_staged
from pastore.builder.vertex_columns import all_vertex_columns, changed_vertex_columns, read_vertex_arrays
from pastore.columns.kind import Kind
from pastore.external.context import Context
from pastore.inputs.recorder import still_needed
from pastore.storage.folder import StoreFolder
from pastore.storage.permissions import copy_permissions
from pastore.storage.publish import Companion, publish
from pastore.store.description import GraphDescription
from pastore.store.open_store import OpenStore


class Original(NamedTuple):
    """The version of a store that an update starts from."""

    folder: StoreFolder
    store: OpenStore


def apply_edit(edit: Edit, original: Original | None, site: Site, overwrite: bool) -> OpenStore:
    """Put the edited store at the site's destination, and open it. With no `original`, it starts empty.

    If the original has been replaced meanwhile, this raises StoreChangedError and publishes nothing.
    """
    folder = original.folder if original else None
    stages = Stages(site.staging, site.context, folder)
    stage_edit(edit, original.store if original else None, stages, site.context)
    if stages.latest is None:
        assert folder, "a build always stages its graph"
        return OpenStore(folder, threads=site.work.threads)
    companion = None
    if mapping := edit.settings.renaming.mapping:
        mapping.draft.finish()
        companion = Companion(mapping.draft.path, mapping.path)
    if folder:
        copy_permissions(folder, stages.latest)
    store = open_staged(stages.latest, stages.carried, site)
    try:
        publish(stages.latest, site.destination, overwrite, companion, expected=folder)
    except BaseException:
        store.close()
        raise
    return store


def stage_edit(edit: Edit, old: OpenStore | None, stages: Stages, context: Context) -> None:
    """Stage the versions that lead from the `old` store, or from nothing, to the edited one."""
    with _explaining_faults(old):
        is_encoded_anew = old is None or _changes_graph(edit, old)
        check_vertex_values(edit, old, context)
    # This raises for an unknown name, so it comes before the long work.
    properties = _edge_property_kinds(edit, old, is_encoded_anew)
    indexes = wanted_indexes(edit.content, old.layout if old else None, edit.settings.directed, properties)

    with _explaining_faults(old):
        if old and not is_encoded_anew:
            description = old.layout.description
            columns = _columns_of_same_graph(edit, old, context)
        else:
            description, columns = _stage_graph(edit, old, stages, context)
    if columns:
        description = stages.change(lambda store: with_columns(store.layout.description, columns, context))
    record = still_needed(
        edit.input_record,
        [column["name"] for column in description.edge_properties],
        [column["name"] for column in description.vertex_properties],
    )
    if record != description.input_record:
        recorded = EncodedGraph(dataclasses.replace(description, input_record=record), [])
        description = stages.change(lambda _: recorded)
    if not indexes.are_in(description):
        stages.change(lambda store: with_indexes(store, indexes, context))


def _explaining_faults(old: OpenStore | None) -> contextlib.AbstractContextManager[None]:
    return old.explaining_faults() if old else contextlib.nullcontext()


def _changes_graph(edit: Edit, old: OpenStore) -> bool:
    """Whether the edit changes the edges or the vertices, so that no array of the old store can stay."""
    if edit.removed_edges is not None or edit.removed_vertices is not None or edit.spells_labels:
        return True
    if edit.added is None:
        return False
    return len(edit.added.edges) > 0 or brings_new_vertices(edit.added.labels, old)


def _edge_property_kinds(edit: Edit, old: OpenStore | None, is_encoded_anew: bool) -> dict[str, Kind]:
    """The edge properties of the edited store, in their order. Joining or merging may yet widen a type."""
    stored = old.layout.edge_properties if old else {}
    kinds = {name: column.kind for name, column in stored.items() if name not in edit.drop}
    kinds.update({name: column.kind for name, column in edit.replaced_edge_columns.items()})
    if edit.added and is_encoded_anew:
        for name, added in edit.added.edge_columns.items():
            kinds.setdefault(name, added.kind)
    return kinds


def _columns_of_same_graph(edit: Edit, old: OpenStore, context: Context) -> ColumnChanges:
    """The changes to the columns, where every edge keeps its id and every vertex its index."""
    replaced = edit.replaced_edge_columns
    rules = kept_rules(edit, old, replaced)
    edge = {name: PendingColumn(values, kept_rule=rules[name]) for name, values in replaced.items()}
    return ColumnChanges(edge=edge, vertex=changed_vertex_columns(edit, old, context), drop=edit.drop)


def _stage_graph(
    edit: Edit, old: OpenStore | None, stages: Stages, context: Context
) -> tuple[GraphDescription, ColumnChanges]:
    """Stage the edited graph with no properties or indexes. Also gives all the columns that it is to have."""
    graph = whole_graph(edit, old, context)
    kept = kept_rules(edit, old, graph.edge_columns)
    applied = applied_rules(edit, graph.edge_columns, kept)
    # An array has a value for each vertex of the new store, or else for each of the old one.
    lengths = [len(graph.labels), old.layout.num_vertices] if old else [len(graph.labels)]
    arrays = read_vertex_arrays(edit, lengths, context)
    if graph.edge_columns:
        graph.edges.number()
    assembled = encode_graph(graph.edges, graph.labels, edit.settings, context)
    stages.begin(assembled.graph)
    if assembled.repeats and graph.old_edges:
        tell_merges(graph.edge_columns, applied, kept, assembled.repeats, graph.old_edges, context)
    edge = {
        name: PendingColumn(values, assembled.rows, assembled.repeats, applied[name], kept[name])
        for name, values in graph.edge_columns.items()
    }
    vertex = all_vertex_columns(edit, old, graph, arrays, assembled.numbers, context)
    return assembled.graph.description, ColumnChanges(edge=edge, vertex=vertex)
