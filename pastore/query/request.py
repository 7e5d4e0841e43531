"""What is asked of a graph's lists, and what comes back."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pastore.native.types import Int64Array


class ListRequest(NamedTuple):
    """The lists of one direction, and what is wanted of their edges besides the neighbours."""

    direction: int
    """OUT, IN or BOTH, as the edges are stored."""
    edge_ids: bool = False
    columns: tuple[str, ...] = ()
    """The names of edge properties."""
    weight: str | None = None
    """An edge property that has passed `checked_weight`. Samples are drawn by it, and kernels read it."""
    whole: bool = False
    """A promise that only whole lists are read. They may then be decoded in any order, and sorted."""

    @property
    def has_values(self) -> bool:
        return self.edge_ids or bool(self.columns)


class ListBatch(NamedTuple):
    """The lists of some vertices, or samples of them. List i lies at `offsets[i]:offsets[i + 1]`."""

    offsets: Int64Array
    neighbours: Int64Array
    edge_ids: Int64Array | None
    """None unless the request asks for them."""
    columns: dict[str, np.ndarray]
