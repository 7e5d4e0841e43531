"""Sets of a store's vertices, which Python and kernels can both ask.

A member's *position* is the number of lesser members, so positions are an ascending map onto `0..count-1`.
A range needs no memory. Any other set holds its members, and unless they are very sparse also two bits for
each vertex between the first and the last. Those give a position with one cache miss, in place of a search.
"""

from __future__ import annotations

import numpy as np

from pastore._lazy import lazy
from pastore.native.bits import low_mask, pick, popcount, shift_right
from pastore.native.jit import inlined, kernel
from pastore.native.pointers import Record, from_address, words_at
from pastore.native.types import Int64Array, ReadOnly, Struct

_MOST_SPAN = 1 << 14
"""A set has bits only if its members are on average no further apart than this."""


class SetRecord(Struct):
    first: int
    stop: int
    count: int
    members: int
    """The address of the members, or 0 for a range."""
    blocks: int
    """The address of two words for each 64 vertices from `first` on: bits, and the members before. Or 0."""


set_at = from_address(SetRecord)


class VertexSet:
    """It never changes, and any thread may use it."""

    def __init__(self, members: range | Int64Array) -> None:
        """`members` ascend and are distinct. An array becomes the set's own."""
        self.bounds = range(int(members[0]), int(members[-1]) + 1) if len(members) else range(0)
        """The least range that holds all the members."""
        self.is_range = len(members) == len(self.bounds)
        self._members = np.empty(0, np.int64) if self.is_range else np.ascontiguousarray(members, np.int64)

    def __len__(self) -> int:
        return len(self.bounds) if self.is_range else len(self._members)

    def __and__(self, other: VertexSet) -> VertexSet:
        if self.is_range and other.is_range:
            start = max(self.bounds.start, other.bounds.start)
            return VertexSet(range(start, min(self.bounds.stop, other.bounds.stop)))
        listed, tested = (other, self) if self.is_range else (self, other)
        return VertexSet(listed._members[tested.positions_of(listed._members) >= 0])

    def __reduce__(self) -> tuple[type[VertexSet], tuple[range | Int64Array]]:
        return VertexSet, (self.bounds if self.is_range else self._members,)

    def members_at(self, positions: Int64Array) -> Int64Array:
        """The members at valid positions, in a new array."""
        return positions + self.bounds.start if self.is_range else self._members[positions]

    def positions_of(self, vertices: Int64Array) -> Int64Array:
        """The position of each of a flat array of any integers, or -1, in a new array."""
        positions = np.empty(len(vertices), np.int64)
        _positions(self.address, np.ascontiguousarray(vertices, np.int64), positions)
        return positions

    @lazy
    def _blocks(self) -> Int64Array:
        if self.is_range or len(self.bounds) > _MOST_SPAN * len(self):
            return np.empty(0, np.int64)
        blocks = np.zeros(2 * (len(self.bounds) // 64 + 1), np.int64)
        _fill_blocks(self._members, blocks)
        return blocks

    @lazy
    def _record(self) -> Record:
        return Record(
            SetRecord,
            first=self.bounds.start,
            stop=self.bounds.stop,
            count=len(self),
            members=0 if self.is_range else self._members.ctypes.data,
            blocks=self._blocks.ctypes.data if len(self._blocks) else 0,
        )

    @property
    def address(self) -> int:
        """What `set_at` takes. It lasts as long as this object."""
        return self._record.address


@inlined
def _search(vertices: SetRecord, vertex: int) -> int:
    members = words_at(vertices.members)
    low = 0
    span = vertices.count
    while span > 1:
        half = span >> 1
        low += pick(members[low + half] <= vertex, half, 0)
        span -= half
    return pick(members[low] == vertex, low, -1)


@inlined
def position_in(vertices: SetRecord, vertex: int) -> int:
    """The position of any integer, or -1 if it is no member."""
    if not vertices.first <= vertex < vertices.stop:
        return -1
    offset = vertex - vertices.first
    if not vertices.members:
        return offset
    if not vertices.blocks:
        return _search(vertices, vertex)
    block = words_at(vertices.blocks + 16 * (offset >> 6))
    position = block[1] + popcount(block[0] & low_mask(offset))
    return pick(shift_right(block[0], offset) & 1, position, -1)


@inlined
def member_at(vertices: SetRecord, position: int) -> int:
    """The member at a valid position."""
    return words_at(vertices.members)[position] if vertices.members else vertices.first + position


@kernel
def _fill_blocks(members: ReadOnly[Int64Array], blocks: Int64Array) -> None:
    for position in range(len(members)):
        offset = members[position] - members[0]
        at = 2 * (offset >> 6)
        if not blocks[at]:
            blocks[at + 1] = position
        blocks[at] |= 1 << (offset & 63)


@kernel
def _positions(address: int, vertices: ReadOnly[Int64Array], positions: Int64Array) -> None:
    for i in range(len(vertices)):
        positions[i] = position_in(set_at(address), vertices[i])
