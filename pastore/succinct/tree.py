"""A forest as balanced parentheses, two bits a vertex, and its links as neighbour lists.

Vertices are preorder numbers, so vertex v opens at the v-th one. A link points *up*, from child to parent,
unless the child's bit in `directions` is set. Among siblings those that point up come first, so each list
is a parent, perhaps, and then one range of children. `parent`, `degree` and `child(i)` are logarithmic.
"""

from __future__ import annotations

import functools
from typing import Any

import numpy as np
from numba import int64

from pastore.native.jit import inlined, kernel, linked, routine
from pastore.native.pointers import STACK_WORDS, Words, from_address, pointer_to, record_type, stack_words
from pastore.native.space import ask, require, space_at
from pastore.succinct.layout import MAX_COUNT, TreeLayout
from pastore.succinct.level import step_down, step_up
from pastore.succinct.level_record import READ, Locate, level_records
from pastore.succinct.lists import BOTH, IN, OUT, PLACE, REQUEST_WORDS, ROW, SKIP, TAKE, Reader, bind_reader
from pastore.succinct.minmax import MinMaxTree, find_enclosing, minmax_at, skip_siblings

_Tree = record_type("space", "nodes", "minmax", "parentheses", "directions")
_tree_at = from_address(_Tree)

# A located list.
_VERTEX, _OPENS_AT, _HAS_PARENT, _FIRST_CHILD, _LINK_WORDS = range(5)
_PARENT_ONLY = 4
"""Added to a direction: leave the children out."""


