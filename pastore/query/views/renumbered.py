"""Lists among the members of a set of vertices, each of which goes by its position in the set."""

from __future__ import annotations

import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pastore.edges.lists import PLACE, TAKE, ListPart, call_decode, call_locate, stretch_at
from pastore.native.jit import linked
from pastore.native.pointers import Record, from_address, pointer_to
from pastore.native.types import Struct, Words
from pastore.query.conditions.vertex_sets import VertexSet, member_at, position_in, set_at
from pastore.query.edge_tables import EdgeTable, EdgeValues, Entries
from pastore.query.request import ListRequest
from pastore.query.sources import Answer

_MOST_SPREAD = 4
"""Reading ahead takes in the lists between the members', so it pays only if they are on average this near."""


class _Renumbered(Struct):
    structure: int
    locate: int
    decode: int
    cursor_words: int
    vertices: int


_renumbered_at = from_address(_Renumbered)


def renumbered(answer: Answer, vertices: VertexSet) -> Answer:
    """The members' lists must hold only members. Positions ascend, so the lists keep their order."""
    is_dense = len(vertices.bounds) <= _MOST_SPREAD * len(vertices)
    starters = answer.read_ahead if is_dense else ()
    return answer._replace(
        parts=[_renumbered_part(part, vertices) for part in answer.parts],
        table=_RenumberedTable(answer.table, vertices),
        weighted_parts=[_renumbered_part(part, vertices) for part in answer.weighted_parts],
        read_ahead=[functools.partial(_read_ahead, start, vertices) for start in starters],
    )


def _read_ahead(start: Callable[[int, int], None], vertices: VertexSet, first: int, last: int) -> None:
    start(*vertices.members_at(np.array([first, last])).tolist())


@dataclass(frozen=True)
class _RenumberedTable:
    """A table may look an edge up by its ends, which it knows by their old numbers."""

    table: EdgeTable
    vertices: VertexSet

    @property
    def length(self) -> int:
        return self.table.length

    def read(self, entries: Entries, request: ListRequest) -> EdgeValues:
        owners = self.vertices.members_at(entries.vertices)
        neighbours = self.vertices.members_at(entries.neighbours)
        return self.table.read(entries._replace(vertices=owners, neighbours=neighbours), request)


def _renumbered_part(part: ListPart, vertices: VertexSet) -> ListPart:
    record = Record(
        _Renumbered,
        structure=part.structure,
        locate=part.locate.address(),
        decode=part.decode.address(),
        cursor_words=part.cursor_words,
        vertices=vertices.address,
    )
    return ListPart(
        structure=record.address,
        direction=part.direction,
        locate=_locate,
        decode=_decode,
        cursor_words=part.cursor_words + 1,
        first_reference=part.first_reference,
        owned=(record, part, vertices),
        # A gap is no member, so it stays a gap.
        with_gaps=_renumbered_part(part.with_gaps, vertices) if part.with_gaps else None,
    )


@linked
def _locate(address: int, direction: int, vertices: Words, count: int, cursors: Words, sizes: Words) -> None:
    part = _renumbered_at(address)
    members = pointer_to(cursors, count * part.cursor_words)
    for row in range(count):
        members[row] = member_at(set_at(part.vertices), vertices[row])
    call_locate(part.locate, part.structure, direction, members, count, cursors, sizes)


@linked
def _decode(
    address: int, direction: int, cursors: Words, stretches: Words, count: int, out: Words, references: int
) -> None:
    part = _renumbered_at(address)
    vertices = set_at(part.vertices)
    call_decode(part.decode, part.structure, direction, cursors, stretches, count, out, references)
    for number in range(count):
        stretch = stretch_at(stretches, number)
        for place in range(stretch[PLACE], stretch[PLACE] + stretch[TAKE]):
            out[place] = position_in(vertices, out[place])
