"""Any stack of views, in one form."""

from __future__ import annotations

from typing import NamedTuple

from pastore.query.conditions.terms import EVERY_EDGE, EndIn, Term, all_of
from pastore.query.conditions.vertex_sets import VertexSet


class Cut(NamedTuple):
    """What a view keeps of a store, with all its selections worked out."""

    where: Term = EVERY_EDGE
    vertices: VertexSet | None = None
    """The view's vertex i is the member at position i. With None it has all the store's vertices."""
    is_reversed: bool = False

    @property
    def kept_edges(self) -> Term:
        """`where`, and that both ends are among the vertices."""
        if self.vertices is None:
            return self.where
        return all_of(EndIn("source", self.vertices), EndIn("target", self.vertices), self.where)
