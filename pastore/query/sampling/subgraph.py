"""The neighbourhood of some seeds, sampled hop by hop, as a graph neural network takes it."""

from __future__ import annotations

import dataclasses
import operator
from collections.abc import Iterable, Mapping
from typing import cast

import numpy as np

from pastore.edges.protocol import BOTH, IN
from pastore.native.types import Int64Array
from pastore.query.handle import GraphHandle, contents_of, queries_of
from pastore.query.sampling.draws import Seed, key_of
from pastore.query.sampling.numbering import Numbering
from pastore.query.valid_weights import checked_weight

_ALL = 1 << 60


@dataclasses.dataclass(frozen=True, eq=False)
class Subgraph:
    """What `Graph.sample_subgraph` gives.

    Attributes:
        vertices: The seeds as they were given, and then the new vertices of each hop.
        sources: Each edge's source, as a position in `vertices`. The edges come hop by hop.
        targets: Each edge's target, in the same way.
        edge_ids: Each edge's id, or None if the ids were not asked for.
        vertex_counts: How many seeds there are, and then how many vertices each hop added.
        edge_counts: How many edges each hop added.
    """

    vertices: np.ndarray
    sources: Int64Array
    targets: Int64Array
    edge_ids: Int64Array | None
    vertex_counts: list[int]
    edge_counts: list[int]


def checked_fanouts(fanouts: object, name: str = "fanouts") -> list[int]:
    try:
        if isinstance(fanouts, Mapping):
            raise TypeError
        counts = [operator.index(count) for count in cast(Iterable[int], fanouts)]
    except TypeError:
        raise TypeError(f"{name} must be a list of integers, one for each hop, not {fanouts!r}") from None
    if min(counts, default=0) < -1:
        raise ValueError(f"{name} must each be at least 0, or -1 for all neighbours, and are {counts}")
    return [min(count, _ALL) for count in counts]


def sample_subgraph(
    graph: GraphHandle,
    seeds: object,
    fanouts: object,
    direction: int,
    seed: Seed,
    with_ids: bool,
    weight: str | None,
) -> Subgraph:
    queries = queries_of(graph)
    contents = contents_of(graph)
    counts = checked_fanouts(fanouts)
    keys = np.random.SeedSequence(key_of(seed)).generate_state(len(counts), np.uint64) >> 1
    frontier = queries.indices(seeds)
    numbering = Numbering(frontier, contents.num_vertices)
    vertex_counts = [len(frontier)]
    if weight is not None:
        checked_weight(contents, weight)
    # Only its id tells which way an entry of a list of both directions points.
    mixed = direction == BOTH and queries.directed
    needs_ids = with_ids or mixed
    sources = []
    targets = []
    ids = []
    with contents.store.explaining_faults():
        for most, key in zip(counts, keys.tolist()):
            whole = most < 0 and weight is None
            adjacency = queries.adjacency(direction, weight, edge_ids=needs_ids, whole=whole)
            if whole:
                batch = adjacency.lists(frontier)
            else:
                batch = adjacency.samples(frontier, _ALL if most < 0 else most, key)
            inwards = None
            if batch.edge_ids is not None:
                ids.append(batch.edge_ids)
                if mixed:
                    edge_sources, _ = contents.endpoints(batch.edge_ids)
                    inwards = edge_sources == batch.neighbours
            known = len(numbering.vertices)
            owners, others = numbering.add(batch.neighbours, batch.offsets, known - len(frontier))
            if inwards is not None:
                sources.append(np.where(inwards, others, owners))
                targets.append(np.where(inwards, owners, others))
            elif direction == IN:
                sources.append(others)
                targets.append(owners)
            else:
                sources.append(owners)
                targets.append(others)
            frontier = numbering.vertices[known:]
            vertex_counts.append(len(frontier))
    return Subgraph(
        vertices=queries.vertices_at(numbering.vertices),
        sources=_joined(sources),
        targets=_joined(targets),
        edge_ids=_joined(ids) if with_ids else None,
        vertex_counts=vertex_counts,
        edge_counts=list(map(len, sources)),
    )


def _joined(hops: list[Int64Array]) -> Int64Array:
    return hops[0] if len(hops) == 1 else np.concatenate([np.empty(0, np.int64), *hops])
