"""What the structures that hold neighbour lists have in common."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any, Protocol

import numpy as np

OUT, IN, BOTH = 1, 2, 3

ROW, SKIP, TAKE, PLACE, REQUEST_WORDS = range(5)
"""A request: from the list of located vertex ROW, pass SKIP entries and write TAKE, from `out[PLACE]` on."""


Reader = Callable[[int, Any, int, np.ndarray, int], int]
"""(vertex, direction, skip, out, place): decode what fits of one list from `out[place]` on; give its size."""


def bind_reader(kernel: Any, address: int) -> Reader:
    """Enter the compiled code directly, as Numba's choice among signatures is slow beside one query."""
    from numba import int64

    return functools.partial(kernel.compile((int64, int64, int64, int64, int64[::1], int64)), address)


class Lists(Protocol):
    """Neighbour lists, by vertex index. Arrays are contiguous int64, and vertices and requests in range."""

    def locate(self, vertices: np.ndarray, direction: int) -> tuple[np.ndarray, np.ndarray]:
        """Each list's size, and whatever `decode` needs to find it."""
        ...

    def decode(self, located: np.ndarray, direction: int, requests: np.ndarray, out: np.ndarray) -> None: ...

    @property
    def read(self) -> Reader: ...

    def contains(self, sources: np.ndarray, targets: np.ndarray) -> np.ndarray: ...
