"""Hops that pass over some entries: those of excluded pairs, and one of the two of each undirected self-loop.

A vertex is sampled as if its list lacked them, so it still gets its full fanout. If too few of its sample
remain, it draws a larger one, which is then thinned to the fanout. Whether enough remain does not depend on
which they are, so a uniform sample stays uniform. A hub is read no further than its excluded edges require.

A weighted sample cannot be thinned like that. It reads the whole list in any case, so a vertex that may have
such entries holds a race among the others.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from pastore.native.types import BoolArray, Float64Array, Int64Array
from pastore.query.edge_tables import EdgeValues
from pastore.query.indexed import even_steps
from pastore.query.request import ListBatch
from pastore.query.sampling.hops import ALL, Hops, SubgraphRequest, joined, joined_values
from pastore.query.sampling.pairs import Pairs
from pastore.query.sampling.races import race
from pastore.succinct.encoding import offsets_of

if TYPE_CHECKING:
    from pastore.query.sampling.timed_rounding import Until

_GROWTH = 3
"""How many times larger each of a vertex's samples is than the one before."""
_ROUND_ENTRIES = 1 << 20
"""Bounds the memory of the larger samples, however often a hub is among the vertices."""


class _Piece(NamedTuple):
    """The final samples of some of a hop's rows. A row's entries lie together, in the order of its list."""

    rows: Int64Array
    neighbours: Int64Array
    values: EdgeValues


def _taken(values: ListBatch | EdgeValues, places: Int64Array) -> EdgeValues:
    ids = None if values.edge_ids is None else values.edge_ids[places]
    return EdgeValues(ids, {name: column[places] for name, column in values.columns.items()})


class ThinnedHops:
    """Draws as `Hops` does, from what the request and the excluded pairs leave."""

    def __init__(self, hops: Hops, excluded: tuple[Int64Array, Int64Array] | None) -> None:
        self._hops = hops
        self._pairs = Pairs(*excluded or (joined([]), joined([])))

    def draw(self, vertices: Int64Array, until: Until | None, most: int, key: int) -> ListBatch:
        hops = self._hops
        request = hops.request
        has_loop = np.zeros(len(vertices), np.bool_)
        if request.single_loops and not hops.queries.directed:
            has_loop = hops.contents.edge_tests(True).many(vertices, vertices)
        is_affected = has_loop | self._pairs.have(vertices)
        if not most or not is_affected.any():
            return hops.draw(vertices, until, most, key)

        hop = _Hop(hops, self._pairs, vertices, has_loop, until, most, np.random.default_rng(key))
        # Only their ids tell the two entries of one loop from those of two loops.
        with_ids = request._replace(edge_ids=True)
        looped = np.flatnonzero(has_loop)
        if request.weight is None:
            pieces = [*hop.thinned(np.flatnonzero(~has_loop), request), *hop.thinned(looped, with_ids)]
        else:
            pieces = [
                *hop.thinned(np.flatnonzero(~is_affected), request),
                *hop.raced(np.flatnonzero(is_affected & ~has_loop), request, request.weight),
                *hop.raced(looped, with_ids, request.weight),
            ]
        rows = joined([piece.rows for piece in pieces])
        order = np.argsort(rows, kind="stable")
        values = joined_values(hops.contents.store, [piece.values for piece in pieces], request)
        offsets = offsets_of(np.bincount(rows, minlength=len(vertices)))
        neighbours = joined([piece.neighbours for piece in pieces])
        return ListBatch(offsets, neighbours[order], *_taken(values, order))


