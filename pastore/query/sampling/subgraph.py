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
from pastore.query.sampling.hops import ALL, Hops, SubgraphRequest, joined, joined_values
from pastore.query.sampling.numbering import DisjointNumbering, Numbering

__all__ = ["Subgraph", "SubgraphRequest", "checked_fanouts", "draw_subgraph", "sample_subgraph"]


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
        batch: In a disjoint subgraph, each vertex's seed, as a position among the seeds. Otherwise None.
    """

    vertices: np.ndarray
    sources: Int64Array
    targets: Int64Array
    edge_ids: Int64Array | None
    vertex_counts: list[int]
    edge_counts: list[int]
    batch: Int64Array | None = None


def checked_fanouts(fanouts: object, name: str = "fanouts") -> list[int]:
    try:
        if isinstance(fanouts, Mapping):
            raise TypeError
        counts = [operator.index(count) for count in cast(Iterable[int], fanouts)]
    except TypeError:
        raise TypeError(f"{name} must be a list of integers, one for each hop, not {fanouts!r}") from None
    if min(counts, default=0) < -1:
        raise ValueError(f"{name} must each be at least 0, or -1 for all neighbours, and are {counts}")
    return [min(count, ALL) for count in counts]


def sample_subgraph(
    graph: GraphHandle, seeds: object, request: SubgraphRequest, seed: Seed, until: object
) -> Subgraph:
    """In users' terms: the seeds and the vertices go by their labels."""
    queries = queries_of(graph)
    indices = queries.indices(seeds)
    subgraph, _ = _draw(graph, indices, request, seed, until, None, as_counts=False)
    return dataclasses.replace(subgraph, vertices=queries.vertices_at(subgraph.vertices))


def draw_subgraph(
    graph: GraphHandle,
    seeds: Int64Array,
    request: SubgraphRequest,
    seed: Seed,
    until: object = None,
    excluded: tuple[Int64Array, Int64Array] | None = None,
) -> tuple[Subgraph, dict[str, np.ndarray]]:
    """A subgraph by index, and the request's columns for its edges.

    Args:
        graph: The graph to sample.
        seeds: Valid indices.
        request: What to draw.
        seed: What the draws follow from.
        until: One time, or one for each seed. Integers may be counts of the unit of a column of times.
        excluded: Pairs of vertices. The graph is sampled as if no edge joined a pair, in either direction.
    """
    return _draw(graph, seeds, request, seed, until, excluded, as_counts=True)


def _draw(
    graph: GraphHandle,
    seeds: Int64Array,
    request: SubgraphRequest,
    seed: Seed,
    until: object,
    excluded: tuple[Int64Array, Int64Array] | None,
    as_counts: bool,
) -> tuple[Subgraph, dict[str, np.ndarray]]:
    contents = contents_of(graph)
    keys = np.random.SeedSequence(key_of(seed)).generate_state(len(request.fanouts), np.uint64) >> 1
    # Only its id tells which way an entry of a list of both directions points.
    mixed = request.direction == BOTH and queries_of(graph).directed
    hops = Hops(graph, request._replace(edge_ids=request.edge_ids or mixed), until, len(seeds), as_counts)
    draw = hops.draw
    if excluded is not None or (request.single_loops and not queries_of(graph).directed):
        from pastore.query.sampling.thinning import ThinnedHops

        draw = ThinnedHops(hops, excluded).draw
    is_disjoint = request.disjoint or request.time is not None
    apart = DisjointNumbering(seeds, contents.num_vertices) if is_disjoint else None
    numbering = apart or Numbering(seeds, contents.num_vertices)
    frontier = numbering.vertices
    vertex_counts = [len(seeds)]
    sources = []
    targets = []
    batches = []
    with contents.store.explaining_faults():
        for most, key in zip(request.fanouts, keys.tolist()):
            known = len(numbering.vertices)
            first = known - len(frontier)
            times = None
            if apart and hops.until is not None:
                times = hops.until.take(apart.batch[first:])
            batch = draw(frontier, times, ALL if most < 0 else most, key)
            batches.append(batch)
            inwards = None
            if mixed and batch.edge_ids is not None:
                edge_sources, _ = contents.endpoints(batch.edge_ids)
                inwards = edge_sources == batch.neighbours
            owners, others = numbering.add(batch.neighbours, batch.offsets, first)
            if inwards is not None:
                sources.append(np.where(inwards, others, owners))
                targets.append(np.where(inwards, owners, others))
            elif request.direction == IN:
                sources.append(others)
                targets.append(owners)
            else:
                sources.append(owners)
                targets.append(others)
            frontier = numbering.vertices[known:]
            vertex_counts.append(len(frontier))
        values = joined_values(contents.store, batches, request)
    contents.store.mapped.require_open()
    subgraph = Subgraph(
        vertices=numbering.vertices,
        sources=joined(sources),
        targets=joined(targets),
        edge_ids=values.edge_ids,
        vertex_counts=vertex_counts,
        edge_counts=list(map(len, sources)),
        batch=apart.batch if apart else None,
    )
    return subgraph, values.columns
