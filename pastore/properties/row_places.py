"""The places of a column's rows, kept so that a notice can name a line after all have been read."""

from __future__ import annotations

import bisect
import re
from typing import NamedTuple

from pastore.columns.places import Where

_MOST_SEARCHES = 200
"""How often a range is halved to find the lines that hold no row. Later places may be only lower bounds."""


class _Stretch(NamedTuple):
    """From `row` on, the rows are on consecutive lines, or else not before this one."""

    row: int
    prefix: str
    number: int
    is_exact: bool

    def place(self, row: int) -> str:
        if self.is_exact or row == self.row:
            return f"{self.prefix}{self.number + row - self.row}"
        return f"{self.prefix}{self.number} or later"


class RowPlaces:
    """Most rows follow each other line by line, so only the exceptions take memory."""

    def __init__(self) -> None:
        self._stretches: list[_Stretch] = []
        self._pinned: dict[int, str] = {}
        self._searches = 0

    def add(self, first: int, count: int, where: Where) -> None:
        """Note `count` rows from row `first` on, whose places `where` counts from 0."""
        ranges = [(0, count)]
        while ranges:
            start, stop = ranges.pop()
            place = where(start)
            numbered = re.fullmatch(r"(.*?)(\d+)", place, re.DOTALL)
            if numbered is None:
                self._stretches.append(_Stretch(first + start, f"{place}, row ", 0, is_exact=True))
                continue
            stretch = _Stretch(first + start, numbered[1], int(numbered[2]), is_exact=True)
            if stretch.place(first + stop - 1) == where(stop - 1):
                if not self._stretches or self._stretches[-1].place(first + start) != place:
                    self._stretches.append(stretch)
            elif self._searches < _MOST_SEARCHES:
                self._searches += 1
                middle = (start + stop) // 2
                ranges += [(middle, stop), (start, middle)]
            else:
                self._stretches.append(stretch._replace(is_exact=False))

    def pin(self, row: int, place: str) -> None:
        """Keep the exact place of a row that is likely to be asked for."""
        self._pinned[row] = place

    def place(self, row: int) -> str:
        """The place of a row that was added."""
        at = bisect.bisect_right(self._stretches, row, key=lambda stretch: stretch.row) - 1
        return self._pinned.get(row) or self._stretches[at].place(row)
