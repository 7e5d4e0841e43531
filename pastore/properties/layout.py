"""The type of a column, and where its bytes lie. formats/v2.md is the specification.

This module loads neither NumPy nor Numba.
"""

from __future__ import annotations

import re
import sys
from typing import Any, NamedTuple

from pastore.errors import PastoreError
from pastore.succinct.layout import (
    Allocator,
    DescriptionError,
    Extent,
    PackedLayout,
    checked,
    place_packed,
)

COMBINE_RULES = ("first", "last", "sum", "min", "max")
MAX_PACKED_BITS = 56
"""One unaligned word holds a field of this width, wherever it starts."""
MAX_ENTRIES = 1 << 16
MAX_ENTRY_BYTES = 4 << 20
"""A reader holds a dictionary in memory, so it has at most so many entries, and so much text."""
MAX_ROW_ITEMS = 1 << 24

_INTEGER = re.compile(r"u?int(8|16|32|64)")
_FLOAT = re.compile(r"float(16|32|64)")
_TIME = re.compile(r"(datetime|timedelta)64\[([YMWDhms]|[mun]s)\]|time64\[[mun]?s\]")


class Kind(NamedTuple):
    """What a column's values are."""

    type: str
    """NumPy's name for it; or "string"; or "time64[unit]", for the time since midnight."""
    row: int | None = None
    """The items in each row of a 2-D column."""
    zone: str | None = None
    """The time zone of instants, which are held in UTC."""

    @property
    def family(self) -> str:
        """ "bool", "int", "float", "string", "datetime", "timedelta" or "time"; or "" if the type is none."""
        if _TIME.fullmatch(self.type) or _INTEGER.fullmatch(self.type) or _FLOAT.fullmatch(self.type):
            return re.split(r"\d", self.type.removeprefix("u"))[0]
        return self.type if self.type in ("bool", "string") else ""

    @property
    def dtype(self) -> str:
        """What NumPy holds the values as."""
        return "object" if self.type == "string" else re.sub("^time64", "timedelta64", self.type)

    @property
    def stored(self) -> str:
        """The type of a plain array of them."""
        return "int64" if "[" in self.type else self.type

    @property
    def item_bytes(self) -> int:
        """A string counts as the word that refers to it."""
        if self.type in ("bool", "string"):
            return 1 if self.type == "bool" else 8
        return int(self.stored.lstrip("uintfloa")) // 8

    @property
    def row_bytes(self) -> int:
        return self.item_bytes * (self.row or 1)

    @property
    def is_number(self) -> bool:
        """Whether a value can be a weight."""
        return self.row is None and self.family in ("bool", "int", "float")

    @property
    def is_packable(self) -> bool:
        return self.row is None and self.family not in ("float", "string")

    @property
    def limits(self) -> tuple[int, int]:
        """The least and the greatest value of a packable type, as integers."""
        bits = 1 if self.type == "bool" else 8 * self.item_bytes
        return (-(1 << bits - 1), (1 << bits - 1) - 1) if self.stored[0] == "i" else (0, (1 << bits) - 1)

    def __str__(self) -> str:
        return self.type + (f" in {self.zone}" if self.zone else "") + (f" x {self.row}" if self.row else "")


class Encoding(NamedTuple):
    name: str
    """ "plain", "packed" or "dictionary"."""
    bits: int = 0
    """Of a code."""
    base: int = 0
    step: int = 1
    """A packed value is `base + step * code`."""
    entries: int = 0
    """Of a dictionary."""

    def describe(self) -> list[Any]:
        fields = {"plain": [], "packed": [self.bits, self.base, self.step], "dictionary": [self.entries]}
        return [self.name, *fields[self.name]]


def dictionary_of(entries: int) -> Encoding:
    return Encoding("dictionary", bits=(entries - 1).bit_length(), entries=entries)


class ColumnLayout(NamedTuple):
    name: str
    number: int
    group: str
    kind: Kind
    length: int
    nulls: int
    greatest: float | None
    """The greatest value, if the manifest says that all are finite numbers from 0 up."""
    combine: str
    encoding: Encoding
    present: PackedLayout | None
    codes: PackedLayout | None
    values: Extent | None
    """The plain values, or a dictionary's entries. Strings have `offsets` and `text` instead."""
    offsets: PackedLayout | None
    text: Extent | None

    @property
    def extents(self) -> list[Extent]:
        """In the order in which they are placed."""
        packed = [part.bits for part in (self.present, self.codes, self.offsets) if part]
        return [*packed, *(extent for extent in (self.values, self.text) if extent)]

    @property
    def arrays(self) -> list[str]:
        return list(dict.fromkeys(extent.array for extent in self.extents if extent.size))


