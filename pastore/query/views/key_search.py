"""How an order finds the entries that meet some leaves on its keys. `key_runs.py` carries that out."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pastore.edges.index.ordered_bounds import OrderKey, number_levels
from pastore.edges.index.ordered_fields import GREATEST_LEVEL, LEAST_LEVEL
from pastore.native.pointers import Record, records
from pastore.query.conditions.field_ranges import text_steps
from pastore.query.conditions.key_terms import split_by_keys
from pastore.query.conditions.program import Program
from pastore.query.conditions.terms import Interval, Term, ValueIn, all_of
from pastore.query.views.key_runs import AFTER_LEVEL, MOST_KEYS, NO_CUT, KeyTest, SearchRecord
from pastore.store.open_store import OpenStore

ROWS_A_RUN = 64
"""To search for a run takes about as long as to test so many rows."""
_FEW_VALUES = 256
"""If nothing is asked of the first key, the next is searched for each of its values, up to so many."""
_ANY_NUMBER = 1 << 56
_ABOVE_ALL_TEXT = b"\xff"
"""No UTF-8 has this byte."""


class OrderedTerm(NamedTuple):
    """A term, as what an order decides and the rest."""

    leaves: list[ValueIn | None]
    """For each of the first keys, what is asked of it. The last is not None."""
    rest: Term

    @property
    def on_keys(self) -> Term:
        return all_of(*filter(None, self.leaves))


def ordered_term(store: OpenStore, term: Term) -> OrderedTerm | None:
    """The split of a term for a store that has orders, or None if they would not help."""
    leaves: list[ValueIn | None] = []
    names = store.layout.index_order[:MOST_KEYS]
    for name in names:
        found, term = split_by_keys(store, term, [name])
        leaves.append(found[0] if found else None)
    while leaves and leaves[-1] is None:
        leaves.pop()
    if not leaves:
        return None
    first_key = next(iter(store.orders.values())).keys[0]
    if leaves[0] is None and _most_values(first_key) > _FEW_VALUES:
        return None
    return OrderedTerm(leaves, term)


class _Spans(NamedTuple):
    """What passes of one key."""

    cuts: list[int]
    """Four words for each span."""
    values: int
    """At most so many values lie in the spans."""
    text: np.ndarray | None = None
    """What the cuts of plain strings point into."""

    @property
    def number(self) -> int:
        return len(self.cuts) // 4

    @property
    def is_fixed(self) -> bool:
        return self.values == self.number


class KeySearch:
    """Owns a `SearchRecord`, and all that it points to."""

    def __init__(self, store: OpenStore, direction: int, term: OrderedTerm) -> None:
        order = store.orders[direction]
        spans = [_spans_of(key, leaf) for key, leaf in zip(order.keys, term.leaves)]
        cuts = [np.array(each.cuts, np.int64) for each in spans]
        rows = [
            {"key": key.address, "cuts": own.ctypes.data, "spans": each.number, "is_fixed": each.is_fixed}
            for key, each, own in zip(order.keys, spans, cuts)
        ]
        tests = records(KeyTest, rows)
        fixed = 0
        while fixed < len(spans) - 1 and spans[fixed].values == 1:
            fixed += 1
        runs = math.prod(each.values for each in spans[:-1]) * spans[-1].number
        is_one_run = fixed == len(spans) - 1 and spans[-1].number == 1
        program = None if is_one_run else Program.of_keys(store, term.on_keys, direction)
        record = Record(
            SearchRecord,
            order=order.address,
            tests=tests.ctypes.data,
            keys=len(spans),
            hull_keys=fixed + 1,
            program=program.address if program else 0,
            tested_rows=min(ROWS_A_RUN * runs, _ANY_NUMBER),
        )
        self.address = record.address
        self._owned = (record, tests, cuts, spans, program)


def _most_values(key: OrderKey) -> int:
    """How many different values the key's coding allows, with null."""
    layout = key.column.layout
    if layout.encoding.entries:
        return layout.encoding.entries + 1
    if layout.codes:
        return (1 << layout.codes.width) + 1
    return 3 if layout.kind.family == "bool" else _ANY_NUMBER


def _spans_of(key: OrderKey, leaf: ValueIn | None) -> _Spans:
    """There is one span at least."""
    if leaf is None:
        return _Spans([0, NO_CUT, 0, NO_CUT], _most_values(key))
    spans = _level_spans(key, leaf) if key.has_levels else _text_spans(leaf)
    # No row is both after every value and before the first, so this span is empty.
    return spans if spans.cuts else _Spans([GREATEST_LEVEL, AFTER_LEVEL, LEAST_LEVEL, AFTER_LEVEL], 1)


def _levels_of(key: OrderKey, intervals: Sequence[Interval]) -> list[tuple[int, int]]:
    """The least and the greatest level of each interval."""
    if key.column.kind.family != "float":
        return [key.levels_of(each.low, each.high, each.has_low, each.has_high) for each in intervals]
    # NumPy rounds floats, which for a long `isin` it must do all at once. To round up is to round -x down.
    lows = np.array([-np.inf if each.low is None else each.low for each in intervals], np.float64)
    highs = np.array([np.inf if each.high is None else each.high for each in intervals], np.float64)
    return list(zip((-key.limits(-lows)).tolist(), key.limits(highs).tolist()))


def _level_spans(key: OrderKey, leaf: ValueIn) -> _Spans:
    kind = key.column.kind
    has_nulls = key.column.nulls > 0
    levels = _levels_of(key, leaf.intervals)
    if leaf.keeps_nans and kind.family == "float":
        nan_level = int(number_levels(np.array([np.nan], kind.stored))[0])
        levels.append((nan_level, nan_level))
    cuts = []
    values = 0
    for low, high in levels:
        if low <= high:
            cuts += [low - 1, AFTER_LEVEL] if low > LEAST_LEVEL else [0, NO_CUT]
            cuts += [high, AFTER_LEVEL] if high < GREATEST_LEVEL or has_nulls else [0, NO_CUT]
            values += high - low + 1
    if leaf.keeps_nulls and has_nulls:
        cuts += [GREATEST_LEVEL, AFTER_LEVEL, 0, NO_CUT]
        values += 1
    spans = _Spans(cuts, values)
    # The count of values must show whether any span has several.
    return spans if spans.is_fixed else _Spans(cuts, max(min(values, _most_values(key)), spans.number + 1))


def _text_spans(leaf: ValueIn) -> _Spans:
    # With no interval, an empty one stands in, as plain strings have no levels to make an empty span of.
    steps = text_steps(leaf.intervals or [Interval("", "", has_high=False)])
    if len(steps) % 2:
        steps.append(_ABOVE_ALL_TEXT)
    if leaf.keeps_nulls:
        steps = [*steps, _ABOVE_ALL_TEXT] if leaf.intervals else [_ABOVE_ALL_TEXT]
    text = np.frombuffer(b"".join(steps), np.uint8)
    address = text.ctypes.data
    cuts = []
    for step in steps:
        cuts += [address, len(step)]
        address += len(step)
    if leaf.keeps_nulls:
        cuts += [0, NO_CUT]
    are_points = all(each.low is not None and each.low == each.high for each in leaf.intervals)
    return _Spans(cuts, len(cuts) // 4 if are_points else _ANY_NUMBER, text)
