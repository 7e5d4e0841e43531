"""Adding and removing edges: the store's own edges and columns go through a build again, by index."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from pastore.builder.encode.assemble import Assembled, Request, encode_graph
from pastore.builder.ingest.collecting import Collected
from pastore.builder.ingest.label_sets import LabelSet, all_labels
from pastore.builder.ingest.numbering import number_vertices, spill
from pastore.external.context import Context, steps
from pastore.external.spill import EdgeSpill
from pastore.inputs.batches import Batch, Edges, VertexRange, Vertices
from pastore.inputs.objects.stores import vertices_of
from pastore.labels.arrays import Labels, as_text, buffers_of, is_text
from pastore.labels.stored import RangeLabels, StringLabels
from pastore.properties.read import StoredColumn
from pastore.properties.spool import Spool, Spooled
from pastore.query.edge_ids import all_ids
from pastore.query.scan import scan
from pastore.query.view import View
from pastore.store.open_store import OpenStore
from pastore.succinct.encoding import CHUNK


def find_vertices(store: OpenStore, labels: Labels) -> np.ndarray:
    """The index of each label of an input, or -1. An unlabelled store's vertices are their own numbers."""
    known = store.labels if store.layout.labelled else RangeLabels(0, store.layout.num_vertices)
    if isinstance(known, StringLabels):
        return known.dictionary.find(*buffers_of(as_text(labels)))
    if not is_text(labels):
        return known.find(labels)
    # One word among them has made strings of all.
    from pastore.inputs.text.numbers import WHOLE_FLOAT, parse_integers

    offsets, text = buffers_of(labels)
    numbers, spellings = parse_integers(text, offsets, np.arange(len(labels)))
    return np.where(spellings <= WHOLE_FLOAT, known.find(numbers), -1)


def mark_removed(store: OpenStore, batches: Iterable[Batch], context: Context) -> np.ndarray | None:
    """Which edge ids lie between the pairs in `batches`, or None if none does."""
    context.progress.phase("finding the edges to remove")
    removed = context.scratch.zeros(store.layout.num_edges, np.bool_)
    any_removed = False
    for batch in batches:
        if isinstance(batch, Edges) and len(batch.sources):
            sources, targets = (find_vertices(store, side) for side in batch)
            known = (sources >= 0) & (targets >= 0)
            for ids in all_ids(store, sources[known], targets[known]):
                removed[ids], any_removed = True, any_removed or len(ids) > 0
            context.progress.advance(len(known))
    return removed if any_removed else None


class Rewritten(NamedTuple):
    assembled: Assembled
    labels: LabelSet
    numbers: np.ndarray
    """The index that each of the store's vertices has now."""


def _indices_among(labels: LabelSet, pieces: Iterable[Labels], count: int, context: Context) -> np.ndarray:
    numbers = context.scratch.zeros(count)
    stop = 0
    for piece in pieces:
        numbers[stop : stop + len(piece)] = labels.find(piece)
        stop += len(piece)
    return numbers


def _own_labels(store: OpenStore) -> Iterator[Labels]:
    for declared in vertices_of(View(store), {}):
        if isinstance(numbers := declared.labels, range):
            yield from (np.arange(start, stop) + numbers.start for start, stop in steps(len(numbers)))
        else:
            yield declared.labels


def rewrite(
    store: OpenStore, removed: np.ndarray | None, added: Collected, has_columns: bool, context: Context
) -> Rewritten:
    """The edges that stay and then the added ones, between the vertices of both."""
    layout = store.layout
    own = (
        VertexRange(each.start, each.stop) if isinstance(each, range) else Vertices(each)
        for each, *_ in vertices_of(View(store), {})
    )
    every = itertools.chain(own, map(Vertices, all_labels(added.labels)))
    _, labels = number_vertices([spill(every, context)], context)
    numbers = _indices_among(labels, _own_labels(store), layout.num_vertices, context)
    new_numbers = _indices_among(labels, all_labels(added.labels), len(added.labels), context)
    edges = EdgeSpill(context)
    first = 0
    edges.make_room_for(0, len(labels))
    context.progress.phase("reading the store", layout.num_edges)
    for sources, targets in scan(store, range(layout.slots), CHUNK * context.threads, context.threads):
        kept = slice(None) if removed is None else ~removed[first : first + len(sources)]
        edges.append(numbers[sources[kept]], numbers[targets[kept]])
        first += len(sources)
        context.progress.advance(len(sources))
    for sources, targets in added.edges.in_order("adding edges"):
        edges.append(new_numbers[sources], new_numbers[targets])
    added.edges.discard()
    if has_columns:
        edges.number()
    request = Request(
        directed=layout.directed,
        labelled=True,
        optimize=layout.optimize,
        dedupe=layout.deduplicated,
        keep=(),
        keep_name="",
        mapping=None,
        mapping_draft=None,
    )
    return Rewritten(encode_graph(edges, labels, request, context), labels, numbers)


def rewritten_columns(
    store: OpenStore,
    old: Mapping[str, StoredColumn | Spooled],
    removed: np.ndarray | None,
    added: Collected,
    context: Context,
) -> dict[str, Spooled]:
    """The columns of `rewrite`'s edges. Those that only one of the two sides has get nulls for the other."""
    columns: dict[str, Spooled] = {}
    staying = store.layout.num_edges - (0 if removed is None else np.count_nonzero(removed))
    for name in {**old, **added.edge_columns}:
        earlier = old.get(name)
        later = added.edge_columns.get(name)
        typed = next(each for each in (later, earlier) if each is not None)
        columns[name], first = (column := Spool(typed.kind, context.scratch)), 0
        if earlier is None or earlier.kind != column.kind:
            column.append_nulls(int(staying))
        else:
            for piece in earlier.pieces():
                is_kept = None if removed is None else ~removed[first : first + len(piece)]
                column.append(piece if is_kept is None else piece.take(np.flatnonzero(is_kept)))
                first += len(piece)
        if later is None:
            column.append_nulls(len(added.edges))
        else:
            for piece in later.pieces():
                column.append(piece)
            later.discard()
    return columns
