"""The loader of links."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import Literal, TypeAlias

import torch
from torch_geometric.loader import LinkLoader
from torch_geometric.sampler import NegativeSampling, SamplerOutput

from pastore.api.graph import Graph
from pastore.api.types import Several
from pastore.pyg._arguments import (
    SubgraphChoice,
    by_index,
    make_sampler,
    refuse_unsupported,
    with_shuffle,
)
from pastore.pyg._data import StoreData
from pastore.pyg._features import Features, PropertyChoice, Transform
from pastore.pyg._inputs import checked_links
from pastore.pyg._links import StoredLinks
from pastore.pyg._loading import StoreLoader

_NegativeChoice: TypeAlias = NegativeSampling | Literal["binary", "triplet"] | Mapping[str, object]


class LinkNeighborLoader(StoreLoader, LinkLoader):  # type: ignore[misc]
    """Batches of links with their sampled neighbourhoods, as `torch_geometric.loader.LinkNeighborLoader`.

    The arguments that it shares with `NeighborLoader` mean the same.

    Args:
        edge_label_index: The links, as vertex indices in the shape (2, links). By default they are the
            graph's edges in the order of their ids, each read when its batch is made.
        edge_label: A label for each link.
        neg_sampling: How to add links that are drawn at random, as in PyTorch Geometric.
        neg_sampling_ratio: Or just how many of those to add for each link.
        edge_label_time: Not supported. Any value but None raises ValueError.
    """

    def __init__(
        self,
        data: Graph,
        num_neighbors: Iterable[int],
        edge_label_index: Several | None = None,
        edge_label: Several | None = None,
        edge_label_time: None = None,
        replace: Literal[False] = False,
        subgraph_type: SubgraphChoice = "directional",
        disjoint: Literal[False] = False,
        temporal_strategy: Literal["uniform"] = "uniform",
        neg_sampling: _NegativeChoice | None = None,
        neg_sampling_ratio: float | None = None,
        time_attr: None = None,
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
        **kwargs: object,
    ) -> None:
        refuse_unsupported({**locals(), **kwargs})
        if edge_label_time is not None or time_attr is not None:
            raise ValueError("LinkNeighborLoader does not support `edge_label_time` or `time_attr`")
        graph = by_index(data)
        features = Features(graph, vertex_properties, edge_properties)
        size = len(graph)
        links = StoredLinks(graph) if edge_label_index is None else checked_links(edge_label_index, size)
        count = links.size(1)
        labels = None if edge_label is None else torch.as_tensor(edge_label)
        if labels is not None and len(labels) != count:
            raise ValueError(f"edge_label has {len(labels):,} labels for {count:,} links")
        if neg_sampling is not None and neg_sampling_ratio:
            raise ValueError("give neg_sampling or neg_sampling_ratio, not both")
        super().__init__(
            data=StoreData(features),
            link_sampler=make_sampler(
                graph,
                num_neighbors,
                subgraph_type,
                weight_attr,
                edge_ids,
                features,
                disjoint,
                temporal_strategy,
                None,
            ),
            edge_label_index=links,
            edge_label=labels,
            neg_sampling=neg_sampling,
            neg_sampling_ratio=neg_sampling_ratio,
            transform=transform,
            transform_sampler_output=transform_sampler_output,
            filter_per_worker=filter_per_worker,
            **with_shuffle(kwargs, count),
        )
