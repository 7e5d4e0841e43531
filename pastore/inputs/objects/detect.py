"""Sources in memory: tell what an object is, and read arrays and iterators."""

from __future__ import annotations

import dataclasses
import itertools
import math
import sys
from collections.abc import Iterator, Mapping

import numpy as np

from pastore.columns.tensors import is_sparse
from pastore.errors import InputError
from pastore.inputs.batching import OBJECT_ROWS
from pastore.inputs.dialect.ends import array_ends, end_names_after, with_ends
from pastore.inputs.dialect.names import (
    listed,
    named_ends,
    unnamed,
)
from pastore.inputs.dialect.shapes import check_not_two_rows, check_way_round, edges_are_columns
from pastore.inputs.notices import Notice, Noting
from pastore.inputs.objects import frames, libraries
from pastore.inputs.objects.lazy import is_lazy_array, of_any_columns, of_lazy_array
from pastore.inputs.objects.pyg_data import from_pyg_data, is_pyg_data
from pastore.inputs.objects.records import ends_in_dict, from_records
from pastore.inputs.recognise import is_instance, is_sequence
from pastore.inputs.request import ReadRequest
from pastore.inputs.tables import Finding, Foreign, Rows, Table, Wanted, of_columns

ITEMS = "the edges"
"""What messages call a source that is an iterable."""


def whole_table(source: Foreign, request: ReadRequest) -> Noting[Table | None]:
    """The table of anything but an iterator. An object of our own may describe itself."""
    if hasattr(type(source), "edge_table"):
        return source.edge_table()
    if is_instance(source, "scipy.sparse", "sparray", "spmatrix"):
        return libraries.from_scipy(source, request)
    if is_instance(source, "networkx", "Graph"):
        return (yield from libraries.from_networkx(source, request))
    if is_instance(
        source, "networkx.classes.reportviews", "OutEdgeView", "OutEdgeDataView", "OutMultiEdgeDataView"
    ):
        return (yield from libraries.from_edge_view(source, request))
    if is_instance(source, "igraph", "Graph"):
        return libraries.from_igraph(source, request)
    if is_pyg_data(source):
        return (yield from from_pyg_data(source, request))
    if is_sparse(source):
        return libraries.from_sparse_tensor(source, request)
    if isinstance(source, Mapping):
        return (yield from _from_dict(source, request))
    if table := frames.open_frame(source, request.scratch):
        return table
    if is_lazy_array(source) and source.ndim == 2:
        return _from_lazy_array(source, request)
    if hasattr(source, "__array__"):
        array = _as_array(source)
        if array.shape == (2, 2) and is_instance(source, "torch", "Tensor") and array[0, 1] != array[1, 0]:
            yield Notice("shape", "each row of a 2 x 2 tensor is read as an edge; transpose an edge_index")
        return _from_array(array, edges_are_columns(array.shape, request, "the array"), request)
    if isinstance(source, list | tuple) and source and ends_in_dict(source[0]):
        return None
    if isinstance(source, tuple) and len(source) == 2 and all(map(is_sequence, source)):
        if all(isinstance(side, tuple) for side in source):
            check_not_two_rows(source, request)
        return _from_pair(source, "the arrays", request)
    table = _from_columns(source, "the arrays", request)
    if request.wants_values and request.options.columns is None and isinstance(source, list | tuple):
        check_way_round(source, table is not None, request)
    return table


def _from_columns(source: Foreign, name: str, request: ReadRequest) -> Table | None:
    """`(sources, targets, weights, ...)`. Tuples in it are rows, and so are lists if `columns` is given."""
    if not (request.wants_values and isinstance(source, tuple) and len(source) > 2):
        return None
    rows = (tuple,) if request.options.columns is None else (tuple, list)
    if not all(is_sequence(side) and not isinstance(side, rows) for side in source):
        return None
    if fields := getattr(source, "_fields", None):
        return of_any_columns(name, fields, source, request.scratch, unit="edge")
    ends = request.end_positions()
    return of_any_columns(name, unnamed(len(source), ends), source, request.scratch, ends, unit="edge")


def _as_array(source: Foreign) -> np.ndarray:
    try:
        source = source.as_tensor() if is_instance(source, "torch_geometric", "EdgeIndex") else source
        array = np.asanyarray(source.detach().cpu() if is_instance(source, "torch", "Tensor") else source)
    except (TypeError, ValueError, RuntimeError) as error:
        raise InputError(f"the {type(source).__name__} cannot be read as an array: {error}") from error
    return np.asarray(array) if isinstance(array, np.matrix) else array


