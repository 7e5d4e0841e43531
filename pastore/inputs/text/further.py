"""The fields of a row that lie beyond the columns that its table names."""

from __future__ import annotations

from collections.abc import Callable, Generator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from pastore.inputs.late_columns import MOST_LATE_COLUMNS, LateColumns
from pastore.inputs.notices import Skipped
from pastore.inputs.tables import Wanted
from pastore.inputs.text.fields import Fields

if TYPE_CHECKING:
    import pyarrow as pa


class Further(NamedTuple):
    """Where a table's known columns end, and what later ones would be called."""

    start: int
    heading: Callable[[int], str | None] = lambda position: None
    """It gives None for a position at which the format allows no column."""


class FurtherFields:
    def __init__(self, further: Further, wanted: Wanted) -> None:
        self._further = further
        self._read_anyway = wanted.all
        self._late = LateColumns(wanted)
        self.are_sought = self._late.are_sought

    def take(
        self, fields: Fields, rows: np.ndarray, shift: int | np.ndarray = 0
    ) -> Generator[Skipped, None, dict[str, pa.Array]]:
        """The late properties of these rows. `shift` fields stand before the first column of each."""
        if not self.are_sought:
            return {}
        start = self._further.start
        widths = fields.widths[rows] - shift
        limit = max(start + MOST_LATE_COLUMNS, max(self._read_anyway) + 1)
        taken: dict[str, pa.Array] = {}
        is_lost = np.zeros(len(rows), np.bool_)
        for position in range(start, min(limit, int(widths.max(initial=0)))):
            present = fields.present(rows, shift + position)
            if position in self._read_anyway or not present.any():
                continue
            heading = self._further.heading(position)
            names = [] if heading is None else self._late.properties_of(heading, position)
            if names:
                taken |= dict.fromkeys(names, fields.values(rows, shift + position))
            else:
                is_lost |= present
        too_wide = widths > limit
        is_lost[too_wide] |= fields.bytes_from(rows[too_wide], limit) > 0
        if self._late.are_missed and is_lost.any():
            yield self._late.left_out(int(is_lost.sum()), fields.row_place(rows[is_lost.argmax()]))
        return taken
