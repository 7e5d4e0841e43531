"""A graph's edges as a SciPy matrix, an Arrow table or a Dask DataFrame."""

from __future__ import annotations

import hashlib
import operator
import pickle
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from pastore._extras import require
from pastore._notices import notice
from pastore.inputs.columns import named_ends
from pastore.inputs.marks import DIRECTED_KEY
from pastore.labels.arrays import text_offsets
from pastore.properties.layout import chosen_names
from pastore.properties.values import arrow_type
from pastore.query.text_pieces import has_string_labels, labelled_edges, text_labels
from pastore.query.view import store_of
from pastore.succinct.layout import MAX_STRING_BYTES

if TYPE_CHECKING:
    from pastore.api.graph import Graph

_BATCH_EDGES = 1 << 18
_USUAL_LABEL_BYTES = 64
_PARTITION_EXCESS = 128 << 20
"""The most bytes by which the labels in a partition may exceed the usual length, all together."""
_PARTITION_VALUES = 256 << 20
"""About the most bytes that the properties in a partition take."""


def to_scipy(g: Graph, weight: str | None = None) -> Any:
    """A `csr_array` whose int64 entries count edges, or whose entries are the sums of their weights.

    An undirected self-loop is on the diagonal once, as in `networkx.to_scipy_sparse_array`.
    """
    sparse = require("scipy.sparse", "scipy")
    size = g.num_vertices
    filled = 0
    most = g.num_edges if g.directed else 2 * g.num_edges
    # Parts of scipy.sparse.csgraph take only 32-bit indices.
    rows, columns = np.empty((2, most), np.int32 if max(size, most) < 1 << 31 else np.int64)
    data = np.ones(most, np.int64 if weight is None else matrix_dtype(g, weight))
    for sources, targets, found in g.by_index.edges(
        _BATCH_EDGES, properties=[] if weight is None else [weight]
    ):
        entries = [sources, targets, *found.values()]
        if not g.directed:
            proper = sources != targets
            entries = [
                np.append(own, other[proper]) for own, other in zip(entries, [targets, sources, *entries[2:]])
            ]
        for whole, piece in zip((rows, columns, data), entries):
            whole[filled : filled + len(piece)] = piece
        filled += len(entries[0])

    def summed(values: np.ndarray) -> Any:
        matrix = sparse.csr_array((values[:filled], (rows[:filled], columns[:filled])), shape=(size, size))
        matrix.sum_duplicates()  # SciPy 1.13.0 does not do so by itself.
        return matrix

    matrix = summed(data)
    if (
        weight is not None
        and matrix.nnz < filled
        and _overflowed(matrix.data, summed(data.astype(float)).data)
    ):
        raise OverflowError(f"the sum of {weight!r} over some parallel edges does not fit {data.dtype}")
    return matrix


def _overflowed(sums: np.ndarray, as_floats: np.ndarray) -> bool:
    if sums.dtype.kind == "f":
        return bool((np.isinf(sums) & np.isfinite(as_floats)).any())
    return bool((np.abs(sums - as_floats) > 2.0**62).any())


def matrix_dtype(g: Graph, weight: str) -> np.dtype:
    """What a sparse matrix holds an edge property as. Integers are widened, as parallel edges add up."""
    column = g.edge_properties[weight]
    if column.dtype.kind not in "biuf" or column.ndim != 1:
        raise TypeError(f"a weight is one number, and the property {weight!r} is not")
    if column.null_count:
        raise ValueError(f"the property {weight!r} has nulls, which a matrix cannot hold")
    if column.dtype.kind == "f":
        return np.result_type(column.dtype, np.float32)
    return column.dtype if column.dtype == np.uint64 else np.dtype(np.int64)


def to_arrow(g: Graph, properties: Any = True) -> Any:
    """A table of each edge once. Its metadata tells `pastore.build` whether the graph is directed."""
    names = chosen_names(properties, g.edge_properties)
    notice_renamed(names)
    return _table(g, range(store_of(g).layout.slots), names)


def _headings(names: list[str]) -> list[str]:
    """A property that is named like one of the ends gets underscores."""
    headings = ["source", "target"]
    for name in names:
        heading = name
        while (
            heading in headings
            or (heading != name and heading in names)
            or named_ends([*headings[:2], heading]) != (0, 1)
        ):
            heading += "_"
        headings.append(heading)
    return headings


def notice_renamed(names: list[str]) -> None:
    for name, heading in zip(names, _headings(names)[2:]):
        if name != heading:
            notice(
                f"the property {name!r} is the column {heading!r}, as it is named like an end of the edges"
            )


