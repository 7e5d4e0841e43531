"""Graph algorithms that run over the store, with memory for each vertex and none for each edge.

Each returns an array aligned with `g.vertices()`.
"""

from pastore.algorithms._bfs import bfs
from pastore.algorithms._components import connected_components
from pastore.algorithms._pagerank import pagerank

__all__ = ["bfs", "connected_components", "pagerank"]
