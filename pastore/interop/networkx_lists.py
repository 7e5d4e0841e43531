"""The mappings from a vertex's neighbours to its edges' attributes, for the NetworkX view.

A short list is decoded into a dictionary at once. A long one asks the store for membership and length, and
is decoded when it is iterated, or when the questions about it have cost as much as decoding would.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import ItemsView, Iterator, Mapping, ValuesView
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np

from pastore._extras import require
from pastore._lazy import lazy
from pastore._notices import notice, shown
from pastore.errors import VertexNotFoundError
from pastore.interop.list_cache import ListCache
from pastore.labels.asked import as_label
from pastore.query.text_pieces import has_string_labels
from pastore.query.view import queries_of, store_of

if TYPE_CHECKING:
    from pastore.api.graph import Graph

_ENTRIES_A_QUESTION = 64
"""About this many neighbours are decoded in the time of one edge test."""
_DICTIONARY_ENTRIES = 3
"""An edge's dictionary of attributes takes the memory of about so many neighbours without one."""


class FrozenDict(dict[Any, Any]):
    """Refuses writes, which would be lost or shared. Its copies are plain dictionaries."""

    __slots__ = ()

    def _refuse(self, *arguments: Any, **keywords: Any) -> NoReturn:
        raise require("networkx", "networkx").NetworkXError("Frozen graph can't be modified")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (dict(self.items()),)


NO_ATTRIBUTES = FrozenDict()
_ONE_EDGE = FrozenDict({0: NO_ATTRIBUTES})


def _edge_keys(count: int) -> FrozenDict:
    return _ONE_EDGE if count == 1 else FrozenDict(dict.fromkeys(range(count), NO_ATTRIBUTES))


def attributes(columns: Mapping[str, np.ndarray], count: int) -> list[FrozenDict]:
    """A dictionary for each of `count` rows, which lacks the names of its nulls."""
    rows: list[dict[str, Any]] = [{} for _ in range(count)]
    for name, column in columns.items():
        data = np.ma.getdata(column)
        missing = np.ma.getmaskarray(column).reshape(count, -1)[:, 0] if count else ()
        data.flags.writeable = False
        # Python's own times would lose nanoseconds.
        values = data.tolist() if data.ndim == 1 and data.dtype.kind not in "mM" else data
        for row, value, is_null in zip(rows, values, missing):
            if not is_null:
                row[name] = value
    return list(map(FrozenDict, rows))


class NodeRule:
    """Turns values into the plain `int` or `str` that NetworkX knows as a node."""

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self._has_warned = False

    @lazy
    def kind(self) -> Any:
        return str if has_string_labels(self.graph) else int

    def node(self, value: Any) -> int | str | None:
        """None if the value can be no node. Whether the graph has the node is not asked."""
        if type(value) is self.kind:
            return value
        hash(value)  # NetworkX relies on a dictionary's TypeError.
        node = as_label(value, self.kind is str)
        if node is not None and not self._has_warned and node != value and node in self.graph:
            self._has_warned = True
            notice(
                f"{shown(value)} stands for the node {shown(node)} but does not equal it, so NetworkX's "
                "algorithms would take them for two nodes; give those the plain int or str"
            )
        return node

    def __reduce__(self) -> tuple[Any, ...]:
        return NodeRule, (self.graph,)


class _Decoded(FrozenDict):
    __slots__ = ("rule",)
    rule: NodeRule

    def __contains__(self, value: object) -> bool:
        return dict.__contains__(self, self.rule.node(value))

    def __getitem__(self, value: Any) -> Any:
        if (edge := self.get(value)) is None:
            raise KeyError(value)
        return edge

    def get(self, value: Any, default: Any = None) -> Any:
        return dict.get(self, self.rule.node(value), default)


