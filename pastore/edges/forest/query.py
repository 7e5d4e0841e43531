"""A forest as balanced parentheses, two bits a vertex, and its links as neighbour lists.

Vertices are preorder numbers, so vertex v opens at the v-th one. A link points *up*, from child to parent,
unless the child's bit in `directions` is set. Among siblings those that point up come first, so each list
is a parent, perhaps, and then one range of children. `parent`, `degree` and `child(i)` are logarithmic.

Links are numbered in the order of their children. So a link's id is its child less the roots up to there,
which the min-max tree counts.
"""

from __future__ import annotations

import numpy as np

from pastore.edges.forest.layout import ForestLayout
from pastore.edges.lists import (
    PLACE,
    ROW,
    SKIP,
    TAKE,
    JoinedLists,
    ListPart,
    stretch_at,
)
from pastore.edges.protocol import BOTH, IN, OUT
from pastore.native.jit import inlined, kernel, linked, routine
from pastore.native.pointers import (
    STACK_WORDS,
    Record,
    from_address,
    pointer_to,
    stack_words,
    words_at,
)
from pastore.native.space import ask, require, space_at
from pastore.native.types import (
    BoolArray,
    Int64Array,
    Struct,
    Words,
)
from pastore.succinct.layout import MAX_COUNT, PageSource
from pastore.succinct.level import rank_level, select_level
from pastore.succinct.level_record import READ, level_records
from pastore.succinct.minmax import MinMaxTree, find_enclosing, minmax_at, roots_closed, skip_siblings


class _Tree(Struct):
    space: int
    nodes: int
    minmax: int
    parentheses: int
    directions: int
    roots: int
    first_id: int


_tree_at = from_address(_Tree)

# The cursor of a located list.
_VERTEX, _OPENS_AT, _HAS_PARENT, _FIRST_CHILD, _CURSOR_WORDS = range(5)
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
        return [ListPart(self._record.address, direction, _locate, _decode, _CURSOR_WORDS)]

    def parents(self, vertices: Int64Array, direction: int) -> Int64Array:
        """Each vertex's parent if that is its neighbour in `direction`, else -1."""
        lists = self._parents[direction]
        rows = np.arange(len(vertices))
        located = lists.locate(vertices)
        parents = np.full(len(vertices), -1, np.int64)
        stretches = np.stack([rows, np.zeros_like(rows), located.sizes, rows], axis=1)
        lists.decode(located, stretches, parents)
        return parents

    def contains(self, sources: Int64Array, targets: Int64Array) -> BoolArray:
        found = self.parents(sources, OUT) == targets
        if self.layout.directions:
            found |= self.parents(targets, IN) == sources
        return found

    def scan(self, section: int, start: int, sources: Int64Array, targets: Int64Array) -> int:
        tails, heads = self._links(np.arange(start, start + len(sources)))
        links = np.flatnonzero(heads >= 0)
        sources[: len(links)] = tails[links]
        targets[: len(links)] = heads[links]
        return len(links)

    def _links(self, children: Int64Array) -> tuple[Int64Array, Int64Array]:
        """The source and target of each vertex's link to its parent. A root's target is -1."""
        above = self.parents(children, OUT)
        if not self.layout.directions:
            return children, above
        below = self.parents(children, IN)
        points_down = below >= 0
        return np.where(points_down, below, children), np.where(points_down, children, above)

    def _last_ids(self, vertices: Int64Array) -> Int64Array:
        """The id of each vertex's link; for a root, the id before that of the next link."""
        ids = np.empty(len(vertices), np.int64)
        _link_ids(self._record.address, vertices, ids)
        return ids

    def edges_before(self, slot: int) -> int:
        if not slot:
            return 0
        last_id = int(self._last_ids(np.array([slot - 1]))[0])
        return last_id + 1 - self._first_id

    def find(
        self, sources: Int64Array, targets: Int64Array, skips: Int64Array
    ) -> tuple[Int64Array, Int64Array]:
        found = self.contains(sources, targets)
        ids = np.full(len(sources), -1, np.int64)
        wanted = found & (skips == 0)
        # In preorder, a child follows its parent.
        ids[wanted] = self._last_ids(np.maximum(sources, targets)[wanted])
        return found.astype(np.int64), ids

    def ends(self, ids: Int64Array) -> tuple[Int64Array, Int64Array]:
        """A binary search for each link's child, which has at least one root before it."""
        low = ids - self._first_id + 1
        high = low + self.layout.roots - 1
        while len(rows := np.flatnonzero(low < high)):
            middle = (low[rows] + high[rows]) // 2
            early = self._last_ids(middle) < ids[rows]
            low[rows] = np.where(early, middle + 1, low[rows])
            high[rows] = np.where(early, high[rows], middle)
        sources, targets = self._links(low)
        _require_links(self._record.address, int(targets.min(initial=0)))
        return sources, targets


open_structure = Forest


@kernel
def _require_links(address: int, least_target: int) -> None:
    tree = _tree_at(address)
    require(space_at(tree.space), least_target >= 0, minmax_at(tree.minmax).leaves)


@routine
def _id_shift(tree: _Tree, opens_at: int) -> int:
    """What turns a child into its link's id, in the tree of the vertex that opens at a position."""
    minmax = minmax_at(tree.minmax)
    earlier = roots_closed(minmax, opens_at) if tree.roots > 1 else 0
    require(space_at(tree.space), 0 <= earlier < tree.roots, minmax.leaves)
    return tree.first_id - earlier - 1


