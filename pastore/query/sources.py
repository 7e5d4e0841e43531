"""What holds a graph's lists, and how each holder answers a request.

A *source* answers with parts that kernels can decode, and with the table that explains their references. The
structures can answer any request. An index answers what it can, and hands the rest to the structures. A
source can also be made of other sources, of any stores, whose answers it combines. With a *filter*, a
source wraps the parts that it picks, and an index serves only if it also has all that the filter reads.
A filter that searches an index's order reads none of the keys that it searches for.

Labelled lists ascend. Among equal neighbours the edges out come before the edges in, and then by edge id.
An unlabelled store's lists have the order of its structures, but an index's lists always ascend.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from pastore.edges.index.ahead import ask_for_lists
from pastore.edges.lists import ListPart
from pastore.edges.merged import merge_lists
from pastore.edges.protocol import BOTH, IN, OUT
from pastore.query.edge_tables import CopyTable, EdgeTable, JoinedTable, SearchedTable, StoreTable
from pastore.query.request import ListRequest
from pastore.store.open_store import OpenStore


class Answer(NamedTuple):
    """How to read what a request asks for."""

    parts: Sequence[ListPart]
    """A list is these, one after another. Samples are drawn from that order."""
    table: EdgeTable
    weighted_parts: Sequence[ListPart] = ()
    """If the request has a weight: the same entries in the same order, with weights for references."""
    needs_sorting: bool = False
    """Whether lists and samples must be sorted once they are decoded."""
    parts_ascend: bool = True
    """Whether each part ascends by itself. It matters only to lists that need sorting."""
    is_indexed: bool = False
    """Whether indexes hold all that the request asks for."""
    read_ahead: Sequence[Callable[[int, int], None]] = ()
    """While a store is cold, each starts reading for the vertices from a first to a last."""


class ListSource(Protocol):
    def answer(self, request: ListRequest) -> Answer: ...


class ListFilter(Protocol):
    """Leaves some of one store's edges out of its lists."""

    edge_ids: bool
    columns: tuple[str, ...]
    """With `edge_ids`, what it reads of each edge besides the ends."""
    columns_beside_order: tuple[str, ...]
    """Those of `columns` that it still reads where an order serves it."""
    tells_ends_apart: bool
    """Whether it must know which end of an entry's edge is the source."""

    def is_ordered(self, direction: int) -> bool:
        """Whether an order serves it. It must then be given all of a list's parts together."""
        ...

    def wrap(self, parts: Sequence[ListPart], direction: int, from_index: bool) -> Sequence[ListPart]:
        """Parts that give the kept entries, in the same order and with the same references."""
        ...


class _NoFilter:
    edge_ids = False
    columns: tuple[str, ...] = ()
    columns_beside_order: tuple[str, ...] = ()
    tells_ends_apart = False

    def is_ordered(self, direction: int) -> bool:
        return False

    def wrap(self, parts: Sequence[ListPart], direction: int, from_index: bool) -> Sequence[ListPart]:
        return parts


NO_FILTER = _NoFilter()


class StructureSource:
    """The lists as a store's structures hold them, whatever indexes there are."""

    def __init__(self, store: OpenStore, kept: ListFilter = NO_FILTER) -> None:
        self._store = store
        self._kept = kept

    def answer(self, request: ListRequest) -> Answer:
        store = self._store
        if request.direction != BOTH or not (store.layout.labelled or self._kept.tells_ends_apart):
            every = self._parts(request.direction)
        elif store.layout.labelled and self._kept.is_ordered(BOTH):
            every = [*self._parts(OUT), *self._parts(IN)]
        else:
            return both_sides(self, store, request)
        parts = self._kept.wrap(every, request.direction, from_index=False)
        answer = Answer(parts, StoreTable(store), parts_ascend=store.layout.labelled)
        if request.weight is None:
            return answer
        from pastore.properties.weights import Weights
        from pastore.query.weighted import weighted_part

        weights = Weights(store.edge_columns[request.weight])
        return answer._replace(weighted_parts=[weighted_part(part, weights) for part in parts])

    def _parts(self, direction: int) -> Sequence[ListPart]:
        held = [structure.parts(direction) for structure in self._store.structures]
        return merge_lists(held) if self._store.layout.labelled else [part for own in held for part in own]


class StoreSource:
    """The lists of a store, from an index wherever one serves."""

    def __init__(self, store: OpenStore, kept: ListFilter = NO_FILTER) -> None:
        self._store = store
        self._kept = kept

    def answer(self, request: ListRequest) -> Answer:
        store = self._store
        if request.direction in store.indexes:
            return _IndexSource(store, self._kept).answer(request)
        if request.direction == BOTH and store.indexes:
            return both_sides(self, store, request)
        return StructureSource(store, self._kept).answer(request)


