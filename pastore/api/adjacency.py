"""The methods of a `Graph` that ask about single lists, degrees and edges."""

from __future__ import annotations

from typing import overload

from pastore.api.types import BoolArray, IntArray, Integer, Integers, Label, LabelArray, Vertex, Vertices
from pastore.edges.protocol import BOTH, IN, OUT
from pastore.query.handle import GraphHandle, short_call

# mypy: disable-error-code="overload-overlap"
# A string is one vertex, though mypy can imagine one that is also several.


class AdjacencyMethods(GraphHandle):
    """Lists, degrees and edge tests. A short call answers if it can, and otherwise the general query does."""

    _short_out_list = short_call(lambda calls: calls.one_list[OUT])
    _short_in_list = short_call(lambda calls: calls.one_list[IN])
    _short_all_list = short_call(lambda calls: calls.one_list[BOTH])
    _short_out_entry = short_call(lambda calls: calls.one_entry[OUT])
    _short_in_entry = short_call(lambda calls: calls.one_entry[IN])
    _short_all_entry = short_call(lambda calls: calls.one_entry[BOTH])
    _short_out_degree = short_call(lambda calls: calls.degrees[OUT])
    _short_in_degree = short_call(lambda calls: calls.degrees[IN])
    _short_all_degree = short_call(lambda calls: calls.degrees[BOTH])
    _short_has_edge = short_call(lambda calls: calls.one_test[False])
    _short_adjacent = short_call(lambda calls: calls.one_test[True])

    def out_neighbors(self, v: Vertex) -> LabelArray:
        """The targets of the edges from `v`."""
        found = self._short_out_list(v)
        return self._queries.neighbours(v, OUT) if found is None else found

    def in_neighbors(self, v: Vertex) -> LabelArray:
        """The sources of the edges into `v`."""
        found = self._short_in_list(v)
        return self._queries.neighbours(v, IN) if found is None else found

    def neighbors(self, v: Vertex) -> LabelArray:
        """The out-neighbours and the in-neighbours of `v` together."""
        found = self._short_all_list(v)
        return self._queries.neighbours(v, BOTH) if found is None else found

    @overload
    def out_neighbor(self, v: Vertex, i: Integer) -> Label: ...
    @overload
    def out_neighbor(self, v: Vertex | Vertices, i: Integer | Integers) -> LabelArray: ...
    def out_neighbor(self, v: Vertex | Vertices, i: Integer | Integers) -> Label | LabelArray:
        """`out_neighbors(v)[i]`, without decoding the list. Arrays are broadcast."""
        found = self._short_out_entry(v, i)
        return self._queries.neighbour(v, OUT, i) if found is None else found

    @overload
    def in_neighbor(self, v: Vertex, i: Integer) -> Label: ...
    @overload
    def in_neighbor(self, v: Vertex | Vertices, i: Integer | Integers) -> LabelArray: ...
    def in_neighbor(self, v: Vertex | Vertices, i: Integer | Integers) -> Label | LabelArray:
        """`in_neighbors(v)[i]`, without decoding the list. Arrays are broadcast."""
        found = self._short_in_entry(v, i)
        return self._queries.neighbour(v, IN, i) if found is None else found

    @overload
    def neighbor(self, v: Vertex, i: Integer) -> Label: ...
    @overload
    def neighbor(self, v: Vertex | Vertices, i: Integer | Integers) -> LabelArray: ...
    def neighbor(self, v: Vertex | Vertices, i: Integer | Integers) -> Label | LabelArray:
        """`neighbors(v)[i]`, without decoding the list. Arrays are broadcast."""
        found = self._short_all_entry(v, i)
        return self._queries.neighbour(v, BOTH, i) if found is None else found

    @overload
    def out_degree(self, v: Vertex) -> int: ...
    @overload
    def out_degree(self, v: Vertices | None = None) -> IntArray: ...
    def out_degree(self, v: Vertex | Vertices | None = None) -> int | IntArray:
        """The number of edges from `v`. It takes an array too, and by default all vertices."""
        found = self._short_out_degree(v)
        return self._queries.degree(v, OUT) if found is None else found

    @overload
    def in_degree(self, v: Vertex) -> int: ...
    @overload
    def in_degree(self, v: Vertices | None = None) -> IntArray: ...
    def in_degree(self, v: Vertex | Vertices | None = None) -> int | IntArray:
        """The number of edges into `v`. It takes an array too, and by default all vertices."""
        found = self._short_in_degree(v)
        return self._queries.degree(v, IN) if found is None else found

    @overload
    def degree(self, v: Vertex) -> int: ...
    @overload
    def degree(self, v: Vertices | None = None) -> IntArray: ...
    def degree(self, v: Vertex | Vertices | None = None) -> int | IntArray:
        """The length of `neighbors(v)`. It takes an array too, and by default all vertices."""
        found = self._short_all_degree(v)
        return self._queries.degree(v, BOTH) if found is None else found

    @overload
    def has_edge(self, u: Vertex, v: Vertex) -> bool: ...
    @overload
    def has_edge(self, u: Vertex | Vertices, v: Vertex | Vertices) -> BoolArray: ...
    def has_edge(self, u: Vertex | Vertices, v: Vertex | Vertices) -> bool | BoolArray:
        """Whether an edge goes from `u` to `v`, and False if either is unknown. Arrays are broadcast."""
        found = self._short_has_edge(u, v)
        return self._queries.has_edge(u, v, False) if found is None else found

    @overload
    def adjacent(self, u: Vertex, v: Vertex) -> bool: ...
    @overload
    def adjacent(self, u: Vertex | Vertices, v: Vertex | Vertices) -> BoolArray: ...
    def adjacent(self, u: Vertex | Vertices, v: Vertex | Vertices) -> bool | BoolArray:
        """Whether an edge joins `u` and `v` in either direction. Arrays are broadcast."""
        found = self._short_adjacent(u, v)
        return self._queries.has_edge(u, v, True) if found is None else found

    @overload
    def edge_id(self, u: Vertex, v: Vertex) -> int: ...
    @overload
    def edge_id(self, u: Vertex | Vertices, v: Vertex | Vertices) -> IntArray: ...
    def edge_id(self, u: Vertex | Vertices, v: Vertex | Vertices) -> int | IntArray:
        """The least id of the edges from `u` to `v`, or -1 if there is none. Arrays are broadcast."""
        return self._queries.edge_id(u, v)

    @overload
    def endpoints(self, ids: Integer) -> tuple[Label, Label]: ...
    @overload
    def endpoints(self, ids: Integers) -> tuple[LabelArray, LabelArray]: ...
    def endpoints(self, ids: Integer | Integers) -> tuple[Label, Label] | tuple[LabelArray, LabelArray]:
        """`(sources, targets)` of one edge id or of an array of them, as `edges()` gives them."""
        return self._queries.endpoints(ids)
