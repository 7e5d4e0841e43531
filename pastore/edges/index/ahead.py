"""Reading an index ahead of a pass over a range of its vertices."""

from __future__ import annotations

from pastore.edges.index.blocks import directory_position, group_offset, index_at
from pastore.edges.index.layout import GROUP_VERTICES
from pastore.edges.index.query import ListIndex
from pastore.native.jit import kernel
from pastore.native.space import ask_pages, space_at

_MOST_BYTES = 32 << 20
"""No more is asked for, so that a range with a vast hub does not push its own first pages out of memory."""


def ask_for_lists(index: ListIndex, first: int, last: int) -> None:
    """While the store is cold, start reading the lists of the vertices from `first` to `last`."""
    _ask(index.part.index_address, first, last, index.layout.lists.size)


@kernel
def _ask(address: int, first: int, last: int, list_bytes: int) -> None:
    index = index_at(address)
    beyond = last + GROUP_VERTICES
    space = space_at(index.space)
    is_last = beyond >= index.vertices
    end = directory_position(index, last if is_last else beyond) + index.offset_bits
    ask_pages(space, directory_position(index, first) >> 3, (end + 7) >> 3)
    start = group_offset(index, first)
    stop = index.lists + list_bytes if is_last else group_offset(index, beyond)
    ask_pages(space, start, min(stop, start + _MOST_BYTES))
