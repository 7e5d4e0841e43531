"""A term as two tests: one that needs only an edge's id, and one that needs its ends decoded."""

from __future__ import annotations

import numpy as np

from pastore._lazy import lazy
from pastore.native.types import Int64Array
from pastore.query.adjacency import Adjacency
from pastore.query.conditions.needs import Leaf, folded, needs_of
from pastore.query.conditions.program import Program
from pastore.query.conditions.terms import AllOf, AnyOf, EndIn, EndWhere, Term, all_of, conjuncts
from pastore.query.conditions.vertex_sets import VertexSet
from pastore.query.contents import ScanBatch
from pastore.query.request import ListRequest
from pastore.query.views import plan
from pastore.query.views.adjacency import view_adjacency
from pastore.query.views.boxes import Cover, cover_of
from pastore.query.views.cut import Cut
from pastore.store.open_store import OpenStore


class Sieve:
    """Any thread may call it."""

    def __init__(self, store: OpenStore, term: Term) -> None:
        self._store = store
        on_ids: list[Term] = []
        on_ends: list[Term] = []
        for each in conjuncts(term):
            (on_ends if needs_of(each).ends else on_ids).append(each)
        self._on_ends = all_of(*on_ends)
        self._on_ids = all_of(*on_ids)
        self._by_id = Program(store, self._on_ids) if on_ids else None
        constant = self._by_id.constant if self._by_id else True
        vertices = store.layout.num_vertices
        self.cover = Cover([], True) if constant is False else cover_of(self._on_ends, vertices)
        """That of the test which needs the ends."""
        self.tests_ids = constant is None
        has_all = any(len(box.sources) == len(box.targets) == vertices for box in self.cover.boxes)
        self.tests_ends = not (has_all and self.cover.is_exact)

    @lazy
    def _by_ends(self) -> Program:
        return Program(self._store, self._on_ends)

    @lazy
    def _on_keys(self) -> Term | None:
        """The part of the test by id that the store's orders decide."""
        if not (self._store.layout.orders and self.tests_ids):
            return None
        from pastore.query.views.key_search import ordered_term

        split = ordered_term(self._store, self._on_ids)
        return split.on_keys if split else None

    def searched_lists(self, request: ListRequest) -> Adjacency | None:
        """The lists without the edges that an order shows to fail, if it can give them with their ids."""
        layout = self._store.layout
        has_ids = layout.labelled or request.direction in layout.ids
        if not (request.direction in layout.orders and has_ids and self._on_keys):
            return None
        return view_adjacency(self._store, Cut(self._on_keys), request)

    def passing(self, ids: range | Int64Array) -> range | Int64Array:
        """The ids that pass the test which needs no ends."""
        if not (self._by_id and self.tests_ids and len(ids)):
            return ids
        return _taken(ids, np.flatnonzero(self._by_id.keeps(None, None, ids)))

    def kept(self, edges: ScanBatch) -> ScanBatch:
        """The edges that pass the test which needs the ends."""
        if not (self.tests_ends and len(edges.ids)):
            return edges
        places = np.flatnonzero(self._by_ends.keeps(*edges))
        if len(places) == len(edges.ids):
            return edges
        return ScanBatch(edges.sources.take(places), edges.targets.take(places), _taken(edges.ids, places))

    def with_sets(self) -> Sieve | None:
        """The same tests with sets in place of the conditions on vertices, or None if there are none."""
        sets: dict[int, VertexSet | None] = {}

        def replaced(leaf: Leaf) -> Term:
            if not isinstance(leaf, EndWhere):
                return leaf
            # The two ends often have the very same term.
            if id(leaf.term) not in sets:
                sets[id(leaf.term)] = _members(self._store, leaf.term)
            members = sets[id(leaf.term)]
            return leaf if members is None else EndIn(leaf.end, members)

        def joined(is_all: bool, parts: list[Term]) -> Term:
            return AllOf(tuple(parts)) if is_all else AnyOf(tuple(parts))

        on_ends = folded(self._on_ends, replaced, joined)
        return Sieve(self._store, all_of(self._on_ids, on_ends)) if sets else None


def _taken(ids: range | Int64Array, places: Int64Array) -> range | Int64Array:
    if len(places) == len(ids):
        return ids
    return places + ids.start if isinstance(ids, range) else ids.take(places)


def _members(store: OpenStore, term: Term) -> VertexSet | None:
    """The vertices that meet a term, unless they are too many to hold."""
    program = Program.of_vertices(store, term)
    vertices = range(store.layout.num_vertices)
    found = [np.empty(0, np.int64)]
    count = 0
    for start in vertices[:: plan.LIMITS.step]:
        kept = program.keeps(None, None, vertices[start : start + plan.LIMITS.step])
        found.append(np.flatnonzero(kept) + start)
        count += len(found[-1])
        if count > plan.LIMITS.members:
            return None
    return VertexSet(np.concatenate(found))
