"""A generated graph, with as much of `Graph` as the writers use, so that it needs no store."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from pastore.inputs.objects.preferential import PreferentialAttachment


class GeneratedGraph:
    directed = True
    labelled = False

    def __init__(self, model: PreferentialAttachment) -> None:
        self._model = model
        self.by_index = self
        self.num_vertices = model.n
        self.num_edges = (model.n - 1) * model.m

    def edges(self, batch_size: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        for sources, targets in self._model:
            for start in range(0, len(sources), batch_size):
                yield sources[start : start + batch_size], targets[start : start + batch_size]

    def degree(self, vertices: np.ndarray) -> np.ndarray:
        """A lower bound, which is enough to tell whether a vertex is isolated."""
        return np.full(len(vertices), min(self._model.m, self.num_edges))
