"""A column as an input gives it, with all that is needed to read it and to name a value's place."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from typing import TYPE_CHECKING

from pastore.columns.containers import is_arrow_array, unwrap
from pastore.columns.conversion import count_rows, cut, to_values
from pastore.columns.kind import Kind
from pastore.columns.places import UnfitError, Where, from_row
from pastore.columns.spelling import without_null_words
from pastore.columns.values import Values

if TYPE_CHECKING:
    from pastore.columns.decimals import ScannedNumbers


@dataclass(frozen=True)
class Given:
    """Some rows of a property. They are converted late, as only their taker knows the kind to give."""

    column: object
    """Any library's column, or `Values`."""
    where: Where
    untyped: bool = False
    """Whether strings are fields of text, which may spell something else."""
    declared: Kind | None = None
    """What such fields spell, if their format says."""
    scanned: ScannedNumbers | None = None
    """What such fields spell as numbers, if their parser has found that out."""

    def __len__(self) -> int:
        return count_rows(self.column)

    def pieces(self) -> Iterator[tuple[int, Given]]:
        """The rows in pieces whose copies are small, each with the number of its first row."""
        if self.untyped and is_arrow_array(self.column) and len(self):
            # A block of text is small already, and its strings are not copied.
            yield 0, self
            return
        for start, piece in cut(self.column):
            yield (
                start,
                dataclasses.replace(self, column=piece, where=from_row(self.where, start), scanned=None),
            )

    def values(self, nulls: tuple[str, ...] = (), is_parsed: bool = False) -> Values | None:
        """The rows as they are, less the words that mean null. None if all are null, and have no type.

        For a taker by whom text `is_parsed`, numbers that none of our types holds as they are become text.
        """
        column = _decimals_as_text(self.column) if is_parsed and not self.untyped else self.column
        try:
            values = to_values(column)
        except UnfitError:
            if not (nulls or is_parsed) or is_arrow_array(items := unwrap(column)):
                raise
            values = _from_mixed(list(items), nulls, is_parsed)
        if values is None or not nulls:
            return values
        values = without_null_words(values, nulls)
        return None if values.is_text and not self.untyped and values.nulls == len(values) else values


def _decimals_as_text(column: object) -> object:
    """As a float, the decimal 1.10 would lose its last digit."""
    if isinstance(column, Values) or getattr(getattr(column, "dtype", None), "kind", "O") != "O":
        return column
    items = unwrap(column, keep_type=True)
    if is_arrow_array(items):
        return items.cast("large_string") if str(items.type).startswith("decimal") else items
    if Decimal in set(map(type, items)):
        return [format(item, "f") if isinstance(item, Decimal) else item for item in items]
    return column


def _from_mixed(items: list[object], nulls: tuple[str, ...], is_parsed: bool) -> Values | None:
    """Among Python's objects, a word for a null may stand between values of any type."""
    items = [None if isinstance(item, str) and item in nulls else item for item in items]
    try:
        return to_values(items)
    except UnfitError:
        if not is_parsed:
            raise
    return to_values([str(item) if type(item) in (int, float) and item == item else item for item in items])
