"""Sources in memory: tell what an object is, and read arrays and iterators."""

from __future__ import annotations

import dataclasses
import itertools
import os
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from pastore._notices import shown
from pastore.errors import InputError
from pastore.inputs import columns
from pastore.inputs.batching import OBJECT_ROWS
from pastore.inputs.edges import with_ends
from pastore.inputs.objects import frames, libraries
from pastore.inputs.objects.frames import is_instance, is_sequence
from pastore.inputs.objects.records import from_records
from pastore.inputs.parts import open_files
from pastore.inputs.reading import Reading
from pastore.inputs.tables import Declared, Rows, Source, Table, Wanted, of_columns

_ITEMS = "the edges"


def open_object(source: Any, reading: Reading) -> Source:
    directed = reading.options.directed
    if table := _whole(source, reading):
        return Source(
            table.name, [with_ends(table, reading)], table.directed if directed is None else directed, []
        )
    if not isinstance(source, Iterable) or isinstance(source, bytes):
        raise InputError(
            f"cannot read a graph from a {type(source).__name__}; give a path, an open file, "
            "(sources, targets), an array, pairs, a table, a SciPy matrix, or a NetworkX or igraph graph"
        )
    items = iter(source)
    first = list(itertools.islice(items, 1))
    if first and isinstance(first[0], os.PathLike):  # As from `Path.glob`, whose order is arbitrary.
        return open_files(sorted([*first, *items]), reading)
    return Source(_ITEMS, _from_items(itertools.chain(first, items), reading), directed, [])


def _whole(source: Any, reading: Reading) -> Table | None:
    """The table of anything but an iterator. An object of our own may describe itself."""
    if hasattr(type(source), "edge_table"):
        return source.edge_table()
    if is_instance(source, "scipy.sparse", "sparray", "spmatrix"):
        return libraries.from_scipy(source, reading)
    if is_instance(source, "networkx", "Graph"):
        return libraries.from_networkx(source, reading)
    if is_instance(
        source, "networkx.classes.reportviews", "OutEdgeView", "OutEdgeDataView", "OutMultiEdgeDataView"
    ):
        return libraries.from_edge_view(source, reading)
    if is_instance(source, "igraph", "Graph"):
        return libraries.from_igraph(source, reading)
    if isinstance(source, Mapping):
        return _from_dict(source, reading)
    if table := frames.open_frame(source):
        return table
    if hasattr(source, "__array__"):
        array = _as_array(source)
        if array.shape == (2, 2) and is_instance(source, "torch", "Tensor") and array[0, 1] != array[1, 0]:
            reading.notice_once(
                "shape", "each row of a 2 x 2 tensor is read as an edge; transpose an edge_index"
            )
        return _from_array(array, columns.edges_are_columns(array.shape, reading, "the array"), reading)
    if isinstance(source, tuple) and len(source) == 2 and all(map(is_sequence, source)):
        if all(isinstance(side, tuple) for side in source):
            _check_not_two_rows(source, reading)
        return _from_pair(source, "the arrays")
    table = _from_columns(source, "the arrays", reading)
    if reading.wants_values and reading.options.columns is None and isinstance(source, list | tuple):
        _check_way_round(source, table is not None, reading)
    return table


def _check_not_two_rows(source: tuple[tuple[Any, ...], ...], reading: Reading) -> None:
    first, second = source
    are_pairs = len(first) == len(second) == 2
    if first[1] != second[0] if are_pairs else reading.options.edge_properties.is_explicit:
        raise InputError(
            f"{shown(source)} could be two edges or (sources, targets); "
            "give a list of pairs, or a tuple of two lists"
        )


def _check_way_round(source: Any, as_columns: bool, reading: Reading) -> None:
    """Refuse a list or a tuple of sequences that may well be meant the other way than it would be read."""
    first: Any = source[0] if source else None
    if not is_sequence(first) or hasattr(source, "_fields") or hasattr(first, "_fields"):
        return
    if isinstance(source, list) and not (isinstance(first, list) or hasattr(first, "__array__")):
        return  # A list of tuples is the plain way to give rows.
    is_flat = len(getattr(first, "shape", (0,))) == 1
    if not is_flat or any(map(is_sequence, itertools.islice(first, 2))):
        return  # Its items are batches.
    count = len(source)
    length = len(first)
    if as_columns:
        if length == 2 and not reading.options.edge_properties.is_explicit:
            raise InputError(
                f"{shown(source)} could be pairs or (sources, targets, values); "
                "give a list of pairs, or a dict of columns"
            )
        columns.check_rows_are_edges(length, count, "the arrays")
    elif count == 2 and length > 2:
        raise InputError(
            f"{shown(source)} could be two edges with values or (sources, targets); "
            "give a list of tuples, or a tuple of two lists"
        )
    else:
        columns.check_rows_are_edges(count, length, _ITEMS)


