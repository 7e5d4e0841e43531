"""Renumbering an unlabelled store's targets by how popular they are (alphabet partitioning).

Preorder scatters the hubs, so no range of targets is much more popular than another, and strips could not
give hubs shorter codes. One level of popularity classes, a digit for each vertex, gathers them: strips then
hold a target's position below that level.
"""

from __future__ import annotations

import functools
import itertools
import math
from collections import Counter

import numpy as np

from pastore.edges.plan import Plan
from pastore.external.context import Context, steps
from pastore.external.histogram import degree_histogram
from pastore.external.sharing import SharedArray, shared_array
from pastore.external.spill import EdgeSpill, Pair
from pastore.succinct.descriptions import LevelDescription
from pastore.succinct.encoding import Digits, Encoded
from pastore.succinct.level import write_level

_WIDTH = 2
_LEAST_GAIN = 0.25
"""Bits an edge that the classes must save, for the select that they add to every out-neighbour."""


def gather_popular(
    edges: EdgeSpill, vertices: int, plan: Plan, context: Context
) -> Encoded[LevelDescription] | None:
    """Write the classes and renumber the targets of `edges`, if that pays."""
    if not len(edges):
        return None
    found = context.run_one(functools.partial(_write_classes, vertices, plan), edges)
    if not found:
        return None
    level, positions = found
    edges.rewrite("gathering popular targets", functools.partial(_with_positions, positions), vertices)
    positions.discard()
    return level


def _with_positions(positions: SharedArray, sources: np.ndarray, targets: np.ndarray) -> Pair:
    return sources, positions.array[targets]


def _write_classes(
    vertices: int, plan: Plan, edges: EdgeSpill, context: Context
) -> tuple[Encoded[LevelDescription], SharedArray] | None:
    """The level of classes, and each vertex's position below it. None if the classes would not pay."""
    in_degrees = context.scratch.zeros(vertices)
    for _, targets in edges.in_order("counting in-degrees"):
        np.add.at(in_degrees, targets, 1)
    bits, thresholds = _best_thresholds(degree_histogram(in_degrees.take, vertices))
    if len(edges) * (math.log2(vertices) - _LEAST_GAIN) < bits + _WIDTH * vertices:
        return None

    def classes(start: int, count: int) -> np.ndarray:
        """A vertex's class is the number of thresholds that its in-degree falls short of."""
        falls_short = [in_degrees[start : start + count] < least for least in thresholds]
        return np.add.reduce(falls_short, dtype=np.uint8)

    level = write_level(Digits(vertices, classes), plan.wide(_WIDTH), context.scratch.column)
    cursors = list(level.digit_starts)
    # The positions overwrite the in-degrees, each step after it has read its classes.
    positions = in_degrees
    for start, stop in steps(vertices):
        digits = classes(start, stop - start)
        for digit, cursor in enumerate(cursors):
            members = start + np.flatnonzero(digits == digit)
            positions[members] = cursor + np.arange(len(members))
            cursors[digit] += len(members)
    return level, shared_array(positions, context)


def _best_thresholds(vertices_by_degree: Counter[int]) -> tuple[float, tuple[int, ...]]:
    """The targets' bits with a flat code in each class, and the degrees at which the classes change."""
    degrees, counts = np.array(sorted(vertices_by_degree.items())).T
    edges = int(degrees @ counts)
    candidates = sorted({round(1.5**power) for power in range(2 * int(degrees[-1]).bit_length() + 4)})
    # For each threshold: the vertices of a smaller degree, and their edges.
    below = {
        least: (int(counts[degrees < least].sum()), int((degrees * counts)[degrees < least].sum()))
        for least in candidates
    }

    def bits(thresholds: tuple[int, ...]) -> float:
        bounds = [(0, 0), *map(below.__getitem__, thresholds), (int(counts.sum()), edges)]
        sizes = [(high[0] - low[0], high[1] - low[1]) for low, high in itertools.pairwise(bounds)]
        return round(sum(mass * math.log2(members * edges / mass) for members, mass in sizes if mass))

    return min((bits(choice), choice) for choice in itertools.combinations(candidates, (1 << _WIDTH) - 1))