class Lists:
    """The lists of one direction. In a multigraph, the edges' keys come before their attributes."""

    def __init__(self, rule: NodeRule, inward: bool, multigraph: bool) -> None:
        self.rule = rule
        self._graph = rule.graph
        self._inward = inward
        self._multigraph = multigraph
        # Long lists stay known after their entries are dropped, and so do their lengths.
        self._columns = dict(rule.graph.edge_properties)
        items = sum(math.prod(column.shape[1:]) for column in self._columns.values())
        weight = 1 + (_DICTIONARY_ENTRIES + items // 2 if items else 0)
        self.decoded = ListCache(lambda entries: weight * len(entries))
        self._long = ListCache(lambda _: 0)

    def __reduce__(self) -> tuple[Any, ...]:
        return Lists, (self.rule, self._inward, self._multigraph)

    def neighbours(self, value: Any) -> Mapping[Any, FrozenDict]:
        store_of(self._graph)
        if (vertex := self.rule.node(value)) is None:
            raise VertexNotFoundError(value)
        if (known := self.decoded.get(vertex)) is not None or (known := self._long.get(vertex)) is not None:
            return known
        degree = _degree(self._graph, vertex, self._inward)
        if degree <= _ENTRIES_A_QUESTION:
            return self._decode(vertex)
        self._long.add(vertex, undecoded := _Undecoded(self, vertex, degree))
        return undecoded

    def whole(self, vertex: Any) -> _Decoded:
        store_of(self._graph)
        known = self.decoded.get(vertex)
        return self._decode(vertex) if known is None else known

    def _decode(self, vertex: Any) -> _Decoded:
        if self._columns:
            neighbours = _Decoded(self._with_attributes(vertex))
        elif self._multigraph:
            counts = Counter(_listed(self._graph, vertex, self._inward).tolist())
            if not self._graph.directed and vertex in counts:
                counts[vertex] //= 2  # An undirected self-loop is listed twice.
            neighbours = _Decoded({neighbour: _edge_keys(count) for neighbour, count in counts.items()})
        else:
            neighbours = _Decoded(
                dict.fromkeys(_listed(self._graph, vertex, self._inward).tolist(), NO_ATTRIBUTES)
            )
        neighbours.rule = self.rule
        self.decoded.add(vertex, neighbours)
        return neighbours

    def _with_attributes(self, vertex: Any) -> dict[Any, FrozenDict]:
        """Parallel edges go by their ids, so that both ends agree. A self-loop may be listed twice."""
        direction = "in" if self._inward else "out"
        _, listed, ids, found = self._graph.neighbors_batch(
            [vertex], direction, edge_ids=True, properties=True
        )
        by_id: dict[Any, dict[int, FrozenDict]] = {}
        for neighbour, edge, row in zip(listed.tolist(), ids.tolist(), attributes(found, len(ids))):
            by_id.setdefault(neighbour, {})[edge] = row
        if not self._multigraph:
            return {neighbour: edges[min(edges)] for neighbour, edges in by_id.items()}
        return {
            neighbour: FrozenDict(enumerate(map(edges.get, sorted(edges))))
            for neighbour, edges in by_id.items()
        }

    def has(self, vertex: Any, neighbour: Any) -> bool:
        return self._graph.has_edge(*((neighbour, vertex) if self._inward else (vertex, neighbour)))

    def edge(self, vertex: Any, neighbour: Any) -> FrozenDict | None:
        """What a list holds for a neighbour that it has, or None if only a long list can tell."""
        if self._columns:
            if self._multigraph and not store_of(self._graph).layout.deduplicated:
                return None
            edge = self._graph.edge_id(*((neighbour, vertex) if self._inward else (vertex, neighbour)))
            (row,) = attributes({name: column[[edge]] for name, column in self._columns.items()}, 1)
            return FrozenDict({0: row}) if self._multigraph else row
        if not self._multigraph:
            return NO_ATTRIBUTES
        if store_of(self._graph).layout.deduplicated:
            return _ONE_EDGE
        if _degree(self._graph, neighbour, not self._inward) > _ENTRIES_A_QUESTION:
            return None
        return _edge_keys(_listed(self._graph, neighbour, not self._inward).tolist().count(vertex))

    def count_distinct(self, vertex: Any, degree: int) -> int:
        graph = self._graph
        if store_of(graph).layout.deduplicated:
            return degree - (not graph.directed and self.has(vertex, vertex))
        # No store records which edges are parallel, but counting them needs no labels and no dictionary.
        indices = _listed(graph.by_index, queries_of(graph).index(vertex), self._inward)
        if not graph.labelled:
            indices.sort()
        return 1 + int(np.count_nonzero(indices[1:] != indices[:-1]))


def _degree(graph: Graph, vertex: Any, inward: bool) -> int:
    return graph.in_degree(vertex) if inward else graph.out_degree(vertex)


def _listed(graph: Graph, vertex: Any, inward: bool) -> np.ndarray:
    return graph.in_neighbors(vertex) if inward else graph.out_neighbors(vertex)


class _Undecoded(Mapping[Any, FrozenDict]):
    """A long list. Its entries belong to the cache, so holding on to this holds no memory."""

    def __init__(self, lists: Lists, vertex: Any, degree: int) -> None:
        self._lists = lists
        self._vertex = vertex
        self._degree = degree
        self._questions = 0

    def _whole(self) -> _Decoded:
        self._questions = 0
        return self._lists.whole(self._vertex)

    def _whole_if_worthwhile(self) -> _Decoded | None:
        self._questions += 1
        if self._questions * _ENTRIES_A_QUESTION > self._degree:
            return self._whole()
        return self._lists.decoded.get(self._vertex)

    def __contains__(self, value: object) -> bool:
        if (whole := self._whole_if_worthwhile()) is not None:
            return value in whole
        return self._lists.has(self._vertex, self._lists.rule.node(value))

    def __getitem__(self, value: Any) -> FrozenDict:
        if (whole := self._whole_if_worthwhile()) is not None:
            return whole[value]
        if not self._lists.has(self._vertex, neighbour := self._lists.rule.node(value)):
            raise KeyError(value)
        edge = self._lists.edge(self._vertex, neighbour)
        return self._whole()[value] if edge is None else edge

    @lazy
    def _length(self) -> int:
        return self._lists.count_distinct(self._vertex, self._degree)

    def __len__(self) -> int:
        return self._length

    def __bool__(self) -> bool:
        return True

    def __iter__(self) -> Iterator[Any]:
        return iter(self._whole())

    def __reversed__(self) -> Iterator[Any]:  # type: ignore[override]
        return reversed(self._whole())

    def keys(self) -> Any:
        return self._whole().keys()

    def items(self) -> ItemsView[Any, FrozenDict]:
        return self._whole().items()

    def values(self) -> ValuesView[FrozenDict]:
        return self._whole().values()

    def copy(self) -> dict[Any, FrozenDict]:
        return dict(self.items())

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, (self.copy(),)

    def __repr__(self) -> str:
        return repr(self._whole())
