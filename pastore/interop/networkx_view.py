"""A store as a NetworkX graph.

The result is an instance of a stock class whose dictionaries are replaced by lazy mappings, as in NetworkX's
own views. So whatever makes a new graph of the same class, such as `copy`, makes an ordinary one.
"""

from __future__ import annotations

from collections.abc import Hashable, ItemsView, Iterator, Mapping
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from pastore._extras import require
from pastore.edges.protocol import IN, OUT
from pastore.errors import VertexNotFoundError
from pastore.interop.networkx_lists import DecodedList, EdgeData, NodeLists
from pastore.interop.networkx_values import NO_ATTRIBUTES, Attributes, Node, NodeRule, attributes
from pastore.query.handle import GraphHandle, contents_of, is_directed, queries_of, store_of

if TYPE_CHECKING:
    import networkx

Value = TypeVar("Value")
_BATCH_VERTICES = 1 << 16


def as_networkx(handle: GraphHandle, multigraph: bool = False) -> networkx.Graph:
    """A frozen NetworkX graph that reads the store when it is asked."""
    nx = require("networkx", "networkx")
    count = contents_of(handle).num_vertices
    rule = NodeRule(handle)
    if is_directed(handle):
        graph = nx.MultiDiGraph() if multigraph else nx.DiGraph()
        graph._pred = _Adjacency(NodeLists(rule, IN, multigraph), count)
    else:
        graph = nx.MultiGraph() if multigraph else nx.Graph()
    graph._adj = _Adjacency(NodeLists(rule, OUT, multigraph), count)
    graph._node = _NodeAttributes(rule, count)
    return nx.freeze(graph)


class _ByNode(Mapping[Hashable, Value]):
    """A mapping whose keys are all of a graph's `count` vertices."""

    def __init__(self, rule: NodeRule, count: int) -> None:
        self._rule = rule
        self._handle = rule.handle
        self._count = count

    def __len__(self) -> int:
        return self._count

    def __iter__(self) -> Iterator[Node]:
        for start in range(0, self._count, _BATCH_VERTICES):
            stop = min(start + _BATCH_VERTICES, self._count)
            yield from queries_of(self._handle).vertices(start, stop).tolist()

    def __contains__(self, value: object) -> bool:
        return queries_of(self._handle).has_vertex(self._rule.node(value))

    def __repr__(self) -> str:
        return f"<lazy mapping over {self._handle!r}>"


class _NodeAttributes(_ByNode[Attributes]):
    def __getitem__(self, value: object) -> Attributes:
        if value not in self:
            raise VertexNotFoundError(value)
        names = list(store_of(self._handle).layout.vertex_properties)
        if not names:
            return NO_ATTRIBUTES
        queries = queries_of(self._handle)
        index = queries.index(self._rule.node(value))
        (row,) = attributes(queries.vertex_rows(names, np.array([index])), 1)
        return row


class _Adjacency(_ByNode[Mapping[Hashable, EdgeData]]):
    def __init__(self, lists: NodeLists, count: int) -> None:
        super().__init__(lists.rule, count)
        self._lists = lists

    def __getitem__(self, value: Hashable) -> Mapping[Hashable, EdgeData]:
        return self._lists.neighbours(value)

    def items(self) -> ItemsView[Hashable, Mapping[Hashable, EdgeData]]:
        """NetworkX's `adjacency` hands these lists to its caller, who expects dictionaries."""
        return ItemsView(_DecodedAdjacency(self._lists, self._count))


class _DecodedAdjacency(_Adjacency):
    def __getitem__(self, vertex: Hashable) -> DecodedList:
        return self._lists.whole(vertex)
