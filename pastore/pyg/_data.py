"""What a loader has as its `data`: it holds a vertex feature only once the user has read or set it."""

from __future__ import annotations

import numpy as np
import torch
from torch_geometric.data import Data
from torch_geometric.data.storage import GlobalStorage

from pastore.api.properties import Property
from pastore.pyg._features import LOADERS_OWN, Features, as_attributes


class StoreData(Data):  # type: ignore[misc]
    """Batches take what it holds from here, and their other features from the store."""

    def __init__(self, features: Features) -> None:
        super().__init__()
        self.__dict__["_store"] = _Attributes(features, self)

    @property
    def stored_features(self) -> Features:
        """The features that are read from the store for each batch."""
        features: Features = self._store._features
        return features

    def keys(self) -> list[str]:
        return [*super().keys(), *self.stored_features.of_vertices]

    def attach_held(self, batch: Data, vertices: torch.Tensor) -> None:
        """A value with a row for each vertex gives the batch its rows, and any other is given whole."""
        for key, value in self._store.items():
            if key == "num_nodes":
                continue
            if _rows(value) != self.num_nodes:
                batch[key] = value
            elif isinstance(value, torch.Tensor):
                batch[key] = value[vertices.to(value.device)]
            elif isinstance(value, np.ndarray):
                batch.update(as_attributes(key, value[vertices.numpy()]))
            else:
                batch[key] = [value[vertex] for vertex in vertices.tolist()]


class _Attributes(GlobalStorage):  # type: ignore[misc]
    """Every way to read, set or delete one attribute of a `Data` ends here. Iteration gives what is held."""

    def __init__(self, features: Features, parent: Data) -> None:
        super().__init__(_parent=parent)
        self._features = features
        self["num_nodes"] = len(features.graph)

    @property
    def num_edges(self) -> int:
        return self._features.graph.num_edges

    @property
    def num_node_features(self) -> int:
        name = self._features.of_vertices.get("x")
        if name is None:
            return int(super().num_node_features)
        return _width(self._features.graph.vertex_properties[name])

    @property
    def num_edge_features(self) -> int:
        name = self._features.of_edges.get("edge_attr")
        return 0 if name is None else _width(self._features.graph.edge_properties[name])

    def _is_of_edges(self, key: str) -> bool:
        return key == "edge_index" or key in self._features.of_edges

    def __contains__(self, key: str) -> bool:
        return key in self._mapping or key in self._features.of_vertices or self._is_of_edges(key)

    def __getitem__(self, key: str) -> object:
        if self._is_of_edges(key):
            raise AttributeError(
                f"a loader's data holds no edges, so only its batches have {key!r}; "
                "`g.edges()` and `g.edge_properties` read them from the store"
            )
        name = self._features.of_vertices.get(key)
        if name is not None:
            # The column is kept, so that batches see what is changed in place.
            self.update(as_attributes(key, self._features.graph.vertex_properties[name][:]))
        return super().__getitem__(key)

    def __setitem__(self, key: str, value: object) -> None:
        if value is None:
            del self[key]
            return
        self._check(key, value)
        self._features = self._features.without(key)
        super().__setitem__(key, value)

    def __delitem__(self, key: str) -> None:
        if key in ("edge_index", "num_nodes"):
            raise _from_the_graph(key)
        self._features = self._features.without(key)
        super().__delitem__(key)

    def _check(self, key: str, value: object) -> None:
        """Refuse what batches could not use."""
        size = len(self._features.graph)
        rows = _rows(value)
        if key == "num_nodes" and value == size:
            return
        if key == "adj_t" or (key in LOADERS_OWN and key != "n_id"):
            raise _from_the_graph(key)
        if (key == "n_id" or key in self._features.of_vertices) and rows != size:
            raise ValueError(f"a loader's data.{key} must have a row for each of the {size:,} vertices")
        # If there are as many edges as vertices, PyTorch Geometric too goes by the name.
        may_be_of_edges = rows is not None and (rows != size or "edge" in key)
        if self._is_of_edges(key) or (may_be_of_edges and rows == self.num_edges):
            raise ValueError(
                f"a loader's data cannot hold {key!r}, which is of the edges; "
                "store it with `pastore.update`, or look it up by `batch.e_id` in a transform"
            )


def _from_the_graph(key: str) -> ValueError:
    return ValueError(
        f"a loader's data.{key} cannot be changed, since it follows from the graph and the sample"
    )


def _rows(value: object) -> int | None:
    if isinstance(value, (torch.Tensor, np.ndarray)):
        return len(value) if value.ndim else None
    return len(value) if isinstance(value, (list, tuple)) else None


def _width(column: Property) -> int:
    return column.shape[1] if column.ndim == 2 else 1