def _from_columns(source: Any, name: str, reading: Reading) -> Table | None:
    """`(sources, targets, weights, ...)`. Tuples in it are rows, and so are lists if `columns` is given."""
    if not (reading.wants_values and isinstance(source, tuple) and len(source) > 2):
        return None
    rows = (tuple,) if reading.options.columns is None else (tuple, list)
    if not all(is_sequence(side) and not isinstance(side, rows) for side in source):
        return None
    if fields := getattr(source, "_fields", None):
        return of_columns(name, fields, source, unit="edge")
    ends = columns.positions(reading)
    return of_columns(name, columns.unnamed(len(source), ends), source, ends=ends, unit="edge")


def _as_array(source: Any) -> np.ndarray:
    try:
        array = np.asanyarray(source.detach().cpu() if is_instance(source, "torch", "Tensor") else source)
    except (TypeError, ValueError, RuntimeError) as error:
        raise InputError(f"the {type(source).__name__} cannot be read as an array: {error}") from error
    return np.asarray(array) if isinstance(array, np.matrix) else array


def _from_dict(source: Mapping[Any, Any], reading: Reading) -> Table:
    if "edge_index" in source and reading.options.columns is None:
        array = _as_array(source["edge_index"])
        return _from_array(array, columns.edges_are_columns(array.shape, reading, "edge_index"), reading)
    names = list(map(str, source))
    return frames.from_dict(source, bool(reading.options.columns is not None or columns.named_ends(names)))


def _from_pair(sides: Any, name: str) -> Table:
    names = columns.named_ends(getattr(sides, "_fields", ()))
    return of_columns(name, ("source", "target"), sides, ends=names or (0, 1), unit="edge")


def _from_array(array: np.ndarray, by_columns: bool, reading: Reading, name: str = "the array") -> Table:
    if array.dtype.names and array.ndim == 1:
        return of_columns(name, array.dtype.names, [array[field] for field in array.dtype.names], unit="edge")
    if array.shape == (0,):
        return _from_pair(([], []), name)
    if array.ndim != 2:
        raise InputError(f"{name}: an array of edges has shape (m, 2) or (2, m), not {array.shape}")
    sides = array if by_columns else array.T
    ends = columns.choose(list(map(str, range(len(sides)))), (), reading, name)
    return of_columns(name, columns.unnamed(len(sides), ends), sides, ends=ends, unit="edge")  # type: ignore[arg-type]


def _from_items(items: Iterator[Any], reading: Reading) -> Iterator[Table]:
    """Pairs are gathered into batches. An item that is itself a batch is passed on before the next is
    asked for, since a generator may refill the same arrays."""
    seen = 0
    by_columns = None

    def counted(table: Table) -> Table:
        def read(wanted: Wanted) -> Iterator[Rows | Declared]:
            nonlocal seen
            for rows in table.read(wanted):
                seen += len(rows.columns[0]) if isinstance(rows, Rows) else 0
                yield rows

        return with_ends(dataclasses.replace(table, read=read, directed=None), reading)

    for item in items:
        if isinstance(item, Mapping) and item and all(map(is_sequence, item.values())):
            yield counted(_from_dict(item, reading))
        elif table := frames.open_frame(item) or _from_columns(item, _ITEMS, reading):
            yield counted(table)
        elif getattr(item, "ndim", None) == 2:
            # A last batch of two edges has the shape of either kind, so the first batch decides.
            array = _as_array(item)
            if by_columns is None:
                is_told = reading.options.columns is not None
                by_columns = not is_told and columns.edges_are_columns(array.shape, reading, _ITEMS)
            has_values = reading.wants_values and not by_columns and array.shape[1] > 2
            if reading.options.columns is None and array.shape[not by_columns] != 2 and not has_values:
                raise InputError(
                    f"{_ITEMS}: an array of shape {array.shape} follows others that lie the other way"
                )
            yield counted(_from_array(array, by_columns, reading, _ITEMS))
        elif _is_batch(item):
            yield counted(_from_pair(item, _ITEMS))
        else:
            yield counted(from_records(item, itertools.islice(items, OBJECT_ROWS - 1), seen, reading))


def _is_batch(item: Any) -> bool:
    """Tuples inside a pair are taken for labels, and refused: they are how NetworkX names grid points."""
    return (
        isinstance(item, tuple | list)
        and len(item) == 2
        and all(is_sequence(side) and not isinstance(side, tuple) for side in item)
    )
