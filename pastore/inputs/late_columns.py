"""Columns that a file's beginning does not show. They are stored if they are wanted, and else counted."""

from __future__ import annotations

from pastore.inputs.notices import Skipped, option_name
from pastore.inputs.tables import Wanted

MOST_LATE_COLUMNS = 64
"""Rows that keep bringing new columns are no table, and each column takes memory."""


class LateColumns:
    """Decides, for one pass over a table, which of its late columns become properties."""

    def __init__(self, wanted: Wanted) -> None:
        self._selection = wanted.late
        self._has_edges = len(wanted.labels) == 2
        self._taken: set[str] = set()
        self.are_sought = self._selection.reads_columns and not self._selection.ignored
        """Whether a reader need look for such columns at all."""

    def properties_of(self, heading: str, position: int | None = None) -> list[str]:
        """The names under which a late column is stored. There are none if it is left out."""
        selection = self._selection
        names = [
            heading if name is None else name
            for name, column in selection.columns
            if column in (heading, position)
        ]
        is_chosen = selection.everything or heading in selection.optional
        has_room = heading in self._taken or len(self._taken) < MOST_LATE_COLUMNS
        if is_chosen and has_room and heading not in selection.arrays:
            self._taken.add(heading)
            names.append(heading)
        return names

    @property
    def are_missed(self) -> bool:
        """Whether a column that is left out needs a notice. It does not if others were chosen by name."""
        selection = self._selection
        return self.are_sought and (selection.everything or (self._has_edges and not selection.columns))

    def left_out(self, lines: int, first_place: str) -> Skipped:
        """The count of the lines that have a value in no stored column."""
        if self._selection.everything:
            cause = "the start of the file has no column for them"
        else:
            cause = f"they are in no property of the store; {option_name('edge_properties')} chooses columns"
        return Skipped(lines, first_place, f"further values are not stored ({{}}), as {cause}")
