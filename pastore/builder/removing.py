"""What an update removes, as masks over the vertices and the edge ids of the store that it changes."""

from __future__ import annotations

import contextlib
import dataclasses
import os
from collections.abc import Iterable, Iterator
from numbers import Integral

import numpy as np

from pastore._notices import notice, shown
from pastore._types import Source
from pastore.builder.matching import find_vertices
from pastore.columns.places import counting
from pastore.errors import InputError
from pastore.external.context import Context
from pastore.inputs import open_source
from pastore.inputs.batches import Content, Edges, PropertyColumns, Seen
from pastore.inputs.label_batches import label_batches
from pastore.inputs.notices import Announcer, Notice, Remark, option_name
from pastore.inputs.request import ReadRequest
from pastore.inputs.selection import Selection
from pastore.inputs.stream import LabelList
from pastore.labels.arrays import Labels
from pastore.labels.coercion import to_labels
from pastore.query.edge_ids import all_ids, least_ids
from pastore.query.handle import GraphHandle, contents_of, cut_of, store_of
from pastore.query.rows import as_array
from pastore.query.scan import scan
from pastore.store.open_store import OpenStore
from pastore.succinct.encoding import CHUNK


def listed_vertices(
    source: Source, request: ReadRequest, store: OpenStore, context: Context
) -> np.ndarray | None:
    """A mask of the vertices that a list of labels names, or None if it names none."""
    context.progress.phase("finding the vertices to remove")
    mask = context.scratch.zeros(store.layout.num_vertices, np.bool_)
    unknown = 0
    example = None
    for labels in _listed(_as_list(source, store), request, Announcer()):
        indices = find_vertices(store, labels)
        is_known = indices >= 0
        mask[indices[is_known]] = True
        if not unknown and not is_known.all():
            first = int(is_known.argmin())
            example = labels[first : first + 1].tolist()[0]
        unknown += len(indices) - int(np.count_nonzero(is_known))
    if unknown:
        notice(
            f"{store.mapped.name} has no vertex for {unknown:,} of the labels in "
            f"{option_name('remove_vertices')}, such as {shown(example)}"
        )
    return mask if mask.any() else None


def _as_list(source: Source, store: OpenStore) -> Source:
    """A string is one label if the store has that vertex, and otherwise the name of a file."""
    if not isinstance(source, str) or not source.isprintable():
        return source
    if find_vertices(store, to_labels([source], counting("the labels", "entry", 0)))[0] < 0:
        return source
    if os.path.isfile(source):
        raise InputError(
            f"{option_name('remove_vertices')} has {shown(source)}, which is both a vertex and a file; "
            f"give the vertex in a list, or the file as ./{source}"
        )
    return [source]


def mark_ids(mask: np.ndarray, source: Source, request: ReadRequest) -> None:
    """Mark the edges that a list of ids names."""
    option = option_name("remove_edge_ids")
    if isinstance(source, bool) or str(getattr(source, "dtype", "")).lower().startswith("bool"):
        raise InputError(f"{option} takes ids and not a mask; numpy.flatnonzero gives the ids of a mask")
    as_integers = dataclasses.replace(request.options, label_type="int64")
    try:
        for ids in _listed(source, dataclasses.replace(request, options=as_integers), _OneColumn()):
            is_unknown = (ids < 0) | (ids >= len(mask))
            if is_unknown.any():
                raise InputError(
                    f"no edge has the id {ids[is_unknown.argmax()]}, as the store has {len(mask):,} edges; "
                    "an id holds only until an update changes the edges or the vertices"
                )
            mask[ids] = True
    except InputError as error:
        raise InputError(f"{option}: {error}") from None


class _OneColumn(Announcer):
    """Any column of integers would pass for ids, so a guess among several could remove the wrong edges."""

    def add(self, remark: Remark) -> None:
        if isinstance(remark, Notice) and remark.topic == "label column":
            raise InputError("the table has several columns; give just the one that holds the ids")
        super().add(remark)


