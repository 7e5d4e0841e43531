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
from pastore.labels.arrays import Labels, is_text
from pastore.properties.spool import Spool
from pastore.succinct.encoding import Column


class DescribedLabels:
    """The label of each row of the vertex properties, kept in scratch until the vertices have numbers."""

    def __init__(self, scratch: Scratch) -> None:
        self._scratch = scratch
        self._runs: list[Spool] = []

    def watch(self, batches: Iterable[LabelBatch]) -> Iterator[LabelBatch]:
        """Pass the batches on, and keep the labels of those that have values."""
        for batch in batches:
            if isinstance(batch, DescribedVertices):
                kind = Kind("string" if is_text(batch.labels) else "int64")
                if not self._runs or self._runs[-1].kind != kind:
                    self._runs.append(Spool(kind, self._scratch))
                self._runs[-1].append(Values(kind, batch.labels))
            yield batch

    def pieces(self) -> Iterator[Labels]:
        return (piece.data for run in self._runs for piece in run.pieces())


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
                f"{other:,}, counting from 1 below any header; keep one"
            )
        first += len(vertices)
    column = scratch.column(np.int32 if first < 1 << 31 else np.int64)
    for start, stop in steps(num_vertices):
        column.append(rows[start:stop] - 1)
    return column
