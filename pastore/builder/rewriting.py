"""The whole graph that an edit leaves: what stays of the old store, and then what is added."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from pastore._notices import notice
from pastore._threads import parallel_map
from pastore.builder.edit import Edit, old_edge_columns
from pastore.builder.ingest.collecting import Collected
from pastore.builder.ingest.label_sets import LabelSet, all_labels
from pastore.builder.ingest.numbering import number_vertices, spill
from pastore.builder.matching import find_vertices, indices_among
from pastore.builder.retyping import joint_kind, retyped_pieces
from pastore.columns.arrays import take
from pastore.columns.kind import Kind
from pastore.columns.values import Values
from pastore.errors import CorruptStoreError
from pastore.external.context import Context, steps, steps_of
from pastore.external.spill import EdgeSpill, new_spill
from pastore.inputs.batches import VertexRange, Vertices
from pastore.inputs.objects.stores import vertices_of
from pastore.labels.arrays import Labels, as_text
from pastore.labels.stored import StringLabels
from pastore.properties.copies import entry_numbers, has_numbered_strings
from pastore.properties.numbered import NumberedStrings, number_kind
from pastore.properties.read import StoredColumn
from pastore.properties.spool import JoinedSpools, Spool, Spooled, cut_rows
from pastore.query.edge_ids import first_id_from
from pastore.query.handle import GraphHandle
from pastore.query.scan import scan
from pastore.store.open_store import OpenStore
from pastore.succinct.encoding import CHUNK


class WholeGraph(NamedTuple):
    """A graph in scratch, ready to be encoded."""

    labels: LabelSet
    edges: EdgeSpill
    """Their ends are indices of `labels`."""
    edge_columns: Mapping[str, Spooled]
    """Each has a row for each of `edges`."""
    old_vertices: np.ndarray
    """The index in `labels` of each vertex of the old store, or -1 if its label is gone."""
    old_edges: int
    """How many of `edges` are the old store's. They come first."""


def whole_graph(edit: Edit, old: OpenStore | None, context: Context) -> WholeGraph:
    """The added edges and their columns are used up."""
    added = edit.added
    assert added, "an edit that changes the graph has read its input"
    if old is None:
        return WholeGraph(added.labels, added.edges, added.edge_columns, np.empty(0, np.int64), 0)
    removed = edit.removed_edges
    staying = old.layout.num_edges - (0 if removed is None else int(np.count_nonzero(removed)))
    columns = _joined_columns(edit, old, added, staying, context)
    labels = _united_labels(edit, old, added.labels, context)
    added_vertices = indices_among(labels, all_labels(added.labels), len(added.labels), context)
    if edit.removed_vertices is None and _has_more_strings(old, added.labels):
        old_vertices = _indices_between_new(old, added.labels, added_vertices, len(labels), context)
    else:
        old_vertices = indices_among(labels, _label_pieces(old), old.layout.num_vertices, context)
    if edit.removed_vertices is not None:
        _tell_returns(edit.removed_vertices, old_vertices)
    parts = _staying_edges(old, removed, old_vertices, len(labels), context)
    new_edges = new_spill(len(labels), (), context)
    for sources, targets in added.edges.in_order("adding edges"):
        new_edges.append(added_vertices[sources], added_vertices[targets])
    added.edges.discard()
    edges = EdgeSpill.joined([*parts, new_edges], context)
    return WholeGraph(labels, edges, columns, old_vertices, staying)


def _label_batches(store: OpenStore) -> Iterator[Vertices | VertexRange]:
    """The store's labels in order. Consecutive integers come as one range, which takes no scratch."""
    for declared in vertices_of(GraphHandle(store), {}):
        labels = declared.labels
        yield VertexRange(labels.start, labels.stop) if isinstance(labels, range) else Vertices(labels)


def _label_pieces(store: OpenStore) -> Iterator[Labels]:
    """The store's labels in order, in pieces of bounded size."""
    for batch in _label_batches(store):
        if isinstance(batch, VertexRange):
            for start, stop in steps(batch.stop - batch.start):
                yield np.arange(start, stop) + batch.start
        else:
            yield batch.labels


def _staying_labels(edit: Edit, store: OpenStore) -> Iterator[Vertices | VertexRange]:
    """The labels that are not removed, as they are spelled from now on."""
    removed = edit.removed_vertices
    if removed is None and not edit.spells_labels:
        yield from _label_batches(store)
        return
    first = 0
    for piece in _label_pieces(store):
        labels = piece
        if removed is not None:
            labels = take(piece, np.flatnonzero(~removed[first : first + len(piece)]))
        first += len(piece)
        yield Vertices(as_text(labels) if edit.spells_labels else labels)


def _united_labels(edit: Edit, store: OpenStore, added: LabelSet, context: Context) -> LabelSet:
    batches = itertools.chain(_staying_labels(edit, store), map(Vertices, all_labels(added)))
    _, labels = number_vertices([spill(batches, context)], context)
    return labels


def _has_more_strings(store: OpenStore, added: LabelSet) -> bool:
    """Whether the store's labels are strings, which are slow to search for, and outnumber the added ones."""
    has_strings = store.layout.labelled and isinstance(store.labels, StringLabels)
    return has_strings and store.layout.num_vertices > len(added)


