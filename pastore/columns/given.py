"""A column as an input gives it, with all that is needed to read it and to name a value's place."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator
from dataclasses import dataclass

from pastore.columns.casting import as_kind
from pastore.columns.conversion import count_rows, cut, to_values
from pastore.columns.kind import Kind
from pastore.columns.places import Where, from_row
from pastore.columns.values import Values, nulls_of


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

    def __len__(self) -> int:
        return count_rows(self.column)

    def pieces(self) -> Iterator[tuple[int, Given]]:
        """The rows in pieces whose copies are small, each with the number of its first row."""
        for start, piece in cut(self.column):
            yield start, dataclasses.replace(self, column=piece, where=from_row(self.where, start))

    def values_in(self, kind: Kind | None) -> Values | None:
        """The rows as that kind, or else as their own. None if they are all null, and have no type.

        Fields of text stay strings if nothing says what they spell. A value that does not fit raises
        `UnfitError`, which `placed` can explain with `where`.
        """
        values = to_values(self.column)
        if values is None:
            return None
        spelled = kind or self.declared
        if spelled and self.untyped and values.is_text:
            # Importing this loads the kernels, which a reader of typed columns has no use for.
            from pastore.columns.text import parsed

            values = parsed(values, spelled)
        if kind is None:
            return values
        if values.nulls == len(values):
            return nulls_of(kind, len(values))
        return as_kind(values, kind)
