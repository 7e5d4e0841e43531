"""PyTorch Geometric's sampler interface, answered by `Graph.sample_subgraph`."""

from __future__ import annotations

import dataclasses

import torch
from torch_geometric.sampler import (
    BaseSampler,
    EdgeSamplerInput,
    NegativeSampling,
    NodeSamplerInput,
    SamplerOutput,
)
from torch_geometric.sampler.neighbor_sampler import edge_sample

from pastore.api.graph import Graph


@dataclasses.dataclass(eq=False)
class StoreSampler(BaseSampler):  # type: ignore[misc]
    """Messages flow along the edges, so it samples in-neighbours."""

    graph: Graph
    """It names its vertices by index."""
    fanouts: list[int]
    weight: str | None
    bidirectional: bool
    edge_ids: bool

    def _sample(self, seeds: torch.Tensor, seed_time: None = None) -> SamplerOutput:
        # Torch seeds each worker's generator anew for each epoch, and `torch.manual_seed` decides them all.
        seed = int(torch.randint(1 << 62, ()))
        sub = self.graph.sample_subgraph(
            seeds.numpy(), self.fanouts, "in", seed, self.edge_ids, weight=self.weight
        )
        return SamplerOutput(
            node=torch.from_numpy(sub.vertices),
            row=torch.from_numpy(sub.sources),
            col=torch.from_numpy(sub.targets),
            edge=None if sub.edge_ids is None else torch.from_numpy(sub.edge_ids),
            num_sampled_nodes=sub.vertex_counts,
            num_sampled_edges=sub.edge_counts,
        )

    def sample_from_nodes(self, index: NodeSamplerInput, **options: object) -> SamplerOutput:
        out = self._sample(index.node)
        out.metadata = (index.input_id, None)
        return out.to_bidirectional() if self.bidirectional else out

    def sample_from_edges(
        self, index: EdgeSamplerInput, neg_sampling: NegativeSampling | None = None
    ) -> SamplerOutput:
        out = edge_sample(index, self._sample, len(self.graph), False, neg_sampling=neg_sampling)
        return out.to_bidirectional() if self.bidirectional else out
