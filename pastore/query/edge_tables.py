"""From the references that parts of lists give to their edges' ids and properties."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple, Protocol

import numpy as np

from pastore.native.heap import keep_in_heap
from pastore.native.types import Int64Array
from pastore.query.batches import Ragged, many_each
from pastore.query.edge_ids import search_entry_ids
from pastore.query.request import ListRequest
from pastore.store.open_store import OpenStore
from pastore.succinct.encoding import numbers_in_runs, offsets_of

if TYPE_CHECKING:
    from pastore.properties.read import StoredColumn


class Entries(NamedTuple):
    """Entries of the lists of some vertices. Those of `vertices[i]` lie at `offsets[i]:offsets[i + 1]`."""

    vertices: Int64Array
    offsets: Int64Array
    neighbours: Int64Array
    references: Int64Array


class EdgeValues(NamedTuple):
    """What a request asks of some edges."""

    edge_ids: Int64Array | None
    columns: dict[str, np.ndarray]


class EdgeTable(Protocol):
    """What some parts' references mean. Equal tables give the same values."""

    @property
    def length(self) -> int:
        """The references are below this."""
        ...

    def read(self, entries: Entries, request: ListRequest) -> EdgeValues: ...


@dataclass(frozen=True)
class StoreTable:
    """A store's own columns. A reference is an edge id."""

    store: OpenStore

    @property
    def length(self) -> int:
        return self.store.layout.num_edges

    def read(self, entries: Entries, request: ListRequest) -> EdgeValues:
        ids = entries.references
        columns = {name: self.store.edge_columns[name].take_array(ids) for name in request.columns}
        return EdgeValues(ids if request.edge_ids else None, columns)


@dataclass(frozen=True)
class CopyTable:
    """What an index keeps beside its lists. A reference is an entry's number in the index.

    A column comes from the index's copy if there is one, and otherwise by the index's edge ids.
    """

    store: OpenStore
    direction: int

    @property
    def length(self) -> int:
        return self.store.layout.indexes[self.direction].entries

    def read(self, entries: Entries, request: ListRequest) -> EdgeValues:
        rows = entries.references
        copies = self._copies(request)
        columns = {name: copy.take_array(rows) for name, copy in copies.items()}
        if not request.edge_ids and len(copies) == len(request.columns):
            return EdgeValues(None, columns)
        return self._completed(columns, self.store.entry_ids[self.direction].take(rows), request)

    def read_runs(self, starts: Int64Array, offsets: Int64Array, request: ListRequest) -> EdgeValues:
        """As `read`, for whole lists. Their values lie together, from the references `starts` on."""
        copies = self._copies(request)
        needs_ids = request.edge_ids or len(copies) < len(request.columns)
        entry_bytes = 16 if needs_ids else 8
        for name in request.columns:
            entry_bytes += self.store.edge_columns[name].kind.row_bytes
        # Faulting the batch's several arrays in anew would add a quarter to its time.
        keep_in_heap(int(offsets[-1]) * entry_bytes)
        columns = {name: copy.take_runs_array(starts, offsets) for name, copy in copies.items()}
        if not needs_ids:
            return EdgeValues(None, columns)
        ids = self.store.entry_ids[self.direction].take_runs(starts, offsets)
        return self._completed(columns, ids, request)

    def _copies(self, request: ListRequest) -> dict[str, StoredColumn]:
        """The request's columns that the index has copies of."""
        copies = self.store.copies.get(self.direction, {})
        return {name: copies[name] for name in request.columns if name in copies}

    def _completed(self, copied: dict[str, np.ndarray], ids: Int64Array, request: ListRequest) -> EdgeValues:
        """Add the columns that have no copy, in the order of the request."""
        columns = {
            name: copied[name] if name in copied else self.store.edge_columns[name].take_array(ids)
            for name in request.columns
        }
        return EdgeValues(ids if request.edge_ids else None, columns)


@dataclass(frozen=True)
class SearchedTable:
    """A store's own columns, for the entries of an index. A reference is a position in the entry's list.

    Each edge is looked up by its two ends, so this is the slowest table.
    """

    store: OpenStore
    direction: int
    is_numbered: bool = False
    """Whether the references are the entries' numbers instead, which a filter needs to read the copies."""

    @property
    def length(self) -> int:
        return self.store.layout.indexes[self.direction].entries

    def read(self, entries: Entries, request: ListRequest) -> EdgeValues:
        all_sizes = np.diff(entries.offsets)

        def search(rows: Int64Array, threads: int) -> Ragged:
            sizes = all_sizes[rows]
            bounds = offsets_of(sizes)
            places = numbers_in_runs(entries.offsets[rows], bounds)
            owners = np.repeat(entries.vertices[rows], sizes)
            neighbours = entries.neighbours[places]
            positions = entries.references[places]
            if self.is_numbered:
                numbered = self.store.numbered_indexes[self.direction]
                positions -= np.repeat(numbered.first_entries(entries.vertices[rows]), sizes)
            return Ragged(
                sizes, [search_entry_ids(self.store, self.direction, owners, neighbours, positions)]
            )

        _, (ids,) = many_each(self.store, entries.vertices, search)
        return StoreTable(self.store).read(entries._replace(references=ids), request)


class JoinedTable:
    """Several tables, one after another. They need not be of one store."""

    def __init__(self, tables: Sequence[EdgeTable]) -> None:
        bounds = list(itertools.accumulate((table.length for table in tables), initial=0))
        self.first_references = dict(zip(tables, bounds))
        self.length = bounds[-1]

    def read(self, entries: Entries, request: ListRequest) -> EdgeValues:
        pieces = []
        # This gets each entry's place among all the tables' values, when those are put one after another.
        order = np.empty(len(entries.references), np.int64)
        passed = 0
        for table, first in self.first_references.items():
            is_own = (first <= entries.references) & (entries.references < first + table.length)
            places = np.flatnonzero(is_own)
            own = Entries(
                vertices=entries.vertices,
                offsets=places.searchsorted(entries.offsets),
                neighbours=entries.neighbours[places],
                references=entries.references[places] - first,
            )
            pieces.append(table.read(own, request))
            order[places] = np.arange(passed, passed + len(places))
            passed += len(places)
        ids = [piece.edge_ids for piece in pieces if piece.edge_ids is not None]
        columns = {
            name: joined_column([piece.columns[name] for piece in pieces])[order] for name in request.columns
        }
        return EdgeValues(np.concatenate(ids)[order] if request.edge_ids else None, columns)


def joined_column(pieces: Sequence[np.ndarray]) -> np.ndarray:
    """Arrays one after another. The result is masked if any of them is."""
    values = np.concatenate([np.asarray(piece) for piece in pieces])
    if not any(map(np.ma.isMaskedArray, pieces)):
        return values
    return np.ma.MaskedArray(values, np.concatenate([np.ma.getmaskarray(piece) for piece in pieces]))
