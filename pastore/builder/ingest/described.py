"""The vertices that the rows of a table of vertex properties belong to."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np

from pastore._notices import shown
from pastore.columns.kind import Kind
from pastore.columns.values import Values
from pastore.errors import InputError
from pastore.external.context import steps
from pastore.external.scratch import Scratch
from pastore.inputs.batches import DescribedVertices, LabelBatch
from pastore.inputs.notices import option_name
from pastore.labels.arrays import Labels, is_text
from pastore.properties.spool import Spool
from pastore.succinct.encoding import Column


class LabelSpool:
    """Labels in scratch, in the order in which they came. Integers and strings may alternate."""

    def __init__(self, scratch: Scratch) -> None:
        self._scratch = scratch
        self._runs: list[Spool] = []

    def __len__(self) -> int:
        return sum(map(len, self._runs))

    def append(self, labels: Labels) -> None:
        kind = Kind("string" if is_text(labels) else "int64")
        if not self._runs or self._runs[-1].kind != kind:
            self._runs.append(Spool(kind, self._scratch))
        self._runs[-1].append(Values(kind, labels))

    def pieces(self, span: range | None = None) -> Iterator[Labels]:
        """Some of the labels, by default all, in pieces of bounded size."""
        if span is None:
            span = range(len(self))
        first = 0
        for run in self._runs:
            own = range(max(span.start - first, 0), min(span.stop - first, len(run)))
            if own:
                yield from (piece.data for piece in run.pieces(own))
            first += len(run)


class DescribedLabels(LabelSpool):
    """The label of each row of the vertex properties, kept until the vertices have numbers."""

    def watch(self, batches: Iterable[LabelBatch]) -> Iterator[LabelBatch]:
        """Pass the batches on, and keep the labels of those that have values."""
        for batch in batches:
            if isinstance(batch, DescribedVertices):
                self.append(batch.labels)
            yield batch


def rows_by_vertex(
    pieces: Iterable[tuple[Labels | None, np.ndarray]], num_vertices: int, scratch: Scratch
) -> Column:
    """Each vertex's row or -1, from the labels and the vertices of consecutive rows."""
    # One more than the row, so that the zeros are the vertices with none.
    rows = scratch.zeros(num_vertices)
    first = 1
    for labels, vertices in pieces:
        own = np.arange(first, first + len(vertices))
        earlier = rows[vertices]
        rows[vertices] = own
        repeated = (earlier > 0) | (rows[vertices] != own)
        if repeated.any():
            at = int(repeated.argmax())
            label = at if labels is None else labels[at : at + 1].tolist()[0]
            one, other = sorted([own[at], earlier[at] or rows[vertices[at]]])
            raise InputError(
                f"the vertex properties have the vertex {shown(label)} twice, in their rows {one:,} and "
                f"{other:,}, counting from 1 below any header; keep one, or if the labels are in another "
                f"column, name it with {option_name('vertex_key')}"
            )
        first += len(vertices)
    column = scratch.column(np.int32 if first < 1 << 31 else np.int64)
    for start, stop in steps(num_vertices):
        column.append(rows[start:stop] - 1)
    return column
