"""The two loaders. PyTorch Geometric's generic ones do the batching, over a `Data` that holds nothing."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import Literal, TypeAlias

import torch
from torch_geometric.data import Data
from torch_geometric.loader import LinkLoader, NodeLoader
from torch_geometric.sampler import NegativeSampling, SamplerOutput
from torch_geometric.sampler.base import SubgraphType

from pastore.api.graph import Graph
from pastore.api.types import Several
from pastore.pyg._features import Features, PropertyChoice, Transform
from pastore.pyg._inputs import checked_links, checked_nodes
from pastore.pyg._links import StoredLinks
from pastore.pyg._sampler import StoreSampler
from pastore.pyg._shuffle import Shuffled
from pastore.query.handle import contents_of
from pastore.query.sampling.subgraph import checked_fanouts
from pastore.query.valid_weights import checked_weight

_SubgraphChoice: TypeAlias = Literal["directional", "bidirectional"] | SubgraphType
_NegativeChoice: TypeAlias = NegativeSampling | Literal["binary", "triplet"] | Mapping[str, object]

_MOST_LISTED = 1 << 22
"""Up to so many inputs, torch shuffles them itself."""
_UNSUPPORTED = {
    **dict.fromkeys(["input_time", "edge_label_time", "time_attr", "neighbor_sampler"]),
    **dict.fromkeys(["custom_cls", "dataset", "collate_fn"]),
    "replace": False,
    "disjoint": False,
    "temporal_strategy": "uniform",
    "directed": True,
}
"""The arguments that are not supported, each with the one value that it may have."""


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
        subgraph_type: _SubgraphChoice = "directional",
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
        _refuse_unsupported({**locals(), **kwargs})
        graph = _by_index(data)
        features = Features(graph, vertex_properties, edge_properties, transform)
        nodes = None
        count = len(graph)
        if input_nodes is not None:
            nodes = checked_nodes(input_nodes, len(graph))
            count = int(nodes.sum()) if nodes.dtype == torch.bool else len(nodes)
        super().__init__(
            data=_no_data(graph),
            node_sampler=_sampler(graph, num_neighbors, subgraph_type, weight_attr, edge_ids, features),
            input_nodes=nodes,
            transform=features,
            transform_sampler_output=transform_sampler_output,
            filter_per_worker=filter_per_worker,
            **_with_shuffle(kwargs, count),
        )


class LinkNeighborLoader(LinkLoader):  # type: ignore[misc]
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
        subgraph_type: _SubgraphChoice = "directional",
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
        _refuse_unsupported({**locals(), **kwargs})
        graph = _by_index(data)
        features = Features(graph, vertex_properties, edge_properties, transform)
        size = len(graph)
        links = StoredLinks(graph) if edge_label_index is None else checked_links(edge_label_index, size)
        count = links.size(1)
        labels = None if edge_label is None else torch.as_tensor(edge_label)
        if labels is not None and len(labels) != count:
            raise ValueError(f"edge_label has {len(labels):,} labels for {count:,} links")
        if neg_sampling is not None and neg_sampling_ratio:
            raise ValueError("give neg_sampling or neg_sampling_ratio, not both")
        super().__init__(
            data=_no_data(graph),
            link_sampler=_sampler(graph, num_neighbors, subgraph_type, weight_attr, edge_ids, features),
            edge_label_index=links,
            edge_label=labels,
            neg_sampling=neg_sampling,
            neg_sampling_ratio=neg_sampling_ratio,
            transform=features,
            transform_sampler_output=transform_sampler_output,
            filter_per_worker=filter_per_worker,
            **_with_shuffle(kwargs, count),
        )


def _refuse_unsupported(arguments: dict[str, object]) -> None:
    for name, allowed in _UNSUPPORTED.items():
        given = arguments.get(name, allowed)
        # A tensor would be compared with None item by item.
        is_allowed = given is None if allowed is None else given == allowed
        if not is_allowed:
            raise ValueError(f"pastore's loaders do not support `{name}`; leave it out")


def _by_index(data: object) -> Graph:
    if not isinstance(data, Graph):
        raise TypeError(f"data must be a graph from pastore.open or pastore.build, not {type(data).__name__}")
    return data.by_index


def _no_data(graph: Graph) -> Data:
    return Data(edge_index=torch.empty((2, 0), dtype=torch.int64), num_nodes=len(graph))


def _sampler(
    graph: Graph,
    num_neighbors: Iterable[int],
    subgraph_type: _SubgraphChoice,
    weight: str | None,
    edge_ids: bool,
    features: Features,
) -> StoreSampler:
    kind = getattr(subgraph_type, "value", subgraph_type)
    if kind not in ("directional", "bidirectional"):
        raise ValueError(f'subgraph_type must be "directional" or "bidirectional" here, not {kind!r}')
    if features.of_edges and not edge_ids:
        raise ValueError(
            "edge properties are found by edge id; with edge_ids=False, give edge_properties=False"
        )
    if weight is not None:
        checked_weight(contents_of(graph), weight)
    fanouts = checked_fanouts(num_neighbors, "num_neighbors")
    return StoreSampler(graph, fanouts, weight, kind == "bidirectional", edge_ids)


def _with_shuffle(kwargs: dict[str, object], count: int) -> dict[str, object]:
    """The `DataLoader`'s arguments, with a shuffle that lists nothing if there are many inputs."""
    has_own_order = kwargs.get("sampler") is not None or kwargs.get("batch_sampler") is not None
    if not kwargs.get("shuffle") or has_own_order or count <= _MOST_LISTED:
        return kwargs
    return {**kwargs, "shuffle": False, "sampler": Shuffled(count, kwargs.get("generator"))}
