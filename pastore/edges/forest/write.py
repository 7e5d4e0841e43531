"""Renaming the vertices to the forest's preorder, and moving the forest's edges into parentheses."""

from __future__ import annotations

import numpy as np

from pastore.edges.descriptions import ForestDescription
from pastore.edges.forest.choose import NO_LINK, ChosenForest
from pastore.edges.plan import Plan
from pastore.external.bitmap import mark
from pastore.external.context import Context, steps
from pastore.external.spill import EdgeSpill, new_spill, row_column
from pastore.native.jit import kernel
from pastore.native.types import Int64Array
from pastore.succinct.encoding import Column, Digits, Encoded, packed_digits
from pastore.succinct.level import write_level
from pastore.succinct.minmax import write_minmax


def number_in_preorder(forest: ChosenForest, context: Context) -> tuple[np.ndarray, np.ndarray]:
    """Each vertex's preorder number, and its depth."""
    vertices = len(forest.links)
    zeros = context.scratch.zeros
    context.progress.phase("numbering in preorder")
    numbers = zeros(vertices)
    used = zeros(vertices + 1)
    # Siblings that point up come first, as the format asks. Otherwise the input's order keeps its locality.
    for points_down in (0, 1):
        for start, stop in steps(vertices):
            siblings = start + np.flatnonzero((forest.links[start:stop] & 1) == points_down)
            _place_among_siblings(siblings, forest.links, forest.descendants, used, numbers)
    del used
    depths = zeros(vertices)
    for start, stop in reversed(list(steps(len(forest.upwards)))):
        _add_ancestors(forest.upwards[start:stop], forest.links, numbers, depths)
    return numbers, depths


@kernel
def _place_among_siblings(
    vertices: Int64Array, links: Int64Array, descendants: Int64Array, used: Int64Array, numbers: Int64Array
) -> None:
    """Number each vertex from its first sibling. The roots are siblings under the last entry of `used`."""
    for i in range(len(vertices)):
        vertex = vertices[i]
        parent = len(links) if links[vertex] == NO_LINK else links[vertex] >> 1
        numbers[vertex] = used[parent]
        used[parent] += descendants[vertex] + 1


@kernel
def _add_ancestors(upwards: Int64Array, links: Int64Array, numbers: Int64Array, depths: Int64Array) -> None:
    """Go down from the roots, and turn each number among siblings into one in the whole forest."""
    for i in range(len(upwards) - 1, -1, -1):
        vertex = upwards[i]
        numbers[vertex] += numbers[links[vertex] >> 1] + 1
        depths[vertex] = depths[links[vertex] >> 1] + 1


def write_tree(
    forest: ChosenForest, numbers: np.ndarray, depths: np.ndarray, plan: Plan, context: Context
) -> Encoded[ForestDescription]:
    """Encode the forest as parentheses, with the directions of its links if any points down."""
    vertices = len(numbers)
    scratch = context.scratch
    opening = scratch.zeros(vertices // 32 + 1)
    pointing_down = scratch.zeros(vertices // 64 + 1)
    any_down = False
    for start, stop in steps(vertices):
        # Before a vertex opens, every earlier one has opened, and all but its ancestors have closed.
        mark(2 * numbers[start:stop] - depths[start:stop], opening)
        links = forest.links[start:stop]
        down = numbers[start:stop][(links != NO_LINK) & ((links & 1) == 1)]
        mark(down, pointing_down)
        any_down |= len(down) > 0
    parentheses = _bits(opening, 2 * vertices)
    level = write_level(parentheses, plan.wide(1), scratch.column)
    description: ForestDescription = {
        "kind": "forest",
        "roots": vertices - len(forest.upwards),
        "directions": None,
        "parentheses": level.description,
    }
    tree = Encoded(description)
    tree.include(level, "parentheses")
    tree.include(write_minmax(parentheses, scratch.column), "parentheses")
    if any_down:
        directions = plan.write_bits(_bits(pointing_down, vertices), scratch.column)
        description["directions"] = tree.include(directions, "directions")
    return tree


def _bits(bitmap: np.ndarray, length: int) -> Digits:
    return packed_digits(lambda start, count: bitmap.view(np.uint8)[start : start + count], length)


def remaining_edges(
    edges: EdgeSpill, links: np.ndarray, numbers: np.ndarray, context: Context
) -> tuple[EdgeSpill, list[Column]]:
    """The edges that are not in the forest, renamed. `edges` and `links` are used up.

    If the edges have rows, this also gives those of the forest's links, in the order of their ids.
    """
    # One more than the row of each renamed vertex's link, so that a root has 0.
    link_rows = context.scratch.zeros(len(numbers) if edges.row_bits else 0)
    remaining = new_spill(len(numbers), edges.row_bits, context)
    for sources, targets, *rows in edges.in_order_with_rows("renaming"):
        children = np.empty(len(sources), np.int64)
        count = _drop_links(sources, targets, links, children)
        other_rows = []
        for own in rows:
            is_link = children >= 0
            link_rows[numbers[children[is_link]]] = own[is_link] + 1
            other_rows.append(own[~is_link])
        remaining.append(numbers[sources[:count]], numbers[targets[:count]], *other_rows)
    edges.discard()
    by_id = row_column(edges.row_bits, context)
    for start, stop in steps(len(link_rows)):
        some = link_rows[start:stop]
        by_id.append(some[some > 0] - 1)
    return remaining, [by_id] if edges.row_bits else []


@kernel
def _drop_links(sources: Int64Array, targets: Int64Array, links: Int64Array, children: Int64Array) -> int:
    """Move the other edges to the front, and note each link's child, or -1, where the edge was.

    A link is cleared when met, so that its parallel edges stay.
    """
    count = 0
    for i in range(len(sources)):
        source, target = sources[i], targets[i]
        if links[source] == 2 * target:
            links[source] = NO_LINK
            children[i] = source
        elif links[target] == 2 * source + 1:
            links[target] = NO_LINK
            children[i] = target
        else:
            sources[count] = source
            targets[count] = target
            children[i] = -1
            count += 1
    return count