def _from_dict(source: Mapping[Foreign, Foreign], request: ReadRequest) -> Noting[Table]:
    if "edge_index" in source and request.options.columns is None:
        others = [str(key) for key in source if key != "edge_index"]
        has_own_vertex_values = (
            request.vertex_properties.is_explicit and request.vertex_properties.table is None
        )
        if others and (request.edge_properties.is_explicit or has_own_vertex_values):
            yield Notice(
                "beside edge_index",
                f"the dict: only its edge_index is read, and not {listed(others)}; give those as arrays of "
                "properties, or give a Data object of PyTorch Geometric",
            )
        array = _as_array(source["edge_index"])
        return _from_array(array, edges_are_columns(array.shape, request, "edge_index"), request)
    names = list(map(str, source))
    is_told = bool(request.options.columns is not None or named_ends(names))
    return frames.from_dict(source, is_told, request.scratch)


def _from_pair(sides: Foreign, name: str, request: ReadRequest) -> Table:
    names = named_ends(getattr(sides, "_fields", ()))
    return of_any_columns(name, ("source", "target"), sides, request.scratch, names or (0, 1), unit="edge")


def _from_lazy_array(array: Foreign, request: ReadRequest) -> Table:
    name = "the array"
    # The length of an array that comes from a frame is not known, and is taken to be great.
    shape = tuple(sys.maxsize if math.isnan(size) else size for size in array.shape)
    rows = array.T if edges_are_columns(shape, request, name) else array
    if math.isnan(rows.shape[1]):
        raise InputError(f"{name}: the Dask array's width is unknown; call its `compute_chunk_sizes`")
    ends = array_ends(rows.shape[1], request, name)
    return of_lazy_array(name, unnamed(rows.shape[1], ends), rows, ends, request.scratch)


def _from_array(array: np.ndarray, by_columns: bool, request: ReadRequest, name: str = "the array") -> Table:
    if array.dtype.names and array.ndim == 1:
        return of_columns(name, array.dtype.names, [array[field] for field in array.dtype.names], unit="edge")
    if array.shape == (0,):
        return _from_pair(([], []), name, request)
    if array.ndim != 2:
        raise InputError(f"{name}: an array of edges has shape (m, 2) or (2, m), not {array.shape}")
    sides: Foreign = array if by_columns else array.T
    ends = array_ends(len(sides), request, name)
    return of_columns(name, unnamed(len(sides), ends), sides, ends=ends, unit="edge")


def item_tables(items: Iterator[Foreign], request: ReadRequest) -> Iterator[Table | Notice]:
    """Pairs are gathered into batches. An item that is itself a batch is passed on before the next is
    asked for, since a generator may refill the same arrays."""
    edges_read = 0
    by_columns = None
    end_names: tuple[str, ...] = ()

    def counted(table: Table) -> Table:
        def read(wanted: Wanted) -> Iterator[Finding]:
            nonlocal edges_read
            for found in table.read(wanted):
                if isinstance(found, Rows):
                    edges_read += len(found.columns[0])
                yield found

        return dataclasses.replace(table, read=read, directed=None)

    for item in items:
        if is_pyg_data(item):
            raise InputError(
                f"{ITEMS}: each Data object is a graph of its own, with its edge_index counted from 0; give "
                "one of them, or join them with `Batch.from_data_list`"
            )
        if isinstance(item, Mapping) and item and all(map(is_sequence, item.values())):
            table = yield from _from_dict(item, request)
        elif frame := frames.open_frame(item, request.scratch) or _from_columns(item, ITEMS, request):
            table = frame
        elif getattr(item, "ndim", None) == 2:
            # A last batch of two edges has the shape of either kind, so the first batch decides.
            array = _as_array(item)
            if by_columns is None:
                is_told = request.options.columns is not None
                by_columns = not is_told and edges_are_columns(array.shape, request, ITEMS)
            _check_lies_alike(array, by_columns, request)
            table = _from_array(array, by_columns, request, ITEMS)
        elif _is_batch(item):
            table = _from_pair(item, ITEMS, request)
        else:
            table = from_records(item, itertools.islice(items, OBJECT_ROWS - 1), edges_read, request)
        table = yield from with_ends(counted(table), request, end_names)
        end_names = end_names_after(table, end_names)
        yield table


def _check_lies_alike(array: np.ndarray, by_columns: bool, request: ReadRequest) -> None:
    width = array.shape[0] if by_columns else array.shape[1]
    has_values = request.wants_values and not by_columns and width > 2
    if request.options.columns is None and width != 2 and not has_values:
        raise InputError(f"{ITEMS}: an array of shape {array.shape} follows others that lie the other way")


def _is_batch(item: object) -> bool:
    """Tuples inside a pair are taken for labels, and refused: they are how NetworkX names grid points."""
    return (
        isinstance(item, tuple | list)
        and len(item) == 2
        and all(is_sequence(side) and not isinstance(side, tuple) for side in item)
    )
