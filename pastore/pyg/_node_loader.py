"""The loader of seed nodes."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Literal

import torch
from torch_geometric.loader import NodeLoader
from torch_geometric.sampler import SamplerOutput

from pastore.api.graph import Graph
from pastore.api.types import Several
from pastore.pyg._features import Features, PropertyChoice, Transform
from pastore.pyg._inputs import checked_nodes
from pastore.pyg._loading import (
    SubgraphChoice,
    by_index,
    make_sampler,
    no_data,
    refuse_unsupported,
    with_shuffle,
)


class NeighborLoader(NodeLoader):  # type: ignore[misc]
    """Batches of seed nodes with their sampled neighbourhoods, as `torch_geometric.loader.NeighborLoader`.

    It holds no edges or features in memory. Nodes are vertex indices, which `g.index_of` and `g.label_of`
    translate. Messages flow along the edges, so in-neighbours are sampled, which `index="in"` makes quick.

    Args:
        data: The graph.
        num_neighbors: How many edges to sample for each node, at each hop. -1 takes all.
        input_nodes: The seeds, as indices or as a mask over the vertices. By default, all.
        subgraph_type: "directional" for the sampled edges, or "bidirectional" for their reverses too.
        weight_attr: An edge property in proportion to which edges are sampled.
        transform: A function that is given each finished batch, and gives the batch to use.
        transform_sampler_output: The same for the sampler's output, before a batch is made of it.
        is_sorted: Ignored, since nothing needs sorting.
        filter_per_worker: Whether the workers attach the properties, rather than the main process.
        vertex_properties, edge_properties: What a batch carries: True for all, False for none, some names,
            or a dict from a name in the batch to one in the store.
        edge_ids: Whether a batch has `e_id`, the ids of its edges. Edge properties need them. Sampling is
            much quicker without, unless the store was built with `index_ids`.
        input_time, replace, disjoint, temporal_strategy, time_attr, neighbor_sampler, directed: Not
            supported. Any value but the default raises ValueError.
        kwargs: Arguments of `torch.utils.data.DataLoader`, such as `batch_size`, `shuffle` and `num_workers`.
    """

    def __init__(
        self,
        data: Graph,
        num_neighbors: Iterable[int],
        input_nodes: Several | None = None,
        input_time: None = None,
        replace: Literal[False] = False,
        subgraph_type: SubgraphChoice = "directional",
        disjoint: Literal[False] = False,
        temporal_strategy: Literal["uniform"] = "uniform",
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
        graph = by_index(data)
        features = Features(graph, vertex_properties, edge_properties, transform)
        nodes = None
        count = len(graph)
        if input_nodes is not None:
            nodes = checked_nodes(input_nodes, len(graph))
            count = int(nodes.sum()) if nodes.dtype == torch.bool else len(nodes)
        super().__init__(
            data=no_data(graph),
            node_sampler=make_sampler(graph, num_neighbors, subgraph_type, weight_attr, edge_ids, features),
            input_nodes=nodes,
            transform=features,
            transform_sampler_output=transform_sampler_output,
            filter_per_worker=filter_per_worker,
            **with_shuffle(kwargs, count),
        )
