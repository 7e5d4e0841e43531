"""The property that `time_attr` names, and the times that are compared with it."""

from __future__ import annotations

import dataclasses

import numpy as np
import torch

from pastore.api.graph import Graph
from pastore.columns.headings import known_as
from pastore.native.types import Int64Array
from pastore.pyg._features import Features, as_counts
from pastore.query.handle import contents_of
from pastore.query.sampling.timed_bounds import checked_timing, checked_until
from pastore.query.sampling.timed_rounding import LEAST_KEY


@dataclasses.dataclass(frozen=True, eq=False)
class Times:
    """Tensors hold a time as a count of the property's unit, as a batch's features do."""

    graph: Graph
    name: str
    """The property's name in the store."""
    of_vertices: bool

    def checked(self, given: object, count: int, argument: str) -> torch.Tensor:
        """`count` times, from tensors of counts or from real times. `argument` is their name in errors."""
        timing = checked_timing(contents_of(self.graph), self.name, of_vertices=self.of_vertices)
        if isinstance(given, torch.Tensor):
            given = given.detach().cpu().numpy()
        try:
            keys, is_reached = checked_until(timing, given, count, as_counts=True)
        except (TypeError, ValueError) as error:
            kind = TypeError if isinstance(error, TypeError) else ValueError
            raise kind(f"{argument} {_complaint(str(error))}") from None
        if timing.kind.is_temporal:
            return torch.from_numpy(np.where(is_reached, keys, LEAST_KEY))
        numbers = np.asarray(given)
        if (
            timing.kind.family == "float"
            and numbers.dtype.kind == "f"
            and isinstance(given, (list, tuple, float))
        ):
            # A float that is written out means the nearest of the property's type, as in a condition.
            numbers = numbers.astype(timing.kind.type)
        return torch.tensor(np.broadcast_to(numbers, count))

    def of(self, vertices: Int64Array) -> np.ndarray:
        """The times of some vertices, in a masked array if the property has nulls."""
        return as_counts(self.graph.vertex_properties[self.name][vertices])

    def of_seeds(self, seeds: Int64Array) -> np.ndarray:
        """The times of some vertices, each of which must have one."""
        times = self.of(seeds)
        is_missing = np.ma.getmaskarray(times) | np.isnan(np.ma.getdata(times))
        if is_missing.any():
            raise ValueError(
                f"the seed {seeds[is_missing.argmax()]} has no {self.name!r} to sample by; "
                "leave it out of the inputs, or give their times"
            )
        return np.asarray(times)


def times_named(time_attr: str, features: Features) -> Times:
    """A name in the batch comes before one in the store."""
    graph = features.graph
    if not isinstance(time_attr, str):
        raise TypeError(f"time_attr must be the name of a property, not {type(time_attr).__name__}")
    if time_attr in features.of_vertices:
        return Times(graph, features.of_vertices[time_attr], True)
    if time_attr in features.of_edges:
        return Times(graph, features.of_edges[time_attr], False)
    of_vertices = known_as(time_attr, graph.vertex_properties.keys())
    of_edges = known_as(time_attr, graph.edge_properties.keys())
    if of_vertices is not None and of_edges is not None:
        raise ValueError(
            f"time_attr {time_attr!r} is both a vertex property and an edge property; "
            f"choose one by putting it in the batch, as with edge_properties=[{time_attr!r}]"
        )
    if of_vertices is not None:
        return Times(graph, of_vertices, True)
    if of_edges is not None:
        return Times(graph, of_edges, False)
    known = [*graph.vertex_properties, *graph.edge_properties]
    raise ValueError(
        f"time_attr {time_attr!r} is neither a vertex property nor an edge property; those are {known}"
    )


def _complaint(message: str) -> str:
    """What is wrong with some times, without the name that the graph's own methods have for them."""
    return message.removeprefix("until ") if message.startswith("until ") else f"is wrong: {message}"
