"""What the structures that hold neighbour lists have in common."""

from __future__ import annotations

from typing import Protocol

import numpy as np

OUT, IN, BOTH = 1, 2, 3

ROW, SKIP, TAKE, PLACE, REQUEST_WORDS = range(5)
"""A request: from the list of located vertex ROW, pass SKIP entries and write TAKE, from `out[PLACE]` on."""


class Lists(Protocol):
    """Neighbour lists, by vertex index. Arrays are contiguous int64, and vertices and requests in range."""

    def locate(self, vertices: np.ndarray, direction: int) -> tuple[np.ndarray, np.ndarray]:
        """Each list's size, and whatever `decode` needs to find it."""
        ...

    def decode(self, located: np.ndarray, direction: int, requests: np.ndarray, out: np.ndarray) -> None: ...

    def read(self, vertex: int, direction: int, skip: int, out: np.ndarray, place: int) -> int:
        """Locate one list, decode as much as fits from `out[place]` on, and give the list's size."""
        ...

    def contains(self, sources: np.ndarray, targets: np.ndarray) -> np.ndarray: ...
