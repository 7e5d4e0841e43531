"""Putting a store's properties into a batch."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
import torch

from pastore.api.graph import Graph
from pastore.properties.layout import chosen_names
from pastore.query.view import store_of

_PRESENT = "{}_present"
_LOADERS_OWN = (
    *("edge_index", "n_id", "e_id", "input_id", "batch", "batch_size", "num_nodes", "num_edges", "seed_time"),
    *("num_sampled_nodes", "num_sampled_edges", "edge_label_index", "edge_label", "edge_label_time"),
    *("src_index", "dst_pos_index", "dst_neg_index"),
)


class Features:
    """The last step of making a batch, which ends with the user's own transform."""

    def __init__(self, graph: Graph, vertex_properties: Any, edge_properties: Any, transform: Any) -> None:
        layout = store_of(graph).layout
        self._graph = graph
        self._transform = transform
        self.of_vertices = _attributes(vertex_properties, layout.vertex_properties, "vertex property")
        self.of_edges = _attributes(edge_properties, layout.edge_properties, "edge property")
        names = Counter(_LOADERS_OWN)
        for chosen, columns in (
            (self.of_vertices, layout.vertex_properties),
            (self.of_edges, layout.edge_properties),
        ):
            names.update(
                [*chosen, *(_PRESENT.format(key) for key, name in chosen.items() if columns[name].nulls)]
            )
        for name in (name for name, count in names.items() if count > 1):
            raise ValueError(
                f"a batch would have two attributes named {name!r}; leave one out or rename it, as in "
                f"vertex_properties={{'another_name': {name!r}}}, or likewise with edge_properties"
            )

    def __call__(self, batch: Any) -> Any:
        for key, name in self.of_vertices.items():
            _attach(batch, key, self._graph.vertex_properties[name][batch.n_id.numpy()])
        for key, name in self.of_edges.items():
            _attach(batch, key, self._graph.edge_properties[name][batch.e_id.numpy()])
        return batch if self._transform is None else self._transform(batch)


def _attributes(wanted: Any, known: Mapping[str, Any], what: str) -> dict[str, str]:
    """Each attribute's name in a batch, and the property that it holds."""
    if isinstance(wanted, Mapping):
        chosen_names(list(wanted.values()), known, what)
        return dict(wanted)
    return {name: name for name in chosen_names(wanted, known, what)}


def _attach(batch: Any, key: str, values: np.ndarray) -> None:
    if values.dtype.kind in "mM":
        values = values.view(np.int64)
    if isinstance(values, np.ma.MaskedArray):
        missing = np.ma.getmaskarray(values)
        batch[_PRESENT.format(key)] = torch.from_numpy(~missing.any(axis=tuple(range(1, missing.ndim))))
        if values.dtype != object:
            values = values.filled({"f": np.nan, "i": -1}.get(values.dtype.kind, 0))
    batch[key] = values.tolist() if values.dtype == object else torch.from_numpy(values)
