"""How the manifest describes a column, and where its bytes lie. formats/v2.md and v3.md specify it.

This module loads neither NumPy nor Numba.
"""

from __future__ import annotations

import sys
from collections.abc import Collection, Iterable, Mapping
from typing import Literal, NamedTuple, NotRequired, TypedDict, get_args

from pastore._types import CombineRule
from pastore.columns.headings import known_as
from pastore.columns.kind import MAX_ROW_ITEMS, NUMBER_FAMILIES, Kind
from pastore.errors import PastoreError
from pastore.succinct.layout import (
    Allocator,
    DescriptionError,
    Extent,
    PackedLayout,
    checked,
    place_packed,
)

COMBINE_RULES: tuple[CombineRule, ...] = get_args(CombineRule)

MAX_PACKED_BITS = 56
"""One unaligned word holds a field of this width, wherever it starts."""

# A reader holds a dictionary in memory, so both its entries and their text are bounded.
MAX_ENTRIES = 1 << 16
MAX_ENTRY_BYTES = 4 << 20


class ValuesDescription(TypedDict):
    """The part of a column's entry in the manifest that follows from its values."""

    type: str
    row: int | None
    zone: str | None
    nulls: int
    encoding: list[str | int]
    """`["plain"]`, `["packed", bits, base, step]` or `["dictionary", entries]`."""
    text_bytes: NotRequired[int]
    """Only strings have this."""
    greatest: NotRequired[float]
    """Only a column that is fit to be a weight has this."""
    dimension_names: NotRequired[Literal[True]]
    """Only a plain column of numbers has this. Its arrays then name their dimensions, as xarray needs."""
    nan_nulls: NotRequired[Literal[True]]
    """Only a column of floats with nulls has this. A null is then stored as NaN, and not as zero."""


class ColumnDescription(ValuesDescription):
    """A column's entry in the manifest. `place_column` checks it, since a manifest may be damaged."""

    name: str
    number: int
    """Names the group of the column's arrays."""
    combine: CombineRule


class ColumnEncoding(NamedTuple):
    """How a column's values are stored: as they are, or as codes."""

    name: Literal["plain", "packed", "dictionary"]
    bits: int = 0
    """The width of a code."""
    base: int = 0
    step: int = 1
    """A packed value is `base + step * code`."""
    entries: int = 0
    """The length of a dictionary."""

    def describe(self) -> list[str | int]:
        """The encoding as the manifest has it."""
        if self.name == "packed":
            return [self.name, self.bits, self.base, self.step]
        if self.name == "dictionary":
            return [self.name, self.entries]
        return [self.name]


PLAIN = ColumnEncoding("plain")


def dictionary_of(entries: int) -> ColumnEncoding:
    """The encoding by a dictionary of so many entries."""
    return ColumnEncoding("dictionary", bits=(entries - 1).bit_length(), entries=entries)


class ColumnLayout(NamedTuple):
    """A stored column, and the extent of each of its parts."""

    name: str
    number: int
    group: str
    kind: Kind
    length: int
    nulls: int
    greatest: float | None
    """The greatest value, if the manifest says that all are finite numbers from 0 up."""
    combine: CombineRule
    nan_nulls: bool
    dimension: str | None
    """The name of the dimension of the rows, if the column's arrays name their dimensions."""
    encoding: ColumnEncoding
    present: PackedLayout | None
    codes: PackedLayout | None
    values: Extent | None
    """The plain values, or a dictionary's entries. Strings have `offsets` and `text` instead."""
    offsets: PackedLayout | None
    text: Extent | None

    @property
    def extents(self) -> list[Extent]:
        """The extents, in the order in which they are placed."""
        packed = [part.bits for part in (self.present, self.codes, self.offsets) if part]
        whole = [extent for extent in (self.values, self.text) if extent]
        return packed + whole

    @property
    def arrays(self) -> list[str]:
        """The names of the arrays in which the column has bytes."""
        return list(dict.fromkeys(extent.array for extent in self.extents if extent.size))

    @property
    def array_dimensions(self) -> dict[str, tuple[str, ...]]:
        """The names of the dimensions of each array that has them. Equal names mean equal lengths."""
        if self.dimension is None:
            return {}
        row = [f"{self.group}_item"] if self.kind.row else []
        names = {f"{self.group}/values": (self.dimension, *row)}
        if self.present:
            names[f"{self.group}/packed"] = (f"{self.group}_byte",)
        return names


def property_group(owner: str, number: int) -> str:
    """The group of a column's arrays. `owner` is "edge", "vertex" or the group of an index."""
    return f"{owner}_property_{number}"


def _kind(description: ColumnDescription) -> Kind:
    kind = Kind(description["type"], description["row"], description["zone"])
    if type(kind.type) is not str or not kind.family:
        raise DescriptionError(f"{kind.type!r} is no type of a property")
    if kind.row is not None:
        longest = MAX_ROW_ITEMS if kind.family in NUMBER_FAMILIES else 0
        checked(kind.row, "the length of a row", 1, longest)
    if kind.zone is not None and (type(kind.zone) is not str or kind.family != "datetime"):
        raise DescriptionError(f"{kind.type} cannot have the time zone {kind.zone!r}")
    return kind


