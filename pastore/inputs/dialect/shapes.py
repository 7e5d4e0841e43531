"""Telling which way round arrays and nested sequences lie: with an edge in each row, or in each column."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

from pastore._notices import shown
from pastore.errors import InputError
from pastore.inputs.recognise import is_sequence
from pastore.inputs.request import COLUMNS_OPTION, ReadRequest
from pastore.inputs.tables import Foreign

_FEW_COLUMNS = 5
"""Rows of up to this many values are taken for edges, however few there are."""


def check_rows_are_edges(rows: int, width: int, name: str) -> None:
    """Where further values are kept, a row may have any length, so lying the wrong way is no error later."""
    if width > _FEW_COLUMNS and width >= rows > 1:
        raise InputError(
            f"{name}: {rows:,} rows of {width:,} values are hardly {rows:,} edges; give a list of tuples or "
            "a tuple of columns (sources, targets, ...), and make an adjacency matrix a SciPy sparse one; "
            f"if they are edges all the same, set {COLUMNS_OPTION} to (0, 1)"
        )


def edges_are_columns(shape: tuple[int, ...], request: ReadRequest, name: str) -> bool:
    """True for PyTorch Geometric's (2, m). A 2 x 2 array has an edge in each row, unless it is so named."""
    if len(shape) != 2:
        return False
    if request.options.columns is None and request.wants_values and shape[1] > 2 and "edge_index" not in name:
        if shape == (2, 3):
            raise InputError(
                f"{name}: an array of shape {shape} could be three edges, or two with a value each; "
                f"give a tuple (sources, targets), or set {COLUMNS_OPTION} to (0, 1)"
            )
        if shape[0] != 2:
            check_rows_are_edges(*shape, name)
        return shape[0] == 2
    if request.options.columns is None:
        if 2 not in shape:
            raise InputError(
                f"{name}: an array of edges has shape (m, 2) or (2, m), not {shape}; choose two "
                f"{COLUMNS_OPTION} of a wider one, or make an adjacency matrix a SciPy sparse one"
            )
        return shape[1] != 2 or "edge_index" in name.rpartition("/")[2]
    if shape[0] == 2 and shape[1] > 3 and max(request.end_positions()) < 2:
        raise InputError(
            f"{name}: an array of shape {shape} could be two rows or {shape[1]:,} edges; leave out "
            f"{COLUMNS_OPTION} to read each column as an edge, or give only the two columns"
        )
    return False


def check_not_two_rows(source: tuple[tuple[object, ...], ...], request: ReadRequest) -> None:
    """Refuse two tuples that could be two edges as well as the sources and the targets."""
    first, second = source
    if len(first) == len(second) == 2:
        # Two pairs that form a path are the same edges whichever way they are read.
        is_ambiguous = first[1] != second[0]
    else:
        is_ambiguous = request.edge_properties.is_explicit
    if is_ambiguous:
        raise InputError(
            f"{shown(source)} could be two edges or (sources, targets); "
            "give a list of pairs, or a tuple of two lists"
        )


def check_way_round(source: Sequence[object], as_columns: bool, request: ReadRequest) -> None:
    """Refuse a list or a tuple of sequences that may well be meant the other way than it would be read."""
    first: Foreign = source[0] if source else None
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
        if length == 2 and not request.edge_properties.is_explicit:
            raise InputError(
                f"{shown(source)} could be pairs or (sources, targets, values); "
                "give a list of pairs, or a dict of columns"
            )
        check_rows_are_edges(length, count, "the arrays")
    elif count == 2 and length > 2:
        raise InputError(
            f"{shown(source)} could be two edges with values or (sources, targets); "
            "give a list of tuples, or a tuple of two lists"
        )
    else:
        check_rows_are_edges(count, length, "the edges")
