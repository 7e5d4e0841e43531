"""What both loaders share. PyTorch Geometric's own do the batching, over a `Data` that holds nothing."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Literal, TypeAlias

import torch
from torch_geometric.data import Data
from torch_geometric.sampler.base import SubgraphType

from pastore.api.graph import Graph
from pastore.pyg._features import Features
from pastore.pyg._sampler import StoreSampler
from pastore.pyg._shuffle import Shuffled
from pastore.query.handle import contents_of
from pastore.query.sampling.subgraph import checked_fanouts
from pastore.query.valid_weights import checked_weight

SubgraphChoice: TypeAlias = Literal["directional", "bidirectional"] | SubgraphType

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


def refuse_unsupported(arguments: dict[str, object]) -> None:
    for name, allowed in _UNSUPPORTED.items():
        given = arguments.get(name, allowed)
        # A tensor would be compared with None item by item.
        is_allowed = given is None if allowed is None else given == allowed
        if not is_allowed:
            raise ValueError(f"pastore's loaders do not support `{name}`; leave it out")


def by_index(data: object) -> Graph:
    if not isinstance(data, Graph):
        raise TypeError(f"data must be a graph from pastore.open or pastore.build, not {type(data).__name__}")
    return data.by_index


def no_data(graph: Graph) -> Data:
    return Data(edge_index=torch.empty((2, 0), dtype=torch.int64), num_nodes=len(graph))


def make_sampler(
    graph: Graph,
    num_neighbors: Iterable[int],
    subgraph_type: SubgraphChoice,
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


def with_shuffle(kwargs: dict[str, object], count: int) -> dict[str, object]:
    """The `DataLoader`'s arguments, with a shuffle that lists nothing if there are many inputs."""
    has_own_order = kwargs.get("sampler") is not None or kwargs.get("batch_sampler") is not None
    if not kwargs.get("shuffle") or has_own_order or count <= _MOST_LISTED:
        return kwargs
    return {**kwargs, "shuffle": False, "sampler": Shuffled(count, kwargs.get("generator"))}
