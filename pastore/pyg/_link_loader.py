"""The loader of links."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Literal, TypeAlias

import torch
from torch_geometric.loader import LinkLoader
from torch_geometric.sampler import NegativeSampling, SamplerOutput

from pastore.api.graph import Graph
from pastore.api.types import Several
from pastore.pyg._arguments import (
    FanoutChoice,
    SubgraphChoice,
    TemporalStrategy,
    by_index,
    make_sampler,
    refuse_unsupported,
    with_shuffle,
)
from pastore.pyg._data import StoreData
from pastore.pyg._features import Features, PropertyChoice, Transform
from pastore.pyg._inputs import checked_labels, checked_links
from pastore.pyg._link_order import align_given_negatives
from pastore.pyg._link_sampler import LinkSampler
from pastore.pyg._links import StoredLinks
from pastore.pyg._loading import StoreLoader
from pastore.pyg._sampler import StoreSampler
from pastore.pyg._sides import sides_of
from pastore.pyg._times import Times

_NegativeChoice: TypeAlias = NegativeSampling | Literal["binary", "triplet"] | Mapping[str, object]


class LinkNeighborLoader(StoreLoader, LinkLoader):  # type: ignore[misc]
    """Batches of links with their sampled neighbourhoods, as `torch_geometric.loader.LinkNeighborLoader`.

    The arguments that it shares with `NeighborLoader` mean the same.

    Args:
        edge_label_index: The links, as vertex indices in the shape (2, links). By default they are the
            graph's edges in the order of their ids, each read when its batch is made.
        edge_label: A label for each link. A null becomes NaN in floats, and otherwise -1.
        edge_label_time: For each link, the last time that it may see. `time_attr` needs it, unless the links
            are the graph's edges and the times are theirs. Each then sees what is strictly earlier.
        neg_sampling: How to add links that are drawn at random, as in PyTorch Geometric. In a two-sided
            graph they join the same sides as the links. With times on vertices, their ends exist in time.
        neg_sampling_ratio: Or just how many of those to add for each link.
        exclude_links: Whether to sample no edge, in either direction, between the ends of a batch's links
            or negatives.
    """

    def __init__(
        self,
        data: Graph,
        num_neighbors: FanoutChoice,
        edge_label_index: Several | tuple[None, Several | None] | None = None,
        edge_label: Several | None = None,
        edge_label_time: Several | None = None,
        replace: Literal[False] = False,
        subgraph_type: SubgraphChoice = "directional",
        disjoint: bool = False,
        temporal_strategy: TemporalStrategy = "uniform",
        neg_sampling: _NegativeChoice | None = None,
        neg_sampling_ratio: float | None = None,
        time_attr: str | None = None,
        weight_attr: str | None = None,
        transform: Transform | None = None,
        transform_sampler_output: Callable[[SamplerOutput], SamplerOutput] | None = None,
        is_sorted: bool = False,
        filter_per_worker: bool | None = None,
        neighbor_sampler: None = None,
        directed: Literal[True] = True,
        *,
        vertex_properties: PropertyChoice = True,
        edge_properties: PropertyChoice = True,
        edge_ids: bool = True,
        exclude_links: bool = False,
        **kwargs: object,
    ) -> None:
        refuse_unsupported({**locals(), **kwargs})
        graph = by_index(data)
        features = Features(graph, vertex_properties, edge_properties)
        sampler = make_sampler(
            graph,
            num_neighbors,
            subgraph_type,
            weight_attr,
            edge_ids,
            features,
            disjoint,
            temporal_strategy,
            time_attr,
        )
        negatives = _negatives(neg_sampling, neg_sampling_ratio)
        given = checked_links(edge_label_index, len(graph))
        links = StoredLinks(graph) if given is None else given
        count = links.size(1)
        times = _times(edge_label_time, sampler.time, count, are_stored=given is None)
        sides = sides_of(graph)
        labels = None
        if edge_label is not None:
            labels = checked_labels(edge_label, count, negatives is not None and negatives.is_binary())
        if given is not None and labels is not None and labels.dim() == 1 and not graph.directed:
            links = given.clone()
            align_given_negatives(links.numpy(), (labels == 0).numpy(), sides)
        link_sampler = LinkSampler(sampler, sides, links, exclude_links)
        if negatives is not None:
            # Bad weights are refused here, and workers inherit what is made of good ones.
            link_sampler.pools_for(negatives)
        super().__init__(
            data=StoreData(features),
            link_sampler=link_sampler,
            edge_label_index=links,
            # PyTorch Geometric would look for the least of no labels.
            edge_label=labels if count else None,
            edge_label_time=times,
            neg_sampling=negatives,
            transform=transform,
            transform_sampler_output=transform_sampler_output,
            filter_per_worker=filter_per_worker,
            **with_shuffle(kwargs, count),
        )

    def __setstate__(self, state: dict[str, object]) -> None:
        super().__setstate__(state)
        sampler = state["link_sampler"]
        if isinstance(sampler, StoreSampler):
            # An earlier release had one sampler for both nodes and links.
            self.link_sampler = LinkSampler(sampler, sides_of(sampler.graph), self.edge_label_index, False)


def _negatives(choice: _NegativeChoice | None, ratio: float | None) -> NegativeSampling | None:
    if choice is not None and ratio:
        raise ValueError("give neg_sampling or neg_sampling_ratio, not both")
    return NegativeSampling("binary", ratio) if ratio else NegativeSampling.cast(choice)


def _times(given: Several | None, times: Times | None, count: int, are_stored: bool) -> torch.Tensor | None:
    """The checked `edge_label_time`. Only the graph's own edges can bring their times with them."""
    if times is None:
        if given is not None:
            raise ValueError("edge_label_time needs time_attr, the name of the property that has the times")
        return None
    if given is not None:
        return times.checked(given, count, "edge_label_time")
    if times.of_vertices:
        raise ValueError(
            f"time_attr needs edge_label_time, since {times.name!r} gives times to vertices and not to links"
        )
    if not are_stored:
        raise ValueError("with edge_label_index, time_attr needs edge_label_time, a time for each link")
    return None
