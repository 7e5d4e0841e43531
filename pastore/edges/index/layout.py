"""Where an index lies, and the codes of its gaps. formats/v2.md specifies it, and v3.md its edge ids."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from pastore.edges.descriptions import IndexDescription
from pastore.edges.protocol import BOTH, DIRECTION_NAMES, IN, OUT, GraphFacts
from pastore.succinct.layout import (
    Allocator,
    DescriptionError,
    Extent,
    PackedLayout,
    ceil_div,
    checked,
    index_bits,
    place_packed,
)

INDEX_CHOICES = (*DIRECTION_NAMES.values(), "none")

GROUP_SHIFT = 4
GROUP_VERTICES = 1 << GROUP_SHIFT
"""Vertices under one directory entry. More would shrink the directory, but cross pages more often."""
SHORT_ENTRIES = 64
"""The longest list that lies among its group's short ones, and is decoded from its start."""
BLOCK_SHIFT = 5
BLOCK_ENTRIES = 1 << BLOCK_SHIFT
"""Entries under one skip of a long list. Fewer would make entry i quicker, and hubs larger."""
WIDTH_BITS = 6
"""The size of a field that gives the width of other fields."""
MAX_CLASSES = 16
MAX_GAP_BITS = 50
MAX_SCALES = 50
"""A list's *scale* is the bit length of its degree, less one."""

Code = list[int]
"""The width of each class of numbers. Classes follow each other from 0, and their count is a power of two."""


class Codes(NamedTuple):
    """For each scale, the code of a list's first entry and that of its gaps."""

    relative: bool
    """Whether a first entry counts from the list's own vertex, rather than from 0."""
    firsts: list[Code]
    gaps: list[Code]


class IndexLayout(NamedTuple):
    """Where one direction's lists lie, and the directory of their groups."""

    direction: int
    num_vertices: int
    entries: int
    codes: Codes
    lists: Extent
    directory: PackedLayout

    @property
    def arrays(self) -> list[str]:
        return [extent.array for extent in (self.lists, self.directory.bits) if extent.size]

    def report(self) -> dict[str, object]:
        """What `pastore inspect` says of it."""
        return {
            "direction": DIRECTION_NAMES[self.direction],
            "entries": self.entries,
            "groups": self.directory.length,
            "bytes": self.lists.size + self.directory.bits.size,
            "relative": self.codes.relative,
        }


class IdsLayout(NamedTuple):
    """Where the edge ids of an index's entries lie."""

    num_edges: int
    ids: PackedLayout
    starts: PackedLayout
    """How many entries come before each group of vertices."""

    @property
    def extents(self) -> list[Extent]:
        return [self.ids.bits, self.starts.bits]

    @property
    def arrays(self) -> list[str]:
        return [extent.array for extent in self.extents if extent.size]


def group_name(direction: int) -> str:
    return f"index_{DIRECTION_NAMES[direction]}"


def ids_group(direction: int) -> str:
    return f"index_ids_{DIRECTION_NAMES[direction]}"


def ids_starts_group(direction: int) -> str:
    return f"{ids_group(direction)}_starts"


def indexed_directions(index: str | None, directed: bool) -> list[int]:
    """The indexes that a value of the keyword `index` asks for."""
    asked = [side for side in (OUT, IN) if index in (DIRECTION_NAMES[side], "both")]
    return asked if directed or not asked else [BOTH]


def place_indexes(
    allocator: Allocator, descriptions: Sequence[IndexDescription], graph: GraphFacts, edges: int
) -> dict[int, IndexLayout]:
    described = [description["direction"] for description in descriptions]
    directions = [
        side for side in indexed_directions("both", graph.directed) if DIRECTION_NAMES[side] in described
    ]
    if described != [DIRECTION_NAMES[side] for side in directions]:
        raise DescriptionError(f"the graph cannot have the indexes {described!r}")
    indexes = {}
    groups = ceil_div(graph.num_vertices, GROUP_VERTICES)
    for direction, description in zip(directions, descriptions):
        # A group takes two bytes at least, so the file bounds the number of vertices.
        size = checked(description["bytes"], "the size of an index", 2 * groups)
        group = group_name(direction)
        indexes[direction] = IndexLayout(
            direction=direction,
            num_vertices=graph.num_vertices,
            entries=edges * (2 if direction == BOTH else 1),
            codes=_codes(description),
            lists=allocator.take(f"{group}/lists", size),
            directory=place_packed(allocator, group, groups, index_bits(size)),
        )
    return indexes


def place_ids(allocator: Allocator, index: IndexLayout, edges: int) -> IdsLayout:
    """The ids have starts of their own, so that their files stay as they are while copies come and go."""
    ids = place_packed(allocator, ids_group(index.direction), index.entries, index_bits(edges))
    start_bits = index.entries.bit_length()
    starts = place_packed(allocator, ids_starts_group(index.direction), index.directory.length, start_bits)
    return IdsLayout(edges, ids, starts)


def _codes(description: IndexDescription) -> Codes:
    codes = Codes(relative=description["relative"], firsts=description["firsts"], gaps=description["gaps"])
    if type(codes.relative) is not bool or type(codes.firsts) is not list or type(codes.gaps) is not list:
        raise DescriptionError("an index has no valid codes")
    checked(len(codes.firsts), "the scales of an index", len(codes.gaps), min(len(codes.gaps), MAX_SCALES))
    for code in (*codes.firsts, *codes.gaps):
        if type(code) is not list or len(code) not in (1, 2, 4, 8, MAX_CLASSES):
            raise DescriptionError(f"{code!r} is no code of an index")
        for width in code:
            checked(width, "the width of a class", 0, MAX_GAP_BITS)
    return codes
