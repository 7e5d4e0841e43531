"""The loader of seed nodes."""

from __future__ import annotations

from collections.abc import Callable
from typing import Literal

import torch
import torch_geometric.loader
from torch_geometric.sampler import SamplerOutput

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
from pastore.pyg._inputs import checked_nodes
from pastore.pyg._loading import StoreLoader
from pastore.pyg._times import Times


class NeighborLoader(StoreLoader, torch_geometric.loader.NeighborLoader):  # type: ignore[misc]
    """Batches of seed nodes with their sampled neighbourhoods, as `torch_geometric.loader.NeighborLoader`.

    It holds no edges in memory, and no features but those that are read or set on `loader.data`. Nodes are
    vertex indices, which `g.index_of` and `g.label_of` translate. Messages flow along the edges, so
    in-neighbours are sampled, which `index="in"` makes quick.

    Args:
        data: The graph.
        num_neighbors: How many edges to sample for each node, at each hop. -1 takes all.
        input_nodes: The seeds, as indices or as a mask over the vertices. By default, all.
        input_time: A time for each seed, as a real time or a count of the unit of `time_attr`. Times on
            edges need it. With times on vertices, it is by default each seed's own.
        subgraph_type: "directional" for the sampled edges, or "bidirectional" for their reverses too.
        disjoint: Whether each seed has a subgraph of its own. `batch.batch` then gives each node's seed.
        temporal_strategy: "uniform" to draw among the edges that are early enough, or "last" for the latest.
        time_attr: An edge or vertex property. At every hop, only edges or neighbours whose time is at most
            the seed's are sampled. It implies `disjoint`.
        weight_attr: An edge property in proportion to which edges are sampled.
        transform: A function that is given each finished batch, and gives the batch to use.
        transform_sampler_output: The same for the sampler's output, before a batch is made of it.
        is_sorted: Ignored, since nothing needs sorting.
        filter_per_worker: Whether the workers attach the properties, rather than the main process.
        vertex_properties, edge_properties: What a batch carries: True for all, False for none, some names,
            or a dict from a name in the batch to one in the store.
        edge_ids: Whether a batch has `e_id`, the ids of its edges. Sampling is much quicker without, unless
            the store was built with `index_ids`. Edge properties then come from the index's copies, if any.
        replace, neighbor_sampler, directed: Not supported. Any value but the default raises ValueError.
        kwargs: Arguments of `torch.utils.data.DataLoader`, such as `batch_size`, `shuffle` and `num_workers`.
    """

    def __init__(
        self,
        data: Graph,
        num_neighbors: FanoutChoice,
        input_nodes: Several | None = None,
        input_time: Several | None = None,
        replace: Literal[False] = False,
        subgraph_type: SubgraphChoice = "directional",
        disjoint: bool = False,
        temporal_strategy: TemporalStrategy = "uniform",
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
        nodes = None
        count = len(graph)
        if input_nodes is not None:
            nodes = checked_nodes(input_nodes, len(graph))
            count = int(nodes.sum()) if nodes.dtype == torch.bool else len(nodes)
        super().__init__(
            data=StoreData(features),
            num_neighbors=num_neighbors,
            input_nodes=nodes,
            input_time=_seed_times(input_time, sampler.time, count),
            time_attr=time_attr,
            transform=transform,
            transform_sampler_output=transform_sampler_output,
            filter_per_worker=filter_per_worker,
            neighbor_sampler=sampler,
            **with_shuffle(kwargs, count),
        )


def _seed_times(input_time: object, times: Times | None, count: int) -> torch.Tensor | None:
    if input_time is None:
        if times is not None and not times.of_vertices:
            raise ValueError(
                f"time_attr names the edge property {times.name!r}, so the seeds need input_time"
            )
        return None
    if times is None:
        raise ValueError("input_time needs time_attr, the property that holds the times to compare it with")
    return times.checked(input_time, count, "input_time")
