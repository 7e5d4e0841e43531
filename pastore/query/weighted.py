"""Lists with their edges' weights.

Each part of the lists is wrapped in one that writes float64 weights where edge ids would go. So whatever
reads lists with ids reads these too. An index serves if it has a copy of the column, and else the structures
do.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from pastore.edges.index.copies import find_numbered, numbered_at
from pastore.edges.lists import DECODE, LOCATE, PLACE, ROW, SKIP, STRETCH_WORDS, TAKE, JoinedLists, ListPart
from pastore.native.jit import indirect, inlined, linked
from pastore.native.own_memory import address_of
from pastore.native.pointers import (
    STACK_WORDS,
    Record,
    from_address,
    pointer_to,
    record_type,
    stack_words,
    words_at,
)
from pastore.properties.layout import chosen_names
from pastore.properties.weights import Weights, ask_weights, read_weights, weights_at
from pastore.query.adjacency import Adjacency, parts_by_side
from pastore.query.chunk import Chunk
from pastore.query.indexed import first_entries
from pastore.query.sampling.draws import Picks
from pastore.query.sampling.races import race
from pastore.store.open_store import OpenStore

_Wrapped = record_type("structure", "locate", "decode", "weights", "numbered")
_wrapped_at = from_address(_Wrapped)
_call_locate = indirect(*LOCATE)
_call_decode = indirect(*DECODE)


def checked_weight(store: OpenStore, name: Any, allow_infinity: bool = False) -> float:
    """The greatest weight in a column, once all are known to be valid. The manifest mostly tells."""
    if not isinstance(name, str):
        raise TypeError(f"weight must be the name of an edge property, not {type(name).__name__}")
    layout = store.layout.edge_properties[chosen_names(name, store.layout.edge_properties)[0]]
    if not layout.kind.is_number:
        raise ValueError(f"the edge property {name!r} cannot be a weight, as it holds {layout.kind}")
    if layout.greatest is not None:
        return layout.greatest
    greatest = 0.0
    passed = 0
    with store.explaining_faults():
        for piece in store.edge_columns[name].pieces():
            valid = piece.presence() & (piece.data >= 0) & (allow_infinity | np.isfinite(piece.data))
            for at in np.flatnonzero(~valid)[:1]:
                value = piece.data[at] if piece.presence()[at] else "null"
                refused = "negative, NaN or null" if allow_infinity else "negative, NaN, infinite or null"
                raise ValueError(
                    f"the weight {name!r} of the edge with id {passed + at} is {value}; "
                    f"none may be {refused}. `g.endpoints(id)` gives the edge's ends"
                )
            greatest = max(greatest, float(piece.data.max(initial=0)))
            passed = passed + len(piece)
    return greatest


class WeightedLists:
    """`lists` has the entries of `adjacency.whole`, in the same order."""

    def __init__(self, store: OpenStore, adjacency: Adjacency, name: str) -> None:
        """The column must have passed `checked_weight`."""
        self._store = store
        self._name = name
        self._owned = list[Any]()
        self._copies: dict[int, Weights] = {}
        parts = adjacency.parts
        if name not in store.layout.index_properties and not all(part.knows_ids for part in parts):
            direction = int(np.bitwise_or.reduce(adjacency.directions))
            parts = parts_by_side(store, direction)
            if not store.layout.labelled:
                # There an index has another order than the structures.
                adjacency = Adjacency(store, direction, parts, ascending=True)
        self.adjacency, self.lists = adjacency, JoinedLists([self._wrap(part) for part in parts])

    def _wrap(self, part: ListPart) -> ListPart:
        store = self._store
        copied = not part.knows_ids
        weights = Weights((store.copies[part.direction] if copied else store.edge_columns)[self._name])
        record = Record(
            _Wrapped,
            structure=part.structure,
            locate=part.locate.address(),
            decode=part.decode.address(),
            weights=weights.address,
            numbered=store.numbered_indexes[part.direction].address if copied else 0,
        )
        self._owned += [weights, record]
        if copied:
            self._copies[part.direction] = weights
        return ListPart(record.address, part.direction, _locate, _decode, part.cursor_words + 2)

    def ask(self, first: int, last: int) -> None:
        """While the store is cold, ask for the copied weights of the lists from `first` up to `last`."""
        for direction, weights in self._copies.items():
            weights.ask(*first_entries(self._store, direction, np.array([first, last])).tolist())

    def picks(self, vertices: np.ndarray, most: int, key: int, numbers: np.ndarray) -> Picks:
        """As `distinct_positions`, with each draw in proportion to the weights that are left."""
        chunk = Chunk(self.lists, vertices, 1)

        def weigh(rows: np.ndarray, skip: np.ndarray, take: np.ndarray) -> np.ndarray:
            chunk.decode(rows, skip, take, weights := np.empty(take.sum()))
            return weights

        return race(chunk.sizes, np.arange(len(vertices)), most, key, numbers, weigh)


@linked(*LOCATE)
def _locate(address: int, direction: int, vertices: Any, count: int, cursors: Any, sizes: Any) -> None:
    """The cursors are the count; the row of each list's first entry in a copy; and the inner part's."""
    part = _wrapped_at(address)
    degrees = stack_words()
    places = stack_words()
    if not count:
        return
    cursors[0] = count
    for first in range(0, count if part.numbered else 0, STACK_WORDS):
        some = min(count - first, STACK_WORDS)
        starts = pointer_to(cursors, 1 + first)
        find_numbered(numbered_at(part.numbered), pointer_to(vertices, first), some, degrees, places, starts)
    _call_locate(
        part.locate, part.structure, direction, vertices, count, pointer_to(cursors, 1 + count), sizes
    )


@inlined
def _deliver(part: Any, rows: Any, places: Any, count: int, out: Any, weights: Any) -> None:
    read_weights(weights_at(part.weights), rows, count, address_of(weights))
    for i in range(count):
        out[places[i]] = weights[i]


@linked(*DECODE)
def _decode(
    address: int, direction: int, cursors: Any, stretches: Any, count: int, out: Any, ids: int
) -> None:
    if not count:
        return
    part = _wrapped_at(address)
    inner = pointer_to(cursors, 1 + cursors[0])
    for number in range(count if ids and part.numbered else 0):
        stretch = pointer_to(stretches, number * STRETCH_WORDS)
        start = cursors[1 + stretch[ROW]] + stretch[SKIP]
        ask_weights(weights_at(part.weights), start, start + stretch[TAKE])
    _call_decode(part.decode, part.structure, direction, inner, stretches, count, out, ids)
    rows = stack_words()
    places = stack_words()
    weights = stack_words()
    filled = 0
    for number in range(count if ids else 0):
        stretch = pointer_to(stretches, number * STRETCH_WORDS)
        shift = cursors[1 + stretch[ROW]] + stretch[SKIP] - stretch[PLACE] if part.numbered else 0
        for place in range(stretch[PLACE], stretch[PLACE] + stretch[TAKE]):
            rows[filled] = place + shift if part.numbered else words_at(ids)[place]
            places[filled] = place
            filled += 1
            if filled == STACK_WORDS:
                _deliver(part, rows, places, filled, words_at(ids), weights)
                filled = 0
    _deliver(part, rows, places, filled, words_at(ids), weights)
