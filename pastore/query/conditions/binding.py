"""Binding a term's leaves to the columns of one table, and dropping those that the manifest decides."""

from __future__ import annotations

import bisect
from dataclasses import dataclass, field, replace
from typing import NamedTuple, TypeAlias

import numpy as np

from pastore.properties.fetch import BitFields
from pastore.properties.layout import ColumnLayout
from pastore.properties.read import StoredColumn
from pastore.query.conditions import instructions
from pastore.query.conditions.field_ranges import FieldRanges, field_ranges, text_steps
from pastore.query.conditions.instructions import REFERENCES, SOURCES, TARGETS
from pastore.query.conditions.needs import Leaf, folded
from pastore.query.conditions.terms import EndIn, EndWhere, IdIn, Term, ValueIn
from pastore.store.open_store import OpenStore
from pastore.succinct.encoding import offsets_of
from pastore.succinct.layout import PackedLayout

_MOST_TABLE_BITS = 1 << 22
"""Many ranges become a table of bits if that is no larger than this, and are otherwise searched."""

# Rough costs for each entry, by which the parts of a term are put in order.
_TEST_COSTS = {
    instructions.IN_TABLE: 2,
    instructions.IN_SET: 4,
    instructions.IN_MANY_RANGES: 16,
    instructions.IN_TEXT_STEPS: 32,
}
_READ_COST = 1
_SCATTERED_READ_COST = 16


@dataclass(frozen=True, eq=False)
class Check:
    """An `Instruction` that has no place in a program yet."""

    test: int
    origin: int = REFERENCES
    ids: BitFields | None = None
    fields: BitFields | None = None
    limit: int = 0
    text: int = 0
    low: int = 0
    high: int = 0
    other_low: int = 0
    other_high: int = 0
    table: int = 0
    size: int = 0
    owner: object = field(default=None, repr=False)
    """What keeps the memory at `table` alive."""

    @property
    def cost(self) -> int:
        cost = _TEST_COSTS.get(self.test, 1)
        if not self.fields:
            return cost
        return cost + (_SCATTERED_READ_COST if self.ids or self.origin != REFERENCES else _READ_COST)


class Group(NamedTuple):
    """Two or more parts, of which all or any must hold. The cheapest come first."""

    is_all: bool
    parts: list[Check | Group]
    cost: int


BoundTerm: TypeAlias = Check | Group | bool


def joined(is_all: bool, parts: list[BoundTerm]) -> BoundTerm:
    if any(part is (not is_all) for part in parts):
        return not is_all
    open_parts: list[Check | Group] = []
    for part in parts:
        if isinstance(part, Group) and part.is_all == is_all:
            open_parts += part.parts
        elif not isinstance(part, bool):
            open_parts.append(part)
    if len(open_parts) <= 1:
        return open_parts[0] if open_parts else is_all
    open_parts.sort(key=lambda part: part.cost)
    return Group(is_all, open_parts, sum(part.cost for part in open_parts))


def bind_edges(store: OpenStore, term: Term, direction: int | None, has_ends: bool) -> BoundTerm:
    """Without `has_ends`, every leaf on an end holds."""

    def index_ids() -> BitFields | None:
        if direction is None:
            return None
        if direction not in store.layout.ids:
            raise ValueError("the condition needs edge ids, which the index does not keep")
        return store.entry_ids[direction].fields

    def of_leaf(leaf: Leaf) -> BoundTerm:
        if isinstance(leaf, IdIn):
            return _id_check(leaf, REFERENCES, index_ids(), store.layout.num_edges)
        if isinstance(leaf, ValueIn):
            copies = {} if direction is None else store.copies.get(direction, {})
            if leaf.column in copies:
                return _value_checks(store, leaf, copies[leaf.column], REFERENCES, None)
            return _value_checks(store, leaf, store.edge_columns[leaf.column], REFERENCES, index_ids())
        if not has_ends:
            return True
        origin = SOURCES if leaf.end == "source" else TARGETS
        if isinstance(leaf, EndWhere):
            return bind_vertices(store, leaf.term, origin)
        return _end_check(leaf, origin, store.layout.num_vertices)

    return folded(term, of_leaf, joined)


def bind_keys(store: OpenStore, term: Term, direction: int) -> BoundTerm:
    """The term's leaves all test keys of an index's order. A reference is a row of that order."""
    order = store.orders[direction]

    def of_leaf(leaf: Leaf) -> BoundTerm:
        assert isinstance(leaf, ValueIn)
        return _value_checks(store, leaf, order.keys[order.names.index(leaf.column)].column, REFERENCES, None)

    return folded(term, of_leaf, joined)


