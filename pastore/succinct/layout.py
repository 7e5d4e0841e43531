"""Where each structure's bytes lie, given its description in the manifest.

This module loads neither NumPy nor Numba, so a store can be opened, sized and inspected without them.
formats/v1.md and v2.md are the specification.
"""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from pastore.succinct.descriptions import (
    DictionaryDescription,
    LevelDescription,
)

LINE_BYTES = 64
MAX_COUNT = 1 << 48
"""No count or length reaches this, so offsets computed from them stay far from overflow."""

LINE_WORDS = 8
LINE_BLOCKS = 29
MAX_WIDTH = 4
BLOCK_LINES = (2, 4, 8, 16)
MAX_BLOCK_DIGITS = 2048

BLOCK_BITS = 63
SUPERBLOCK_BLOCKS = 64
SUPERBLOCK_BITS = BLOCK_BITS * SUPERBLOCK_BLOCKS
RRR_SAMPLE_SHIFT = 13
MAX_COMPACT_BITS = (1 << 32) - 1

MAX_RUNS = 1024

LEAF_BITS = 512
FAN_OUT = 16
BUCKET_STRINGS = 16
MAX_STRING_BYTES = 1 << 16

TAIL_BYTES = 128
"""Zeros that end each array of `uint8`, so that a vector load at its last value stays inside it."""

ARRAY_DTYPES = {
    "digits": "uint64",
    "rank_directory": "uint16",
    "rrr_blocks": "uint8",
    "rrr_superblocks": "uint64",
    "select_samples": "uint32",
    "minmax_leaves": "int16",
    "minmax_nodes": "int64",
    "packed": "uint8",
    "text": "uint8",
    "buckets": "uint64",
    "lists": "uint8",
}
"""An array's type, by the last part of its name."""


class DescriptionError(ValueError):
    """A description that breaks the format's rules."""


def checked(value: object, what: str, low: int = 0, high: int = MAX_COUNT - 1) -> int:
    """A value of the manifest, which must be an integer from `low` to `high`."""
    if type(value) is not int or not low <= value <= high:
        raise DescriptionError(f"{what} is {value!r}, not an integer from {low} to {high}")
    return value