class _IndexSource:
    """The lists of the directions that have an index."""

    def __init__(self, store: OpenStore, kept: ListFilter) -> None:
        self._store = store
        self._kept = kept

    def _has_copies(self, columns: Sequence[str]) -> bool:
        return all(name in self._store.layout.index_properties for name in columns)

    def _serves_filter(self, request: ListRequest) -> bool:
        layout = self._store.layout
        kept = self._kept
        direction = request.direction
        # Whole neighbourhoods do not tell which way an unlabelled store turned an edge.
        if direction == BOTH and kept.tells_ends_apart and not layout.labelled:
            return False
        # An order changes no sample, so it must not draw an unlabelled store's from other lists.
        columns = kept.columns_beside_order if layout.labelled or request.whole else kept.columns
        return direction in layout.ids or (not kept.edge_ids and self._has_copies(columns))

    def answer(self, request: ListRequest) -> Answer:
        layout = self._store.layout
        if not self._serves_filter(request):
            stored = self._from_structures(request)
            return stored if layout.labelled else stored._replace(needs_sorting=True)
        copied = layout.index_properties
        has_ids = request.direction in layout.ids
        has_values = has_ids or (not request.edge_ids and self._has_copies(request.columns))
        # With no copy of a weight, an unlabelled store draws in its structures' order, ids or no ids.
        has_weight = request.weight is None or request.weight in copied or (has_ids and layout.labelled)
        if has_values and has_weight:
            return self._from_index(request)
        if layout.labelled:
            # The structures have the index's order, so each of the two can give what it is quicker at.
            stored = self._from_structures(request)
            if has_values:
                indexed = self._from_index(request._replace(weight=None))
                return stored._replace(parts=indexed.parts, table=indexed.table)
            if request.weight is not None and has_weight:
                return stored._replace(weighted_parts=self._from_index(request).weighted_parts)
            return stored
        if request.whole or not has_weight:
            # To sort the structures' lists is quicker than to look up every entry by its two ends.
            return self._from_structures(request)._replace(needs_sorting=True)
        bare = request._replace(edge_ids=False, columns=())
        table = SearchedTable(self._store, request.direction, is_numbered=self._needs_numbers(bare))
        return self._from_index(bare)._replace(table=table, is_indexed=False)

    def _needs_numbers(self, request: ListRequest) -> bool:
        """Whether the lists' references must be the numbers of the index's entries."""
        kept = self._kept
        # A sample by weight reads its lists twice. With one part for both, a filter counts a hub only once.
        shares_part = request.weight is not None and kept is not NO_FILTER
        return request.has_values or kept.edge_ids or bool(kept.columns) or shares_part

    def _from_structures(self, request: ListRequest) -> Answer:
        structures = StructureSource(self._store, self._kept)
        if request.direction == BOTH and not self._store.layout.labelled:
            return both_sides(structures, self._store, request)
        return structures.answer(request)

    def _from_index(self, request: ListRequest) -> Answer:
        store = self._store
        direction = request.direction
        index = store.indexes[direction]
        numbered = store.numbered_indexes.get(direction)
        needs_numbers = self._needs_numbers(request)
        part = numbered.part if numbered and needs_numbers else index.part
        parts = self._kept.wrap([part], direction, from_index=True)
        answer = Answer(
            parts=parts,
            table=CopyTable(store, direction),
            is_indexed=self._has_copies(self._kept.columns_beside_order),
            read_ahead=[functools.partial(ask_for_lists, index)],
        )
        if not numbered or request.weight is None:
            return answer
        from pastore.properties.weights import Weights
        from pastore.query.weighted import weighted_part

        numbered_parts = parts if needs_numbers else [numbered.part]
        if request.weight not in store.layout.index_properties:
            weights = Weights(store.edge_columns[request.weight])
            weighted = [weighted_part(part, weights, store.entry_ids[direction]) for part in numbered_parts]
            # These weights lie scattered, so a pass over all the edges does better to scan them.
            return answer._replace(weighted_parts=weighted, is_indexed=False)
        weights = Weights(store.copies[direction][request.weight])

        def ask_for_weights(first: int, last: int) -> None:
            start, stop = numbered.first_entries(np.array([first, last])).tolist()
            weights.ask(start, stop)

        return answer._replace(
            weighted_parts=[weighted_part(part, weights) for part in numbered_parts],
            read_ahead=[*answer.read_ahead, ask_for_weights],
        )


def both_sides(
    source: ListSource, store: OpenStore, request: ListRequest, sides: tuple[int, int] = (OUT, IN)
) -> Answer:
    """The edges of one side, and then those of the other."""
    # Sorting for the sake of one side would mix the two, so neither is promised whole lists.
    answer = join([source.answer(request._replace(direction=side, whole=False)) for side in sides])
    # An undirected edge is stored from its larger end, so there the two sides are in order already.
    if store.layout.labelled and store.layout.directed:
        return answer._replace(needs_sorting=True)
    return answer


def join(answers: Sequence[Answer]) -> Answer:
    """The lists of several answers to one request, one after another."""
    tables = list(dict.fromkeys(answer.table for answer in answers))
    joined = JoinedTable(tables)
    parts = [
        part._replace(first_reference=part.first_reference + joined.first_references[answer.table])
        for answer in answers
        for part in answer.parts
    ]
    return Answer(
        parts=parts,
        table=joined if len(tables) > 1 else tables[0],
        weighted_parts=[part for answer in answers for part in answer.weighted_parts],
        needs_sorting=any(answer.needs_sorting for answer in answers),
        parts_ascend=all(answer.parts_ascend for answer in answers),
        is_indexed=all(answer.is_indexed for answer in answers),
        read_ahead=[start for answer in answers for start in answer.read_ahead],
    )
