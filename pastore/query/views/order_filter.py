"""Wrapping the parts of a store's lists in those that search an order for what a term asks of its keys."""

from __future__ import annotations

from collections.abc import Sequence

from pastore.edges.lists import JoinedLists, ListPart
from pastore.query.conditions.needs import needs_of
from pastore.query.conditions.terms import Term, conjuncts
from pastore.query.views.key_search import KeySearch, OrderedTerm
from pastore.query.views.ordered import ordered_part
from pastore.query.views.routed import routed_part
from pastore.query.views.source import TermFilter
from pastore.query.views.windows import Windows
from pastore.store.open_store import OpenStore


class OrderFilter(TermFilter):
    """The `ListFilter` of a term that an order decides in part. The rest tests what the order gives."""

    def __init__(self, store: OpenStore, term: Term, split: OrderedTerm, reads_whole: bool) -> None:
        """With `reads_whole`, it also makes the form that is quickest for many whole lists."""
        super().__init__(store, term)
        self._split = split
        self._reads_whole = reads_whole
        self.columns_beside_order = needs_of(split.rest).columns
        copied = store.layout.index_properties
        self._has_copies = all(leaf.column in copied for leaf in split.leaves if leaf)

    def is_ordered(self, direction: int) -> bool:
        return direction in self._store.layout.orders

    def wrap(self, parts: Sequence[ListPart], direction: int, from_index: bool) -> Sequence[ListPart]:
        store = self._store
        # Positions in an index's lists say nothing of an unlabelled store's own.
        if not (self.is_ordered(direction) and (from_index or store.layout.labelled)):
            return super().wrap(parts, direction, from_index)
        search = KeySearch(store, direction, self._split)
        windows = Windows(2 * store.layout.num_edges, store.threads)
        is_numbered = from_index and parts[0] is not store.indexes[direction].part
        searched = ordered_part(JoinedLists(parts), search, windows, is_numbered)
        if conjuncts(self._split.rest):
            (searched,) = TermFilter(store, self._split.rest).wrap([searched], direction, from_index)
        if not (self._reads_whole and from_index and self._has_copies):
            return [searched]
        (tested,) = super().wrap(parts, direction, from_index)
        if not tested.with_gaps:
            # The manifest decides what is asked of the keys.
            return [tested]
        return [searched._replace(with_gaps=routed_part(tested.with_gaps, searched.with_gaps or searched))]
