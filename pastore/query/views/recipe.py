"""A stack of views as it was asked for. The selections that take reading are worked out on first use."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pastore.native.types import BoolArray, Int64Array
from pastore.query.conditions.program import vertex_members
from pastore.query.conditions.terms import IdIn, Term, conjuncts
from pastore.query.conditions.vertex_sets import VertexSet
from pastore.query.rows import as_array
from pastore.query.views.cut import Cut
from pastore.query.views.kept_edges import KeptEdges
from pastore.store.open_store import OpenStore


class VertexCondition:
    """The vertices that meet a term. The views that share it find them once, and a pickle leaves them out."""

    def __init__(self, term: Term) -> None:
        self.term = term
        self._found: VertexSet | None = None

    def members(self, store: OpenStore) -> VertexSet:
        if self._found is None:
            found = vertex_members(store, self.term)
            store.mapped.require_open()
            self._found = found
        return self._found

    def __reduce__(self) -> tuple[type[VertexCondition], tuple[Term]]:
        return VertexCondition, (self.term,)


class EdgeMask:
    """A bit for each edge of a cut, in the order of their ids. It is shared and pickled in the same way."""

    def __init__(self, among: Cut, bits: NDArray[np.uint8]) -> None:
        self._among = among
        self._bits = bits
        self._found: IdIn | None = None

    @classmethod
    def of(cls, among: Cut, mask: BoolArray) -> EdgeMask:
        bits = np.zeros(8 * _words_for(len(mask)), np.uint8)
        packed = np.packbits(mask, bitorder="little")
        bits[: len(packed)] = packed
        return cls(among, bits)

    def term(self, store: OpenStore) -> IdIn:
        if self._found is None:
            found = IdIn(self._by_id(store))
            store.mapped.require_open()
            self._found = found
        return self._found

    def _by_id(self, store: OpenStore) -> Int64Array:
        """The same bits, each at the place of its edge's id."""
        if not conjuncts(self._among.kept_edges):
            return self._bits.view(np.int64)
        words = np.zeros(_words_for(store.layout.num_edges), np.int64)
        passed = 0
        for ids in KeptEdges(store, self._among).ids():
            bits = np.unpackbits(self._bits[passed // 8 : (passed + len(ids)) // 8 + 1], bitorder="little")
            chosen = as_array(ids)[bits[passed % 8 :][: len(ids)].view(np.bool_)]
            # The ids are distinct, so adding their bits sets them. NumPy does that far quicker than `or`.
            np.add.at(words, chosen >> 6, 1 << (chosen & 63))
            passed += len(ids)
        return words

    def __reduce__(self) -> tuple[type[EdgeMask], tuple[Cut, NDArray[np.uint8]]]:
        return EdgeMask, (self._among, self._bits)


def _words_for(bits: int) -> int:
    return bits // 64 + 1


class Recipe(NamedTuple):
    """What a view keeps is what all of its first three fields keep. It names no store, and pickles."""

    cut: Cut = Cut()
    vertex_condition: VertexCondition | None = None
    edge_mask: EdgeMask | None = None
    numbered_among: VertexSet | None = None
    """The vertices of the graph by index that a subgraph came from. Their positions are its labels."""
