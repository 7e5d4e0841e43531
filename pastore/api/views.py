"""The methods of a `Graph` that give views of it. What does the work is imported when one is made."""

from __future__ import annotations

from typing import TYPE_CHECKING, Self, TypeAlias

import numpy as np

from pastore.api.conditions import Condition, Prefix, term_of
from pastore.api.properties import Property
from pastore.api.types import BoolArray, Vertex, Vertices
from pastore.query.handle import GraphHandle, contents_of, is_directed, queries_of, view_of

if TYPE_CHECKING:
    from pastore.query.conditions.terms import Term
    from pastore.query.conditions.vertex_sets import VertexSet

Selection: TypeAlias = Vertex | Vertices | slice | Prefix | Condition | Property
"""Some vertices: labels, a slice or a prefix of labels, a condition on vertex properties, or a NumPy mask."""


def _as_condition(value: object) -> Condition | None:
    """A property of booleans stands for the condition that it is true."""
    if isinstance(value, Property) and value.dtype == bool:
        return value.isin([True])
    return value if isinstance(value, Condition) else None


class ViewMethods(GraphHandle):
    """A view is a `Graph` that shares its store, and so its edge ids, with the graph that it came from."""

    def filter(
        self,
        where: Condition | Property | BoolArray | None = None,
        *,
        sources: Selection | None = None,
        targets: Selection | None = None,
    ) -> Self:
        """A view with the same vertices, and only the edges that meet all that is given.

        The edges keep their ids. In an undirected graph an edge stays if it has one end in `sources` and the
        other in `targets`.

        Args:
            where: A condition on edge properties, a property of booleans, or a mask that follows `edges()`.
            sources: The vertices that an edge may leave, given as for `subgraph`.
            targets: The vertices that an edge may enter.
        """
        from pastore.query.views.selections import checked_mask, ends_term, is_mask

        view = view_of(self)
        if (condition := _as_condition(where)) is not None:
            view = view.narrowed(term_of(condition, self, "edge"))
        elif is_mask(where):
            view = view.masked(checked_mask(where, view.num_edges, "edges"))
        elif where is not None:
            given = f"an array of {where.dtype}" if isinstance(where, np.ndarray) else type(where).__name__
            raise TypeError(
                '`where` is a condition, such as `g.edge_properties["kind"] == "wire"`, '
                f"or a NumPy array of booleans, not {given}; `column.is_null()` finds nulls"
            )
        tails = None if sources is None else self._selected(sources)
        heads = None if targets is None else self._selected(targets)
        if view.is_reversed:
            tails, heads = heads, tails
        view = view.narrowed(ends_term(tails, heads, is_directed(self)))
        return type(self)(self._store, self._by_index, self._oriented, view)

    def subgraph(self, vertices: Selection) -> Self:
        """A view of some vertices and the edges among them. Vertices keep their names, and edges their ids.

        Args:
            vertices: One label or any number; a `slice` of labels, whose end is left out and whose bounds
                need not be labels; a `pastore.prefix`; a condition on vertex properties; or a NumPy mask in
                the order of `vertices()`.

        Raises:
            VertexNotFoundError: The graph lacks one of the labels.
        """
        view = view_of(self).induced(self._selected(vertices), self._by_index)
        return type(self)(self._store, False, self._oriented, view)

    def reverse(self) -> Self:
        """A view with every edge turned round. An undirected graph is its own reverse."""
        view = view_of(self)
        if not is_directed(self):
            return self
        return type(self)(self._store, self._by_index, self._oriented, view.reversed())

    def _selected(self, selection: Selection) -> VertexSet | Term:
        """A set of the store's vertices, or a term that they must meet."""
        from pastore.query.views.selections import selected, with_prefix

        if (condition := _as_condition(selection)) is not None:
            return term_of(condition, self, "vertex")
        contents = contents_of(self)
        with self._store.explaining_faults():
            labels = queries_of(self).labels
            if isinstance(selection, Prefix):
                chosen = with_prefix(contents, labels, selection.text)
            else:
                chosen = selected(contents, labels, selection)
        self._store.mapped.require_open()
        return chosen
