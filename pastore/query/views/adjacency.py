"""A view's lists."""

from __future__ import annotations

from pastore.edges.protocol import BOTH, IN, OUT
from pastore.query.adjacency import Adjacency
from pastore.query.conditions.needs import needs_of
from pastore.query.conditions.program import Program
from pastore.query.conditions.terms import conjuncts
from pastore.query.edge_tables import CopyTable
from pastore.query.indexed import adjacency_of
from pastore.query.request import ListRequest
from pastore.query.sources import NO_FILTER, StoreSource, both_sides
from pastore.query.views.cut import Cut
from pastore.query.views.indexed import FilteredIndexAdjacency
from pastore.query.views.renumbered import renumbered
from pastore.query.views.source import TermFilter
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
    source = StoreSource(store, NO_FILTER if keeps_all else TermFilter(store, cut.kept_edges))
    answer = both_sides(source, store, request, (IN, OUT)) if swaps_sides else source.answer(request)
    if cut.vertices is not None:
        return Adjacency(store, request, renumbered(answer, cut.vertices))
    needs = needs_of(cut.where)
    # Two sides from two indexes have a joined table, so this is one index.
    if isinstance(answer.table, CopyTable) and needs.references and not needs.ends:
        program = Program(store, cut.where, answer.table.direction)
        return FilteredIndexAdjacency(request, answer, answer.table, program)
    return Adjacency(store, request, answer)
