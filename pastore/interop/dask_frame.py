"""A graph's edges as a Dask DataFrame, whose workers each open the store and read their own share."""

from __future__ import annotations

import contextlib
import hashlib
import operator
import pickle
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from pastore._extras import require
from pastore._types import Names
from pastore.columns.arrays import text_offsets
from pastore.edges.protocol import BOTH
from pastore.interop.arrow_table import notice_renamed, table_of_slots
from pastore.properties.layout import ColumnLayout, chosen_names
from pastore.query.handle import GraphHandle, by_index_of, contents_of, queries_of, store_of
from pastore.query.text_pieces import has_string_labels, text_labels
from pastore.succinct.layout import MAX_STRING_BYTES

if TYPE_CHECKING:
    import dask.dataframe as dd
    import pandas as pd

_BATCH_VERTICES = 1 << 18
_USUAL_LABEL_BYTES = 64
_PARTITION_EXCESS = 128 << 20
"""The most bytes by which the labels in a partition may exceed the usual length, all together."""
_PARTITION_VALUES = 256 << 20
"""About the most bytes that the properties in a partition take."""


@dataclass(frozen=True, repr=False)
class _PickledGraph:
    """Hides a pickle, since Dask shows a failed task's arguments and a remote store's hold its credentials.

    It is no subclass of `bytes`, whose token Dask would make from what it shows.
    """

    content: bytes

    def __repr__(self) -> str:
        return "<a pickled graph>"

    def __dask_tokenize__(self) -> str:
        return hashlib.sha256(self.content).hexdigest()


def to_dask(handle: GraphHandle, partition_size: int, properties: Names | None = True) -> dd.DataFrame:
    """A DataFrame of each edge once, in partitions of at most `partition_size` rows."""
    size = operator.index(partition_size)
    if size < 1:
        raise ValueError(f"partition_size must be at least 1, not {partition_size}")
    dataframe = require("dask.dataframe", "dask")
    layout = store_of(handle).layout
    names = chosen_names(properties, layout.edge_properties)
    notice_renamed(names, "edge")

    row_bytes = sum(_mean_value_bytes(layout.edge_properties[name]) for name in names)
    size = min(size, max(_PARTITION_VALUES // max(row_bytes, 1), 1))
    if has_string_labels(handle):
        size = _rows_whose_labels_fit(handle, size)
    # A graph with no edges still has one partition. A view has its store's partitions, with fewer rows.
    bounds = [(start, min(start + size, layout.slots)) for start in range(0, max(layout.slots, 1), size)]
    # The graph is pickled here, so that the scheduler never opens the store and the frame outlives the
    # graph. The bytes hold the store's location and identity, which makes them a sound token too.
    return dataframe.from_map(
        _read_partition,
        bounds,
        args=[_PickledGraph(pickle.dumps(handle)), tuple(names)],
        meta=_frame_of_slots(handle, range(0), names),
        label="pastore-edges",
    )


def _read_partition(bounds: tuple[int, int], graph: _PickledGraph, names: Sequence[str]) -> pd.DataFrame:
    handle = pickle.loads(graph.content)
    with contextlib.closing(store_of(handle)):
        return _frame_of_slots(handle, range(*bounds), names)


def _frame_of_slots(handle: GraphHandle, slots: range, names: Sequence[str]) -> pd.DataFrame:
    """A column has one type in every partition, whichever have its nulls, and none holds objects."""
    import pandas as pd

    table = table_of_slots(handle, slots, names)
    frame = table.select([0, 1]).to_pandas()
    for name, heading in zip(names, table.column_names[2:]):
        column = store_of(handle).layout.edge_properties[name]
        values = table[heading]
        is_plain_number = column.kind.is_number and not column.nulls
        if is_plain_number or str(values.type).startswith(("timestamp", "duration", "string")):
            frame[heading] = values.to_pandas()
        else:
            frame[heading] = pd.arrays.ArrowExtensionArray(values)
    return frame


def _mean_value_bytes(column: ColumnLayout) -> int:
    """What one value of a column takes in memory, on average."""
    if not column.text:
        return column.kind.row_bytes
    stored_strings = column.encoding.entries or column.length
    return column.text.size // max(stored_strings, 1)


def _rows_whose_labels_fit(handle: GraphHandle, most: int) -> int:
    """How many edges, up to `most`, stay within a partition's bytes even if they have the longest labels."""
    # The store's count is a bound on a view's, which might take a scan.
    if 2 * min(most, store_of(handle).layout.num_edges) * MAX_STRING_BYTES <= _PARTITION_EXCESS:
        return most
    ends_by_excess = _count_long_ends(handle)
    room = _PARTITION_EXCESS
    fitting_ends = 0
    for excess in np.flatnonzero(ends_by_excess)[::-1].tolist():
        ends = int(ends_by_excess[excess])
        if ends * excess > room:
            fitting_ends += room // excess
            return min(most, max(fitting_ends // 2, 1))
        room -= ends * excess
        fitting_ends += ends
    return most


def _count_long_ends(handle: GraphHandle) -> np.ndarray:
    """For each number of bytes, how many ends of edges have a label that is so much longer than usual."""
    count = contents_of(handle).num_vertices
    ends_by_excess = np.zeros(MAX_STRING_BYTES, np.int64)
    for start in range(0, count, _BATCH_VERTICES):
        indices = np.arange(start, min(start + _BATCH_VERTICES, count))
        lengths = np.concatenate([np.diff(text_offsets(piece)) for piece in text_labels(handle, indices)])
        is_long = lengths > _USUAL_LABEL_BYTES
        degrees = queries_of(by_index_of(handle)).degree(indices[is_long], BOTH)
        np.add.at(ends_by_excess, lengths[is_long] - _USUAL_LABEL_BYTES, degrees)
    return ends_by_excess
