"""Where an index's order lies. formats/v3.md specifies it.

The order holds no neighbours. For each list it holds the positions of the list's entries, sorted by some edge
properties, the *keys*, and beside them the keys' values. A list of d entries takes `index_bits(d)` bits for
each position, which for most lists is far less than a neighbour would take.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from pastore.edges.index.layout import IndexLayout
from pastore.edges.protocol import DIRECTION_NAMES
from pastore.properties.layout import ColumnDescription, ColumnLayout, place_column
from pastore.succinct.layout import Allocator, Extent, PackedLayout, checked, index_bits, place_packed


class OrderLayout(NamedTuple):
    """The order of one index. It has a row for each entry, and a list has the same rows as in a copy."""

    direction: int
    bits: int
    """The size of all the positions."""
    positions: Extent
    starts: PackedLayout
    """How many rows come before each group of vertices."""
    offsets: PackedLayout
    """How many bits of the positions come before each group of vertices."""
    keys: dict[str, ColumnLayout]
    """The most significant comes first."""

    @property
    def extents(self) -> list[Extent]:
        """The extents of all but the keys."""
        return [self.positions, self.starts.bits, self.offsets.bits]

    @property
    def arrays(self) -> list[str]:
        own = [extent.array for extent in self.extents if extent.size]
        return own + [array for column in self.keys.values() for array in column.arrays]


def order_group(direction: int) -> str:
    return f"index_order_{DIRECTION_NAMES[direction]}"


def order_starts_group(direction: int) -> str:
    return f"{order_group(direction)}_starts"


def order_offsets_group(direction: int) -> str:
    return f"{order_group(direction)}_offsets"


def place_order(
    allocator: Allocator, index: IndexLayout, bits: int, keys: Sequence[ColumnDescription], edges: int
) -> OrderLayout:
    direction = index.direction
    group = order_group(direction)
    groups = index.directory.length
    # The positions are largest if one list has all the entries.
    checked(bits, "the size of an order", 0, index.entries * index_bits(index.entries))
    # An index of both directions lists each edge twice.
    repeats = direction.bit_count()
    return OrderLayout(
        direction=direction,
        bits=bits,
        positions=place_packed(allocator, group, bits, 1).bits,
        starts=place_packed(allocator, order_starts_group(direction), groups, index.entries.bit_length()),
        offsets=place_packed(allocator, order_offsets_group(direction), groups, bits.bit_length()),
        keys={key["name"]: place_column(allocator, group, key, edges, repeats) for key in keys},
    )
