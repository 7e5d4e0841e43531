"""Putting a store's properties into a batch."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping
from typing import TypeAlias

import numpy as np
import torch
from torch_geometric.data import Data

from pastore._types import Names
from pastore.api.graph import Graph
from pastore.properties.layout import ColumnLayout, chosen_names
from pastore.query.handle import store_of

PropertyChoice: TypeAlias = Names | Mapping[str, str] | None
"""Properties by name, or a dict from a name in the batch to one in the store."""
Transform: TypeAlias = Callable[[Data], object]

_PRESENT = "{}_present"
_NULL_OF_KIND = {"f": np.nan, "i": -1}
"""What stands for a null in a tensor of floats or of signed integers. In any other it is 0."""
_LOADERS_OWN = (
    *("edge_index", "n_id", "e_id", "input_id", "batch", "batch_size", "num_nodes", "num_edges", "seed_time"),
    *("num_sampled_nodes", "num_sampled_edges", "edge_label_index", "edge_label", "edge_label_time"),
    *("src_index", "dst_pos_index", "dst_neg_index"),
)
"""The attributes that PyTorch Geometric may give a batch."""


class Features:
    """The last step of making a batch, which ends with the user's own transform."""

    def __init__(
        self,
        graph: Graph,
        vertex_properties: PropertyChoice,
        edge_properties: PropertyChoice,
        transform: Transform | None,
    ) -> None:
        layout = store_of(graph).layout
        self._graph = graph
        self._transform = transform
        self.of_vertices = _attributes(vertex_properties, layout.vertex_properties, "vertex property")
        self.of_edges = _attributes(edge_properties, layout.edge_properties, "edge property")
        _refuse_repeats(
            [
                *_LOADERS_OWN,
                *_names_in_batch(self.of_vertices, layout.vertex_properties),
                *_names_in_batch(self.of_edges, layout.edge_properties),
            ]
        )

    def __call__(self, batch: Data) -> object:
        for key, name in self.of_vertices.items():
            _attach(batch, key, self._graph.vertex_properties[name][batch.n_id.numpy()])
        for key, name in self.of_edges.items():
            _attach(batch, key, self._graph.edge_properties[name][batch.e_id.numpy()])
        return batch if self._transform is None else self._transform(batch)


def _attributes(wanted: PropertyChoice, known: Mapping[str, ColumnLayout], what: str) -> dict[str, str]:
    """Each attribute's name in a batch, and the property that it holds."""
    if isinstance(wanted, Mapping):
        chosen_names(list(wanted.values()), known, what)  # This refuses an unknown name.
        return dict(wanted)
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


def _attach(batch: Data, key: str, values: np.ndarray) -> None:
    """Numbers become a tensor, times their int64 counts, and strings a list."""
    if values.dtype.kind in "mM":
        values = values.view(np.int64)
    if isinstance(values, np.ma.MaskedArray):
        missing = np.ma.getmaskarray(values)
        is_null = missing.any(axis=1) if missing.ndim == 2 else missing
        batch[_PRESENT.format(key)] = torch.from_numpy(~is_null)
        if values.dtype != object:
            values = values.filled(_NULL_OF_KIND.get(values.dtype.kind, 0))
    batch[key] = values.tolist() if values.dtype == object else torch.from_numpy(values)
