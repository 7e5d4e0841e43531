"""What is asked of a subgraph, and the draw that makes one of its hops."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from pastore.edges.protocol import IN
from pastore.native.types import Int64Array
from pastore.query.edge_tables import EdgeValues, joined_column
from pastore.query.handle import GraphHandle, contents_of, queries_of
from pastore.query.request import ListBatch
from pastore.query.valid_weights import checked_weight
from pastore.store.open_store import OpenStore

if TYPE_CHECKING:
    from pastore.query.sampling.timed_bounds import Timing
    from pastore.query.sampling.timed_rounding import Until

ALL = 1 << 60
"""A fanout that exceeds any list."""


class SubgraphRequest(NamedTuple):
    """How to sample a subgraph, and what is wanted of its edges."""

    fanouts: Sequence[int]
    """They have passed `checked_fanouts`."""
    direction: int = IN
    edge_ids: bool = False
    columns: tuple[str, ...] = ()
    """The names of edge properties."""
    weight: str | None = None
    time: str | None = None
    time_on_vertices: bool = False
    """Whether `time` names a vertex property. An edge then has the time of the neighbour that it leads to."""
    latest: bool = False
    disjoint: bool = False
    """A `time` implies it."""
    single_loops: bool = False
    """Whether an undirected self-loop counts as one edge, though its list holds it twice."""


class Hops:
    """Checks a request and its seeds' times, and draws for it."""

    def __init__(
        self, graph: GraphHandle, request: SubgraphRequest, until: object, num_seeds: int, as_counts: bool
    ) -> None:
        self.contents = contents_of(graph)
        self.queries = queries_of(graph)
        self.request = request
        self.timing: Timing | None = None
        self.until: Until | None = None
        """The seeds' times, if the request has a time."""
        if request.weight is not None:
            checked_weight(self.contents, request.weight)
        if request.time is None and until is None and not request.latest:
            return
        from pastore.query.sampling.timed_bounds import checked_timing, checked_until, timing_of

        if request.time_on_vertices:
            self.timing = checked_timing(self.contents, request.time, request.latest, request.weight, True)
        else:
            self.timing = timing_of(self.contents, request.time, until, request.latest, request.weight)
        if self.timing is not None:
            self.until = checked_until(self.timing, until, num_seeds, as_counts)

    def draw(self, vertices: Int64Array, until: Until | None, most: int, key: int) -> ListBatch:
        """Up to `most` edges of each vertex."""
        return self.draw_for(self.request, vertices, until, most, key)

    def draw_for(
        self, request: SubgraphRequest, vertices: Int64Array, until: Until | None, most: int, key: int
    ) -> ListBatch:
        """As `draw`, for a request that differs in its weight, its ids or its columns."""
        direction = request.direction
        weight = request.weight
        with_ids = request.edge_ids
        columns = request.columns
        if self.timing is not None and until is not None:
            timed = self.queries.timed(direction, self.timing, weight, edge_ids=with_ids, columns=columns)
            return timed.samples(vertices, until, most, key)
        whole = most == ALL and weight is None
        adjacency = self.queries.adjacency(direction, weight, edge_ids=with_ids, columns=columns, whole=whole)
        return adjacency.lists(vertices) if whole else adjacency.samples(vertices, most, key)


def joined(pieces: Sequence[Int64Array]) -> Int64Array:
    return pieces[0] if len(pieces) == 1 else np.concatenate([np.empty(0, np.int64), *pieces])


def joined_values(
    store: OpenStore, pieces: Sequence[ListBatch | EdgeValues], request: SubgraphRequest
) -> EdgeValues:
    """The ids and columns that a request asks for, of some pieces one after another."""
    ids = None
    if request.edge_ids:
        ids = joined([piece.edge_ids for piece in pieces if piece.edge_ids is not None])
    columns = {}
    for name in request.columns:
        arrays = [piece.columns[name] for piece in pieces]
        columns[name] = joined_column(arrays or [store.edge_columns[name].take_array(joined([]))])
    return EdgeValues(ids, columns)
