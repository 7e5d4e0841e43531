"""A graph's edges as the links of a `LinkLoader`, read only when a batch is made.

The loader copies a tensor of links, which would take 16 bytes for each edge. These stand in for that tensor
and its two rows, with just the methods that it calls.
"""

from __future__ import annotations

import torch

from pastore.api.graph import Graph


class StoredLinks:
    """Stands for a tensor of two rows: the sources and the targets of all the edges."""

    def __init__(self, graph: Graph) -> None:
        self._graph = graph

    def size(self, dimension: int) -> int:
        return (2, self._graph.num_edges)[dimension]

    def __getitem__(self, side: int) -> _Ends:
        return _Ends(self._graph, side)


class _Ends:
    """The source of each edge, or with `side` 1 the target."""

    def __init__(self, graph: Graph, side: int) -> None:
        self._graph = graph
        self._side = side

    def __getitem__(self, ids: torch.Tensor) -> torch.Tensor:
        return torch.from_numpy(self._graph.endpoints(ids.numpy())[self._side])

    def clone(self) -> _Ends:
        return self

    def cpu(self) -> _Ends:
        return self