def _listed(source: Source, request: ReadRequest, announcer: Announcer) -> Iterator[Labels]:
    """The items of a list, in batches. A single integer is a list of one."""
    plain = ReadRequest(request.options, scratch=request.scratch)
    items = [source] if isinstance(source, Integral) else source
    return LabelList(items, plain, announcer).read(Seen())


def mark_edges_at(mask: np.ndarray, vertices: np.ndarray, store: OpenStore, context: Context) -> None:
    """Mark the edges that have an end among the vertices of a mask."""
    context.progress.phase("finding their edges", len(mask))
    first_id = 0
    for sources, targets in scan(store, range(store.layout.slots), CHUNK * context.threads, context.threads):
        mask[first_id : first_id + len(sources)] |= vertices[sources] | vertices[targets]
        first_id += len(sources)
        context.progress.advance(len(sources))


def mark_edges(
    mask: np.ndarray, source: Source, request: ReadRequest, store: OpenStore, context: Context
) -> None:
    """Mark the edges of a view of the store, or else every edge between the pairs of a source."""
    if not (isinstance(source, GraphHandle) and _picks_edges_of(source, store)):
        _mark_pairs(mask, source, request, store, context)
        return
    contents = contents_of(source)
    context.progress.phase("finding the edges to remove")
    with contents.store.explaining_faults():
        for ids in contents.edge_ids():
            mask[as_array(ids)] = True
            context.progress.advance(len(ids))
    contents.store.mapped.require_open()


def _picks_edges_of(graph: GraphHandle, store: OpenStore) -> bool:
    """Whether it is a view whose edge ids are the store's. A reversed view has other edges than those."""
    if store_of(graph).mapped.manifest.identity != store.mapped.manifest.identity:
        return False
    with store_of(graph).explaining_faults():
        cut = cut_of(graph)
    return cut is not None and not cut.is_reversed


def _mark_pairs(
    mask: np.ndarray, source: Source, request: ReadRequest, store: OpenStore, context: Context
) -> None:
    """Mark every edge between the pairs of a source."""
    layout = store.layout
    request = dataclasses.replace(
        request,
        directed=layout.directed,
        # Rows may have values, so that the table that added some edges can also remove them.
        edge_properties=Selection(optional=tuple(layout.edge_properties), ignored=True),
        vertex_properties=Selection(everything=True, ignored=True),
    )
    marked_before = int(np.count_nonzero(mask))
    rows = 0
    values = _ValueWatch()
    with contextlib.closing(open_source(source, request)) as stream:
        context.progress.phase("finding the edges to remove")
        for batch in label_batches(values.watch(stream.batches), stream.request):
            if isinstance(batch, Edges) and len(batch.sources):
                rows += _mark_batch(mask, batch, store)
                context.progress.advance(len(batch.sources))
    marked = int(np.count_nonzero(mask)) - marked_before
    if values.has_values and layout.edge_properties and marked > rows:
        notice(
            f"{stream.name}: {option_name('remove_edges')} removes every edge between a pair, whatever its "
            f"values, so {rows:,} of the rows remove {marked:,} edges; "
            f"{option_name('remove_edge_ids')} removes single edges"
        )


def _mark_batch(mask: np.ndarray, batch: Edges, store: OpenStore) -> int:
    """Gives how many of the pairs have an edge."""
    sources = find_vertices(store, batch.sources)
    targets = find_vertices(store, batch.targets)
    is_known = (sources >= 0) & (targets >= 0)
    sources = sources[is_known]
    targets = targets[is_known]
    for ids in all_ids(store, sources, targets):
        mask[ids] = True
    if store.layout.deduplicated or not store.layout.edge_properties or not len(sources):
        # No pair can have edges that their values tell apart, so the count is not worth a search.
        return len(sources)
    return int(np.count_nonzero(least_ids(store, sources, targets, not store.layout.directed) >= 0))


class _ValueWatch:
    """Whether a source's rows have more than their two ends."""

    def __init__(self) -> None:
        self.has_values = False

    def watch(self, batches: Iterable[Content]) -> Iterator[Content]:
        for batch in batches:
            self.has_values |= isinstance(batch, PropertyColumns)
            yield batch
