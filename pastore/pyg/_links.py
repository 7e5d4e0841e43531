"""A graph's edges as the links of a `LinkLoader`, read only when a batch is made.

The loader copies a tensor of links, which would take 16 bytes for each edge. These stand in for that tensor
and its two rows, with just the methods that it calls.
"""

from __future__ import annotations

import numpy as np
import torch

from pastore.api.graph import Graph
from pastore.native.types import Int64Array
from pastore.query.contents import Contents
from pastore.query.handle import contents_of
from pastore.query.rows import as_array

_BLOCK_BYTES = 8
_BLOCK_BITS = 8 * _BLOCK_BYTES


class StoredLinks:
    """Stands for a tensor of two rows: the sources and the targets of all the edges."""

    _kept: _KeptIds | None = None
    """The pickles of an earlier release lack this."""

    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        contents = contents_of(graph)
        self._kept = None if contents.has_every_edge else _KeptIds(contents)

    def size(self, dimension: int) -> int:
        return (2, self._graph.num_edges)[dimension]

    def __getitem__(self, side: int) -> _Ends:
        return _Ends(self, side)

    def ids_at(self, positions: Int64Array) -> Int64Array:
        """The ids of the edges at some positions in the order of the ids."""
        return positions if self._kept is None else self._kept.at(positions)

    def ends_at(self, positions: Int64Array) -> tuple[np.ndarray, np.ndarray]:
        return self._graph.endpoints(self.ids_at(positions))

    def values_at(self, name: str, positions: Int64Array) -> np.ndarray:
        return self._graph.edge_properties[name][self.ids_at(positions)]


class _KeptIds:
    """A view's edge ids, which have gaps. They take two bits for each of the store's edges."""

    def __init__(self, contents: Contents) -> None:
        blocks = contents.store.layout.num_edges // _BLOCK_BITS + 1
        bits = np.zeros(blocks * _BLOCK_BYTES, np.uint8)
        with contents.store.explaining_faults():
            for batch in contents.edge_ids():
                ids = as_array(batch)
                np.bitwise_or.at(bits, ids >> 3, (1 << (ids & 7)).astype(np.uint8))
        self._blocks = bits.reshape(blocks, _BLOCK_BYTES)
        counts = np.bitwise_count(bits.view(np.uint64))
        self._before = np.cumsum(counts, dtype=np.int64) - counts

    def at(self, positions: Int64Array) -> Int64Array:
        blocks = self._before.searchsorted(positions, "right") - 1
        ranks = np.unpackbits(self._blocks[blocks], axis=1, bitorder="little").cumsum(axis=1, dtype=np.uint8)
        places = np.count_nonzero(ranks <= (positions - self._before[blocks])[:, None], axis=1)
        ids: Int64Array = blocks * _BLOCK_BITS + places
        return ids


class _Ends:
    """The source of each edge, or with `side` 1 the target."""

    def __init__(self, links: StoredLinks, side: int) -> None:
        self._links = links
        self._side = side

    def __setstate__(self, state: dict[str, object]) -> None:
        # An earlier release kept the graph in place of the links.
        graph = state.pop("_graph", None)
        if isinstance(graph, Graph):
            state["_links"] = StoredLinks(graph)
        vars(self).update(state)

    def __getitem__(self, positions: torch.Tensor) -> torch.Tensor:
        return torch.from_numpy(self._links.ends_at(positions.numpy())[self._side])

    def clone(self) -> _Ends:
        return self

    def cpu(self) -> _Ends:
        return self
