"""The items of a wavelet matrix that lie in a range of positions and have a value in a range.

A *node* is the items whose values begin with the same digits. Below the level of the last of those digits,
its items from any range of positions are a range too. A range of values is the union of a few whole nodes:
at each level, those between the paths to its two ends. So two ranks for each digit of each level count the
items, however many there are, and a walk up finds each one's position.
"""

from __future__ import annotations

from pastore.native.bits import low_mask
from pastore.native.jit import inlined, routine
from pastore.native.pointers import pointer_to, stack_words
from pastore.native.space import Space, require
from pastore.native.types import Words
from pastore.succinct.level import rank_level
from pastore.succinct.level_record import RANK, level_at

ABOVE, START, STOP, NODE_WORDS = range(4)
"""A node's items are from START to STOP below the level at address ABOVE, or at the top if that is 0."""

_LEVEL, _START, _STOP, _LEAST, _OPEN_WORDS = range(5)
"""An open node has values both inside and outside the range. `_LEAST` is the least that it could have."""


@inlined
def node_at(nodes: Words, number: int) -> Words:
    return pointer_to(nodes, number * NODE_WORDS)


@inlined
def _put_node(node: Words, above: int, start: int, stop: int) -> None:
    node[ABOVE] = above
    node[START] = start
    node[STOP] = stop


@inlined
def _put_open(node: Words, level: int, start: int, stop: int, least: int) -> None:
    node[_LEVEL] = level
    node[_START] = start
    node[_STOP] = stop
    node[_LEAST] = least


@routine
def find_nodes(space: Space, top: int, start: int, stop: int, low: int, high: int, nodes: Words) -> int:
    """Write the nodes of the items from `start` to `stop` with `low <= value < high`. Gives how many.

    Neither range is empty, `low` is a value that the matrix could hold, and `high` is positive. A `top` of 0
    is a matrix without levels. `nodes` is a `stack_buffer`: each end of the range adds at most 15 nodes for
    4 bits of a value, whatever the store holds.
    """
    if not top or (low == 0 and high >> (level_at(top).bits_below + level_at(top).width)):
        _put_node(nodes, 0, start, stop)
        return 1
    levels = stack_words()
    bounds = stack_words()
    digits = stack_words()
    opened = stack_words()
    _put_open(opened, top, start, stop, 0)
    depth = 1
    count = 0
    while depth:
        depth -= 1
        parent = pointer_to(opened, depth * _OPEN_WORDS)
        address = parent[_LEVEL]
        least = parent[_LEAST]
        unplaced = parent[_STOP] - parent[_START]
        level = level_at(address)
        first_digit = max(low - least, 0) >> level.bits_below
        last_digit = min((high - 1 - least) >> level.bits_below, low_mask(level.width))
        children = last_digit + 1 - first_digit
        for child in range(children):
            # All the starts come first, since neighbouring items can share a block's decoding.
            for at in (child, children + child):
                levels[at] = address
                digits[at] = first_digit + child
            bounds[child] = parent[_START]
            bounds[children + child] = parent[_STOP]
        rank_level(space, levels, bounds, digits, 2 * children, RANK)
        for child in range(children):
            own_start = bounds[child]
            own_stop = bounds[children + child]
            require(space, 0 <= own_start <= own_stop <= level.length, level.directory)
            unplaced -= own_stop - own_start
            require(space, unplaced >= 0, level.directory)
            if own_start == own_stop:
                continue
            own_least = least + ((first_digit + child) << level.bits_below)
            if low <= own_least and own_least + (1 << level.bits_below) <= high:
                _put_node(node_at(nodes, count), address, own_start, own_stop)
                count += 1
            else:
                _put_open(
                    pointer_to(opened, depth * _OPEN_WORDS), level.below, own_start, own_stop, own_least
                )
                depth += 1
    return count
