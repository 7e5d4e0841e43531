"""The targets for samples in time on the payments graph."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from typing import NamedTuple

import numpy as np

import pastore
from tools.bench.payments_graph import Payments
from tools.bench.targets import Target
from tools.bench.timing import Task, Timings, whole

_DRAWN = 10
_BATCH = 10_000
_CHECKED = 30
_BUSY = 4 * _DRAWN
"""Like the hub, a vertex with so many edges mostly gives a full sample. A random one gives a few edges."""
_ELSEWHERE = {"any": "at random vertices", "busy": f"at vertices with {_BUSY} edges or more"}


class _Case(NamedTuple):
    name: str
    sampled: pastore.Graph
    store: pastore.Graph
    is_kept: np.ndarray
    """Which rows of the input the sampled graph has."""
    has_limits: bool


def sample_targets(
    by_time: pastore.Graph,
    by_kind_and_time: pastore.Graph,
    unordered: pastore.Graph,
    payments: Payments,
    rounds: int,
) -> Iterator[Target]:
    """Each graph has an in-index and one thread. The first two have the orders that their names give."""
    everything = np.ones(len(payments.edges), np.bool_)
    is_wire = payments.columns["kind"] == "wire"
    wires = by_kind_and_time.filter(by_kind_and_time.edge_properties["kind"] == "wire")
    cases = [
        _Case("order `time`", by_time, by_time, everything, True),
        _Case("order `kind, time`, a view of wires", wires, by_kind_and_time, is_wire, True),
        _Case("order `kind, time`, no view", by_kind_and_time, by_kind_and_time, everything, False),
        _Case("no order", unordered, unordered, everything, False),
    ]
    for case in cases:
        yield from _targets(case, payments, rounds)
    yield _control(unordered.by_index, payments, rounds)


def _control(graph: pastore.Graph, payments: Payments, rounds: int) -> Target:
    accounts = payments.random_accounts()[:_BATCH]
    hubs = np.full(len(accounts), np.bincount(payments.edges.targets).argmax())
    tasks: dict[Hashable, Task] = {
        "any": whole(graph.sample_neighbors, accounts, _DRAWN, "in"),
        "hub": whole(graph.sample_neighbors, hubs, _DRAWN, "in"),
    }
    ratio = Timings(tasks, 3 * rounds).ratio("hub", "any")
    return Target("control: a uniform sample with no time, at the hub", _ELSEWHERE["any"], "≤", None, ratio)


def _targets(case: _Case, payments: Payments, rounds: int) -> Iterator[Target]:
    """It asks by index, since the time for the labels would hide that for the draws."""
    name, sampled, store, is_kept, has_limits = case
    graph = sampled.by_index
    random = np.random.default_rng(0)
    degrees = np.bincount(payments.edges.targets[is_kept])
    hub = degrees.argmax()
    busy = np.setdiff1d(np.flatnonzero(degrees >= _BUSY), hub)
    until = random.choice(payments.columns["time"], _BATCH)

    def any_vertices() -> np.ndarray:
        """Each task has its own, so that none finds its lists in the cache because of another."""
        return random.integers(0, len(payments.names), _BATCH)

    tasks: dict[Hashable, Task] = {
        "uniform": whole(store.by_index.sample_neighbors, any_vertices(), _DRAWN, "in")
    }
    for latest in (False, True):
        batches = {"any": any_vertices(), "hub": np.full(_BATCH, hub), "busy": random.choice(busy, _BATCH)}
        for place, vertices in batches.items():
            _check(graph, payments, is_kept, vertices[:_CHECKED], until[:_CHECKED], latest)
            tasks[place, latest] = whole(
                graph.sample_neighbors, vertices, _DRAWN, "in", time="time", until=until, latest=latest
            )
    ratio = Timings(tasks, 3 * rounds).ratio
    for latest in (False, True):
        work = f"{'the latest' if latest else 'a draw of'} {_DRAWN} in time, {name}"
        to_uniform = ratio(("any", latest), "uniform")
        yield Target(
            work, "a uniform sample of the whole store", "≤", 2.5 if has_limits else None, to_uniform
        )
        for place, baseline in _ELSEWHERE.items():
            to_others = ratio(("hub", latest), (place, latest))
            yield Target(f"{work}, at the hub", baseline, "≤", 3 if has_limits else None, to_others)


def _check(
    graph: pastore.Graph,
    payments: Payments,
    is_kept: np.ndarray,
    vertices: np.ndarray,
    until: np.ndarray,
    latest: bool,
) -> None:
    offsets, _, columns = graph.sample_neighbors(
        vertices, _DRAWN, "in", properties="time", time="time", until=until, latest=latest
    )
    for row, bound in enumerate(until):
        rows = payments.rows_of(vertices[row : row + 1], "in")
        times = payments.columns["time"][rows[is_kept[rows]]]
        eligible = np.sort(times[times <= bound])
        found = np.sort(columns["time"][offsets[row] : offsets[row + 1]])
        wanted = eligible[-_DRAWN:]
        is_right = np.array_equal(found, wanted) if latest else np.isin(found, eligible).all()
        if len(found) != len(wanted) or not is_right:
            raise SystemExit("a sample in time is wrong")
