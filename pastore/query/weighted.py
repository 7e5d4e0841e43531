"""Lists with their edges' weights.

A part is wrapped in one that writes float64 weights where its references would go. So whatever reads lists
with references reads these too.
"""

from __future__ import annotations

from pastore.edges.index.ids import EntryIds
from pastore.edges.index.parts import first_reference_of
from pastore.edges.lists import PLACE, ROW, SKIP, TAKE, ListPart, call_decode, call_locate, stretch_at
from pastore.native.jit import inlined, linked
from pastore.native.own_memory import address_of
from pastore.native.pointers import STACK_WORDS, Record, from_address, stack_words, words_at
from pastore.native.space import require, space_at
from pastore.native.types import Struct, Words
from pastore.properties.fetch import fields_at, take_fields
from pastore.properties.weights import Weights, ask_weights, read_weights, weights_at


class _Weighted(Struct):
    structure: int
    locate: int
    decode: int
    index_address: int
    weights: int
    ids: int
    """The address of the bit fields that turn references into rows of the weights, or 0."""
    num_edges: int


_weighted_at = from_address(_Weighted)


def weighted_part(part: ListPart, weights: Weights, ids: EntryIds | None = None) -> ListPart:
    """The part's references must be rows of the column that `weights` reads, or else entries of `ids`."""
    record = Record(
        _Weighted,
        structure=part.structure,
        locate=part.locate.address(),
        decode=part.decode.address(),
        index_address=part.index_address,
        weights=weights.address,
        ids=ids.fields.address if ids else 0,
        num_edges=ids.num_edges if ids else 0,
    )
    owned = (record, part, weights, ids)
    with_gaps = weighted_part(part.with_gaps, weights, ids) if part.with_gaps else None
    return ListPart(
        record.address, part.direction, _locate, _decode, part.cursor_words, owned=owned, with_gaps=with_gaps
    )


@linked
def _locate(address: int, direction: int, vertices: Words, count: int, cursors: Words, sizes: Words) -> None:
    part = _weighted_at(address)
    call_locate(part.locate, part.structure, direction, vertices, count, cursors, sizes)


@inlined
def _replace_by_ids(part: _Weighted, entries: Words, count: int) -> None:
    ids = fields_at(part.ids)
    take_fields(ids, entries, count, address_of(entries), 8)
    for i in range(count):
        require(space_at(ids.space), entries[i] < part.num_edges, ids.offset)


@inlined
def _deliver(part: _Weighted, rows: Words, places: Words, count: int, out: Words, scratch: Words) -> None:
    """Write the weight in each of `count` rows to its place in `out`."""
    if part.ids:
        _replace_by_ids(part, rows, count)
    read_weights(weights_at(part.weights), rows, count, address_of(scratch))
    for i in range(count):
        out[places[i]] = scratch[i]


@inlined
def _replace_references(part: _Weighted, stretches: Words, count: int, references: Words) -> None:
    rows = stack_words()
    places = stack_words()
    scratch = stack_words()
    filled = 0
    for number in range(count):
        stretch = stretch_at(stretches, number)
        for place in range(stretch[PLACE], stretch[PLACE] + stretch[TAKE]):
            rows[filled] = references[place]
            places[filled] = place
            filled += 1
            if filled == STACK_WORDS:
                _deliver(part, rows, places, filled, references, scratch)
                filled = 0
    _deliver(part, rows, places, filled, references, scratch)


@linked
def _decode(
    address: int, direction: int, cursors: Words, stretches: Words, count: int, out: Words, weights: int
) -> None:
    if not count:
        return
    part = _weighted_at(address)
    if weights and part.index_address and not part.ids:
        # An index knows its references before it decodes, so a cold store reads the weights meanwhile.
        for number in range(count):
            stretch = stretch_at(stretches, number)
            start = first_reference_of(cursors, stretch[ROW]) + stretch[SKIP]
            ask_weights(weights_at(part.weights), start, start + stretch[TAKE])
    call_decode(part.decode, part.structure, direction, cursors, stretches, count, out, weights)
    if weights:
        _replace_references(part, stretches, count, words_at(weights))
