"""The methods of a `Graph` that draw at random."""

from __future__ import annotations

import operator
from typing import TYPE_CHECKING, Literal, overload

from pastore._types import Names
from pastore.api.batches import WHOLE_LIST, direction_code
from pastore.api.types import (
    AnyBatch,
    Columns,
    Direction,
    IntArray,
    Integers,
    LabelArray,
    NoNames,
    Seed,
    SomeNames,
    Times,
    Vertices,
)
from pastore.query.handle import GraphHandle, contents_of

if TYPE_CHECKING:
    from pastore.query.sampling.subgraph import Subgraph


class SamplingMethods(GraphHandle):
    """Samples and walks."""

    @overload
    def sample_neighbors(
        self,
        vs: Vertices,
        k: int,
        direction: Direction = "out",
        seed: Seed = None,
        *,
        edge_ids: Literal[False] = False,
        properties: NoNames = None,
        weight: str | None = None,
        time: str | None = None,
        until: Times | None = None,
        latest: bool = False,
    ) -> tuple[IntArray, LabelArray]: ...
    @overload
    def sample_neighbors(
        self,
        vs: Vertices,
        k: int,
        direction: Direction = "out",
        seed: Seed = None,
        *,
        edge_ids: Literal[True],
        properties: NoNames = None,
        weight: str | None = None,
        time: str | None = None,
        until: Times | None = None,
        latest: bool = False,
    ) -> tuple[IntArray, LabelArray, IntArray]: ...
    @overload
    def sample_neighbors(
        self,
        vs: Vertices,
        k: int,
        direction: Direction = "out",
        seed: Seed = None,
        *,
        edge_ids: Literal[False] = False,
        properties: SomeNames,
        weight: str | None = None,
        time: str | None = None,
        until: Times | None = None,
        latest: bool = False,
    ) -> tuple[IntArray, LabelArray, Columns]: ...
    @overload
    def sample_neighbors(
        self,
        vs: Vertices,
        k: int,
        direction: Direction = "out",
        seed: Seed = None,
        *,
        edge_ids: Literal[True],
        properties: SomeNames,
        weight: str | None = None,
        time: str | None = None,
        until: Times | None = None,
        latest: bool = False,
    ) -> tuple[IntArray, LabelArray, IntArray, Columns]: ...
    @overload
    def sample_neighbors(
        self,
        vs: Vertices,
        k: int,
        direction: Direction = "out",
        seed: Seed = None,
        *,
        edge_ids: bool = False,
        properties: Names | None = None,
        weight: str | None = None,
        time: str | None = None,
        until: Times | None = None,
        latest: bool = False,
    ) -> AnyBatch: ...
    def sample_neighbors(
        self,
        vs: Vertices,
        k: int,
        direction: Direction = "out",
        seed: Seed = None,
        *,
        edge_ids: bool = False,
        properties: Names | None = None,
        weight: str | None = None,
        time: str | None = None,
        until: Times | None = None,
        latest: bool = False,
    ) -> AnyBatch:
        """Up to `k` different edges of each vertex, in the form that `neighbors_batch` gives.

        Args:
            vs: The vertices.
            k: The most edges to draw for each.
            direction: "out", "in" or "all".
            seed: Anything that `numpy.random.default_rng` takes.
            edge_ids: As for `neighbors_batch`.
            properties: As for `neighbors_batch`.
            weight: An edge property. Edges are then drawn one after another in proportion to it.
            time: An edge property of times or numbers. An edge is never drawn if that is null or NaN.
            until: One time, or one for each vertex. Only the edges at or before it are drawn.
            latest: Take the `k` latest of those edges, and draw nothing at random.
        """
        from pastore.query.sampling.draws import key_of

        if operator.index(k) < 0:
            raise ValueError(f"k must not be negative, and is {k}")
        key = key_of(seed)
        most = min(operator.index(k), WHOLE_LIST)
        code = direction_code(direction)
        if time is not None or until is not None or latest:
            from pastore.query.sampling.timed_bounds import timing_of

            timing = timing_of(contents_of(self), time, until, latest, weight)
            return self._queries.samples(
                vs, code, most, key, bool(edge_ids), properties, weight, timing, until
            )
        is_plain = not edge_ids and properties is None and weight is None
        if is_plain and (found := self._short.few_lists[code](vs, most, key)):
            return found
        return self._queries.samples(vs, code, most, key, bool(edge_ids), properties, weight)

    def sample_subgraph(
        self,
        seeds: Vertices,
        fanouts: Integers,
        direction: Direction = "in",
        seed: Seed = None,
        edge_ids: bool = False,
        *,
        weight: str | None = None,
        time: str | None = None,
        until: Times | None = None,
        latest: bool = False,
        disjoint: bool = False,
    ) -> Subgraph:
        """Sample edges of the seeds, then edges of the vertices that those reach, and so on.

        Args:
            seeds: The vertices to start from.
            fanouts: For each hop, the most edges to draw for a vertex. -1 takes all.
            direction: "out", "in" or "all".
            seed: Anything that `numpy.random.default_rng` takes.
            edge_ids: Also give the edges' ids.
            weight: An edge property to draw in proportion to.
            time: An edge property of times or numbers. It implies `disjoint`.
            until: One time, or one for each seed. No edge of a seed's subgraph is later, at any hop.
            latest: Take each vertex's latest edges up to that time, instead of drawing.
            disjoint: Give each seed a subgraph of its own, with its own copy of each vertex that it reaches.
        """
        from pastore.query.sampling.hops import SubgraphRequest
        from pastore.query.sampling.subgraph import checked_fanouts, sample_subgraph

        request = SubgraphRequest(
            fanouts=checked_fanouts(fanouts),
            direction=direction_code(direction),
            edge_ids=bool(edge_ids),
            weight=weight,
            time=time,
            latest=bool(latest),
            disjoint=bool(disjoint),
        )
        return sample_subgraph(self, seeds, request, seed, until)

    def random_walks(
        self,
        starts: Vertices,
        length: int,
        p: float = 1.0,
        q: float = 1.0,
        weight: str | None = None,
        direction: Direction = "out",
        seed: Seed = None,
    ) -> tuple[IntArray, LabelArray]:
        """A walk from each start, as `(offsets, values)`.

        Args:
            starts: The first vertex of each walk.
            length: How many vertices a walk has, with its start. One that meets a dead end has fewer.
            p: As in node2vec, a step back has the bias 1/`p`.
            q: As in node2vec, a step that leaves the last vertex's neighbours has the bias 1/`q`.
            weight: An edge property to step in proportion to.
            direction: "out", "in" or "all".
            seed: Anything that `numpy.random.default_rng` takes.
        """
        from pastore.query.sampling.walks import random_walks

        return random_walks(self, starts, length, p, q, weight, direction_code(direction), seed)