class _Hop(NamedTuple):
    """One hop's draw. Its arrays have a row for each vertex."""

    hops: Hops
    pairs: Pairs
    vertices: Int64Array
    has_loop: BoolArray
    until: Until | None
    most: int
    random: np.random.Generator

    def _key(self) -> int:
        return int(self.random.integers(1 << 63))

    def _draw(self, rows: Int64Array, request: SubgraphRequest, size: int) -> ListBatch:
        until = None if self.until is None else self.until.take(rows)
        return self.hops.draw_for(request, self.vertices[rows], until, size, self._key())

    def thinned(self, rows: Int64Array, request: SubgraphRequest) -> Iterator[_Piece]:
        """The samples of some rows, each from the first of its ever larger draws that leaves enough."""
        size = self.most
        groups = [rows] if len(rows) else []
        while groups:
            unfinished = []
            for group in groups:
                piece, short = self._attempt(group, request, size)
                unfinished.append(short)
                yield piece
            rows = joined(unfinished)
            size = min(_GROWTH * size, ALL)
            step = max(_ROUND_ENTRIES // size, 1)
            groups = [rows[start : start + step] for start in range(0, len(rows), step)]

    def _attempt(self, rows: Int64Array, request: SubgraphRequest, size: int) -> tuple[_Piece, Int64Array]:
        """Draw `size` entries for each row. Gives the finished samples, and the rows that need more."""
        has_surplus = size > self.most
        if has_surplus and request.latest and request.time is not None and not request.time_on_vertices:
            request = _with_column(request, request.time)
        batch = self._draw(rows, request, size)
        sizes = np.diff(batch.offsets)
        is_kept = self._remaining(rows, batch)
        if not has_surplus and is_kept.all():
            values = EdgeValues(batch.edge_ids, batch.columns)
            return _Piece(np.repeat(rows, sizes), batch.neighbours, values), rows[:0]
        lists = np.repeat(np.arange(len(rows)), sizes)
        counts = np.bincount(lists[is_kept], minlength=len(rows))
        is_short = (counts < self.most) & (sizes == size)
        places = np.flatnonzero(is_kept & ~is_short[lists])
        if has_surplus:
            order = np.lexsort([*self._precedence(batch, places), lists[places]])
            ends = np.cumsum(np.where(is_short, 0, counts))
            is_among_last = np.arange(len(places)) >= ends[lists[places]] - self.most
            places = np.sort(places[order[is_among_last]])
        return _Piece(rows[lists[places]], batch.neighbours[places], _taken(batch, places)), rows[is_short]

    def _precedence(self, batch: ListBatch, places: Int64Array) -> list[np.ndarray]:
        """Keys for `lexsort`, by which the entries that thinning keeps come last."""
        request = self.hops.request
        if not request.latest or request.time is None:
            return [self.random.random(len(places))]
        neighbours = batch.neighbours[places]
        if request.time_on_vertices:
            contents = self.hops.contents
            times = contents.store.vertex_columns[request.time].take_array(
                contents.stored_vertices(neighbours)
            )
        else:
            times = batch.columns[request.time][places]
        return [neighbours, np.asarray(times)]

    def raced(self, rows: Int64Array, request: SubgraphRequest, weight: str) -> Iterator[_Piece]:
        """The weighted samples of some rows."""
        if not len(rows):
            return
        unweighted = _with_column(request, weight)._replace(weight=None)
        bounds = offsets_of(self.hops.queries.adjacency(request.direction).degrees(self.vertices[rows]))
        for step in even_steps(bounds, int(bounds[-1])):
            yield self._race(rows[step], self._draw(rows[step], unweighted, ALL), weight)

    def _race(self, rows: Int64Array, batch: ListBatch, weight: str) -> _Piece:
        sizes = np.diff(batch.offsets)
        numbers = np.arange(len(rows))
        is_kept = self._remaining(rows, batch)
        weights = np.where(is_kept, np.asarray(batch.columns[weight], np.float64), 0.0)

        def weigh(lists: Int64Array, skip: Int64Array, take: Int64Array) -> Float64Array:
            start = batch.offsets[lists[0]] + skip[0]
            return weights[start : start + take.sum()]

        won = race(sizes, numbers, self.most, self._key(), numbers, weigh)
        places = batch.offsets[won.rows] + won.positions
        return _Piece(rows[won.rows], batch.neighbours[places], _taken(batch, places))

    def _remaining(self, rows: Int64Array, batch: ListBatch) -> BoolArray:
        """Which of the entries that some rows drew may be sampled."""
        owners = self.vertices[rows]
        is_kept = self.pairs.unpaired(owners, batch.offsets, batch.neighbours)
        if batch.edge_ids is not None and self.has_loop[rows].any():
            loops = np.flatnonzero(batch.neighbours == np.repeat(owners, np.diff(batch.offsets)))
            lists = batch.offsets.searchsorted(loops, "right")
            is_kept[loops] &= self._stands_for_loop(lists, batch.edge_ids[loops])
        return is_kept

    def _stands_for_loop(self, lists: Int64Array, ids: Int64Array) -> BoolArray:
        """For each drawn entry of a self-loop, whether it is the later of the loop's two.

        One that was drawn alone is the later if the latest were taken. Otherwise either is as likely.
        """
        order = np.lexsort([ids, lists])
        is_pair = (np.diff(lists[order]) == 0) & (np.diff(ids[order]) == 0)
        is_later = self.hops.request.latest | (self.random.random(len(ids)) < 0.5)
        is_later[order[:-1][is_pair]] = False
        is_later[order[1:][is_pair]] = True
        return is_later


def _with_column(request: SubgraphRequest, name: str) -> SubgraphRequest:
    return request if name in request.columns else request._replace(columns=(*request.columns, name))
