"""Comparing a labelled store with an input, edge for edge, by sorting both on disk."""

from __future__ import annotations

import bisect
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from pastore.errors import CorruptStoreError
from pastore.external.context import Context, steps
from pastore.external.sorter import TupleSorter, differs_from_previous
from pastore.external.spill import Pair
from pastore.inputs import ReadOptions, open_source
from pastore.inputs.batches import Batch, Edges, VertexRange
from pastore.integrity.input_values import InputValues
from pastore.integrity.report import Problem, problem_from
from pastore.labels.arrays import as_text, buffers_of
from pastore.labels.stored import StoredLabels, StringLabels
from pastore.properties.collect import UnfitInputError
from pastore.query.scan import scan
from pastore.store.open_store import OpenStore
from pastore.succinct.encoding import CHUNK
from pastore.succinct.layout import MAX_COUNT, index_bits


class _MismatchError(Exception):
    pass


class _Order:
    """Where each edge of a sorted stream came from."""

    def __init__(self, context: Context) -> None:
        self.rows = context.scratch.column(np.int64)
        self.firsts = context.scratch.column(np.bool_)


def _sorted(
    edges: Iterable[Pair], store: OpenStore, context: Context, distinct: bool, order: _Order | None = None
) -> Iterator[Edges]:
    """`order` is filled as the result is read. Parallel edges keep the order in which they come."""
    bits = index_bits(store.layout.num_vertices)
    sorter = TupleSorter(context.scratch, bits, bits, *[index_bits(MAX_COUNT)] * bool(order))
    for ends in edges:
        rows = [np.arange(len(sorter), len(sorter) + len(ends[0]))] if order else []
        sorter.add(*(ends if store.layout.directed else (np.maximum(*ends), np.minimum(*ends))), *rows)

    def pairs() -> Iterator[Edges]:
        previous = None
        for sources, targets, *rows in sorter.sorted(context.sort_bytes // 2, context.threads):
            firsts = differs_from_previous([sources, targets], previous) if distinct or order else slice(None)
            previous = [int(sources[-1]), int(targets[-1])]
            if order:
                order.rows.append(*rows)
                order.firsts.append(np.asarray(firsts))
            if len(
                (pair := Edges(sources[firsts], targets[firsts]) if distinct else Edges(sources, targets))[0]
            ):
                yield pair

    return pairs()


def sorted_edges(
    store: OpenStore, context: Context, distinct: bool = False, order: _Order | None = None
) -> Iterator[Edges]:
    """The store's edges as indices, ascending. An undirected one has its larger end first."""
    return _sorted(scan(store, range(store.layout.slots), 2 * CHUNK, 1), store, context, distinct, order)


def compare_with_input(
    store: OpenStore, source: Any, options: ReadOptions, context: Context
) -> tuple[list[Problem], bool]:
    """The problems, and whether any property was compared.

    The store may have more vertices than the input, as `vertices` and `num_vertices` add some.
    """
    labels = store.labels
    values = InputValues(store, options, context)
    stream = open_source(source, values.options)
    try:
        with store.explaining_faults():
            has_values = values.attach(stream.reading)
            given, stored = (_Order(context) if has_values else None for _ in range(2))
            edges = _indexed(values.described.watch(stream.batches), labels)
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


def _indexed(batches: Iterable[Batch], labels: StoredLabels) -> Iterator[Pair]:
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


def _find(batch: Any, labels: StoredLabels) -> np.ndarray:
    if not len(batch):
        return np.empty(0, np.int64)
    if isinstance(labels, StringLabels):
        indices = labels.dictionary.find(*buffers_of(as_text(batch)))
    elif isinstance(batch, np.ndarray):
        indices = labels.find(batch)
    else:
        raise _MismatchError("the input has string labels, and the store has integers")
    for missing in np.flatnonzero(indices < 0)[:1].tolist():
        raise _MismatchError(
            f"the input has the vertex {batch[missing : missing + 1].tolist()[0]!r}, and the store does not"
        )
    return indices


def _compare(
    wanted: Iterator[tuple[np.ndarray, ...]], stored: Iterator[tuple[np.ndarray, ...]], labels: StoredLabels
) -> None:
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
        edge, side = min((head[:, at].tolist(), side) for side, head in enumerate(heads) if head.size)
        source, target = labels.take(np.array(edge)).tolist()
        more, fewer = ("store", "input") if side else ("input", "store")
        raise _MismatchError(f"the {more} has the edge ({source!r}, {target!r}) more often than the {fewer}")