def ceil_div(dividend: int, divisor: int) -> int:
    return -(-dividend // divisor)


def index_bits(count: int) -> int:
    """The width of an index below `count`."""
    return max(count - 1, 0).bit_length()


class Extent(NamedTuple):
    """A run of bytes in a named array."""

    array: str
    start: int
    size: int


class PageSource(Protocol):
    """Where kernels find the bytes of extents."""

    space: int
    """The address of the `Space` record through which every read goes."""

    def offset_of(self, extent: Extent) -> int:
        """Where an extent starts in that space."""
        ...


class ArrayType(NamedTuple):
    dtype: str
    row: int | None = None
    """The length of a second dimension."""


class Allocator:
    """Structures that share an array lie back to back in it, in the order in which they are placed."""

    def __init__(self) -> None:
        self._used: Counter[str] = Counter()
        self._own_types: dict[str, ArrayType] = {}

    def take_whole(self, array: str, size: int, dtype: str, row: int | None) -> Extent:
        """An array of one part, whose name does not give its type."""
        self._own_types[array] = ArrayType(dtype, row)
        return self.take(array, size)

    def take(self, array: str, size: int) -> Extent:
        start = self._used[array]
        self._used[array] += size
        return Extent(array, start, size)

    def array_sizes(self) -> dict[str, int]:
        """The bytes of each array. One that would be empty does not exist."""
        return {array: size + tail_bytes(array) for array, size in self._used.items() if size}

    def array_types(self) -> dict[str, ArrayType]:
        return {array: self._own_types.get(array) or ArrayType(array_dtype(array)) for array in self._used}


def array_dtype(array: str) -> str:
    return ARRAY_DTYPES[array.rpartition("/")[2]]


def tail_bytes(array: str) -> int:
    return TAIL_BYTES if ARRAY_DTYPES.get(array.rpartition("/")[2]) == "uint8" else 0


@dataclass(frozen=True)
class WideShape:
    """`length` digits of `width` bits, with a count of each digit before every block of lines."""

    length: int
    width: int
    block_lines: int

    @property
    def word_digits(self) -> int:
        return 64 // self.width

    @property
    def block(self) -> int:
        return self.block_lines * LINE_WORDS * self.word_digits

    @property
    def blocks(self) -> int:
        return self.length // self.block + 1

    @property
    def superblocks(self) -> int:
        """A superblock has one directory line for each digit."""
        return self.blocks // LINE_BLOCKS + 1

    @property
    def sample_shift(self) -> int:
        """About two samples for each directory line."""
        return self.block.bit_length() + 3 - self.width

    def sizes(self) -> dict[str, int]:
        return {
            "digits": self.blocks * self.block_lines * LINE_BYTES,
            "rank_directory": ((self.superblocks << self.width) + 1) * LINE_BYTES,
            "select_samples": 4 * sample_count(self),
        }

    def describe(self) -> LevelDescription:
        return ["wide", self.width, self.block_lines]


@dataclass(frozen=True)
class RrrShape:
    """`length` bits, of which `ones` are set, in `block_bytes` of classes and offsets."""

    length: int
    ones: int
    block_bytes: int
    compact: bool
    width = 1
    sample_shift = RRR_SAMPLE_SHIFT

    @property
    def entry_bytes(self) -> int:
        return 8 if self.compact else 16

    @property
    def superblocks(self) -> int:
        return self.length // SUPERBLOCK_BITS + 1

    def sizes(self) -> dict[str, int]:
        return {
            "rrr_blocks": self.block_bytes,
            "rrr_superblocks": (self.superblocks + 1) * self.entry_bytes,
            "select_samples": 4 * sample_count(self),
        }

    def describe(self) -> LevelDescription:
        return ["compact_rrr" if self.compact else "rrr", self.ones, self.block_bytes]


LevelShape = WideShape | RrrShape


def sample_count(shape: LevelShape) -> int:
    return ceil_div(shape.length, 1 << shape.sample_shift) + 1


class LevelLayout(NamedTuple):
    shape: LevelShape
    data: Extent
    directory: Extent
    samples: Extent

    @property
    def extents(self) -> list[Extent]:
        return [self.data, self.directory, self.samples]

    def report(self) -> dict[str, object]:
        """What `pastore inspect` says of it."""
        shape = self.shape
        kind: dict[str, object]
        if isinstance(shape, WideShape):
            kind = {"encoding": "wide", "block_lines": shape.block_lines}
        elif shape.compact:
            kind = {"encoding": "rrr", "compact": True}
        else:
            kind = {"encoding": "rrr"}
        size = sum(extent.size for extent in self.extents)
        return {**kind, "width": shape.width, "length": shape.length, "bytes": size}


def place_level(
    allocator: Allocator, group: str, description: object, length: int, max_width: int = 1
) -> LevelLayout:
    shape: LevelShape
    match description:
        case ["wide", width, int(lines)] if lines in BLOCK_LINES:
            shape = WideShape(length, checked(width, f"a width in {group}", 1, max_width), lines)
            checked(shape.block, f"the digits of a block in {group}", 0, MAX_BLOCK_DIGITS)
        case ["rrr" | "compact_rrr" as kind, ones, block_bytes]:
            ones = checked(ones, f"a count of ones in {group}", 0, length)
            block_bytes = checked(block_bytes, f"a size in {group}")
            shape = RrrShape(length, ones, block_bytes, compact=kind == "compact_rrr")
            if shape.compact:
                checked(length, f"the length of a compact level in {group}", 0, MAX_COMPACT_BITS)
        case _:
            raise DescriptionError(f"{description!r} is no encoding of a level in {group}")
    extents = (allocator.take(f"{group}/{name}", size) for name, size in shape.sizes().items())
    return LevelLayout(shape, *extents)


class RegularCells(NamedTuple):
    """A unary sequence of `length` bits that takes no bytes."""

    length: int
    runs: list[tuple[int, int]]
    """How many cells each run has, and the size of each of them."""

    @property
    def extents(self) -> list[Extent]:
        return []

    def report(self) -> dict[str, object]:
        return {"encoding": "regular", "runs": len(self.runs), "width": 1, "length": self.length, "bytes": 0}


def place_cells(
    allocator: Allocator, group: str, description: object, cells: int, items: int
) -> LevelLayout | RegularCells:
    match description:
        case ["regular", list(pairs)]:
            checked(len(pairs), "the number of runs of cells", 1, MAX_RUNS)
            if any(type(pair) is not list or len(pair) != 2 for pair in pairs):
                raise DescriptionError("a run of cells is not a count and a size")
            runs = [
                (checked(count, "a run's cells", 1), checked(size, "a cell's size")) for count, size in pairs
            ]
            checked(sum(count for count, _ in runs), "the number of cells in runs", cells, cells)
            checked(sum(count * size for count, size in runs), "the number of items in runs", items, items)
            return RegularCells(cells + 1 + items, runs)
    return place_level(allocator, group, description, cells + 1 + items)


def tier_sizes(nodes: int) -> list[int]:
    """The summaries in each tier of the min-max tree over a forest, from the leaves to the one root."""
    sizes = [ceil_div(2 * nodes, LEAF_BITS)]
    while sizes[-1] > 1:
        sizes.append(ceil_div(sizes[-1], FAN_OUT))
    return sizes


class ParenthesesLayout(NamedTuple):
    """A forest of `nodes` as balanced parentheses, with the leaves and inner nodes of its min-max tree."""

    nodes: int
    bits: LevelLayout
    leaves: Extent
    inner: Extent


def place_parentheses(allocator: Allocator, group: str, description: object, nodes: int) -> ParenthesesLayout:
    bits = place_level(allocator, group, description, 2 * nodes)
    if not isinstance(bits.shape, WideShape):
        raise DescriptionError("the parentheses are not a wide level")
    leaves, *upper = tier_sizes(nodes)
    return ParenthesesLayout(
        nodes=nodes,
        bits=bits,
        leaves=allocator.take(f"{group}/minmax_leaves", 8 * leaves),
        inner=allocator.take(f"{group}/minmax_nodes", 32 * sum(upper)),
    )


class PackedLayout(NamedTuple):
    """`length` unsigned integers of `width` bits each."""

    length: int
    width: int
    bits: Extent


def place_packed(allocator: Allocator, group: str, count: int, width: int) -> PackedLayout:
    return PackedLayout(count, width, allocator.take(f"{group}/packed", ceil_div(count * width, 8)))


class RangeLayout(NamedTuple):
    """The integers from `first` on. They take no bytes."""

    length: int
    first: int


class EliasFanoLayout(NamedTuple):
    length: int
    first: int
    last: int
    high: LevelLayout
    low: PackedLayout


class StringsLayout(NamedTuple):
    length: int
    text: Extent
    buckets: Extent


DictionaryLayout = RangeLayout | EliasFanoLayout | StringsLayout
_MIN_INT64 = -(1 << 63)
_MAX_INT64 = (1 << 63) - 1


def place_dictionary(allocator: Allocator, description: DictionaryDescription) -> DictionaryLayout:
    count = checked(description["count"], "the number of labels")
    match description["kind"]:
        case "range":
            first = checked(
                description["first"], "the first label", _MIN_INT64, _MAX_INT64 - max(count - 1, 0)
            )
            return RangeLayout(count, first)
        case "elias_fano":
            first = checked(description["first"], "the first label", _MIN_INT64, _MAX_INT64)
            last = checked(description["last"], "the last label", first, _MAX_INT64)
            low_bits = checked(description["low_bits"], "the low bits of a label", 0, 63)
            cells = checked(((last - first) >> low_bits) + 1, "the number of label buckets")
            high = place_level(allocator, "labels", description["high"], cells + 1 + count)
            low = place_packed(allocator, "labels", count, low_bits)
            return EliasFanoLayout(count, first, last, high, low)
        case "front_coded":
            size = checked(description["bytes"], "the size of the labels", count)
            buckets = allocator.take("labels/buckets", 8 * ceil_div(count, BUCKET_STRINGS))
            return StringsLayout(count, allocator.take("labels/text", size), buckets)
    raise DescriptionError(f"{description['kind']!r} is no kind of labels")
