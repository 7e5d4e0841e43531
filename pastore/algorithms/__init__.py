"""Graph algorithms that run over the store, with memory for each vertex and none for each edge.

All but `shortest_path` use the graph's threads, and return an array with an item for each vertex, in the
order of `g.vertices()`. All are quickest on a store that has a list index.
"""

from pastore.algorithms._bfs import bfs
from pastore.algorithms._clustering import clustering
from pastore.algorithms._components import connected_components
from pastore.algorithms._cores import core_numbers
from pastore.algorithms._distances import distances
from pastore.algorithms._label_propagation import label_propagation
from pastore.algorithms._pagerank import pagerank
from pastore.algorithms._shortest_path import shortest_path

__all__ = [
    "bfs",
    "clustering",
    "connected_components",
    "core_numbers",
    "distances",
    "label_propagation",
    "pagerank",
    "shortest_path",
]