class TreeLists:
    def __init__(self, space: int, locate: Locate, tree: TreeLayout) -> None:
        self._minmax = MinMaxTree(space, locate, tree)
        self.parentheses_record = level_records([tree.parentheses], locate)
        self.directions_record = level_records([tree.directions] if tree.directions else [], locate)
        directions = self.directions_record.ctypes.data if tree.directions else 0
        fields = space, tree.nodes, self._minmax.address, self.parentheses_record.ctypes.data, directions
        self._record = np.array([fields], _Tree.dtype)
        self._address = self._record.ctypes.data

    @functools.cached_property
    def read(self) -> Reader:
        return bind_reader(_read, self._address)

    def locate(self, vertices: np.ndarray, direction: int) -> tuple[np.ndarray, np.ndarray]:
        sizes, links = np.empty(len(vertices), np.int64), np.empty(len(vertices) * _LINK_WORDS, np.int64)
        _locate_all(self._address, vertices, direction, links, sizes)
        return sizes, links

    def decode(self, located: np.ndarray, direction: int, requests: np.ndarray, out: np.ndarray) -> None:
        _decode_all(self._address, located, requests, out)

    def parents(self, vertices: np.ndarray, direction: int) -> np.ndarray:
        """Each vertex's parent if that is its neighbour in `direction`, else -1."""
        sizes, links = self.locate(vertices, direction | _PARENT_ONLY)
        rows = np.arange(len(vertices))
        parents = np.full(len(vertices), -1, np.int64)
        self.decode(links, direction, np.stack([rows, np.zeros_like(rows), sizes, rows], axis=1), parents)
        return parents

    def contains(self, sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
        found = self.parents(sources, OUT) == targets
        if len(self.directions_record):
            found |= self.parents(targets, IN) == sources
        return found


@routine
def _points_down(tree: Any, vertex: int) -> int:
    item = stack_words()
    item[0], item[1] = tree.directions, vertex
    step_down(space_at(tree.space), item, pointer_to(item, 1), pointer_to(item, 2), 1, READ)
    return item[2]


@inlined
def _child_at(tree: Any, link: Any, position: int) -> int:
    """The child that opens at `position`: each vertex since its parent took two bits."""
    child = link[_VERTEX] + 1 + ((position - link[_OPENS_AT] - 1) >> 1)
    require(space_at(tree.space), 0 < child < tree.nodes, minmax_at(tree.minmax).bits)
    return child


@inlined
def _child_position(tree: Any, link: Any, number: int) -> int:
    first = link[_OPENS_AT] + 1
    return skip_siblings(minmax_at(tree.minmax), first, number)[1] if number else first


@routine
def _children_pointing_up(tree: Any, link: Any, children: int) -> int:
    """A binary search that tries the last child first, as most vertices have only such children."""
    low, high, middle = 0, children, children - 1
    while low < high:
        if _points_down(tree, _child_at(tree, link, _child_position(tree, link, middle))):
            high = middle
        else:
            low = middle + 1
        middle = (low + high) >> 1
    return low


@linked(_Tree, Words, int64, int64, Words, Words)
def _locate(tree: Any, vertices: Any, count: int, direction: int, links: Any, sizes: Any) -> None:
    space, minmax = space_at(tree.space), minmax_at(tree.minmax)
    levels, positions, following, down = stack_words(), stack_words(), stack_words(), stack_words()
    with_children = not direction & _PARENT_ONLY and (direction & IN or tree.directions)
    for first in range(0, count, STACK_WORDS):
        rows = min(STACK_WORDS, count - first)
        for i in range(rows):
            levels[i], positions[i], down[i] = tree.directions, vertices[first + i], 0
        step_down(space, levels, positions, down, rows, READ)
        for i in range(rows):
            levels[i], positions[i] = tree.parentheses, tree.nodes + vertices[first + i]
        step_up(space, levels, positions, following, rows)
        for i in range(rows):
            require(space, 0 <= positions[i] < minmax.length, minmax.bits)
            ask(space, minmax.leaves + 8 * (positions[i] >> 9))
        for i in range(rows):
            link, vertex = pointer_to(links, (first + i) * _LINK_WORDS), vertices[first + i]
            is_root = positions[i] == 2 * vertex
            link[_VERTEX], link[_OPENS_AT], link[_FIRST_CHILD] = vertex, positions[i], 0
            link[_HAS_PARENT] = not is_root and direction & (IN if down[i] else OUT) != 0
            children = skip_siblings(minmax, positions[i] + 1, MAX_COUNT)[0] if with_children else 0
            require(space, 0 <= children < tree.nodes, minmax.leaves)
            if tree.directions and direction != BOTH and children:
                pointing_up = _children_pointing_up(tree, link, children)
                link[_FIRST_CHILD] = pointing_up if direction == OUT else 0
                children = children - pointing_up if direction == OUT else pointing_up
            sizes[first + i] = link[_HAS_PARENT] + children


@linked(_Tree, Words, Words, int64, Words)
def _decode(tree: Any, links: Any, requests: Any, count: int, out: Any) -> None:
    minmax = minmax_at(tree.minmax)
    for number in range(count):
        request = pointer_to(requests, number * REQUEST_WORDS)
        link = pointer_to(links, request[ROW] * _LINK_WORDS)
        child, place, end = request[SKIP] - link[_HAS_PARENT], request[PLACE], request[PLACE] + request[TAKE]
        if child < 0 and place < end:
            parent = link[_VERTEX] - ((link[_OPENS_AT] - find_enclosing(minmax, link[_OPENS_AT]) + 1) >> 1)
            require(space_at(tree.space), 0 <= parent < link[_VERTEX], minmax.bits)
            out[place] = parent
            child, place = 0, place + 1
        position, skip = link[_OPENS_AT] + 1, link[_FIRST_CHILD] + child
        for at in range(place, end):
            if skip:
                position = skip_siblings(minmax, position, skip)[1]
            out[at], skip = _child_at(tree, link, position), 1


@kernel
def _locate_all(
    address: int, vertices: np.ndarray, direction: int, links: np.ndarray, sizes: np.ndarray
) -> None:
    _locate(
        _tree_at(address),
        pointer_to(vertices, 0),
        len(vertices),
        direction,
        pointer_to(links, 0),
        pointer_to(sizes, 0),
    )


@kernel
def _decode_all(address: int, links: np.ndarray, requests: np.ndarray, out: np.ndarray) -> None:
    _decode(
        _tree_at(address), pointer_to(links, 0), pointer_to(requests, 0), len(requests), pointer_to(out, 0)
    )


@kernel
def _read(address: int, vertex: int, direction: int, skip: int, out: np.ndarray, place: int) -> int:
    tree, link, request = _tree_at(address), stack_words(), stack_words()
    row = pointer_to(request, REQUEST_WORDS)
    row[0] = vertex
    _locate(tree, row, 1, direction, link, row)
    size = row[0]
    request[ROW], request[SKIP], request[TAKE], request[PLACE] = (
        0,
        skip,
        min(size - skip, len(out) - place),
        place,
    )
    _decode(tree, link, request, 1, pointer_to(out, 0))
    return size
