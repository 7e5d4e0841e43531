"""The contents of a view, and the further views that are made from it."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from pastore._lazy import lazy
from pastore.labels.stored import StoredLabels
from pastore.native.types import BoolArray, Int64Array
from pastore.query.adjacency import Adjacency
from pastore.query.conditions.terms import EndIn, Term, all_of, conjuncts
from pastore.query.conditions.vertex_sets import VertexSet
from pastore.query.contents import ScanBatch, StoreContents
from pastore.query.edge_tests import EdgeTests
from pastore.query.request import ListRequest
from pastore.query.rows import RowNumbers
from pastore.query.scan import Edges
from pastore.query.views.adjacency import view_adjacency
from pastore.query.views.cut import Cut
from pastore.query.views.kept_edges import KeptEdges
from pastore.query.views.labels import labels_at, positions_as_labels
from pastore.query.views.recipe import EdgeMask, Recipe, VertexCondition
from pastore.query.views.scan import count_cut, scan_cut
from pastore.store.open_store import OpenStore


class ViewContents:
    """The `Contents` of a view. Making one reads nothing.

    Its counts and its cut explain their own faults, since callers take them for plain attributes.
    """

    def __init__(self, store: OpenStore, recipe: Recipe) -> None:
        self.store = store
        self.recipe = recipe
        self._whole = StoreContents(store)
        self.has_every_vertex = recipe.cut.vertices is None and recipe.vertex_condition is None
        self._is_induced = not conjuncts(recipe.cut.where) and recipe.edge_mask is None
        """Whether it keeps every edge among its vertices."""
        self.has_every_edge = self.has_every_vertex and self._is_induced
        self.is_reversed = recipe.cut.is_reversed
        self.known_edges = self._whole.num_edges if self.has_every_edge else None
        """The number of edges, or None until they have been counted."""

    def narrowed(self, term: Term) -> ViewContents:
        """The same, with only the edges that meet a term."""
        cut = self.recipe.cut
        return self._with(self.recipe._replace(cut=cut._replace(where=all_of(cut.where, term))))

    def masked(self, mask: BoolArray) -> ViewContents:
        """The same, with only the edges that a mask picks. It has `num_edges` items."""
        # The mask implies all the terms. Those on the ends stay, as they tell a scan where to look.
        on_ends = [term for term in conjuncts(self.recipe.cut.where) if isinstance(term, EndIn)]
        cut = self.recipe.cut._replace(where=all_of(*on_ends))
        return self._with(self.recipe._replace(cut=cut, edge_mask=EdgeMask.of(self.cut, mask)))

    def induced(self, chosen: VertexSet | Term, by_index: bool) -> ViewContents:
        """The subgraph of its vertices that are in a set of the store's, or that meet a term.

        With `by_index`, the subgraph calls them by their indices here.
        """
        recipe = self.recipe
        if by_index:
            among = VertexSet(range(self.num_vertices)) if self._vertices is None else self._vertices
            recipe = recipe._replace(numbered_among=among)
        if isinstance(chosen, VertexSet):
            members = chosen if recipe.cut.vertices is None else chosen & recipe.cut.vertices
            return self._with(recipe._replace(cut=recipe.cut._replace(vertices=members)))
        term = all_of(recipe.vertex_condition.term, chosen) if recipe.vertex_condition else chosen
        return self._with(recipe._replace(vertex_condition=VertexCondition(term)))

    def reversed(self) -> ViewContents:
        turned = self._with(
            self.recipe._replace(cut=self.recipe.cut._replace(is_reversed=not self.is_reversed))
        )
        turned.known_edges = self.known_edges
        return turned

    def _with(self, recipe: Recipe) -> ViewContents:
        return ViewContents(self.store, recipe)

    @lazy
    def _vertices(self) -> VertexSet | None:
        listed = self.recipe.cut.vertices
        if self.recipe.vertex_condition is None:
            return listed
        with self.store.explaining_faults():
            meeting = self.recipe.vertex_condition.members(self.store)
        return meeting if listed is None else meeting & listed

    @lazy
    def cut(self) -> Cut:
        where = self.recipe.cut.where
        if self.recipe.edge_mask:
            with self.store.explaining_faults():
                where = all_of(where, self.recipe.edge_mask.term(self.store))
        return Cut(where, self._vertices, self.is_reversed)

    @lazy
    def _kept(self) -> KeptEdges:
        kept = KeptEdges(self.store, self.cut)
        self.store.mapped.require_open()
        return kept

    @property
    def known_vertices(self) -> int | None:
        """The number of vertices, or None if to count them would take reading."""
        is_unread = self.recipe.vertex_condition is not None and "_vertices" not in vars(self)
        return None if is_unread else self.num_vertices

    @property
    def num_vertices(self) -> int:
        return self._whole.num_vertices if self._vertices is None else len(self._vertices)

    @property
    def num_edges(self) -> int:
        if self.known_edges is None:
            with self.store.explaining_faults():
                count = count_cut(self.store, self.cut)
            self.store.mapped.require_open()
            self.known_edges = count
        return self.known_edges

    @lazy
    def labels(self) -> StoredLabels:
        if self._vertices is None:
            return self._whole.labels
        if self.recipe.numbered_among is not None:
            return positions_as_labels(self.recipe.numbered_among, self._vertices)
        return labels_at(self._whole.labels, self._vertices)

    def stored_vertices(self, vertices: Int64Array) -> Int64Array:
        return vertices if self._vertices is None else self._vertices.members_at(vertices)

    def own_vertices(self, stored: Int64Array) -> Int64Array:
        return stored if self._vertices is None else self._vertices.positions_of(stored)

    def vertex_rows(self, start: int, stop: int) -> RowNumbers:
        if self._vertices is None:
            return range(start, stop)
        if self._vertices.is_range:
            return self._vertices.bounds[start:stop]
        return self._vertices.members_at(np.arange(start, stop))

    def edge_ids(self) -> Iterator[RowNumbers]:
        return self._whole.edge_ids() if self.has_every_edge else self._kept.ids()

    def adjacency(self, request: ListRequest) -> Adjacency:
        return view_adjacency(self.store, self.cut, request)

    def stored_ends(self, sources: Int64Array, targets: Int64Array) -> Edges:
        """The store's sources and targets for pairs of its own."""
        tails = self.stored_vertices(sources)
        heads = self.stored_vertices(targets)
        return (heads, tails) if self.is_reversed else (tails, heads)

    def _own_ends(self, sources: Int64Array, targets: Int64Array) -> Edges:
        tails = self.own_vertices(sources)
        heads = self.own_vertices(targets)
        return (heads, tails) if self.is_reversed else (tails, heads)

    def edge_tests(self, either_way: bool) -> EdgeTests:
        return _ViewTests(self, either_way, self._whole.edge_tests(either_way) if self._is_induced else None)

    def least_ids(self, sources: Int64Array, targets: Int64Array, either_way: bool) -> Int64Array:
        finder = self._whole if self._is_induced else self._kept
        return finder.least_ids(*self.stored_ends(sources, targets), either_way)

    def has_ids(self, ids: Int64Array) -> BoolArray:
        return self._whole.has_ids(ids) if self.has_every_edge else self._kept.has_ids(ids)

    def endpoints(self, ids: Int64Array) -> Edges:
        return self._own_ends(*self._whole.endpoints(ids))

    def scan(self, slots: range, batch_size: int, threads: int) -> Iterator[ScanBatch]:
        for batch in scan_cut(self.store, self.cut, slots, batch_size, threads):
            yield ScanBatch(*self._own_ends(batch.sources, batch.targets), batch.ids)


class _ViewTests:
    """The `EdgeTests` of a view. It has the store's own if those tell enough, and otherwise seeks an id."""

    def __init__(self, view: ViewContents, either_way: bool, stored: EdgeTests | None) -> None:
        self._view = view
        self._either_way = either_way
        self._stored = stored

    def one(self, source: int, target: int) -> bool:
        return bool(self.many(np.array([source]), np.array([target]))[0])

    def many(self, sources: Int64Array, targets: Int64Array) -> BoolArray:
        if self._stored is None:
            return self._view.least_ids(sources, targets, self._either_way) >= 0
        return self._stored.many(*self._view.stored_ends(sources, targets))