def property_group(owner: str, number: int) -> str:
    """`owner` is "edge", "vertex" or the group of an index."""
    return f"{owner}_property_{number}"


def _kind(description: Any) -> Kind:
    kind = Kind(description["type"], description["row"], description["zone"])
    if type(kind.type) is not str or not kind.family:
        raise DescriptionError(f"{kind.type!r} is no type of a property")
    if kind.row is not None:
        checked(kind.row, "the length of a row", 1, MAX_ROW_ITEMS * (kind.family in ("bool", "int", "float")))
    if kind.zone is not None and (type(kind.zone) is not str or kind.family != "datetime"):
        raise DescriptionError(f"{kind.type} cannot have the time zone {kind.zone!r}")
    return kind


def _encoding(description: Any, kind: Kind) -> Encoding:
    match description:
        case ["plain"]:
            return Encoding("plain")
        case ["packed", bits, base, step] if kind.is_packable:
            checked(bits, "the width of packed values", 0, MAX_PACKED_BITS)
            checked(base, "the least of packed values", *kind.limits)
            return Encoding(
                "packed", bits, base, checked(step, "the step of packed values", 1, (1 << 64) - 1)
            )
        case ["dictionary", entries] if kind.is_packable or kind.type == "string":
            return dictionary_of(checked(entries, "the entries of a dictionary", 1, MAX_ENTRIES))
    raise DescriptionError(f"{description!r} is no encoding of {kind}")


def _greatest(description: Any, kind: Kind) -> float | None:
    if "greatest" not in description:
        return None
    greatest = description["greatest"]
    if type(greatest) not in (int, float) or not 0 <= greatest <= sys.float_info.max:
        raise DescriptionError(f"{greatest!r} cannot be the greatest weight of a property")
    if description["nulls"] or not kind.is_number:
        raise DescriptionError("a property has a greatest weight, and values that are no numbers")
    return float(greatest)


def place_column(
    allocator: Allocator, owner: str, description: Any, length: int, repeats: int = 1
) -> ColumnLayout:
    """The column of a description that has `length` rows, or an index's copy that `repeats` each of them."""
    if type(description["name"]) is not str or description["combine"] not in COMBINE_RULES:
        raise DescriptionError("a property has no valid name or rule")
    kind = _kind(description)
    number = checked(description["number"], "the number of a property")
    encoding = _encoding(description["encoding"], kind)
    group = property_group(owner, number)
    nulls = checked(description["nulls"], "a count of nulls", 0, length) * repeats
    rows = length * repeats
    present = place_packed(allocator, group, rows, 1) if nulls else None
    codes = None if encoding.name == "plain" else place_packed(allocator, group, rows, encoding.bits)
    count = encoding.entries or rows
    values = None
    offsets = None
    text = None
    if kind.type == "string":
        size = checked(description["text_bytes"], "the size of a property's text")
        size = (
            checked(size, "a dictionary's text", 0, MAX_ENTRY_BYTES) if encoding.entries else size * repeats
        )
        offsets = place_packed(allocator, group, count + 1, size.bit_length())
        text = allocator.take(f"{group}/text", size)
    elif encoding.name != "packed":
        values = allocator.take_whole(f"{group}/values", count * kind.row_bytes, kind.stored, kind.row)
    return ColumnLayout(
        name=description["name"],
        number=number,
        group=group,
        kind=kind,
        length=rows,
        nulls=nulls,
        greatest=_greatest(description, kind),
        combine=description["combine"],
        encoding=encoding,
        present=present,
        codes=codes,
        values=values,
        offsets=offsets,
        text=text,
    )


def place_columns(
    allocator: Allocator, owner: str, descriptions: Any, length: int
) -> dict[str, ColumnLayout]:
    columns = [place_column(allocator, owner, description, length) for description in descriptions]
    by_name = {column.name: column for column in columns}
    if type(descriptions) is not list or not len(columns) == len(by_name) == len({c.number for c in columns}):
        raise DescriptionError(f"two {owner} properties have the same name or number")
    return by_name


class UnknownPropertyError(PastoreError, KeyError):
    """As with any KeyError, `args[0]` is the key. The others are what was looked for, and the known names."""

    def __str__(self) -> str:
        name, what, known = self.args
        return f"the graph has no {what} {name!r}; it has {', '.join(map(repr, known)) or 'none'}"


def chosen_names(wanted: Any, known: Any, what: str = "edge property") -> list[str]:
    """The `known` names that an argument asks for: all for True, none for None or False, or its own."""
    if wanted is None or isinstance(wanted, bool):
        return list(known) if wanted else []
    names = list(dict.fromkeys([wanted] if isinstance(wanted, str) else wanted))
    for name in names:
        if name not in known:
            raise UnknownPropertyError(name, what, list(known))
    return names
