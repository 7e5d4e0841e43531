"""The questions that read an index's order: views by its keys, and samples in time."""

from __future__ import annotations

import functools
import operator
import random
from collections.abc import Callable, Iterator

import numpy as np

import pastore

_DIRECTIONS = ["out", "in", "all"]
_COMPARISONS = [operator.lt, operator.le, operator.gt, operator.ge, operator.eq]


def _keys(g: pastore.Graph) -> list[str]:
    """The keys of the order. A store that has none is asked about its first property, by the other routes."""
    single = [name for name, column in g.edge_properties.items() if len(column.shape) == 1]
    return g.info()["index_order"] or single[:1]


def _values(g: pastore.Graph, name: str, ids: np.ndarray) -> np.ndarray:
    """Those of the edges' values that can be a bound."""
    values = np.ma.asarray(g.edge_properties[name][ids]).compressed()
    return values if values.dtype.kind == "O" else values[~np.isnan(values)]


def _condition(g: pastore.Graph, ids: np.ndarray, chance: random.Random) -> pastore.Condition:
    """It fixes the first keys and bounds the next, so that the order can serve it."""
    keys = _keys(g)
    count = chance.randint(1, len(keys))
    terms = []
    for name in keys[:count]:
        column = g.edge_properties[name]
        values = _values(g, name, ids)
        roll = chance.random()
        if roll < 0.1 or not len(values):
            terms.append(column.is_null())
        elif roll < 0.3:
            terms.append(column.isin(values[:3]))
        elif name == keys[count - 1]:
            terms.append(chance.choice(_COMPARISONS)(column, values[chance.randrange(len(values))]))
        else:
            terms.append(column == values[chance.randrange(len(values))])
    return functools.reduce(operator.and_, terms)


def _times(g: pastore.Graph) -> list[str]:
    return [name for name in _keys(g) if g.edge_properties[name].dtype.kind in "iufmM"]


def ordered_questions(
    g: pastore.Graph, some: np.ndarray, ids: np.ndarray, chance: random.Random
) -> Iterator[Callable[[], object]]:
    if not _keys(g) or not len(ids):
        return

    def view() -> pastore.Graph:
        return g.filter(_condition(g, ids, chance))

    def way() -> str:
        return chance.choice(_DIRECTIONS)

    def in_time(graph: pastore.Graph) -> None:
        time = chance.choice(_times(g))
        bounds = _values(g, time, ids)
        until = np.resize(bounds, len(some)) if len(bounds) else None
        latest = chance.random() < 0.5
        k = chance.choice([3, 100])
        graph.sample_neighbors(some, k, way(), 0, edge_ids=latest, time=time, until=until, latest=latest)
        graph.sample_subgraph(some, [2, 2], way(), 0, time=time, until=until, latest=not latest)

    yield lambda: view().neighbors_batch(some, way(), edge_ids=chance.random() < 0.5)
    yield lambda: view().neighbors_batch(some, way(), properties=_keys(g))
    yield lambda: view().degree(some)
    yield lambda: view().sample_neighbors(some, 3, way(), 0)
    yield lambda: view().random_walks(some[:16], 4, direction=way(), seed=0)
    if _times(g):
        yield lambda: in_time(g)
        yield lambda: in_time(view())


def check_order(g: pastore.Graph) -> None:
    """A view by the keys must have the lists of a view by the same mask, which reads no order."""
    if not g.info()["index_order"] or not g.num_edges:
        return
    chance = random.Random(0)
    vertices = np.arange(g.num_vertices)
    ids = np.array([chance.randrange(g.num_edges) for _ in range(20)])
    for direction in _DIRECTIONS:
        condition = _condition(g, ids, chance)
        found = g.filter(condition).neighbors_batch(vertices, direction)
        expected = g.filter(np.asarray(condition)).neighbors_batch(vertices, direction)
        assert all(map(np.array_equal, found, expected)), "the order is wrong"
