"""Applying an edit: the graph, then its properties, then its indexes, and then the swap that publishes them.

Each of the first three steps is left out if the edit does not need it. A step stages a whole version of the
store, which shares the files that it leaves alone with the version before.
"""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from pastore._types import CombineRule
from pastore.builder.edit import Edit
from pastore.builder.encode.assemble import encode_graph
from pastore.builder.encode.indexing import wanted_indexes, with_indexes
from pastore.builder.encode.properties import (
    ColumnChanges,
    PendingColumn,
    combine_rules,
    described_columns,
    edge_columns,
    renumbered_rows,
    with_columns,
)
from pastore.builder.matching import brings_new_vertices, find_vertices
from pastore.builder.rewriting import WholeGraph, whole_graph
from pastore.builder.site import Site
from pastore.builder.staging import Stages, open_staged
from pastore.external.context import Context
from pastore.inputs.values import read_array
from pastore.labels.arrays import Labels
from pastore.properties.spool import Spool, Spooled
from pastore.storage.folder import StoreFolder
from pastore.storage.publish import Companion, publish
from pastore.store.description import GraphDescription
from pastore.store.open_store import OpenStore
from pastore.succinct.encoding import Column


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
    # This raises for an unknown name, so it comes before the long work.
    properties = _edge_property_names(edit, old, is_encoded_anew)
    indexes = wanted_indexes(edit.content, old.layout if old else None, edit.settings.directed, properties)

    with _explaining_faults(old):
        if old and not is_encoded_anew:
            description = old.layout.description
            columns = _columns_of_same_graph(edit, old, context)
        else:
            description, columns = _stage_graph(edit, old, stages, context)
    if columns:
        description = stages.change(lambda store: with_columns(store.layout.description, columns, context))
    if not indexes.are_in(description):
        stages.change(lambda store: with_indexes(store, indexes, context))


def _explaining_faults(old: OpenStore | None) -> contextlib.AbstractContextManager[None]:
    return old.explaining_faults() if old else contextlib.nullcontext()


def _changes_graph(edit: Edit, old: OpenStore) -> bool:
    """Whether the edit changes the edges or the vertices, so that no array of the old store can stay."""
    if edit.removed_edges is not None:
        return True
    if edit.added is None:
        return False
    return len(edit.added.edges) > 0 or brings_new_vertices(edit.added.labels, old)


def _edge_property_names(edit: Edit, old: OpenStore | None, is_encoded_anew: bool) -> list[str]:
    """The edge properties of the edited store, in their order."""
    names = [name for name in old.layout.edge_properties if name not in edit.drop] if old else []
    names.extend(edit.replaced_edge_columns)
    if edit.added and is_encoded_anew:
        names.extend(edit.added.edge_columns)
    return list(dict.fromkeys(names))


def _recorded_rules(edit: Edit, old: OpenStore | None) -> dict[str, CombineRule]:
    """The old store's rules for merging values. A replaced column keeps its rule only if it holds numbers."""
    if old is None:
        return {}
    replaced = edit.replaced_edge_columns
    no_numbers = [name for name, values in replaced.items() if values.kind.family not in ("int", "float")]
    lapsed = {*edit.drop, *no_numbers}
    return {name: column.combine for name, column in old.layout.edge_properties.items() if name not in lapsed}


def _read_vertex_arrays(edit: Edit, lengths: list[int], context: Context) -> dict[str, Spooled]:
    """Each must have one of the `lengths`, of which the first is the new number of vertices."""
    arrays = edit.vertex_arrays
    return {name: read_array(name, array, lengths, "vertices", context) for name, array in arrays.items()}


def _columns_of_same_graph(edit: Edit, old: OpenStore, context: Context) -> ColumnChanges:
    """The changes to the columns, where every edge keeps its id and every vertex its index."""
    count = old.layout.num_vertices
    vertex: dict[str, PendingColumn] = {}
    if edit.added:
        vertex |= described_columns(edit.added, lambda labels: find_vertices(old, labels), count, context)
    for name, values in _read_vertex_arrays(edit, [count], context).items():
        vertex[name] = PendingColumn(values)
    replaced = edit.replaced_edge_columns
    rules = combine_rules(replaced, None, _recorded_rules(edit, old))
    edge = {name: PendingColumn(values, combine=rules[name]) for name, values in replaced.items()}
    return ColumnChanges(edge=edge, vertex=vertex, drop=edit.drop)


def _stage_graph(
    edit: Edit, old: OpenStore | None, stages: Stages, context: Context
) -> tuple[GraphDescription, ColumnChanges]:
    """Stage the edited graph with no properties or indexes. Also gives all the columns that it is to have."""
    graph = whole_graph(edit, old, context)
    rules = combine_rules(graph.edge_columns, edit.content.combine, _recorded_rules(edit, old))
    # An array has a value for each vertex of the new store, or else for each of the old one.
    lengths = [len(graph.labels), old.layout.num_vertices] if old else [len(graph.labels)]
    arrays = _read_vertex_arrays(edit, lengths, context)
    if graph.edge_columns:
        graph.edges.number()
    assembled = encode_graph(graph.edges, graph.labels, edit.settings, context)
    stages.begin(assembled.graph)
    columns = ColumnChanges(
        edge=edge_columns(graph.edge_columns, rules, assembled),
        vertex=_vertex_columns(edit, old, graph, arrays, assembled.numbers, context),
    )
    return assembled.graph.description, columns


def _vertex_columns(
    edit: Edit,
    old: OpenStore | None,
    graph: WholeGraph,
    arrays: Mapping[str, Spooled],
    numbers: np.ndarray | None,
    context: Context,
) -> dict[str, PendingColumn]:
    """The vertex columns of a graph that was encoded anew.

    If it is unlabelled, `numbers` has the vertex that each label's index became.
    """
    count = len(graph.labels)

    def vertex_of(labels: Labels) -> np.ndarray:
        indices = graph.labels.find(labels)
        return indices if numbers is None else numbers[indices]

    # Either order takes a pass over the vertices, so it is made only if a column needs it.
    @functools.cache
    def rows_by_label() -> Column | None:
        return None if numbers is None else renumbered_rows(numbers, count, context)

    @functools.cache
    def rows_by_old_vertex() -> Column:
        return renumbered_rows(graph.old_vertices, count, context)

    given = described_columns(edit.added, vertex_of, count, context) if edit.added else {}
    for name, values in arrays.items():
        given[name] = PendingColumn(values, rows_by_label() if len(values) == count else rows_by_old_vertex())
    if old is None:
        return given

    # The old store's columns come first, and one that is replaced keeps its place among them.
    columns = {}
    for name, stored in old.vertex_columns.items():
        if name in edit.drop:
            continue
        if name in given:
            columns[name] = given[name]
        else:
            copy = Spool(stored.kind, context.scratch, stored.pieces())
            columns[name] = PendingColumn(copy, rows_by_old_vertex())
    return columns | given
