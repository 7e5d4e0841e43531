"""Checking the arguments that both loaders take."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Literal, TypeAlias

from torch_geometric.data import HeteroData
from torch_geometric.sampler import NumNeighbors
from torch_geometric.sampler.base import SubgraphType

from pastore.api.graph import Graph
from pastore.columns.headings import known_as
from pastore.pyg._features import Features
from pastore.pyg._sampler import StoreSampler, fanouts_of
from pastore.pyg._shuffle import Shuffled
from pastore.pyg._times import times_named
from pastore.query.handle import contents_of
from pastore.query.sampling.timed_bounds import checked_timing
from pastore.query.valid_weights import checked_weight

FanoutChoice: TypeAlias = Iterable[int] | NumNeighbors
SubgraphChoice: TypeAlias = Literal["directional", "bidirectional"] | SubgraphType
TemporalStrategy: TypeAlias = Literal["uniform", "last"]

_MOST_LISTED = 1 << 22
"""Up to so many inputs, torch shuffles them itself."""
_UNSUPPORTED = {
    **dict.fromkeys(["neighbor_sampler", "custom_cls", "dataset", "collate_fn"]),
    "replace": False,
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
    if isinstance(data, Graph):
        return data.by_index
    message = f"data must be a graph from pastore.open or pastore.build, not {type(data).__name__}"
    if isinstance(data, HeteroData):
        message += ". A store has no types of nodes or edges, so heterogeneous graphs are not supported"
    raise TypeError(message)


def make_sampler(
    graph: Graph,
    num_neighbors: FanoutChoice,
    subgraph_type: SubgraphChoice,
    weight: str | None,
    edge_ids: bool,
    features: Features,
    disjoint: bool,
    temporal_strategy: TemporalStrategy,
    time_attr: str | None,
) -> StoreSampler:
    kind = getattr(subgraph_type, "value", subgraph_type)
    if kind not in ("directional", "bidirectional"):
        raise ValueError(f'subgraph_type must be "directional" or "bidirectional" here, not {kind!r}')
    if weight is not None:
        if known_as(weight, graph.edge_properties.keys()) is None:
            weight = features.of_edges.get(weight, weight)
        checked_weight(contents_of(graph), weight)
    latest = _takes_latest(temporal_strategy, time_attr)
    times = None
    if time_attr is not None:
        times = times_named(time_attr, features)
        checked_timing(contents_of(graph), times.name, latest, weight, times.of_vertices)
    return StoreSampler(
        graph=graph,
        fanouts=fanouts_of(num_neighbors),
        weight=weight,
        bidirectional=kind == "bidirectional",
        edge_ids=edge_ids,
        columns=() if edge_ids else tuple(dict.fromkeys(features.of_edges.values())),
        disjoint=bool(disjoint) or times is not None,
        time=times,
        latest=latest,
    )


def _takes_latest(temporal_strategy: object, time_attr: str | None) -> bool:
    if temporal_strategy not in ("uniform", "last"):
        raise ValueError(f'temporal_strategy must be "uniform" or "last", not {temporal_strategy!r}')
    if temporal_strategy == "last" and time_attr is None:
        raise ValueError('temporal_strategy="last" needs time_attr, the property that holds the times')
    return temporal_strategy == "last"


def with_shuffle(kwargs: dict[str, object], count: int) -> dict[str, object]:
    """The `DataLoader`'s arguments, with a shuffle that lists nothing if there are many inputs."""
    has_own_order = kwargs.get("sampler") is not None or kwargs.get("batch_sampler") is not None
    if not kwargs.get("shuffle") or has_own_order or count <= _MOST_LISTED:
        return kwargs
    return {**kwargs, "shuffle": False, "sampler": Shuffled(count, kwargs.get("generator"))}
