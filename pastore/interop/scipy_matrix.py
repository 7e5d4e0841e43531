"""A graph's adjacency matrix: its entries, and the whole as a SciPy array."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, NamedTuple, cast

import numpy as np

from pastore._extras import require
from pastore.properties.layout import ColumnLayout, stored_name
from pastore.query.handle import GraphHandle, by_index_of, contents_of, is_directed, queries_of, store_of

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_BATCH_EDGES = 1 << 18
_SHRUNK = 2.0**-64
"""No sum of finite weights overflows once they are multiplied by this."""


class MatrixEntries(NamedTuple):
    """Some entries of an adjacency matrix. Parallel edges are repeated entries."""

    rows: np.ndarray
    columns: np.ndarray
    weights: np.ndarray | None = None


def matrix_entries(handle: GraphHandle, batch_size: int, weight: str | None) -> Iterator[MatrixEntries]:
    """An entry for each edge, in the order of their ids."""
    slots = range(store_of(handle).layout.slots)
    names = [] if weight is None else [weight]
    for batch in queries_of(by_index_of(handle)).edges(slots, batch_size, False, names):
        sources, targets, columns = cast("tuple[np.ndarray, np.ndarray, dict[str, np.ndarray]]", batch)
        weights = None if weight is None else _without_nulls(columns[weight], weight)
        yield MatrixEntries(sources, targets, weights)


def _without_nulls(weights: np.ndarray, name: str) -> np.ndarray:
    """The manifest cannot tell, since a view may leave out all the edges whose values are null."""
    if np.ma.is_masked(weights):
        raise ValueError(f"the property {name!r} has nulls, which a matrix cannot hold")
    return np.ma.getdata(weights)


def with_mirror_images(batches: Iterable[MatrixEntries]) -> Iterator[MatrixEntries]:
    """Both triangles of a symmetric matrix. An entry on the diagonal is its own mirror image."""
    for entries in batches:
        yield entries
        off_diagonal = entries.rows != entries.columns
        weights = None if entries.weights is None else entries.weights[off_diagonal]
        yield MatrixEntries(entries.columns[off_diagonal], entries.rows[off_diagonal], weights)


def matrix_dtype(weight: ColumnLayout) -> np.dtype:
    """What a sparse matrix holds an edge property as. Integers are widened, as parallel edges add up."""
    if not weight.kind.is_number:
        raise TypeError(f"a weight is one number, and the property {weight.name!r} is not")
    dtype = np.dtype(weight.kind.dtype)
    if dtype.kind == "f":
        return np.result_type(dtype, np.float32)
    return dtype if dtype == np.uint64 else np.dtype(np.int64)


def to_scipy(handle: GraphHandle, weight: str | None = None) -> csr_array:
    """A `csr_array` whose int64 entries count edges, or whose entries are the sums of their weights.

    An undirected self-loop is on the diagonal once, as in `networkx.to_scipy_sparse_array`.
    """
    sparse = require("scipy.sparse", "scipy")
    size = contents_of(handle).num_vertices
    rows, columns, data = _all_entries(handle, weight)

    def summed(values: np.ndarray) -> csr_array:
        matrix = sparse.csr_array((values, (rows, columns)), shape=(size, size))
        matrix.sum_duplicates()  # SciPy 1.13.0 does not do so by itself.
        return matrix

    matrix = summed(data)
    if weight is None or matrix.nnz == len(data):
        return matrix
    if data.dtype.kind == "f":
        overflowed = _mend_float_sums(matrix.data, summed(data.astype(float) * _SHRUNK).data)
    else:
        # Rounding cannot explain so great a difference.
        overflowed = bool((np.abs(matrix.data - summed(data.astype(float)).data) > 2.0**62).any())
    if overflowed:
        raise OverflowError(f"the sum of {weight!r} over some parallel edges does not fit {data.dtype}")
    return matrix


def _all_entries(handle: GraphHandle, weight: str | None) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The row, the column and the value of every entry. Without a weight, each value is 1."""
    contents = contents_of(handle)
    layout = contents.store.layout
    if weight is not None:
        weight = stored_name(weight, layout.edge_properties)
    data_type = np.int64 if weight is None else matrix_dtype(layout.edge_properties[weight])

    batches = matrix_entries(handle, _BATCH_EDGES, weight)
    room = contents.num_edges
    if not is_directed(handle):
        batches = with_mirror_images(batches)
        room *= 2
    # Parts of scipy.sparse.csgraph take only 32-bit indices.
    index_type = np.int32 if max(contents.num_vertices, room) < 1 << 31 else np.int64
    rows, columns = np.empty((2, room), index_type)
    data = np.ones(room, data_type)

    filled = 0
    for entries in batches:
        place = slice(filled, filled + len(entries.rows))
        rows[place] = entries.rows
        columns[place] = entries.columns
        if entries.weights is not None:
            data[place] = entries.weights
        filled = place.stop
    return rows[:filled], columns[:filled], data[:filled]


def _mend_float_sums(sums: np.ndarray, shrunk: np.ndarray) -> bool:
    """Put right the sums that overflowed only on the way. Says whether any others overflowed.

    `shrunk` has the same sums in float64, of the weights times `_SHRUNK`.
    """
    suspects = ~np.isfinite(sums)
    with np.errstate(over="ignore"):
        sums[suspects] = shrunk[suspects] / _SHRUNK
    return bool((np.isinf(sums) & np.isfinite(shrunk)).any())
