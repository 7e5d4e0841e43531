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
    layout = column.layout
    array = next(iter(column.layout.arrays), None)
    if layout.encoding.entries:
        entries = (
            column.dictionary.to_numpy().tolist() if column.dictionary.is_text else column.dictionary.data
        )
        # Code points sort as their UTF-8 bytes do.
        demand(all(a < b for a, b in itertools.pairwise(entries)), "its dictionary does not ascend", array)
    # With no bytes there is nothing to compare, and nothing on disk bounds the number of rows.
    if layout.present or (layout.codes.width if layout.codes else layout.arrays):
        compare_column(column, coding_of(column), _canonical(column, array), checker)


def _canonical(column: StoredColumn, array: str | None) -> Iterator[Values]:
    """The values, with the data of each null put right."""
    kind = column.kind
    encoding = column.layout.encoding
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
    array = next(iter(column.layout.arrays), None)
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
