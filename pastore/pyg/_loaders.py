"""The two loaders. PyTorch Geometric's generic ones do the batching, over a `Data` that holds nothing."""

from __future__ import annotations

from typing import Any

import numpy as np
import torch
from torch_geometric.data import Data
from torch_geometric.loader import LinkLoader, NodeLoader

from pastore.api.graph import Graph
from pastore.pyg._features import Features
from pastore.pyg._links import StoredLinks
from pastore.pyg._sampler import StoreSampler
from pastore.pyg._shuffle import Shuffled
from pastore.query.sampling.subgraph import checked_fanouts
from pastore.query.view import store_of
from pastore.query.weighted import checked_weight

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
"""Each with the one value that it may have."""


class NeighborLoader(NodeLoader):
    """As `torch_geometric.loader.NeighborLoader`, with a pastore graph as the data. Nodes are its indices.

    `vertex_properties` and `edge_properties` choose what batches carry: all, some names, or a dict from a
    batch's name to the store's. `edge_ids=False` leaves out `e_id`, which an index does not hold.
    """

    def __init__(
        self,
        data: Graph,
        num_neighbors: Any,
        input_nodes: Any = None,
        input_time: None = None,
        replace: bool = False,
        subgraph_type: Any = "directional",
        disjoint: bool = False,
        temporal_strategy: str = "uniform",
        time_attr: None = None,
        weight_attr: str | None = None,
        transform: Any = None,
        transform_sampler_output: Any = None,
        is_sorted: bool = False,
        filter_per_worker: bool | None = None,
        neighbor_sampler: None = None,
        directed: bool = True,
        *,
        vertex_properties: Any = True,
        edge_properties: Any = True,
        edge_ids: bool = True,
        **kwargs: Any,
    ) -> None:
        _refuse_unsupported({**locals(), **kwargs})
        features = Features(graph := _by_index(data), vertex_properties, edge_properties, transform)
        nodes = None if input_nodes is None else _nodes(input_nodes, len(graph))
        count = len(graph) if nodes is None else int(nodes.sum()) if nodes.dtype == torch.bool else len(nodes)
        super().__init__(
            data=_no_data(graph),
            node_sampler=_sampler(graph, num_neighbors, subgraph_type, weight_attr, edge_ids, features),
            input_nodes=nodes,
            transform=features,
            transform_sampler_output=transform_sampler_output,
            filter_per_worker=filter_per_worker,
            **_with_shuffle(kwargs, count),
        )


class LinkNeighborLoader(LinkLoader):
    """As `torch_geometric.loader.LinkNeighborLoader`, and with the additions of `NeighborLoader`.

    With no `edge_label_index`, the links are the store's edges in the order of their ids, read as needed.
    """

    def __init__(
        self,
        data: Graph,
        num_neighbors: Any,
        edge_label_index: Any = None,
        edge_label: Any = None,
        edge_label_time: None = None,
        replace: bool = False,
        subgraph_type: Any = "directional",
        disjoint: bool = False,
        temporal_strategy: str = "uniform",
        neg_sampling: Any = None,
        neg_sampling_ratio: float | None = None,
        time_attr: None = None,
        weight_attr: str | None = None,
        transform: Any = None,
        transform_sampler_output: Any = None,
        is_sorted: bool = False,
        filter_per_worker: bool | None = None,
        neighbor_sampler: None = None,
        directed: bool = True,
        *,
        vertex_properties: Any = True,
        edge_properties: Any = True,
        edge_ids: bool = True,
        **kwargs: Any,
    ) -> None:
        _refuse_unsupported({**locals(), **kwargs})
        features = Features(graph := _by_index(data), vertex_properties, edge_properties, transform)
        if edge_label_index is None:
            links: Any = StoredLinks(graph)
        else:
            links = _indices(edge_label_index, "edge_label_index", len(graph))
            if links.dim() != 2 or len(links) != 2:
                raise ValueError(f"edge_label_index must have the shape (2, links), not {tuple(links.shape)}")
        if edge_label is not None and len(edge_label := torch.as_tensor(edge_label)) != links.size(1):
            raise ValueError(f"edge_label has {len(edge_label):,} labels for {links.size(1):,} links")
        if neg_sampling is not None and neg_sampling_ratio:
            raise ValueError("give neg_sampling or neg_sampling_ratio, not both")
        super().__init__(
            data=_no_data(graph),
            link_sampler=_sampler(graph, num_neighbors, subgraph_type, weight_attr, edge_ids, features),
            edge_label_index=links,
            edge_label=edge_label,
            neg_sampling=neg_sampling,
            neg_sampling_ratio=neg_sampling_ratio,
            transform=features,
            transform_sampler_output=transform_sampler_output,
            filter_per_worker=filter_per_worker,
            **_with_shuffle(kwargs, links.size(1)),
        )


def _refuse_unsupported(arguments: dict[str, Any]) -> None:
    for name, allowed in _UNSUPPORTED.items():
        given = arguments.get(name, allowed)
        if given is not allowed and (allowed is None or given != allowed):
            raise ValueError(f"pastore's loaders do not support `{name}`; leave it out")


def _by_index(data: Any) -> Graph:
    if not isinstance(data, Graph):
        raise TypeError(f"data must be a graph from pastore.open or pastore.build, not {type(data).__name__}")
    return data.by_index


def _no_data(graph: Graph) -> Data:
    return Data(edge_index=torch.empty((2, 0), dtype=torch.int64), num_nodes=len(graph))


def _sampler(
    graph: Graph,
    num_neighbors: Any,
    subgraph_type: Any,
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
        checked_weight(store_of(graph), weight)
    return StoreSampler(
        graph, checked_fanouts(num_neighbors, "num_neighbors"), weight, kind == "bidirectional", edge_ids
    )


def _nodes(given: Any, size: int) -> torch.Tensor:
    """A mask or indices."""
    if np.ma.is_masked(given):
        raise ValueError("input_nodes has nulls; fill them first, as with `mask.filled(False)`")
    if getattr(given, "dtype", None) in (torch.bool, bool) or (
        isinstance(given, list) and given and type(given[0]) is bool
    ):
        nodes = torch.tensor(np.asarray(given))
        if nodes.shape != (size,):
            raise ValueError(f"a mask of input_nodes must have the shape ({size},), not {tuple(nodes.shape)}")
    elif (nodes := _indices(given, "input_nodes", size)).dim() != 1:
        raise ValueError(f"input_nodes must have one dimension, not the shape {tuple(nodes.shape)}")
    return nodes


def _indices(given: Any, name: str, size: int) -> torch.Tensor:
    is_typed = isinstance(given, tuple) and any(isinstance(part, (str, tuple)) for part in given[:1])
    array = np.asarray("" if is_typed else given.cpu() if isinstance(given, torch.Tensor) else given)
    if array.dtype.kind not in "iu" and array.size:
        raise TypeError(
            f"{name} must be vertices' indices, which `g.index_of(labels)` gives. "
            "A store has no types of nodes or edges"
        )
    if array.size and not 0 <= array.min() <= array.max() < size:
        raise IndexError(f"{name} must be indices from 0 to {size - 1}, which `g.index_of(labels)` gives")
    return torch.from_numpy(np.require(array, np.int64, ["C", "W"]))


def _with_shuffle(kwargs: dict[str, Any], count: int) -> dict[str, Any]:
    chooses = kwargs.get("sampler") is not None or kwargs.get("batch_sampler") is not None
    if not kwargs.get("shuffle") or chooses or count <= _MOST_LISTED:
        return kwargs
    return {**kwargs, "shuffle": False, "sampler": Shuffled(count, kwargs.get("generator"))}
