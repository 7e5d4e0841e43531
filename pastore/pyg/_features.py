"""Putting a store's properties into a batch."""

from __future__ import annotations

import copy
from collections import Counter
from collections.abc import Callable, Mapping
from typing import TypeAlias

import numpy as np
import torch
from torch_geometric.data import Data

from pastore._types import Names
from pastore.api.graph import Graph
from pastore.native.types import Int64Array
from pastore.properties.layout import ColumnLayout, chosen_names, stored_name
from pastore.query.handle import store_of

PropertyChoice: TypeAlias = Names | Mapping[str, str] | None
"""Properties by name, or a dict from a name in the batch to one in the store."""
Transform: TypeAlias = Callable[[Data], object]

_PRESENT = "{}_present"
_NULL_OF_KIND = {"f": np.nan, "i": -1}
"""What stands for a null in a tensor of floats or of signed integers. In any other it is 0."""
LOADERS_OWN = (
    *("edge_index", "n_id", "e_id", "input_id", "batch", "batch_size", "num_nodes", "num_edges", "seed_time"),
    *("num_sampled_nodes", "num_sampled_edges", "edge_label_index", "edge_label", "edge_label_time"),
    *("src_index", "dst_pos_index", "dst_neg_index"),
)
"""The attributes that PyTorch Geometric may give a batch."""


class Features:
    """The properties that a batch carries, each under its name in the batch."""

    def __init__(
        self, graph: Graph, vertex_properties: PropertyChoice, edge_properties: PropertyChoice
    ) -> None:
        layout = store_of(graph).layout
        self._graph = graph
        self.of_vertices = _attributes(vertex_properties, layout.vertex_properties, "vertex property")
        self.of_edges = _attributes(edge_properties, layout.edge_properties, "edge property")
        _refuse_repeats(
            [
                *LOADERS_OWN,
                *_names_in_batch(self.of_vertices, layout.vertex_properties),
                *_names_in_batch(self.of_edges, layout.edge_properties),
            ]
        )

    @property
    def graph(self) -> Graph:
        return self._graph

    def without(self, key: str) -> Features:
        """The same features, but for the one that has this name in a batch."""
        rest = copy.copy(self)
        rest.of_vertices = {other: name for other, name in self.of_vertices.items() if other != key}
        rest.of_edges = {other: name for other, name in self.of_edges.items() if other != key}
        return rest

    def attach_to_vertices(self, batch: Data, vertices: Int64Array) -> None:
        for key, name in self.of_vertices.items():
            batch.update(as_attributes(key, self._graph.vertex_properties[name][vertices]))

    def attach_by_id(self, batch: Data, edge_ids: Int64Array) -> None:
        for key, name in self.of_edges.items():
            batch.update(as_attributes(key, self._graph.edge_properties[name][edge_ids]))

    def attach_sampled(self, batch: Data, columns: Mapping[str, np.ndarray], rows: Int64Array) -> None:
        """The edges' features, from some rows of the values that were read along with the sample."""
        for key, name in self.of_edges.items():
            batch.update(as_attributes(key, columns[name][rows]))


def _attributes(wanted: PropertyChoice, known: Mapping[str, ColumnLayout], what: str) -> dict[str, str]:
    """Each attribute's name in a batch, and the property that it holds."""
    if isinstance(wanted, Mapping):
        return {key: stored_name(name, known, what) for key, name in wanted.items()}
    return {name: name for name in chosen_names(wanted, known, what)}


def _names_in_batch(attributes: Mapping[str, str], columns: Mapping[str, ColumnLayout]) -> list[str]:
    """A property that has nulls brings a second attribute, which says where they are."""
    masks = [_PRESENT.format(key) for key, name in attributes.items() if columns[name].nulls]
    return [*attributes, *masks]


def _refuse_repeats(names: list[str]) -> None:
    for name, count in Counter(names).items():
        if count > 1:
            raise ValueError(
                f"a batch would have two attributes named {name!r}; leave one out or rename it, as in "
                f"vertex_properties={{'another_name': {name!r}}}, or likewise with edge_properties"
            )


def as_counts(values: np.ndarray) -> np.ndarray:
    """Torch has no type for times, so they become int64 counts of their unit. Other values are kept."""
    return values.view(np.int64) if values.dtype.kind in "mM" else values


def as_attributes(key: str, values: np.ndarray) -> dict[str, object]:
    """Numbers and times become a tensor, and strings a list. Nulls bring a mask."""
    attributes: dict[str, object] = {}
    values = as_counts(values)
    if isinstance(values, np.ma.MaskedArray):
        missing = np.ma.getmaskarray(values)
        is_null = missing.any(axis=1) if missing.ndim == 2 else missing
        attributes[_PRESENT.format(key)] = torch.from_numpy(~is_null)
        if values.dtype != object:
            values = values.filled(_NULL_OF_KIND.get(values.dtype.kind, 0))
    attributes[key] = values.tolist() if values.dtype.kind in "OUT" else torch.from_numpy(values)
    return attributes