def _encoding(description: object, kind: Kind) -> ColumnEncoding:
    match description:
        case ["plain"]:
            return PLAIN
        case ["packed", bits, base, step] if kind.is_packable:
            return ColumnEncoding(
                "packed",
                bits=checked(bits, "the width of packed values", 0, MAX_PACKED_BITS),
                base=checked(base, "the least of packed values", *kind.limits),
                step=checked(step, "the step of packed values", 1, (1 << 64) - 1),
            )
        case ["dictionary", entries] if kind.is_packable or kind.is_text:
            return dictionary_of(checked(entries, "the entries of a dictionary", 1, MAX_ENTRIES))
    raise DescriptionError(f"{description!r} is no encoding of {kind}")


def _greatest(description: ColumnDescription, kind: Kind) -> float | None:
    if "greatest" not in description:
        return None
    greatest = description["greatest"]
    if type(greatest) not in (int, float) or not 0 <= greatest <= sys.float_info.max:
        raise DescriptionError(f"{greatest!r} cannot be the greatest weight of a property")
    if description["nulls"] or not kind.is_number:
        raise DescriptionError("a property has a greatest weight, and values that are no numbers")
    return float(greatest)


def _flag(description: Mapping[str, object], field: str) -> bool:
    """A field that is either true or absent."""
    if description.get(field, True) is not True:
        raise DescriptionError(f"a property's {field!r} must be true or absent")
    return field in description


def _nan_nulls(description: ColumnDescription, kind: Kind) -> bool:
    has_nans = _flag(description, "nan_nulls")
    if has_nans and (kind.family != "float" or not description["nulls"]):
        raise DescriptionError("a property has NaN for its nulls, and no floats or no nulls")
    return has_nans


def _dimension(description: ColumnDescription, owner: str, has_plain_array: bool) -> str | None:
    if not _flag(description, "dimension_names"):
        return None
    if not has_plain_array:
        raise DescriptionError("a property names its dimensions, and has no plain array of values")
    return owner if owner in ("edge", "vertex") else f"{owner}_entry"


def _text_bytes(description: ColumnDescription, encoding: ColumnEncoding, repeats: int) -> int:
    size = checked(description["text_bytes"], "the size of a property's text")
    if encoding.entries:
        return checked(size, "a dictionary's text", 0, MAX_ENTRY_BYTES)
    return size * repeats


def place_column(
    allocator: Allocator, owner: str, description: ColumnDescription, length: int, repeats: int = 1
) -> ColumnLayout:
    """The layout of a column that has `length` rows, or of an index's copy that `repeats` each of them."""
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
    if kind.is_text:
        size = _text_bytes(description, encoding, repeats)
        offsets = place_packed(allocator, group, count + 1, size.bit_length())
        text = allocator.take(f"{group}/text", size)
    elif encoding.name != "packed":
        values = allocator.take_whole(f"{group}/values", count * kind.row_bytes, kind.stored, kind.row)
    has_plain_array = encoding.name == "plain" and not kind.is_text and rows > 0
    return ColumnLayout(
        name=description["name"],
        number=number,
        group=group,
        kind=kind,
        length=rows,
        nulls=nulls,
        greatest=_greatest(description, kind),
        combine=description["combine"],
        nan_nulls=_nan_nulls(description, kind),
        dimension=_dimension(description, owner, has_plain_array),
        encoding=encoding,
        present=present,
        codes=codes,
        values=values,
        offsets=offsets,
        text=text,
    )


def place_columns(
    allocator: Allocator, owner: str, descriptions: list[ColumnDescription], length: int
) -> dict[str, ColumnLayout]:
    """The layouts of all the columns of the edges or of the vertices, by name."""
    columns = [place_column(allocator, owner, description, length) for description in descriptions]
    by_name = {column.name: column for column in columns}
    numbers = {column.number for column in columns}
    if type(descriptions) is not list or len(by_name) < len(columns) or len(numbers) < len(columns):
        raise DescriptionError(f"two {owner} properties have the same name or number")
    return by_name


class UnknownPropertyError(PastoreError, KeyError):
    """The arguments are the name, as with any KeyError; the sort of property; and the known names."""

    def __str__(self) -> str:
        name, what, known = self.args
        return f"the graph has no {what} {name!r}; it has {', '.join(map(repr, known)) or 'none'}"


def chosen_names(
    wanted: bool | str | Iterable[str] | None, known: Collection[str], what: str = "edge property"
) -> list[str]:
    """The `known` names that an argument asks for: all for True, none for None or False, or its own."""
    if wanted is None or isinstance(wanted, bool):
        return list(known) if wanted else []
    asked = [wanted] if isinstance(wanted, str) else wanted
    return list(dict.fromkeys(stored_name(name, known, what) for name in asked))


def stored_name(name: str, known: Collection[str], what: str = "edge property") -> str:
    """A property whose heading had a type answers to its name both with that type and without."""
    found = known_as(name, known)
    if found is None:
        raise UnknownPropertyError(name, what, list(known))
    return found
