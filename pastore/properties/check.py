"""The deep check of a column: it is what its own values encode to, with its own coding."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator

import numpy as np

from pastore.columns.values import Values
from pastore.external.checker import BrokenRuleError, Checker, demand
from pastore.properties.coding import Coding, UnfitValueError
from pastore.properties.copies import coding_of
from pastore.properties.read import StoredColumn
from pastore.properties.write import write_column
from pastore.succinct.encoding import Encoded


def check_column(column: StoredColumn, checker: Checker) -> None:
    """Raise `BrokenRuleError` unless the column's bytes are those that a build would write."""
    layout = column.layout
    if layout.encoding.entries:
        dictionary = column.dictionary
        # Code points sort as their UTF-8 bytes do.
        entries = dictionary.to_numpy().tolist() if dictionary.is_text else dictionary.data
        ascends = all(earlier < later for earlier, later in itertools.pairwise(entries))
        demand(ascends, "its dictionary does not ascend", _blamed_array(column))
    has_value_bytes = layout.codes.width if layout.codes else layout.arrays
    # With no bytes there is nothing to compare, and nothing on disk bounds the number of rows.
    if layout.present or has_value_bytes:
        compare_column(column, coding_of(column), _canonical(column), checker)


def _blamed_array(column: StoredColumn) -> str | None:
    """The array that a report names when the fault is in the column as a whole."""
    return next(iter(column.layout.arrays), None)


def _canonical(column: StoredColumn) -> Iterator[Values]:
    """The values, with the data of each null put right."""
    kind = column.kind
    encoding = column.layout.encoding
    array = _blamed_array(column)
    for piece in column.pieces():
        values = piece.without_nulls()
        if kind.type == "bool":
            demand(values.data.view(np.uint8).max(initial=0) <= 1, "a boolean is neither 0 nor 1", array)
        if encoding.name == "packed":
            demand((values.data >= encoding.base).all(), "a packed value is outside its type", array)
        yield values.spread(piece.presence())


def compare_column(column: StoredColumn, coding: Coding, pieces: Iterable[Values], checker: Checker) -> None:
    """Hold a column's bytes to the values that it should have."""
    layout = column.layout
    array = _blamed_array(column)
    try:
        encoded = write_column(coding, [lambda _: pieces], checker.context)
    except UnfitValueError:
        raise BrokenRuleError("its encoding cannot hold its values", array, None) from None
    demand(encoded.description["nulls"] == layout.nulls, "the manifest miscounts its nulls", array)
    agrees = layout.greatest in (None, encoded.description.get("greatest"))
    demand(agrees, "the manifest misstates its greatest weight", array)
    parts = [(name, part) for name, part in encoded.parts if len(part)]
    extents = [extent for extent in layout.extents if extent.size]
    demand(len(parts) == len(extents), "its size does not fit its content", array)
    for part, extent in zip(parts, extents):
        checker.compare(Encoded(None, [part]), [extent])
