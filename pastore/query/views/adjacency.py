"""A view's lists."""

from __future__ import annotations

from pastore.edges.protocol import BOTH, IN, OUT
from pastore.query.adjacency import Adjacency
from pastore.query.conditions.terms import conjuncts
from pastore.query.indexed import adjacency_of
from pastore.query.request import ListRequest
from pastore.query.sources import StoreSource, both_sides
from pastore.query.views.cut import Cut
from pastore.store.open_store import OpenStore

_TURNED = {OUT: IN, IN: OUT, BOTH: BOTH}


def view_adjacency(store: OpenStore, cut: Cut, request: ListRequest) -> Adjacency:
    """The direction and the vertices are the view's own. Edge ids are the store's."""
    if cut.is_reversed:
        request = request._replace(direction=_TURNED[request.direction])
    # A view's edges out come before its edges in. An undirected store's lists have no such order.
    swaps_sides = cut.is_reversed and request.direction == BOTH and store.layout.directed
    keeps_all = not conjuncts(cut.kept_edges)
    if keeps_all and not swaps_sides:
        return adjacency_of(store, request)
    if keeps_all:
        source = StoreSource(store)
    else:
        # A view that is only reversed does without these kernels.
        from pastore.query.views.source import TermFilter

        source = StoreSource(store, TermFilter(store, cut.kept_edges))
    answer = both_sides(source, store, request, (IN, OUT)) if swaps_sides else source.answer(request)
    if cut.vertices is not None:
        from pastore.query.views.renumbered import renumbered

        answer = renumbered(answer, cut.vertices)
    return Adjacency(store, request, answer)
