"""The mappings from a vertex's neighbours to its edges' data, for the NetworkX view.

A short list is decoded into a dictionary at once. A long one asks the store for membership and length, and
is decoded when it is iterated, or when the questions about it have cost as much as decoding would.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, ItemsView, Iterator, KeysView, Mapping, ValuesView
from typing import TypeAlias, cast

import numpy as np

from pastore._lazy import lazy
from pastore.edges.protocol import IN, OUT
from pastore.errors import VertexNotFoundError
from pastore.interop.list_cache import ListCache
from pastore.interop.networkx_values import NO_ATTRIBUTES, Attributes, FrozenDict, Node, NodeRule, attributes
from pastore.query.handle import by_index_of, is_directed, queries_of, store_of

_ENTRIES_A_QUESTION = 64
"""About this many neighbours are decoded in the time of one edge test."""
_DICTIONARY_ENTRIES = 3
"""An edge's dictionary of attributes takes the memory of about so many neighbours without one."""

EdgeData: TypeAlias = FrozenDict[object]
"""What a list holds for a neighbour: the edge's attributes, or in a multigraph each edge's under its key."""

_ListsWithValues: TypeAlias = tuple[np.ndarray, np.ndarray, np.ndarray, dict[str, np.ndarray]]
"""Offsets, neighbours, edge ids and properties."""

_ONE_EDGE: EdgeData = FrozenDict({0: NO_ATTRIBUTES})


def _plain_edges(count: int) -> EdgeData:
    """A multigraph's data for so many parallel edges without attributes."""
    return _ONE_EDGE if count == 1 else FrozenDict(dict.fromkeys(range(count), NO_ATTRIBUTES))


class DecodedList(FrozenDict[EdgeData]):
    """A whole list. It finds a neighbour by any value that stands for it."""

    __slots__ = ("rule",)
    rule: NodeRule

    def __contains__(self, value: object) -> bool:
        return dict.__contains__(self, self.rule.node(value))

    def __getitem__(self, value: object) -> EdgeData:
        data = dict.get(self, self.rule.node(value))
        if data is None:
            raise KeyError(value)
        return data

    def get(self, value: object, default: object = None) -> object:  # type: ignore[override]
        return dict.get(self, self.rule.node(value), default)


