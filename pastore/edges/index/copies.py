"""Where each list's values lie in an index's copies of edge properties.

A copy has a row for each entry, list after list. The index records how many entries come before each group
of vertices, and the group's header gives the rest.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numba import int64

from pastore.edges.index.blocks import (
    directory_position,
    entries_from_bound,
    find_list,
    group_offset,
    index_at,
)
from pastore.edges.index.layout import GROUP_SHIFT, GROUP_VERTICES
from pastore.edges.index.query import HEADER_BYTES, ListIndex
from pastore.native.jit import kernel, linked
from pastore.native.pointers import Record, Words, from_address, pointer_to, record_type
from pastore.native.space import ask, ask_ends, read_bits, require, space_at, window
from pastore.succinct.layout import PackedLayout, PageSource

_Numbered = record_type("index", "starts", "start_bits")
numbered_at = from_address(_Numbered)


class NumberedIndex:
    """An index whose entries have numbers. Kernels take `numbered_at(address)`."""

    def __init__(self, index: ListIndex, starts: PackedLayout, pages: PageSource) -> None:
        self._index = index
        self._record = Record(
            _Numbered,
            index=index.part.structure,
            starts=pages.offset_of(starts.bits),
            start_bits=starts.width,
        )
        self.address = self._record.address

    def find(self, vertices: np.ndarray, degrees: np.ndarray, places: np.ndarray, starts: np.ndarray) -> None:
        """As the index's `find`, and write the number of each list's first entry."""
        _find_all(self.address, vertices, degrees, places, starts)


@linked(_Numbered, Words, int64, Words, Words, Words)
def find_numbered(numbered: Any, vertices: Any, count: int, degrees: Any, places: Any, starts: Any) -> None:
    """Write each vertex's degree, its list's place, and the row of its first entry in every copy."""
    index = index_at(numbered.index)
    width = numbered.start_bits
    space = space_at(index.space)
    first = 0
    size = 2 * window(space)
    while first < count:
        end = min(first + size, count)
        for i in range(first, end):
            ask(space, directory_position(index, vertices[i]) >> 3)
            ask(space, numbered.starts + ((vertices[i] >> GROUP_SHIFT) * width >> 3))
        for i in range(first, end):
            places[i] = group_offset(index, vertices[i])
            ask_ends(space, places[i], places[i] + HEADER_BYTES)
        for i in range(first, end):
            bound = vertices[i] + GROUP_VERTICES // 2 >> GROUP_SHIFT
            start = index.entries
            if bound << GROUP_SHIFT < index.vertices and width:
                start = read_bits(space, numbered.starts, bound * width, width)
            starts[i] = start = start + entries_from_bound(index, vertices[i], places[i])
            degrees[i], places[i] = find_list(index, vertices[i], places[i])
            require(space, 0 <= start <= index.entries - degrees[i], numbered.starts)
        first = end


@kernel
def _find_all(
    address: int, vertices: np.ndarray, degrees: np.ndarray, places: np.ndarray, starts: np.ndarray
) -> None:
    found = pointer_to(degrees, 0), pointer_to(places, 0), pointer_to(starts, 0)
    find_numbered(numbered_at(address), pointer_to(vertices, 0), len(vertices), found[0], found[1], found[2])