def _indices_between_new(
    store: OpenStore, added: LabelSet, added_indices: np.ndarray, vertices: int, context: Context
) -> np.ndarray:
    """The new index of each old vertex. They all stay, in order, so they fill what the new ones leave."""
    is_new = context.scratch.zeros(vertices, np.bool_)
    start = 0
    for piece in all_labels(added):
        is_new[added_indices[start : start + len(piece)]] = find_vertices(store, piece) < 0
        start += len(piece)
    if vertices - np.count_nonzero(is_new) != store.layout.num_vertices:
        raise CorruptStoreError(f"{store.mapped.name}: its labels repeat, or do not ascend")
    indices = context.scratch.zeros(store.layout.num_vertices)
    filled = 0
    for start, stop in steps(vertices):
        left = start + np.flatnonzero(~is_new[start:stop])
        indices[filled : filled + len(left)] = left
        filled += len(left)
    return indices


def _tell_returns(removed: np.ndarray, new_indices: np.ndarray) -> None:
    """Somebody who removes a vertex may not know that the same update names it again."""
    count = 0
    for start, stop in steps(len(removed)):
        count += int(np.count_nonzero(removed[start:stop] & (new_indices[start:stop] >= 0)))
    if count:
        notice(
            f"the added edges or the vertex table bring back {count:,} of the removed vertices, "
            "without their former edges and values"
        )


def _staying_edges(
    store: OpenStore, removed: np.ndarray | None, indices: np.ndarray, vertices: int, context: Context
) -> list[EdgeSpill]:
    """The edges that are not removed, in the order of their ids, between the new `indices` of their ends."""
    context.progress.phase("reading the store", store.layout.num_edges)

    def read(slots: range) -> EdgeSpill:
        part = new_spill(vertices, (), context)
        first_id = first_id_from(store, slots.start)
        for sources, targets in scan(store, slots, CHUNK, 1):
            count = len(sources)
            stays = slice(None) if removed is None else ~removed[first_id : first_id + count]
            part.append(indices[sources[stays]], indices[targets[stays]])
            first_id += count
            context.progress.advance(count)
        return part

    # These are threads even on a cluster, to which `removed` and `indices` would be too large to send.
    return parallel_map(read, context.cut(store.layout.slots), context.threads, context.scratch.cancelled)


def staying_values(column: StoredColumn | Spooled, removed: np.ndarray | None) -> Iterator[Values]:
    """The values of the edges, or of the vertices, that are not removed."""
    return _without_removed(column.pieces(), removed, 0)


def _without_removed(pieces: Iterable[Values], removed: np.ndarray | None, first_id: int) -> Iterator[Values]:
    for piece in pieces:
        if removed is None:
            yield piece
        else:
            yield piece.take(np.flatnonzero(~removed[first_id : first_id + len(piece)]))
        first_id += len(piece)


def _staying_column(
    name: str, column: StoredColumn | Spooled, kind: Kind, removed: np.ndarray | None, context: Context
) -> Spooled:
    """The values of the edges that are not removed, as a `kind`. A dictionary's strings stay numbers."""
    if isinstance(column, Spooled) or column.kind != kind:
        return Spool(kind, context.scratch, retyped_pieces(name, staying_values(column, removed), kind))
    is_numbered = has_numbered_strings(column)

    def read(ids: range) -> Spool:
        if is_numbered:
            numbers = (entry_numbers(column, np.arange(*some)) for some in steps_of(ids))
            pieces = _without_removed(numbers, removed, ids.start)
            return Spool(number_kind(len(column.dictionary)), context.scratch, pieces)
        pieces = _without_removed(column.pieces(ids.start, ids.stop), removed, ids.start)
        return Spool(kind, context.scratch, pieces)

    spans = cut_rows(kind, len(column), context)
    whole = JoinedSpools(parallel_map(read, spans, context.threads, context.scratch.cancelled))
    return NumberedStrings(column.dictionary, whole) if is_numbered else whole


def _nulls(kind: Kind, count: int, context: Context) -> Spool:
    nulls = Spool(kind, context.scratch)
    nulls.append_nulls(count)
    return nulls


def _joined_columns(
    edit: Edit, store: OpenStore, added: Collected, staying: int, context: Context
) -> dict[str, Spooled]:
    """The columns of the `staying` old edges and then the added ones. A side that lacks one gets nulls."""
    old_columns = old_edge_columns(store, edit.drop, edit.replaced_edge_columns)
    columns: dict[str, Spooled] = {}
    for name in {**old_columns, **added.edge_columns}:
        earlier = old_columns.get(name)
        later = added.edge_columns.get(name)
        kind = old_columns[name].kind if later is None else later.kind
        if earlier is not None:
            kind = joint_kind(name, earlier, kind, edit.retyped)
        if earlier is None:
            before: Spooled = _nulls(kind, staying, context)
        else:
            before = _staying_column(name, earlier, kind, edit.removed_edges, context)
        if later is None:
            after = _nulls(kind, len(added.edges), context)
        else:
            after = Spool(kind, context.scratch, retyped_pieces(name, later.pieces(), kind))
            later.discard()
        columns[name] = JoinedSpools([before, after])
    return columns
