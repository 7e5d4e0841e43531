import numpy as np
import pytest


class StandIn:
    """The part of a labelled Graph that export uses."""

    labelled = True

    def __init__(self, edges, directed, vertices):
        labels = sorted({*vertices, *(label for edge in edges for label in edge)})
        self._labels = np.array(labels, object if str in map(type, labels) else np.int64)
        self._edges = np.array([[labels.index(end) for end in edge] for edge in edges], int).reshape(-1, 2)
        self.num_vertices, self.num_edges, self.directed = len(labels), len(edges), directed

    @property
    def by_index(self):
        return StandIn(self._edges.tolist(), self.directed, range(self.num_vertices))

    def vertices(self):
        return self._labels

    def label_of(self, indices):
        return self._labels[indices]

    def degree(self, indices):
        return np.bincount(self._edges.ravel(), minlength=self.num_vertices)[indices]

    def edges(self, batch_size):
        for start in range(0, self.num_edges, batch_size):
            yield tuple(self._labels[side] for side in self._edges[start : start + batch_size].T)


@pytest.fixture(scope="session")
def graph_of():
    return lambda edges, directed=True, vertices=(): StandIn(edges, directed, vertices)
