"""The whole graph that an edit leaves: what stays of the old store, and then what is added."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from pastore._notices import notice
from pastore.builder.edit import Edit, old_edge_columns
from pastore.builder.ingest.collecting import Collected
from pastore.builder.ingest.label_sets import LabelSet, all_labels
from pastore.builder.ingest.numbering import number_vertices, spill
from pastore.builder.matching import indices_among
from pastore.builder.retyping import joint_kind, retyped_pieces
from pastore.columns.arrays import take
from pastore.columns.values import Values
from pastore.external.context import Context, steps
from pastore.external.spill import EdgeSpill
from pastore.inputs.batches import VertexRange, Vertices
from pastore.inputs.objects.stores import vertices_of
from pastore.labels.arrays import Labels, as_text
from pastore.properties.read import StoredColumn
from pastore.properties.spool import Spool, Spooled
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
    old_vertices = indices_among(labels, _label_pieces(old), old.layout.num_vertices, context)
    if edit.removed_vertices is not None:
        _tell_returns(edit.removed_vertices, old_vertices)
    added_vertices = indices_among(labels, all_labels(added.labels), len(added.labels), context)
    edges = EdgeSpill(context)
    edges.make_room_for(0, len(labels))
    for sources, targets in _staying_edges(old, removed, context):
        edges.append(old_vertices[sources], old_vertices[targets])
    for sources, targets in added.edges.in_order("adding edges"):
        edges.append(added_vertices[sources], added_vertices[targets])
    added.edges.discard()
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
    store: OpenStore, removed: np.ndarray | None, context: Context
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The sources and targets of the edges that are not removed, in the order of their ids."""
    layout = store.layout
    context.progress.phase("reading the store", layout.num_edges)
    first_id = 0
    for sources, targets in scan(store, range(layout.slots), CHUNK * context.threads, context.threads):
        if removed is None:
            yield sources, targets
        else:
            stays = ~removed[first_id : first_id + len(sources)]
            yield sources[stays], targets[stays]
        first_id += len(sources)
        context.progress.advance(len(sources))


def staying_values(column: StoredColumn | Spooled, removed: np.ndarray | None) -> Iterator[Values]:
    """The values of the edges, or of the vertices, that are not removed."""
    first_id = 0
    for piece in column.pieces():
        if removed is None:
            yield piece
        else:
            yield piece.take(np.flatnonzero(~removed[first_id : first_id + len(piece)]))
        first_id += len(piece)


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
        column = Spool(kind, context.scratch)
        if earlier is None:
            column.append_nulls(staying)
        else:
            for piece in retyped_pieces(name, staying_values(earlier, edit.removed_edges), kind):
                column.append(piece)
        if later is None:
            column.append_nulls(len(added.edges))
        else:
            for piece in retyped_pieces(name, later.pieces(), kind):
                column.append(piece)
            later.discard()
        columns[name] = column
    return columns
