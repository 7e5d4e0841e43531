"""Disjoint sets in one array that starts as zeros."""

import numpy as np

from pastore.native.jit import inlined


@inlined
def find_root(leaders: np.ndarray, vertex: int) -> int:
    """Union-find with path halving. `leaders` is one more than the next vertex on the way, or 0 at a root."""
    while leaders[vertex]:
        if leaders[leaders[vertex] - 1]:
            leaders[vertex] = leaders[leaders[vertex] - 1]
        vertex = leaders[vertex] - 1
    return vertex