@inlined
def _link_id(tree: _Tree, child: int, shift: int) -> int:
    in_range = 0 <= child + shift - tree.first_id < tree.nodes - tree.roots
    require(space_at(tree.space), in_range, minmax_at(tree.minmax).leaves)
    return child + shift


@kernel
def _link_ids(address: int, vertices: Int64Array, ids: Int64Array) -> None:
    tree = _tree_at(address)
    levels = stack_words()
    positions = stack_words()
    following = stack_words()
    space = space_at(tree.space)
    minmax = minmax_at(tree.minmax)
    for first in range(0, len(vertices), STACK_WORDS):
        rows = min(STACK_WORDS, len(vertices) - first)
        for i in range(rows):
            levels[i] = tree.parentheses
            positions[i] = tree.nodes + vertices[first + i]
        if tree.roots > 1:
            select_level(space, levels, positions, following, rows)
        for i in range(rows):
            require(space, 0 <= positions[i] < minmax.length, minmax.bits)
            number = vertices[first + i] + _id_shift(tree, positions[i])
            ids[first + i] = number
            require(space, -1 <= number - tree.first_id < tree.nodes - tree.roots, minmax.leaves)


@routine
def _points_down(tree: _Tree, vertex: int) -> int:
    level = stack_words()
    position = pointer_to(level, 1)
    bit = pointer_to(level, 2)
    level[0] = tree.directions
    position[0] = vertex
    rank_level(space_at(tree.space), level, position, bit, 1, READ)
    return bit[0]


@inlined
def _child_at(tree: _Tree, cursor: Words, position: int) -> int:
    """The child that opens at `position`: each vertex since its parent took two bits."""
    child = cursor[_VERTEX] + 1 + ((position - cursor[_OPENS_AT] - 1) >> 1)
    require(space_at(tree.space), 0 < child < tree.nodes, minmax_at(tree.minmax).bits)
    return child


@inlined
def _child_position(tree: _Tree, cursor: Words, number: int) -> int:
    first = cursor[_OPENS_AT] + 1
    return skip_siblings(minmax_at(tree.minmax), first, number)[1] if number else first


@routine
def _children_pointing_up(tree: _Tree, cursor: Words, children: int) -> int:
    """A binary search that tries the last child first, as most vertices have only such children."""
    low = 0
    high = children
    middle = children - 1
    while low < high:
        if _points_down(tree, _child_at(tree, cursor, _child_position(tree, cursor, middle))):
            high = middle
        else:
            low = middle + 1
        middle = (low + high) >> 1
    return low


@linked
def _locate(address: int, direction: int, vertices: Words, count: int, cursors: Words, sizes: Words) -> None:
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
            levels[i] = tree.directions
            positions[i] = vertices[first + i]
            down[i] = 0
        rank_level(space, levels, positions, down, rows, READ)
        for i in range(rows):
            levels[i] = tree.parentheses
            positions[i] = tree.nodes + vertices[first + i]
        select_level(space, levels, positions, following, rows)
        for i in range(rows):
            require(space, 0 <= positions[i] < minmax.length, minmax.bits)
            ask(space, minmax.leaves + 8 * (positions[i] >> 9))
        for i in range(rows):
            cursor = pointer_to(cursors, (first + i) * _CURSOR_WORDS)
            vertex = vertices[first + i]
            is_root = positions[i] == 2 * vertex
            parent_side = IN if down[i] else OUT
            cursor[_VERTEX] = vertex
            cursor[_OPENS_AT] = positions[i]
            cursor[_FIRST_CHILD] = 0
            cursor[_HAS_PARENT] = not is_root and (direction & parent_side) != 0
            children = skip_siblings(minmax, positions[i] + 1, MAX_COUNT)[0] if with_children else 0
            require(space, 0 <= children < tree.nodes, minmax.leaves)
            if tree.directions and direction != BOTH and children:
                pointing_up = _children_pointing_up(tree, cursor, children)
                if direction == OUT:
                    cursor[_FIRST_CHILD] = pointing_up
                    children -= pointing_up
                else:
                    children = pointing_up
            sizes[first + i] = cursor[_HAS_PARENT] + children


@linked
def _decode(
    address: int, direction: int, cursors: Words, stretches: Words, count: int, out: Words, ids: int
) -> None:
    tree = _tree_at(address)
    minmax = minmax_at(tree.minmax)
    for number in range(count):
        stretch = stretch_at(stretches, number)
        cursor = pointer_to(cursors, stretch[ROW] * _CURSOR_WORDS)
        child = stretch[SKIP] - cursor[_HAS_PARENT]
        place = stretch[PLACE]
        end = stretch[PLACE] + stretch[TAKE]
        shift = _id_shift(tree, cursor[_OPENS_AT]) if ids else 0
        if child < 0 and place < end:
            bits_between = cursor[_OPENS_AT] - find_enclosing(minmax, cursor[_OPENS_AT])
            parent = cursor[_VERTEX] - ((bits_between + 1) >> 1)
            require(space_at(tree.space), 0 <= parent < cursor[_VERTEX], minmax.bits)
            out[place] = parent
            if ids:
                words_at(ids)[place] = _link_id(tree, cursor[_VERTEX], shift)
            child = 0
            place += 1
        position = cursor[_OPENS_AT] + 1
        skip = cursor[_FIRST_CHILD] + child
        for at in range(place, end):
            if skip:
                position = skip_siblings(minmax, position, skip)[1]
            out[at] = _child_at(tree, cursor, position)
            skip = 1
            if ids:
                words_at(ids)[at] = _link_id(tree, out[at], shift)
