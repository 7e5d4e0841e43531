"""The methods of a `Graph` that give many lists, or all the edges."""

from __future__ import annotations

import operator
from collections.abc import Iterator
from typing import Literal, overload

from pastore._types import Names
from pastore.api.types import (
    AnyBatch,
    Columns,
    Direction,
    IntArray,
    LabelArray,
    NoNames,
    SomeNames,
    Vertex,
    Vertices,
)
from pastore.edges.protocol import BOTH, IN, OUT
from pastore.query.handle import GraphHandle

_DIRECTIONS = {"out": OUT, "in": IN, "all": BOTH}
WHOLE_LIST = 1 << 60
"""No list is this long, and kernels cannot take an integer of any size."""


def direction_code(name: Direction) -> int:
    if name not in _DIRECTIONS:
        raise ValueError(f'direction must be "out", "in" or "all", not {name!r}')
    return _DIRECTIONS[name]


class BatchMethods(GraphHandle):
    """Batches and scans."""

    @overload
    def neighbors_batch(
        self,
        vs: Vertices,
        direction: Direction = "out",
        *,
        edge_ids: Literal[False] = False,
        properties: NoNames = None,
    ) -> tuple[IntArray, LabelArray]: ...
    @overload
    def neighbors_batch(
        self,
        vs: Vertices,
        direction: Direction = "out",
        *,
        edge_ids: Literal[True],
        properties: NoNames = None,
    ) -> tuple[IntArray, LabelArray, IntArray]: ...
    @overload
    def neighbors_batch(
        self,
        vs: Vertices,
        direction: Direction = "out",
        *,
        edge_ids: Literal[False] = False,
        properties: SomeNames,
    ) -> tuple[IntArray, LabelArray, Columns]: ...
    @overload
    def neighbors_batch(
        self, vs: Vertices, direction: Direction = "out", *, edge_ids: Literal[True], properties: SomeNames
    ) -> tuple[IntArray, LabelArray, IntArray, Columns]: ...
    @overload
    def neighbors_batch(
        self,
        vs: Vertices,
        direction: Direction = "out",
        *,
        edge_ids: bool = False,
        properties: Names | None = None,
    ) -> AnyBatch: ...
    def neighbors_batch(
        self,
        vs: Vertices,
        direction: Direction = "out",
        *,
        edge_ids: bool = False,
        properties: Names | None = None,
    ) -> AnyBatch:
        """The lists of many vertices, as `(offsets, values)`.

        The list of `vs[i]` is `values[offsets[i]:offsets[i + 1]]`.

        Args:
            vs: The vertices.
            direction: "out", "in" or "all".
            edge_ids: Also give an array of the edges' ids, which aligns with `values`.
            properties: The names of edge properties, or True for all. Also give a dict of their arrays, last.
        """
        code = direction_code(direction)
        if not edge_ids and properties is None and (found := self._short.few_lists[code](vs, WHOLE_LIST, 0)):
            return found
        return self._queries.lists(vs, code, bool(edge_ids), properties)

    @overload
    def edges(
        self, batch_size: int = 1 << 20, *, edge_ids: Literal[False] = False, properties: NoNames = None
    ) -> Iterator[tuple[LabelArray, LabelArray]]: ...
    @overload
    def edges(
        self, batch_size: int = 1 << 20, *, edge_ids: Literal[True], properties: NoNames = None
    ) -> Iterator[tuple[LabelArray, LabelArray, IntArray]]: ...
    @overload
    def edges(
        self, batch_size: int = 1 << 20, *, edge_ids: Literal[False] = False, properties: SomeNames
    ) -> Iterator[tuple[LabelArray, LabelArray, Columns]]: ...
    @overload
    def edges(
        self, batch_size: int = 1 << 20, *, edge_ids: Literal[True], properties: SomeNames
    ) -> Iterator[tuple[LabelArray, LabelArray, IntArray, Columns]]: ...
    @overload
    def edges(
        self, batch_size: int = 1 << 20, *, edge_ids: bool = False, properties: Names | None = None
    ) -> Iterator[AnyBatch]: ...
    def edges(
        self, batch_size: int = 1 << 20, *, edge_ids: bool = False, properties: Names | None = None
    ) -> Iterator[AnyBatch]:
        """Every edge once, in the order of the ids, as batches of `(sources, targets)`.

        Args:
            batch_size: The most edges that a batch has.
            edge_ids: As for `neighbors_batch`.
            properties: As for `neighbors_batch`.
        """
        batch_size = operator.index(batch_size)
        if batch_size < 1:
            raise ValueError(f"batch_size must be at least 1, not {batch_size}")
        self._store.mapped.require_open()
        return self._queries.edges(range(self._store.layout.slots), batch_size, bool(edge_ids), properties)

    def neighborhood(self, vs: Vertex | Vertices, hops: int, direction: Direction = "out") -> LabelArray:
        """The vertices within some hops of `vs`, including those, ascending. It reads only what it reaches.

        `g.subgraph(g.neighborhood(v, 2))` is the part of the graph around `v`.

        Args:
            vs: One vertex, or several.
            hops: The most edges on a path from one of `vs`.
            direction: Follow "out" edges, "in" edges, or "all".
        """
        from pastore.query.neighbourhood import neighbourhood

        hops = operator.index(hops)
        if hops < 0:
            raise ValueError(f"hops must not be negative, and is {hops}")
        return neighbourhood(self, vs, hops, direction_code(direction))
