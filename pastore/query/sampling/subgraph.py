"""The neighbourhood of some seeds, sampled hop by hop, as a graph neural network takes it."""

from __future__ import annotations

import dataclasses
import operator
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from pastore.edges.protocol import BOTH, IN
from pastore.query.edge_ids import endpoints
from pastore.query.handle import GraphHandle, queries_of, store_of
from pastore.query.sampling.draws import key_of
from pastore.query.sampling.numbering import Numbering

_ALL = 1 << 60


@dataclasses.dataclass(frozen=True, eq=False)
class Subgraph:
    """What `Graph.sample_subgraph` gives."""

    vertices: np.ndarray
    """The seeds as they were given, and then the new vertices of each hop."""
    sources: np.ndarray
    """With `targets`, each edge's ends as positions in `vertices`. The edges come hop by hop."""
    targets: np.ndarray
    edge_ids: np.ndarray | None
    """None unless they were asked for."""
    vertex_counts: list[int]
    """How many seeds there are, and then how many vertices each hop added."""
    edge_counts: list[int]
    """How many edges each hop added."""


def checked_fanouts(fanouts: Iterable[Any], name: str = "fanouts") -> list[int]:
    try:
        if isinstance(fanouts, Mapping):
            raise TypeError
        counts = [operator.index(count) for count in fanouts]
    except TypeError:
        raise TypeError(f"{name} must be a list of integers, one for each hop, not {fanouts!r}") from None
    if min(counts, default=0) < -1:
        raise ValueError(f"{name} must each be at least 0, or -1 for all neighbours, and are {counts}")
    return [min(count, _ALL) for count in counts]


def sample_subgraph(
    graph: GraphHandle,
    seeds: Any,
    fanouts: Iterable[Any],
    direction: int,
    seed: Any,
    with_ids: bool,
    weight: str | None,
) -> Subgraph:
    queries = queries_of(graph)
    store = store_of(graph)
    counts = checked_fanouts(fanouts)
    keys = np.random.SeedSequence(key_of(seed))
    frontier = queries.indices(seeds)
    numbering = Numbering(frontier, store.layout.num_vertices)
    vertex_counts = [len(frontier)]
    # Only its id tells which way an entry of a list of both directions points.
    mixed = direction == BOTH and queries.directed
    sources = []
    targets = []
    all_ids = []
    with store.explaining_faults():
        adjacency, draw = queries.drawing(direction, weight)
        for most, key in zip(counts, (keys.generate_state(len(counts), np.uint64) >> 1).tolist()):
            if most < 0 and weight is None:
                offsets, others, *ids = adjacency.lists(frontier, with_ids or mixed)
            else:
                offsets, others, *ids = adjacency.samples(
                    frontier, _ALL if most < 0 else most, key, with_ids or mixed, draw
                )
            count = len(numbering.vertices)
            inwards = direction == IN
            turned = endpoints(store, ids[0])[0] == others if mixed else None
            ends = numbering.add(others, offsets, count - len(frontier))
            if turned is not None:
                ends = np.where(turned, ends[1], ends[0]), np.where(turned, ends[0], ends[1])
            sources.append(ends[inwards])
            targets.append(ends[not inwards])
            all_ids += ids
            frontier = numbering.vertices[count:]
            vertex_counts.append(len(frontier))
    return Subgraph(
        vertices=queries.vertices_at(numbering.vertices),
        sources=_joined(sources),
        targets=_joined(targets),
        edge_ids=_joined(all_ids) if with_ids else None,
        vertex_counts=vertex_counts,
        edge_counts=list(map(len, sources)),
    )


def _joined(hops: list[np.ndarray]) -> np.ndarray:
    return hops[0] if len(hops) == 1 else np.concatenate([np.empty(0, np.int64), *hops])
