"""A forest as balanced parentheses, two bits a vertex, and its links as neighbour lists.

Vertices are preorder numbers, so vertex v opens at the v-th one. A link points *up*, from child to parent,
unless the child's bit in `directions` is set. Among siblings those that point up come first, so each list
is a parent, perhaps, and then one range of children. `parent`, `degree` and `child(i)` are logarithmic.

Links are numbered in the order of their children. So a link's id is its child less the roots up to there,
which the min-max tree counts.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from pastore.edges.forest.layout import ForestLayout
from pastore.edges.lists import DECODE, LOCATE, PLACE, ROW, SKIP, STRETCH_WORDS, TAKE, JoinedLists, ListPart
from pastore.edges.protocol import BOTH, IN, OUT
from pastore.native.jit import inlined, kernel, linked, routine
from pastore.native.pointers import (
    STACK_WORDS,
    Record,
    from_address,
    pointer_to,
    record_type,
    stack_words,
    words_at,
)
from pastore.native.space import ask, require, space_at
from pastore.succinct.layout import MAX_COUNT, PageSource
from pastore.succinct.level import rank_level, select_level
from pastore.succinct.level_record import READ, level_records
from pastore.succinct.minmax import MinMaxTree, find_enclosing, minmax_at, roots_closed, skip_siblings

_Tree = record_type("space", "nodes", "minmax", "parentheses", "directions", "roots", "first_id")
_tree_at = from_address(_Tree)

# A located list.
_VERTEX, _OPENS_AT, _HAS_PARENT, _FIRST_CHILD, _LINK_WORDS = range(5)
_PARENT_ONLY = 4
"""Added to a direction: leave the children out."""


class Forest:
    def __init__(self, layout: ForestLayout, pages: PageSource, first_id: int = 0) -> None:
        self._first_id = first_id
        self.layout = layout
        self._minmax = MinMaxTree(pages, layout.parentheses)
        self._parentheses = level_records([layout.parentheses.bits], pages)
        self._directions = level_records([layout.directions] if layout.directions else [], pages)
        self._record = Record(
            _Tree,
            space=pages.space,
            nodes=layout.parentheses.nodes,
            minmax=self._minmax.address,
            parentheses=self._parentheses.ctypes.data,
            directions=self._directions.ctypes.data if layout.directions else 0,
            roots=layout.roots,
            first_id=first_id,
        )
        self._parents = {side: JoinedLists(self.parts(side | _PARENT_ONLY)) for side in (OUT, IN, BOTH)}

    def parts(self, direction: int) -> list[ListPart]:
        return [ListPart(self._record.address, direction, _locate, _decode, _LINK_WORDS)]

    def parents(self, vertices: np.ndarray, direction: int) -> np.ndarray:
        """Each vertex's parent if that is its neighbour in `direction`, else -1."""
        lists = self._parents[direction]
        rows = np.arange(len(vertices))
        located = lists.locate(vertices)
        parents = np.full(len(vertices), -1, np.int64)
        lists.decode(located, np.stack([rows, np.zeros_like(rows), located.sizes, rows], axis=1), parents)
        return parents

    def contains(self, sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
        found = self.parents(sources, OUT) == targets
        if self.layout.directions:
            found |= self.parents(targets, IN) == sources
        return found

    def scan(self, section: int, start: int, sources: np.ndarray, targets: np.ndarray) -> int:
        tails, heads = self._links(np.arange(start, start + len(sources)))
        links = np.flatnonzero(heads >= 0)
        sources[: len(links)], targets[: len(links)] = tails[links], heads[links]
        return len(links)

    def _links(self, children: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The source and target of each vertex's link to its parent. A root's target is -1."""
        above = self.parents(children, OUT)
        if not self.layout.directions:
            return children, above
        below = self.parents(children, IN)
        return np.where(below >= 0, below, children), np.where(below >= 0, children, above)

    def _last_ids(self, vertices: np.ndarray) -> np.ndarray:
        """The id of each vertex's link; for a root, the id before that of the next link."""
        ids = np.empty(len(vertices), np.int64)
        _link_ids(self._record.address, vertices, ids)
        return ids

    def edges_before(self, slot: int) -> int:
        return int(self._last_ids(np.array([slot - 1]))[0]) + 1 - self._first_id if slot else 0

    def find(
        self, sources: np.ndarray, targets: np.ndarray, skips: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        found = self.contains(sources, targets)
        ids = np.full(len(sources), -1, np.int64)
        wanted = found & (skips == 0)
        # In preorder, a child follows its parent.
        ids[wanted] = self._last_ids(np.maximum(sources, targets)[wanted])
        return found.astype(np.int64), ids

    def ends(self, ids: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A binary search for each link's child, which has at least one root before it."""
        low = ids - self._first_id + 1
        high = low + self.layout.roots - 1
        while len(rows := np.flatnonzero(low < high)):
            middle = (low[rows] + high[rows]) // 2
            early = self._last_ids(middle) < ids[rows]
            low[rows], high[rows] = (
                np.where(early, middle + 1, low[rows]),
                np.where(early, high[rows], middle),
            )
        sources, targets = self._links(low)
        _require_links(self._record.address, int(targets.min(initial=0)))
        return sources, targets


open_structure = Forest


@kernel
def _require_links(address: int, least_target: int) -> None:
    tree = _tree_at(address)
    require(space_at(tree.space), least_target >= 0, minmax_at(tree.minmax).leaves)


@routine
def _id_shift(tree: Any, opens_at: int) -> int:
    """What turns a child into its link's id, in the tree of the vertex that opens at a position."""
    minmax = minmax_at(tree.minmax)
    earlier = roots_closed(minmax, opens_at) if tree.roots > 1 else 0
    require(space_at(tree.space), 0 <= earlier < tree.roots, minmax.leaves)
    return tree.first_id - earlier - 1


@inlined
def _link_id(tree: Any, child: int, shift: int) -> int:
    in_range = 0 <= child + shift - tree.first_id < tree.nodes - tree.roots
    require(space_at(tree.space), in_range, minmax_at(tree.minmax).leaves)
    return child + shift


@kernel
def _link_ids(address: int, vertices: np.ndarray, ids: np.ndarray) -> None:
    tree = _tree_at(address)
    levels = stack_words()
    positions = stack_words()
    following = stack_words()
    space = space_at(tree.space)
    minmax = minmax_at(tree.minmax)
    for first in range(0, len(vertices), STACK_WORDS):
        rows = min(STACK_WORDS, len(vertices) - first)
        for i in range(rows):
            levels[i], positions[i] = tree.parentheses, tree.nodes + vertices[first + i]
        if tree.roots > 1:
            select_level(space, levels, positions, following, rows)
        for i in range(rows):
            require(space, 0 <= positions[i] < minmax.length, minmax.bits)
            number = ids[first + i] = vertices[first + i] + _id_shift(tree, positions[i])
            require(space, -1 <= number - tree.first_id < tree.nodes - tree.roots, minmax.leaves)


@routine
def _points_down(tree: Any, vertex: int) -> int:
    item = stack_words()
    item[0] = tree.directions
    item[1] = vertex
    rank_level(space_at(tree.space), item, pointer_to(item, 1), pointer_to(item, 2), 1, READ)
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
    low = 0
    high = children
    middle = children - 1
    while low < high:
        if _points_down(tree, _child_at(tree, link, _child_position(tree, link, middle))):
            high = middle
        else:
            low = middle + 1
        middle = (low + high) >> 1
    return low


@linked(*LOCATE)
def _locate(address: int, direction: int, vertices: Any, count: int, links: Any, sizes: Any) -> None:
    tree = _tree_at(address)
    space = space_at(tree.space)
    minmax = minmax_at(tree.minmax)
    levels = stack_words()
    positions = stack_words()
    following = stack_words()
    down = stack_words()
    with_children = not direction & _PARENT_ONLY and (direction & IN or tree.directions)
    for first in range(0, count, STACK_WORDS):
        rows = min(STACK_WORDS, count - first)
        for i in range(rows):
            levels[i], positions[i], down[i] = tree.directions, vertices[first + i], 0
        rank_level(space, levels, positions, down, rows, READ)
        for i in range(rows):
            levels[i], positions[i] = tree.parentheses, tree.nodes + vertices[first + i]
        select_level(space, levels, positions, following, rows)
        for i in range(rows):
            require(space, 0 <= positions[i] < minmax.length, minmax.bits)
            ask(space, minmax.leaves + 8 * (positions[i] >> 9))
        for i in range(rows):
            link = pointer_to(links, (first + i) * _LINK_WORDS)
            vertex = vertices[first + i]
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


@linked(*DECODE)
def _decode(address: int, direction: int, links: Any, stretches: Any, count: int, out: Any, ids: int) -> None:
    tree = _tree_at(address)
    minmax = minmax_at(tree.minmax)
    for number in range(count):
        stretch = pointer_to(stretches, number * STRETCH_WORDS)
        link = pointer_to(links, stretch[ROW] * _LINK_WORDS)
        child = stretch[SKIP] - link[_HAS_PARENT]
        place = stretch[PLACE]
        end = stretch[PLACE] + stretch[TAKE]
        shift = _id_shift(tree, link[_OPENS_AT]) if ids else 0
        if child < 0 and place < end:
            parent = link[_VERTEX] - ((link[_OPENS_AT] - find_enclosing(minmax, link[_OPENS_AT]) + 1) >> 1)
            require(space_at(tree.space), 0 <= parent < link[_VERTEX], minmax.bits)
            out[place] = parent
            if ids:
                words_at(ids)[place] = _link_id(tree, link[_VERTEX], shift)
            child = 0
            place = place + 1
        position = link[_OPENS_AT] + 1
        skip = link[_FIRST_CHILD] + child
        for at in range(place, end):
            if skip:
                position = skip_siblings(minmax, position, skip)[1]
            out[at] = _child_at(tree, link, position)
            skip = 1
            if ids:
                words_at(ids)[at] = _link_id(tree, out[at], shift)
