"""Which rows of an order a view keeps, as a few runs of each list that each ascend by time."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from pastore.edges.index.ordered import OpenOrder
from pastore.edges.index.ordered_bounds import OrderKey, Runs
from pastore.native.space import StructureFault
from pastore.properties.layout import ColumnLayout
from pastore.query.conditions.key_terms import split_by_keys
from pastore.query.conditions.terms import Term, ValueIn, conjuncts
from pastore.store.open_store import OpenStore

MOST_RUNS = 32
"""A rank costs the square of the number of runs. With more of them, it is better to read the list."""


class RunPlan(NamedTuple):
    """What a view asks of each of an order's keys, or None, up to the time."""

    leading: Sequence[ValueIn | None]
    time: ValueIn | None
    most_values: float
    """A bound on how many combinations of values the leading keys have among the kept edges."""

    @property
    def most_runs(self) -> float:
        return self.most_values * (max(len(self.time.intervals), 1) if self.time else 1)


def plan_runs(store: OpenStore, term: Term, time: str) -> RunPlan | None:
    """None if the time is no key, or if the keys up to it do not decide the term."""
    names = store.layout.index_order
    if time not in names:
        return None
    leaves: list[ValueIn | None] = []
    for name in names[: names.index(time) + 1]:
        found, term = split_by_keys(store, term, [name])
        leaves.append(found[0] if found else None)
    if conjuncts(term):
        return None
    *leading, on_time = leaves
    columns = store.layout.edge_properties
    values = math.prod(_most_values(columns[name], leaf) for name, leaf in zip(names, leading))
    return RunPlan(leading, on_time, values)


def _most_values(column: ColumnLayout, leaf: ValueIn | None) -> float:
    """A bound on how many values of a column a leaf keeps or looks for. Nulls are one, and so are NaNs."""
    coded = column.encoding.entries or (1 << column.encoding.bits if column.codes else math.inf)
    in_column = coded + bool(column.nulls)
    if leaf is None:
        return in_column
    kept: float = leaf.keeps_nans + leaf.keeps_nulls
    for interval in leaf.intervals:
        if isinstance(interval.low, int) and isinstance(interval.high, int):
            kept += interval.high - interval.low + 1
        else:
            kept += 1 if interval.low is not None and interval.low == interval.high else math.inf
    return max(min(kept, in_column), len(leaf.intervals), 1)


def runs_of(order: OpenOrder, plan: RunPlan, lists: Runs) -> list[Runs]:
    """The kept rows of some whole lists. A run may end with rows whose time is NaN or null."""
    runs = [lists]
    for key, leaf in zip(order.keys, plan.leading):
        parts = (each for run in runs for each in _by_value(key, leaf, run) if np.any(each[0] < each[1]))
        runs = list(itertools.islice(parts, MOST_RUNS + 1))
        if len(runs) > plan.most_values:
            raise disorder(order)
    if plan.time is None:
        return runs
    key = order.keys[len(plan.leading)]
    return [key.narrow(*run, interval.low, interval.high) for run in runs for interval in plan.time.intervals]


def _by_value(key: OrderKey, leaf: ValueIn | None, run: Runs) -> Iterator[Runs]:
    """The parts of a run that a leaf keeps, in each of which the key has one value."""
    if leaf is None:
        yield from _split(key, run)
        return
    for each in leaf.intervals:
        part = key.narrow(*run, each.low, each.high, each.has_low, each.has_high)
        if each.low is not None and each.low == each.high:
            yield part
        else:
            yield from _split(key, part)
    if leaf.keeps_nans:
        yield key.nans(*run)
    if leaf.keeps_nulls:
        yield key.nulls(*run)


def _split(key: OrderKey, run: Runs) -> Iterator[Runs]:
    """Each list's first value, then each list's second, and so on."""
    starts, stops = run
    while np.any(starts < stops):
        ends = key.value_ends(starts, stops)
        yield starts, ends
        starts = ends


def disorder(order: OpenOrder) -> StructureFault:
    return StructureFault("the order's rows do not ascend by their keys", order.layout.positions.array)