def bind_vertices(store: OpenStore, term: Term, origin: int) -> BoundTerm:
    """An `IdIn` here has a bit for each vertex."""

    def of_leaf(leaf: Leaf) -> BoundTerm:
        if isinstance(leaf, IdIn):
            return _id_check(leaf, origin, None, store.layout.num_vertices)
        assert isinstance(leaf, ValueIn)
        return _value_checks(store, leaf, store.vertex_columns[leaf.column], origin, None)

    return folded(term, of_leaf, joined)


def _id_check(leaf: IdIn, origin: int, ids: BitFields | None, num_rows: int) -> BoundTerm:
    words = np.ascontiguousarray(leaf.words)
    if not len(words):
        return False
    check = Check(instructions.IN_TABLE, high=64 * len(words) - 1, table=words.ctypes.data, owner=words)
    return replace(check, origin=origin, fields=ids, limit=num_rows)


def _end_check(leaf: EndIn, origin: int, num_vertices: int) -> BoundTerm:
    vertices = leaf.vertices
    if len(vertices) in (0, num_vertices):
        return bool(len(vertices))
    if vertices.is_range:
        return Check(instructions.IN_RANGE, origin, low=vertices.bounds[0], high=vertices.bounds[-1])
    return Check(instructions.IN_SET, origin, table=vertices.address, owner=vertices)


def _value_checks(
    store: OpenStore, leaf: ValueIn, column: StoredColumn, origin: int, ids: BitFields | None
) -> BoundTerm:
    layout = column.layout
    if layout.nulls == layout.length:
        return leaf.keeps_nulls
    check, passes_nulls = _stored_check(store, leaf, column)
    if isinstance(check, Check):
        check = replace(check, origin=origin, ids=ids)
    if not layout.nulls or passes_nulls == leaf.keeps_nulls:
        return check
    mark = 0 if leaf.keeps_nulls else 1
    marks = Check(instructions.IN_RANGE, origin, ids, column.present, low=mark, high=mark)
    return joined(not leaf.keeps_nulls, [check, marks])


def _stored_check(store: OpenStore, leaf: ValueIn, column: StoredColumn) -> tuple[Check | bool, bool]:
    """The check of what a row stores, and whether what is stored for a null passes it."""
    layout = column.layout
    if layout.kind.row:
        # All that can be asked of a row is whether it is null.
        return bool(leaf.intervals), bool(leaf.intervals)
    if layout.kind.is_text and not layout.encoding.entries:
        steps = text_steps(leaf.intervals)
        return _text_check(store, steps, layout), bisect.bisect_right(steps, b"") % 2 == 1
    ranges = field_ranges(leaf, column)
    if isinstance(ranges, bool):
        return ranges, ranges
    if layout.codes and not layout.codes.width:
        return ranges.has_zero, ranges.has_zero
    fields = _bare_fields(store, layout.codes) if layout.codes else column.items
    check = replace(_range_check(ranges), fields=fields, limit=layout.encoding.entries)
    return check, leaf.keeps_nans if layout.nan_nulls else ranges.has_zero


def _bare_fields(store: OpenStore, layout: PackedLayout) -> BitFields:
    return BitFields(store.pages.space, store.pages.offset_of(layout.bits), layout.width)


def _range_check(ranges: FieldRanges) -> Check:
    lows, highs = ranges
    low = int(lows[0])
    high = int(highs[-1])
    if len(lows) == 1:
        return Check(instructions.IN_RANGE, low=low, high=high)
    if len(lows) == 2:
        check = Check(instructions.IN_TWO_RANGES, low=low, high=int(highs[0]))
        return replace(check, other_low=int(lows[1]), other_high=high)
    if high - low >= _MOST_TABLE_BITS:
        table = np.concatenate(ranges)
        return Check(instructions.IN_MANY_RANGES, table=table.ctypes.data, size=len(lows), owner=table)
    changes = np.zeros(64 * ((high - low + 1) // 64 + 1), np.bool_)
    changes[lows - low] = True
    changes[highs - low + 1] = True
    words = np.packbits(np.logical_xor.accumulate(changes), bitorder="little").view(np.int64)
    if high - low < 64:
        return Check(instructions.IN_WORD, low=low, high=high, table=int(words[0]))
    return Check(instructions.IN_TABLE, low=low, high=high, table=words.ctypes.data, owner=words)


def _text_check(store: OpenStore, steps: list[bytes], layout: ColumnLayout) -> Check | bool:
    assert layout.offsets and layout.text
    if not steps or steps == [b""]:
        return bool(steps)
    # Strings are compared a word at a time, so a word must follow the last.
    text = np.frombuffer(b"".join(steps) + bytes(8), np.uint8)
    addresses = text.ctypes.data + offsets_of(np.array([len(step) for step in steps]))
    return Check(
        instructions.IN_TEXT_STEPS,
        fields=_bare_fields(store, layout.offsets),
        limit=layout.text.size + 1,
        text=store.pages.offset_of(layout.text),
        table=addresses.ctypes.data,
        size=len(steps),
        owner=(text, addresses),
    )
