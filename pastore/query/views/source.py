"""Wrapping the parts of one store's lists in those that keep only the edges that meet a term."""

from __future__ import annotations

from collections.abc import Sequence

from pastore.edges.lists import JoinedLists, ListPart
from pastore.edges.protocol import BOTH, IN, OUT
from pastore.query.conditions.needs import needs_of
from pastore.query.conditions.program import Program
from pastore.query.conditions.terms import EVERY_EDGE, End, Term, all_of, conjuncts
from pastore.query.views.ends import asks_only, demand_on, is_symmetric, range_of_end
from pastore.query.views.filtered import filtered_part
from pastore.query.views.narrowed import narrowed_part
from pastore.query.views.sieved import sieved_part
from pastore.store.open_store import OpenStore


class TermFilter:
    """The `ListFilter` of a term."""

    def __init__(self, store: OpenStore, term: Term) -> None:
        self._store = store
        self._term = term
        needs = needs_of(term)
        self.edge_ids = needs.ids
        self.columns = needs.columns
        self.columns_beside_order = needs.columns
        self.tells_ends_apart = not is_symmetric(term)

    def is_ordered(self, direction: int) -> bool:
        return False

    def wrap(self, parts: Sequence[ListPart], direction: int, from_index: bool) -> Sequence[ListPart]:
        # Under a symmetric term, the owner may as well be the source.
        side = OUT if direction == BOTH and not self.tells_ends_apart else direction
        left_over = self._term
        if side != BOTH:
            owner: End = "target" if side == IN else "source"
            ascends = from_index or (self._store.layout.labelled and direction != BOTH)
            parts = self._narrowed(parts, owner, ascends)
            left_over = all_of(*(each for each in conjuncts(self._term) if not asks_only(each, owner)))
        program = Program(self._store, left_over, direction if from_index else None)
        if program.constant:
            return parts
        if program.constant is not None:
            # No owner passes this program, so no list is read.
            return [narrowed_part(JoinedLists(parts), program, None)]
        with_gaps = sieved_part(JoinedLists(parts), program, side)
        return [filtered_part(with_gaps, 2 * self._store.layout.num_edges)]

    def _narrowed(self, parts: Sequence[ListPart], owner: End, ascends: bool) -> Sequence[ListPart]:
        """The lists without those of the owners that fail. What else they leave out, the term would too."""
        demand = demand_on(self._term, owner)
        owners = None if demand == EVERY_EDGE else Program(self._store, demand)
        everything = range(self._store.layout.num_vertices)
        neighbours = range_of_end(self._term, "target" if owner == "source" else "source", everything)
        is_searched = ascends and neighbours != everything
        if not owners and not is_searched:
            return parts
        return [narrowed_part(JoinedLists(parts), owners, neighbours if is_searched else None)]
