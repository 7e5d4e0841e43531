"""From batches of rows to the labels that a store gets: in one spelling, with their sides, and both ways.

Input is read once, and only its end shows whether `20.0` is the number 20. So from the first such label, both
readings wait in a temporary file until a word turns up or the input is over.
"""

from __future__ import annotations

import contextlib
import pickle
from collections.abc import Iterable, Iterator, Sequence
from typing import IO

import numpy as np

from pastore.inputs.batches import (
    Content,
    DescribedVertices,
    Edges,
    LabelBatch,
    NumberedVertices,
    RowBatch,
    VertexRange,
    Vertices,
)
from pastore.inputs.batching import in_batches
from pastore.inputs.request import ReadRequest
from pastore.labels.arrays import Labels, as_text, is_text, on_side

_PREFIXED_ROWS = 1 << 15


def label_batches(batches: Iterable[Content], request: ReadRequest) -> Iterator[LabelBatch]:
    """The labels of all the rows, in their order. Whoever wants the values takes them before this."""
    rows = (batch for batch in batches if isinstance(batch, RowBatch))
    for batch in _settled(rows, request):
        yield from _finished(batch, all_text=request.options.label_type == "str")


def _settled(batches: Iterable[RowBatch], request: ReadRequest) -> Iterator[RowBatch]:
    """The batches in their order, each with the reading that the whole input calls for."""
    with contextlib.ExitStack() as cleanup:
        waiting: IO[bytes] | None = None
        for batch in batches:
            has_strings = batch.seen.has_strings
            if waiting and has_strings:
                yield from _replayed(waiting)
                waiting = None
            if not waiting and batch.numbers and not has_strings:
                waiting = cleanup.enter_context(request.temporary_file())
            if waiting:
                pickle.dump(batch._replace(values={}, has_reverse=None), waiting, pickle.HIGHEST_PROTOCOL)
            else:
                yield batch
        if waiting:
            for batch in _replayed(waiting):
                yield batch._replace(labels=batch.numbers or batch.labels)


def _replayed(waiting: IO[bytes]) -> Iterator[RowBatch]:
    with waiting:
        size = waiting.tell()
        waiting.seek(0)
        while waiting.tell() < size:
            yield pickle.load(waiting)


def _finished(batch: RowBatch, all_text: bool) -> Iterator[LabelBatch]:
    first = batch.labels[0]
    if isinstance(first, range):
        if batch.sides or all_text:
            yield from _numbered(first, batch.sides)
        else:
            yield VertexRange(first.start, first.stop)
        return
    for labels in _bounded(batch.labels, batch.sides, all_text):
        if batch.owner == "edge":
            yield Edges(*labels)
        else:
            yield DescribedVertices(*labels) if batch.described else Vertices(*labels)
    if batch.mirrored:
        for labels in _bounded(batch.labels, batch.sides, all_text):
            reverse = _reversed(*labels)
            if len(reverse.sources):
                yield reverse


def _bounded(labels: Sequence[Labels], sides: tuple[str, ...], all_text: bool) -> Iterator[list[Labels]]:
    if sides:
        for start in range(0, len(labels[0]), _PREFIXED_ROWS):
            rows = slice(start, start + _PREFIXED_ROWS)
            yield from in_batches([on_side(column[rows], side) for column, side in zip(labels, sides)])
    elif all_text or any(map(is_text, labels)):
        yield from in_batches(list(map(as_text, labels)))
    else:
        yield from in_batches(labels)


def _numbered(numbers: range, sides: tuple[str, ...]) -> Iterator[Vertices]:
    for start in numbers[::_PREFIXED_ROWS]:
        some = np.arange(start, min(start + _PREFIXED_ROWS, numbers.stop))
        for labels in _bounded([some], sides, all_text=True):
            batch = NumberedVertices(*labels)
            batch.declared = len(numbers)
            yield batch


def _reversed(sources: Labels, targets: Labels) -> Edges:
    """The second arc of each undirected edge. A self-loop has none."""
    if is_text(sources) and is_text(targets):
        import pyarrow.compute as pc

        proper = pc.not_equal(sources, targets)
        return Edges(targets.filter(proper), sources.filter(proper))
    proper = sources != targets
    return Edges(targets[proper], sources[proper])
