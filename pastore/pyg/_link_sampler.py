"""From a batch of links to the seeds of a subgraph, and back to PyTorch Geometric's attributes."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
import torch
from torch_geometric.sampler import (
    EdgeSamplerInput,
    NegativeSampling,
    NumNeighbors,
    SamplerOutput,
)

from pastore.native.types import BoolArray, Int64Array
from pastore.pyg._inputs import checked_weights
from pastore.pyg._link_order import ascend, run_one_way, start_on_first_side, turn
from pastore.pyg._link_times import LinkTimes, given_times, own_times
from pastore.pyg._links import StoredLinks
from pastore.pyg._negatives import Births, Candidates
from pastore.pyg._sampler import StoreSampler
from pastore.pyg._sides import Sides


class _Pools(NamedTuple):
    """Where the two ends of negatives come from."""

    weights: tuple[object, object]
    """What they were made of, since a program may give its loader other weights later."""
    sources: Candidates
    targets: Candidates

    def allow_turning(self, links: Int64Array) -> BoolArray:
        """A weight of 0 keeps a vertex from one end, whether or not the graph is directed."""
        return self.sources.allow(links[1]) & self.targets.allow(links[0])


class LinkSampler:
    """Adds negatives to links, and has a `StoreSampler` sample round the ends of both."""

    edge_permutation = StoreSampler.edge_permutation

    def __init__(
        self, sampler: StoreSampler, sides: Sides, links: StoredLinks | torch.Tensor, excludes_links: bool
    ) -> None:
        self._sampler = sampler
        self._sides = sides
        self._excludes_links = excludes_links
        self._stored = links if isinstance(links, StoredLinks) else None
        self._is_undirected = not sampler.graph.directed
        self._run_one_way = (
            self._is_undirected and isinstance(links, torch.Tensor) and run_one_way(links.numpy(), sides)
        )
        self._pools: _Pools | None = None

    @property
    def num_neighbors(self) -> NumNeighbors:
        return self._sampler.num_neighbors

    @num_neighbors.setter
    def num_neighbors(self, given: object) -> None:
        self._sampler.num_neighbors = given

    def pools_for(self, negatives: NegativeSampling) -> _Pools:
        """They are made once, which is all the work that grows with the number of vertices."""
        weights = (negatives.src_weight, negatives.dst_weight)
        if self._pools is None or any(new is not old for new, old in zip(weights, self._pools.weights)):
            size, time = len(self._sampler.graph), self._sampler.time
            births = Births(self._sides, time.of(np.arange(size))) if time and time.of_vertices else None
            sources = Candidates(self._sides, checked_weights(weights[0], "src_weight", size), births)
            targets = Candidates(self._sides, checked_weights(weights[1], "dst_weight", size), births)
            self._pools = _Pools(weights, sources, targets)
        return self._pools

    def sample_from_edges(
        self, index: EdgeSamplerInput, neg_sampling: NegativeSampling | None = None
    ) -> SamplerOutput:
        # Torch seeds each worker's generator anew for each epoch, and `torch.manual_seed` decides them all.
        random = np.random.default_rng(int(torch.randint(1 << 62, ())))
        links = np.stack([index.row.numpy(), index.col.numpy()])
        self._orient(links, neg_sampling, random)
        times = self._times(index)

        # Negatives follow the links in rounds, and each belongs to one link, whose sides and time it has.
        count = links.shape[1]
        total = count if neg_sampling is None else count + math.ceil(count * neg_sampling.amount)
        owners = np.arange(total) % count
        until = None if times is None else times.until[owners]
        pairs = links.take(owners, axis=1)
        if neg_sampling is not None:
            self._make_negative(
                pairs[:, count:], neg_sampling, None if until is None else until[count:], random
            )

        if neg_sampling is not None and neg_sampling.is_triplet():
            out, places = self._sample(pairs, count, owners, until)
            sources, targets, negatives = places.split([count, count, total - count])
            negatives = negatives.view(-1, count).t().squeeze(-1).contiguous()
            shown = None if times is None else times.shown
            out.metadata = (index.input_id, sources, targets, negatives, shown)
        else:
            out, places = self._sample(pairs, total, owners, until)
            labels = index.label if neg_sampling is None else _with_zeros(index.label, count, total)
            shown = None if times is None else times.shown[owners]
            out.metadata = (index.input_id, places.view(2, -1), labels, shown)
        return out

    def _times(self, index: EdgeSamplerInput) -> LinkTimes | None:
        if index.time is not None:
            return given_times(index.time)
        if self._sampler.time is None or self._stored is None:
            return None
        return own_times(self._stored, self._sampler.time.name, index.input_id.numpy())

    def _orient(
        self, links: Int64Array, negatives: NegativeSampling | None, random: np.random.Generator
    ) -> None:
        """The user's links keep their order, unless it is the store's and would give a triplet away."""
        if not self._is_undirected:
            return
        if self._stored is not None:
            start_on_first_side(links, self._sides)
        elif not (self._run_one_way and negatives is not None and negatives.is_triplet()):
            return
        chosen = self._sides.are_shared(*links) & (random.random(links.shape[1]) < 0.5)
        if negatives is not None:
            chosen &= self.pools_for(negatives).allow_turning(links)
        turn(links, chosen)

    def _make_negative(
        self,
        pairs: Int64Array,
        negatives: NegativeSampling,
        until: np.ndarray | None,
        random: np.random.Generator,
    ) -> None:
        """Overwrite copies of the links with their negatives."""
        pools = self.pools_for(negatives)
        links_ascend = ascend(pairs)
        pairs[1] = pools.targets.draw(pairs[1], until, random)
        if negatives.is_triplet():
            return
        pairs[0] = pools.sources.draw(pairs[0], until, random)
        if self._is_undirected:
            turn(pairs, (ascend(pairs) != links_ascend) & pools.allow_turning(pairs))

    def _sample(
        self, pairs: Int64Array, num_sources: int, owners: Int64Array, until: np.ndarray | None
    ) -> tuple[SamplerOutput, torch.Tensor]:
        """The subgraph round the first few sources and all the targets, and where those ends are in it."""
        # Negatives are excluded too. Otherwise an edge between two ends would mark a pair as a negative.
        excluded = (pairs[0], pairs[1]) if self._excludes_links else None
        ends = np.concatenate([pairs[0, :num_sources], pairs[1]])
        if not self._sampler.disjoint:
            seeds, places = np.unique(ends, return_inverse=True)
            return self._sampler.sample(seeds, None, excluded), torch.from_numpy(places)
        pair_of_end = np.concatenate([np.arange(num_sources), np.arange(len(owners))])
        out = self._sampler.sample(ends, None if until is None else until[pair_of_end], excluded)
        out.batch = torch.from_numpy(owners[pair_of_end])[out.batch]
        return out, torch.arange(len(ends))


def _with_zeros(labels: torch.Tensor | None, count: int, total: int) -> torch.Tensor:
    """The labels of some links, which are 1 by default, and then those of their negatives."""
    if labels is None:
        labels = torch.ones(count)
    return torch.cat([labels, labels.new_zeros((total - count, *labels.shape[1:]))])