class NodeLists:
    """The lists of one direction, OUT or IN."""

    def __init__(self, rule: NodeRule, direction: int, multigraph: bool) -> None:
        self.rule = rule
        self._handle = rule.handle
        self._direction = direction
        self._multigraph = multigraph
        self._directed = is_directed(rule.handle)
        self._layout = store_of(rule.handle).layout
        self._properties = list(self._layout.edge_properties)

        items = sum(column.kind.row or 1 for column in self._layout.edge_properties.values())
        edge_cost = 1 + _DICTIONARY_ENTRIES + items // 2 if items else 1
        self.decoded = ListCache[DecodedList](lambda neighbours: edge_cost * len(neighbours))
        # Long lists stay known after their entries are dropped, and so do their lengths.
        self._long = ListCache[_LongList](lambda _: 0)

    def __reduce__(self) -> tuple[object, ...]:
        return NodeLists, (self.rule, self._direction, self._multigraph)

    def neighbours(self, value: object) -> Mapping[Hashable, EdgeData]:
        """The list of the node that a value stands for. It is decoded only if it is short."""
        store_of(self._handle)  # A closed graph gives no answer from the cache either.
        vertex = self.rule.node(value)
        if vertex is None:
            raise VertexNotFoundError(value)
        if (decoded := self.decoded.get(vertex)) is not None:
            return decoded
        if (long := self._long.get(vertex)) is not None:
            return long
        degree = int(queries_of(self._handle).degree(vertex, self._direction))
        if degree <= _ENTRIES_A_QUESTION:
            return self._decode(vertex)
        long = _LongList(self, vertex, degree)
        self._long.add(vertex, long)
        return long

    def whole(self, vertex: Hashable) -> DecodedList:
        """The list of a node, decoded however long it is."""
        store_of(self._handle)
        known = self.decoded.get(vertex)
        return self._decode(vertex) if known is None else known

    def _decode(self, vertex: Hashable) -> DecodedList:
        entries = self._with_attributes(vertex) if self._properties else self._without_attributes(vertex)
        neighbours = DecodedList(entries)
        neighbours.rule = self.rule
        self.decoded.add(vertex, neighbours)
        return neighbours

    def _without_attributes(self, vertex: Hashable) -> dict[Hashable, EdgeData]:
        listed = queries_of(self._handle).neighbours(vertex, self._direction).tolist()
        if not self._multigraph:
            return dict.fromkeys(listed, NO_ATTRIBUTES)
        counts = Counter(listed)
        if not self._directed and vertex in counts:
            counts[vertex] //= 2  # An undirected self-loop is listed twice.
        return {neighbour: _plain_edges(count) for neighbour, count in counts.items()}

    def _with_attributes(self, vertex: Hashable) -> dict[Hashable, EdgeData]:
        """Parallel edges go by their ids, so that both ends agree. A self-loop may be listed twice."""
        batch = queries_of(self._handle).lists([vertex], self._direction, True, True)
        _, listed, ids, columns = cast(_ListsWithValues, batch)
        edges_to: dict[Hashable, dict[int, Attributes]] = {}
        for neighbour, edge_id, row in zip(listed.tolist(), ids.tolist(), attributes(columns, len(ids))):
            edges_to.setdefault(neighbour, {})[edge_id] = row
        if not self._multigraph:
            return {neighbour: edges[min(edges)] for neighbour, edges in edges_to.items()}
        return {
            neighbour: FrozenDict(enumerate(map(edges.get, sorted(edges))))
            for neighbour, edges in edges_to.items()
        }

    def _ends(self, vertex: Node, neighbour: Node | None) -> tuple[Node | None, Node | None]:
        """The source and the target of the edge by which a list would have a neighbour."""
        return (neighbour, vertex) if self._direction == IN else (vertex, neighbour)

    def has(self, vertex: Node, neighbour: Node | None) -> bool:
        """Whether a list has a neighbour, by an edge test."""
        source, target = self._ends(vertex, neighbour)
        return bool(queries_of(self._handle).has_edge(source, target, False))

    def edge_data(self, vertex: Node, neighbour: Node) -> EdgeData | None:
        """What a list holds for a neighbour that it has, or None if only decoding a long list can tell."""
        queries = queries_of(self._handle)
        if self._multigraph and not self._layout.deduplicated:
            return None if self._properties else self._parallel_edges(vertex, neighbour)
        if not self._properties:
            return _ONE_EDGE if self._multigraph else NO_ATTRIBUTES
        edge_id = queries.edge_id(*self._ends(vertex, neighbour))
        (row,) = attributes(queries.edge_rows(self._properties, np.array([edge_id])), 1)
        return FrozenDict({0: row}) if self._multigraph else row

    def _parallel_edges(self, vertex: Node, neighbour: Node) -> EdgeData | None:
        """Count the edges in the neighbour's opposite list, unless that is long too."""
        queries = queries_of(self._handle)
        opposite = OUT if self._direction == IN else IN
        if queries.degree(neighbour, opposite) > _ENTRIES_A_QUESTION:
            return None
        return _plain_edges(queries.neighbours(neighbour, opposite).tolist().count(vertex))

    def count_distinct(self, vertex: Node, degree: int) -> int:
        """How many different neighbours a list of `degree` entries has. The list must not be empty."""
        store_of(self._handle)
        if self._layout.deduplicated:
            has_double_loop = not self._directed and self.has(vertex, vertex)
            return degree - 1 if has_double_loop else degree
        # No store records which edges are parallel, but counting them needs no labels and no dictionary.
        index = queries_of(self._handle).index(vertex)
        indices = queries_of(by_index_of(self._handle)).neighbours(index, self._direction)
        if not self._layout.labelled:
            indices.sort()
        return 1 + int(np.count_nonzero(indices[1:] != indices[:-1]))


class _LongList(Mapping[Hashable, EdgeData]):
    """A list that is decoded only when need be. Its entries belong to the cache, so it holds no memory."""

    def __init__(self, lists: NodeLists, vertex: Node, degree: int) -> None:
        self._lists = lists
        self._vertex = vertex
        self._degree = degree
        self._questions = 0

    def _whole(self) -> DecodedList:
        self._questions = 0
        return self._lists.whole(self._vertex)

    def _whole_if_worthwhile(self) -> DecodedList | None:
        self._questions += 1
        if self._questions * _ENTRIES_A_QUESTION > self._degree:
            return self._whole()
        return self._lists.decoded.get(self._vertex)

    def __contains__(self, value: object) -> bool:
        if (whole := self._whole_if_worthwhile()) is not None:
            return value in whole
        return self._lists.has(self._vertex, self._lists.rule.node(value))

    def __getitem__(self, value: object) -> EdgeData:
        if (whole := self._whole_if_worthwhile()) is not None:
            return whole[value]
        neighbour = self._lists.rule.node(value)
        if not self._lists.has(self._vertex, neighbour) or neighbour is None:
            raise KeyError(value)
        data = self._lists.edge_data(self._vertex, neighbour)
        return self._whole()[value] if data is None else data

    @lazy
    def _length(self) -> int:
        return self._lists.count_distinct(self._vertex, self._degree)

    def __len__(self) -> int:
        return self._length

    def __bool__(self) -> bool:
        return True

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self._whole())

    def __reversed__(self) -> Iterator[Hashable]:
        return reversed(self._whole())

    def keys(self) -> KeysView[Hashable]:
        return self._whole().keys()

    def items(self) -> ItemsView[Hashable, EdgeData]:
        return self._whole().items()

    def values(self) -> ValuesView[EdgeData]:
        return self._whole().values()

    def copy(self) -> dict[Hashable, EdgeData]:
        return dict(self.items())

    def __reduce__(self) -> tuple[object, ...]:
        return dict, (self.copy(),)

    def __repr__(self) -> str:
        return repr(self._whole())
