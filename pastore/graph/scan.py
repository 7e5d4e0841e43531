"""Every edge once, in storage order: the tree's links by child, and then each strip by source."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from pastore._threads import parallel_map
from pastore.graph.layout import GraphLayout
from pastore.succinct.lists import IN, OUT

if TYPE_CHECKING:
    from pastore.graph.engine import Engine

_STEP = 1 << 18
"""Edges decoded together: more share more ranks, and fewer stay in cache."""


def slot_count(layout: GraphLayout) -> int:
    """A scan numbers its *slots*: one for each edge, and an empty one for each root of the tree."""
    return layout.num_edges + (layout.tree.roots if layout.tree else 0)


def scan(
    engine: Engine, start: int, stop: int, batch_size: int, threads: int
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The edges in slots `start..stop-1`, as indices."""
    layout, announced = engine.layout, set()
    tree_slots = layout.tree.nodes if layout.tree else 0
    if layout.tree and start < tree_slots:
        directions = layout.tree.directions.extents if layout.tree.directions else []
        engine.read_ahead(
            [*layout.tree.parentheses.extents, layout.tree.leaves, layout.tree.inner, *directions]
        )
    step = min(batch_size, _STEP)
    for first in range(start, min(stop, tree_slots), step):
        sources, targets = _tree_links(engine, np.arange(first, min(first + step, stop, tree_slots)))
        if len(sources):
            yield sources, targets

    bounds = np.cumsum([tree_slots, *(strip.edges for strip in layout.strips)]).tolist()
    for first in range(max(start, tree_slots), stop, batch_size):
        end = min(first + batch_size, stop)
        sources, targets = np.empty(end - first, np.int64), np.empty(end - first, np.int64)
        pieces = []
        for number, strip in enumerate(layout.strips):
            low, high = max(first, bounds[number]), min(end, bounds[number + 1])
            if low < high and number not in announced:
                # The lowest levels first: each batch reads from all over them.
                engine.read_ahead(
                    [extent for level in (*strip.levels[::-1], strip.cells) for extent in level.extents]
                )
                announced.add(number)
            for at in range(low, high, _STEP):
                part = slice(at - first, min(at + _STEP, high) - first)
                pieces.append((number, at - bounds[number], sources[part], targets[part]))
        parallel_map(lambda piece: engine.strips.scan(*piece), pieces, threads)
        yield sources, targets


def _tree_links(engine: Engine, children: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    assert engine.tree and engine.layout.tree
    above = engine.tree.parents(children, OUT)
    below = engine.tree.parents(children, IN) if engine.layout.tree.directions else np.full(len(children), -1)
    linked = (above >= 0) | (below >= 0)
    return np.where(below >= 0, below, children)[linked], np.where(below >= 0, children, above)[linked]