def arrow_schema(g: Graph, names: list[str], nullable: bool = True) -> Any:
    """Unless `nullable`, only a column that has nulls may have them."""
    import pyarrow as pa

    ends = pa.string() if has_string_labels(g) else pa.int64()
    columns = [store_of(g).layout.edge_properties[name] for name in names]
    kinds = [
        ends,
        ends,
        *(pa.string() if each.kind.type == "string" else arrow_type(each.kind) for each in columns),
    ]
    nulls = [0, 0, *(column.nulls for column in columns)]
    fields = [
        pa.field(*field, nullable or count > 0) for *field, count in zip(_headings(names), kinds, nulls)
    ]
    return pa.schema(fields, metadata={DIRECTED_KEY: b"true" if g.directed else b"false"})


def arrow_pieces(g: Graph, slots: range, batch_size: int, names: list[str], schema: Any) -> Iterator[Any]:
    import pyarrow as pa

    for *ends, columns in labelled_edges(g, slots, batch_size, names):
        yield pa.table([*ends, *(column.to_arrow() for column in columns)], schema.names).cast(schema)


def _table(g: Graph, slots: range, names: list[str]) -> Any:
    import pyarrow as pa

    schema = arrow_schema(g, names)
    return pa.concat_tables([*arrow_pieces(g, slots, _BATCH_EDGES, names, schema)] or [schema.empty_table()])


def _frame(g: Graph, slots: range, names: list[str]) -> Any:
    """A column has one type in every partition, whichever have its nulls, and none holds objects."""
    import pandas as pd

    table = _table(g, slots, names)
    frame = table.select([0, 1]).to_pandas()
    for name, heading in zip(names, table.column_names[2:]):
        column = store_of(g).layout.edge_properties[name]
        values = table[heading]
        kind = column.kind
        is_plain = (kind.is_number and not column.nulls) or str(values.type).startswith(
            ("timestamp", "duration", "string")
        )
        frame[heading] = values.to_pandas() if is_plain else pd.arrays.ArrowExtensionArray(values)
    return frame


@dataclass(frozen=True, repr=False)
class _Pickled:
    """Dask shows a failed task's arguments, and those of a remote store hold its credentials.

    It is no subclass of `bytes`, whose token Dask would make from what it shows.
    """

    content: bytes

    def __repr__(self) -> str:
        return "<a pickled graph>"

    def __dask_tokenize__(self) -> str:
        return hashlib.sha256(self.content).hexdigest()


def to_dask(g: Graph, partition_size: int, properties: Any = True) -> Any:
    """A DataFrame of each edge once, in partitions of at most `partition_size` rows."""
    size = operator.index(partition_size)
    if size < 1:
        raise ValueError(f"partition_size must be at least 1, not {partition_size}")
    dataframe = require("dask.dataframe", "dask")
    slots = store_of(g).layout.slots
    names = chosen_names(properties, g.edge_properties)
    notice_renamed(names)
    size = min(size, max(_PARTITION_VALUES // max(_row_bytes(g, names), 1), 1))
    if has_string_labels(g):
        size = _rows_that_fit(g, size)
    ranges = [(start, min(start + size, slots)) for start in range(0, max(slots, 1), size)]
    # Pickled here, so that the scheduler never opens the store and the frame outlives `g`. The bytes hold
    # the store's location and identity, which makes them a sound token too.
    return dataframe.from_map(
        _read_partition,
        ranges,
        args=[_Pickled(pickle.dumps(g)), tuple(names)],
        meta=_frame(g, range(0), names),
        label="pastore-edges",
    )


def _row_bytes(g: Graph, names: list[str]) -> int:
    """What an edge's properties take in memory, on average."""
    columns = (store_of(g).layout.edge_properties[name] for name in names)
    return sum(
        column.text.size // max(column.encoding.entries or column.length, 1)
        if column.text
        else column.kind.row_bytes
        for column in columns
    )


def _rows_that_fit(g: Graph, most: int) -> int:
    """How many edges, up to `most`, stay within a partition's bytes even if they have the longest labels."""
    if 2 * min(most, g.num_edges) * MAX_STRING_BYTES <= _PARTITION_EXCESS:
        return most
    ends = np.zeros(MAX_STRING_BYTES, np.int64)  # For each excess length, how many ends of edges have it.
    for start in range(0, len(g), _BATCH_EDGES):
        indices = np.arange(start, min(start + _BATCH_EDGES, len(g)))
        lengths = np.concatenate([np.diff(text_offsets(piece)) for piece in text_labels(g, indices)])
        long = lengths > _USUAL_LABEL_BYTES
        np.add.at(ends, lengths[long] - _USUAL_LABEL_BYTES, g.by_index.degree(indices[long]))
    room = _PARTITION_EXCESS
    fitting = 0
    for excess in np.flatnonzero(ends)[::-1].tolist():
        count = int(ends[excess])
        if count * excess > room:
            return min(most, max((fitting + room // excess) // 2, 1))
        room = room - count * excess
        fitting = fitting + count
    return most


def _read_partition(slots: tuple[int, int], pickled_graph: _Pickled, names: tuple[str, ...]) -> Any:
    with pickle.loads(pickled_graph.content) as g:
        return _frame(g, range(*slots), list(names))
