"""PyTorch Geometric's sampler interface, answered by the store's sampled subgraphs."""

from __future__ import annotations

import dataclasses
from typing import ClassVar

import numpy as np
import torch
from torch_geometric.sampler import (
    NodeSamplerInput,
    NumNeighbors,
    SamplerOutput,
)

from pastore.api.graph import Graph
from pastore.edges.protocol import IN
from pastore.native.types import Int64Array
from pastore.pyg._times import Times
from pastore.query.sampling.subgraph import SubgraphRequest, checked_fanouts, draw_subgraph


@dataclasses.dataclass
class Sample(SamplerOutput):  # type: ignore[misc]
    """The sampler's output."""

    edge_columns: dict[str, np.ndarray] | None = None
    """Edge properties that were read without ids. If there are any, `edge` holds each edge's row in them."""


@dataclasses.dataclass(eq=False)
class StoreSampler:
    """Messages flow along the edges, so it samples in-neighbours.

    A sampler that an earlier release pickled lacks the fields that have defaults.
    """

    graph: Graph
    """It names its vertices by index."""
    fanouts: list[int]
    weight: str | None
    bidirectional: bool
    edge_ids: bool
    columns: tuple[str, ...] = ()
    """The edge properties to read along with the edges, if there are no ids to find them by."""
    disjoint: bool = False
    time: Times | None = None
    latest: bool = False
    edge_permutation: ClassVar[None] = None
    """PyTorch Geometric's loaders ask for this. Here the sampled edges have their ids already."""

    @property
    def num_neighbors(self) -> NumNeighbors:
        return NumNeighbors(self.fanouts)

    @num_neighbors.setter
    def num_neighbors(self, given: object) -> None:
        self.fanouts = fanouts_of(given)

    @property
    def is_temporal(self) -> bool:
        return self.time is not None

    def sample(
        self,
        seeds: Int64Array,
        until: np.ndarray | None = None,
        excluded: tuple[Int64Array, Int64Array] | None = None,
    ) -> Sample:
        """`until` has each seed's time, by default its own. No edge joins any of the `excluded` pairs."""
        if until is None and self.time is not None:
            until = self.time.of_seeds(seeds)
        # Torch seeds each worker's generator anew for each epoch, and `torch.manual_seed` decides them all.
        seed = int(torch.randint(1 << 62, ()))
        sub, columns = draw_subgraph(self.graph, seeds, self._request(), seed, until, excluded)
        edges = np.arange(len(sub.sources)) if self.columns else sub.edge_ids
        out = Sample(
            node=torch.from_numpy(sub.vertices),
            row=torch.from_numpy(sub.sources),
            col=torch.from_numpy(sub.targets),
            edge=None if edges is None else torch.from_numpy(edges),
            batch=None if sub.batch is None else torch.from_numpy(sub.batch),
            num_sampled_nodes=sub.vertex_counts,
            num_sampled_edges=sub.edge_counts,
            edge_columns=columns,
        )
        if self.bidirectional:
            _make_bidirectional(out)
        return out

    def _request(self) -> SubgraphRequest:
        return SubgraphRequest(
            fanouts=self.fanouts,
            direction=IN,
            edge_ids=self.edge_ids,
            columns=self.columns,
            weight=self.weight,
            time=None if self.time is None else self.time.name,
            time_on_vertices=self.time is not None and self.time.of_vertices,
            latest=self.latest,
            disjoint=self.disjoint,
            single_loops=True,
        )

    def sample_from_nodes(self, index: NodeSamplerInput, **options: object) -> SamplerOutput:
        out = self.sample(index.node.numpy(), None if index.time is None else index.time.numpy())
        out.metadata = (index.input_id, index.time)
        return out


def fanouts_of(num_neighbors: object) -> list[int]:
    counts = num_neighbors.values if isinstance(num_neighbors, NumNeighbors) else num_neighbors
    if isinstance(counts, dict):
        raise TypeError(
            "num_neighbors must be one list, with an integer for each hop, and not a dict. "
            "A store has no types of nodes or edges"
        )
    return checked_fanouts(counts, "num_neighbors")


def _make_bidirectional(out: Sample) -> None:
    """Leave one edge each way between the nodes that a sampled edge joins, in the order of the targets.

    PyTorch Geometric keeps any of the edges that it merges. Here a sampled edge comes before the reverse of
    another, so it keeps its own id and properties.
    """
    sources = torch.cat([out.row, out.col])
    targets = torch.cat([out.col, out.row])
    _, firsts = np.unique((targets * len(out.node) + sources).numpy(), return_index=True)
    kept = torch.from_numpy(firsts)
    out.row = sources[kept]
    out.col = targets[kept]
    if out.edge is not None:
        out.edge = out.edge.repeat(2)[kept]
    # The edges no longer come hop by hop.
    out.num_sampled_nodes = None
    out.num_sampled_edges = None
