"""A store as a NetworkX graph.

The view is an instance of a stock class whose dictionaries are replaced by lazy mappings, as in NetworkX's
own views. So whatever makes a new graph of the same class, such as `copy`, makes an ordinary one.
"""

from __future__ import annotations

from collections.abc import ItemsView, Iterator, Mapping
from typing import TYPE_CHECKING, Any

from pastore._extras import require
from pastore.errors import VertexNotFoundError
from pastore.interop.networkx_lists import NO_ATTRIBUTES, FrozenDict, Lists, NodeRule, attributes
from pastore.query.view import store_of

if TYPE_CHECKING:
    from pastore.api.graph import Graph


def as_networkx(g: Graph, multigraph: bool = False) -> Any:
    """A frozen NetworkX graph that reads the store when it is asked."""
    nx = require("networkx", "networkx")
    store_of(g)
    undirected, directed = (nx.MultiGraph, nx.MultiDiGraph) if multigraph else (nx.Graph, nx.DiGraph)
    view = directed() if g.directed else undirected()
    rule = NodeRule(g)
    view._node = _Nodes(rule)
    view._adj = _Adjacency(Lists(rule, False, multigraph))
    if g.directed:
        view._pred = _Adjacency(Lists(rule, True, multigraph))
    return nx.freeze(view)


class _ByVertex(Mapping[Any, Any]):
    def __init__(self, rule: NodeRule) -> None:
        self._rule = rule
        self._graph = rule.graph

    def __len__(self) -> int:
        return len(self._graph)

    def __iter__(self) -> Iterator[Any]:
        return iter(self._graph)

    def __contains__(self, vertex: object) -> bool:
        return self._rule.node(vertex) in self._graph

    def __repr__(self) -> str:
        return f"<lazy mapping over {self._graph!r}>"


class _Nodes(_ByVertex):
    def __getitem__(self, vertex: Any) -> FrozenDict:
        if vertex not in self:
            raise VertexNotFoundError(vertex)
        columns = self._graph.vertex_properties
        node = [self._rule.node(vertex)]
        return attributes({name: columns[name][node] for name in columns}, 1)[0] if columns else NO_ATTRIBUTES


class _Adjacency(_ByVertex):
    def __init__(self, lists: Lists) -> None:
        super().__init__(lists.rule)
        self._lists = lists

    def __getitem__(self, vertex: Any) -> Mapping[Any, FrozenDict]:
        return self._lists.neighbours(vertex)

    def items(self) -> ItemsView[Any, Any]:
        """`Graph.adjacency` hands these lists to its caller, who expects dictionaries."""
        return ItemsView(_DecodedAdjacency(self._lists))


class _DecodedAdjacency(_Adjacency):
    def __getitem__(self, vertex: Any) -> FrozenDict:
        return self._lists.whole(vertex)
