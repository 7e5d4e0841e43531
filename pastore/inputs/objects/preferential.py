"""The paper's preferential-attachment model, as a stream that keeps no state."""

from __future__ import annotations

import operator
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pastore.inputs.batches import BATCH_EDGES
from pastore.inputs.tables import Declared, Rows, Table, Wanted, ends_apart
from pastore.native.bits import divide, scale, scramble, signed
from pastore.native.jit import kernel
from pastore.native.types import Int64Array


@dataclass(frozen=True)
class PreferentialAttachment:
    """Iterating gives `(sources, targets)` batches, the same each time."""

    n: int
    m: int
    seed: int

    def __iter__(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        edges = (self.n - 1) * self.m
        for start in range(0, edges, BATCH_EDGES):
            count = min(BATCH_EDGES, edges - start)
            sources = np.empty(count, np.int64)
            targets = np.empty(count, np.int64)
            _draw(self.m, signed(self.seed % (1 << 64)), start, sources, targets)
            yield sources, targets

    def edge_table(self) -> Table:
        @ends_apart
        def read(wanted: Wanted) -> Iterator[Rows | Declared]:
            yield Declared(range(self.n))
            yield from map(Rows, self)

        name = f"preferential_attachment({self.n}, {self.m})"
        return Table(name, ("source", "target"), read, (0, 1), unit="edge")


def preferential_attachment(n: int, m: int, seed: int = 0) -> PreferentialAttachment:
    """A random graph of the Barabási-Albert model, as a `source` for `build`.

    Vertices `0..n-1` arrive in order. Vertex 1 has `m` edges to vertex 0. Each later one draws `m` targets
    independently, in proportion to their degrees when it arrives, so edges may be parallel.
    """
    n, m, seed = map(operator.index, (n, m, seed))
    if n < 1 or m < 1:
        raise ValueError(f"the model needs at least one vertex and one edge a vertex, not {n} and {m}")
    if n * m >= 1 << 47:
        raise ValueError(f"{n} vertices of {m} edges are more than a store can hold")
    return PreferentialAttachment(n, m, seed)


@kernel
def _draw(m: int, seed: int, start: int, sources: Int64Array, targets: Int64Array) -> None:
    """An edge takes one of the earlier edges' endpoints at random, which is in proportion to degree.

    A source is known by arithmetic. A target is found the same way again, from that edge's own hash.
    """
    key = scramble(seed, 1)
    for i in range(len(sources)):
        edge = start + i
        target = 0
        sources[i] = divide(edge, m) + 1
        while edge >= m:
            endpoint = scale(scramble(key, edge), 2 * m * divide(edge, m))
            edge = endpoint >> 1
            if endpoint & 1:
                target = divide(edge, m) + 1
                break
        targets[i] = target
