"""A view's lists."""

from __future__ import annotations

from pastore.edges.protocol import BOTH, IN, OUT
from pastore.query.adjacency import Adjacency
from pastore.query.conditions.needs import needs_of
from pastore.query.conditions.program import Program
from pastore.query.conditions.terms import Term, conjuncts
from pastore.query.edge_tables import CopyTable
from pastore.query.indexed import adjacency_of
from pastore.query.request import ListRequest
from pastore.query.sources import NO_FILTER, ListFilter, StoreSource, both_sides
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
    kept = NO_FILTER if keeps_all else _filter_of(store, cut.kept_edges, request)
    source = StoreSource(store, kept)
    answer = both_sides(source, store, request, (IN, OUT)) if swaps_sides else source.answer(request)
    if cut.vertices is not None:
        return Adjacency(store, request, renumbered(answer, cut.vertices))
    needs = needs_of(cut.where)
    # Two sides from two indexes have a joined table, so this is one index.
    if not (isinstance(answer.table, CopyTable) and needs.references and not needs.ends):
        return Adjacency(store, request, answer)
    is_ordered = kept.is_ordered(answer.table.direction)
    searched = set(kept.columns) - set(kept.columns_beside_order)
    # To search an order is quicker than to fetch the keys by id.
    if is_ordered and not searched.issubset(store.layout.index_properties):
        return Adjacency(store, request, answer)
    program = Program(store, cut.where, answer.table.direction)
    return FilteredIndexAdjacency(request, answer, answer.table, program, is_ordered)


def _filter_of(store: OpenStore, term: Term, request: ListRequest) -> ListFilter:
    if not store.layout.orders:
        return TermFilter(store, term)
    # A store with no order must not wait for these to load.
    from pastore.query.views.key_search import ordered_term
    from pastore.query.views.order_filter import OrderFilter

    split = ordered_term(store, term)
    return OrderFilter(store, term, split, request.whole) if split else TermFilter(store, term)
