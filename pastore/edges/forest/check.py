"""The deep check of the forest."""

from __future__ import annotations

import functools

import numpy as np

from pastore.edges.forest.query import Forest
from pastore.edges.protocol import BOTH, Checks
from pastore.external.checker import Checker, demand
from pastore.external.context import steps
from pastore.succinct.layout import LevelLayout
from pastore.succinct.minmax import write_minmax


def checks(forest: Forest, checker: Checker) -> Checks:
    yield "tree", functools.partial(_check_forest, forest, checker)


def _check_forest(forest: Forest, checker: Checker) -> None:
    layout = forest.layout
    parentheses = layout.parentheses
    bits = checker.digits(parentheses.bits)
    array = parentheses.bits.data.array
    excess = 0
    roots = 0
    for start, stop in steps(bits.length):
        depths = excess + np.cumsum(2 * bits.read(start, stop - start).astype(np.int64) - 1)
        lowest = start + int(depths.argmin())
        demand(depths.min() >= 0, "a parenthesis closes before it opens", array, lowest // 8)
        excess = int(depths[-1])
        roots += int(np.count_nonzero(depths == 0))
    demand(excess == 0, "the parentheses are not balanced", array)
    demand(roots == layout.roots, f"it has {roots} roots, not {layout.roots}", array)
    checker.compare(write_minmax(bits, checker.new_column), [parentheses.leaves, parentheses.inner])
    if layout.directions:
        _check_directions(forest, layout.directions, checker)


def _check_directions(forest: Forest, level: LevelLayout, checker: Checker) -> None:
    bits = checker.digits(level)
    array = level.data.array
    # Each vertex's first child that points down is counted from the end, so that 0 means "none".
    first_down = checker.context.scratch.zeros(bits.length)
    for start, stop in steps(bits.length):
        children = np.arange(start, stop)
        down = bits.read(start, stop - start).astype(bool)
        parents = forest.parents(children, BOTH)
        demand((parents[down] >= 0).all(), "a root has a direction", array)
        np.maximum.at(first_down, parents[down], bits.length - children[down])
        up = ~down & (parents >= 0)
        in_order = first_down[parents[up]] < bits.length - children[up]
        demand(in_order.all(), "a link that points up follows a sibling that points down", array)
