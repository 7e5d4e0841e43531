"""The type of a column's values. This module loads neither NumPy nor Numba."""

from __future__ import annotations

import functools
import re
from typing import NamedTuple

MAX_ROW_ITEMS = 1 << 24
NUMBER_FAMILIES = ("bool", "int", "float")
"""Only these families can be weights, or the items of a row."""

_NUMBER = re.compile(r"u?int(8|16|32|64)|float(16|32|64)")
_TIME = re.compile(r"(datetime|timedelta)64\[([YMWDhms]|[mun]s)\]|time64\[[mun]?s\]")


@functools.lru_cache(maxsize=128)
def _family(type: str) -> str:
    """Every piece of a column asks this several times."""
    if _NUMBER.fullmatch(type) or _TIME.fullmatch(type):
        return re.split(r"\d", type.removeprefix("u"))[0]
    return type if type in ("bool", "string") else ""


class Kind(NamedTuple):
    """What a column's values are."""

    type: str
    """NumPy's name for the type; or "string"; or "time64[unit]", for the time since midnight."""
    row: int | None = None
    """The number of items in each row of a 2-D column."""
    zone: str | None = None
    """The time zone of instants, which are held in UTC."""

    @property
    def family(self) -> str:
        """One of "bool", "int", "float", "string", "datetime", "timedelta" and "time", or "" if unknown."""
        return _family(self.type)

    @property
    def is_text(self) -> bool:
        """Whether the values are strings."""
        return self.type == "string"

    @property
    def is_temporal(self) -> bool:
        """Whether the values count a unit of time: instants, durations or times of day."""
        return "[" in self.type

    @property
    def is_number(self) -> bool:
        """Whether a value can be a weight."""
        return self.row is None and self.family in NUMBER_FAMILIES

    @property
    def is_packable(self) -> bool:
        """Whether a value is one integer underneath."""
        return self.row is None and self.family not in ("float", "string")

    @property
    def dtype(self) -> str:
        """The NumPy type in which users get the values."""
        return "object" if self.is_text else re.sub("^time64", "timedelta64", self.type)

    @property
    def stored(self) -> str:
        """The NumPy type of a plain stored array of the values."""
        return "int64" if self.is_temporal else self.type

    @property
    def item_bytes(self) -> int:
        """The size of one item. A string counts as the word that refers to it."""
        if self.type == "bool":
            return 1
        if self.is_text:
            return 8
        bits = self.stored.removeprefix("u").removeprefix("int").removeprefix("float")
        return int(bits) // 8

    @property
    def row_bytes(self) -> int:
        """The size of one value, with all its items."""
        return self.item_bytes * (self.row or 1)

    @property
    def limits(self) -> tuple[int, int]:
        """The least and the greatest value of a packable type, as integers."""
        bits = 1 if self.type == "bool" else 8 * self.item_bytes
        if self.stored.startswith("int"):
            half = 1 << (bits - 1)
            return -half, half - 1
        return 0, (1 << bits) - 1

    def __str__(self) -> str:
        zone = f" in {self.zone}" if self.zone else ""
        row = f" x {self.row}" if self.row else ""
        return f"{self.type}{zone}{row}"


STRING = Kind("string")
INT64 = Kind("int64")
FLOAT64 = Kind("float64")
