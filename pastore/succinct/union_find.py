"""Disjoint sets in one array that starts as zeros."""

import numpy as np
from numpy.typing import NDArray

from pastore.native.jit import inlined


@inlined
def find_root(leaders: NDArray[np.integer], vertex: int) -> int:
    """Union-find with path halving. `leaders` is one more than the next vertex on the way, or 0 at a root."""
    while leaders[vertex]:
        if leaders[leaders[vertex] - 1]:
            leaders[vertex] = leaders[leaders[vertex] - 1]
        vertex = leaders[vertex] - 1
    return vertex
