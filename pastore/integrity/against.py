"""Comparing a labelled store with an input, edge for edge, by sorting both on disk."""

from __future__ import annotations

import bisect
import contextlib
from collections.abc import Iterable, Iterator

import numpy as np

from pastore._types import Source
from pastore.columns.arrays import buffers_of
from pastore.columns.places import UnfitInputError
from pastore.errors import CorruptStoreError
from pastore.external.context import Context, steps
from pastore.external.sorter import TupleSorter, differs_from_previous
from pastore.external.spill import Pair
from pastore.inputs import open_source
from pastore.inputs.batches import Edges, LabelBatch, VertexRange
from pastore.inputs.label_batches import label_batches
from pastore.inputs.request import ReadRequest
from pastore.integrity.input_values import InputValues
from pastore.integrity.report import Problem, problem_from
from pastore.labels.arrays import Labels, as_text
from pastore.labels.stored import StoredLabels, StringLabels
from pastore.query.scan import scan
from pastore.store.open_store import OpenStore
from pastore.succinct.encoding import CHUNK
from pastore.succinct.layout import MAX_COUNT, index_bits


class _MismatchError(Exception):
    """The first difference between the store and the input."""


class _Order:
    """Where each edge of a sorted stream came from."""

    def __init__(self, context: Context) -> None:
        self.rows = context.scratch.column(np.int64)
        self.firsts = context.scratch.column(np.bool_)
        """Whether each edge joins another pair than the one before it."""


def _sorted(
    edges: Iterable[Pair], store: OpenStore, context: Context, distinct: bool, order: _Order | None = None
) -> Iterator[Pair]:
    """The edges are taken at once, and `order` is filled as the result is read.

    Parallel edges keep the order in which they come.
    """
    widths = [index_bits(store.layout.num_vertices)] * 2
    if order:
        widths.append(index_bits(MAX_COUNT))
    sorter = TupleSorter(context.scratch, *widths)
    for ends in edges:
        columns = list(ends) if store.layout.directed else [np.maximum(*ends), np.minimum(*ends)]
        if order:
            columns.append(np.arange(len(sorter), len(sorter) + len(ends[0])))
        sorter.add(*columns)
    return _pairs_of(sorter, context, distinct, order)


def _pairs_of(sorter: TupleSorter, context: Context, distinct: bool, order: _Order | None) -> Iterator[Pair]:
    previous = None
    for sources, targets, *rows in sorter.sorted(context.sort_bytes // 2, context.threads):
        if distinct or order:
            firsts = differs_from_previous([sources, targets], previous)
            previous = [int(sources[-1]), int(targets[-1])]
        if order:
            order.rows.append(*rows)
            order.firsts.append(firsts)
        if not distinct:
            yield sources, targets
        elif firsts.any():
            yield sources[firsts], targets[firsts]


def sorted_edges(
    store: OpenStore, context: Context, distinct: bool = False, order: _Order | None = None
) -> Iterator[Pair]:
    """The store's edges as indices, ascending. An undirected one has its larger end first."""
    return _sorted(scan(store, range(store.layout.slots), 2 * CHUNK, 1), store, context, distinct, order)


def compare_with_input(
    store: OpenStore, source: Source, request: ReadRequest, context: Context
) -> tuple[list[Problem], bool]:
    """The problems, and whether any property was compared.

    The store may have more vertices than the input, as `vertices` and `num_vertices` add some.
    """
    labels = store.labels
    values = InputValues(store, request, context)
    has_values = values.request.edge_properties.takes_values
    given = _Order(context) if has_values else None
    stored = _Order(context) if has_values else None
    stream = open_source(source, values.request)
    try:
        with contextlib.closing(stream), store.explaining_faults():
            batches = label_batches(values.collected.watch(stream.batches), values.request)
            edges = _indexed(values.described.watch(batches), labels)
            _compare(
                _sorted(edges, store, context, store.layout.deduplicated, given),
                sorted_edges(store, context, order=stored),
                labels,
            )
            differences = values.of_vertices(lambda batch: _find(batch, labels))
            if given and stored:
                differences += values.of_edges(given.rows, given.firsts, stored.rows)
    except (_MismatchError, UnfitInputError) as mismatch:
        return [Problem(str(mismatch))], False
    except CorruptStoreError as error:
        return [problem_from(error, store.mapped.name)], False
    return differences, values.compared > 0


def _indexed(batches: Iterable[LabelBatch], labels: StoredLabels) -> Iterator[Pair]:
    for batch in batches:
        if isinstance(batch, VertexRange):
            _find_range(range(batch.start, batch.stop), labels)
        elif isinstance(batch, Edges):
            yield _find(batch.sources, labels), _find(batch.targets, labels)
        else:
            _find(batch.labels, labels)


def _find_range(wanted: range, labels: StoredLabels) -> None:
    if isinstance(labels, StringLabels):  # Each has bytes in the store, so the store bounds this work.
        for start, stop in steps(wanted.stop - wanted.start):
            _find(np.arange(start, stop) + wanted.start, labels)
    elif wanted:
        # Labels ascend, so their indices keep step with them up to the first that is missing.
        lag = wanted.start - int(_find(np.array([wanted.start]), labels)[0])
        wanted = range(wanted.start, min(wanted.stop, wanted.start + MAX_COUNT))
        gap = bisect.bisect(wanted, False, key=lambda label: labels.find(np.array([label]))[0] != label - lag)
        _find(np.array(wanted[gap : gap + 1]), labels)


def _find(batch: Labels, labels: StoredLabels) -> np.ndarray:
    if not len(batch):
        return np.empty(0, np.int64)
    if isinstance(labels, StringLabels):
        indices = labels.dictionary.find(*buffers_of(as_text(batch)))
    elif isinstance(batch, np.ndarray):
        indices = labels.find(batch)
    else:
        raise _MismatchError("the input has string labels, and the store has integers")
    if (is_missing := indices < 0).any():
        at = int(is_missing.argmax())
        label = batch[at : at + 1].tolist()[0]
        raise _MismatchError(f"the input has the vertex {label!r}, and the store does not")
    return indices


def _compare(wanted: Iterator[Pair], stored: Iterator[Pair], labels: StoredLabels) -> None:
    """Raise at the first edge that one side has more often than the other."""
    streams = (wanted, stored)
    nothing = np.empty((2, 0), np.int64)
    heads = [nothing, nothing]
    while True:
        heads = [
            head if head.size else np.stack(next(stream, tuple(nothing)))
            for head, stream in zip(heads, streams)
        ]
        if not heads[0].size and not heads[1].size:
            return
        common = min(head.shape[1] for head in heads)
        different = np.flatnonzero((heads[0][:, :common] != heads[1][:, :common]).any(axis=0))
        if common and not len(different):
            heads = [head[:, common:] for head in heads]
            continue
        at = different[0] if common else 0
        # The lesser of the two edges is the one that the other side has run out of.
        edge, side = min((head[:, at].tolist(), side) for side, head in enumerate(heads) if head.size)
        source, target = labels.take(np.array(edge)).tolist()
        more = "store" if side else "input"
        fewer = "input" if side else "store"
        raise _MismatchError(f"the {more} has the edge ({source!r}, {target!r}) more often than the {fewer}")
