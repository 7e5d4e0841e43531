"""The targets on the payments graph: what labels, edge ids and single values cost beside bare lists."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator

import numpy as np

import pastore
from tools.bench.graphs import Edges
from tools.bench.payments_graph import PROPERTIES, Payments
from tools.bench.targets import Target
from tools.bench.timing import Task, Timings, each, whole

_CALLS = 10_000


def label_targets(graph: pastore.Graph, payments: Payments, rounds: int) -> Iterator[Target]:
    """The graph has both indexes, with ids."""
    ids = _edge_ids(graph, payments.edges)
    for side in ("out", "in"):
        yield from _batch_targets(graph, payments, side, rounds)
        yield _list_target(graph, payments, side, rounds)
        yield _ids_target(graph.by_index, payments, ids, side, rounds)
    yield from _value_targets(graph, payments, ids, rounds)


def _edge_ids(graph: pastore.Graph, edges: Edges) -> np.ndarray:
    """The id of each row of the input. Ids follow the order of a scan, which reads no index."""
    sources, targets = map(np.concatenate, zip(*graph.by_index.edges()))
    ids = np.empty(len(edges), np.int64)
    ids[edges.order("out")] = Edges(edges.key, sources, targets).order("out")
    return ids


def _neighbours(payments: Payments, accounts: np.ndarray, side: str) -> np.ndarray:
    others = payments.edges.targets if side == "out" else payments.edges.sources
    return others[payments.rows_of(accounts, side)]


def _batch_targets(graph: pastore.Graph, payments: Payments, side: str, rounds: int) -> Iterator[Target]:
    """The baselines hold every name in memory, and are not charged for finding the accounts' indices."""
    accounts = payments.random_accounts()
    asked = payments.names.take(accounts).to_pylist()
    strings = payments.names.to_numpy(zero_copy_only=False)
    by_index = graph.by_index

    def indices() -> np.ndarray:
        return by_index.neighbors_batch(accounts, side)[1]

    ways: dict[Hashable, Callable[[], np.ndarray]] = {
        "labels": lambda: graph.neighbors_batch(asked, side)[1],
        "arrow": lambda: payments.names.take(indices()).to_numpy(zero_copy_only=False),
        "numpy": lambda: strings.take(indices()),
    }
    expected = strings[_neighbours(payments, accounts, side)]
    if not all(np.array_equal(way(), expected) for way in ways.values()):
        raise SystemExit(f"a batch of {side}-lists has wrong labels")
    ratio = Timings({name: whole(way) for name, way in ways.items()}, rounds).ratio
    work = f"a batch by label, {side}"
    yield Target(work, "by index, then Arrow's `take` as Python strings", "≤", 2, ratio("labels", "arrow"))
    baseline = "by index, then NumPy's `take` of strings made before"
    yield Target(f"{work}, beside an object array", baseline, "≤", None, ratio("labels", "numpy"))


def _list_target(graph: pastore.Graph, payments: Payments, side: str, rounds: int) -> Target:
    accounts = payments.random_accounts()[:_CALLS]
    asked = payments.names.take(accounts).to_pylist()
    by_label = getattr(graph, f"{side}_neighbors")
    by_index = getattr(graph.by_index, f"{side}_neighbors")
    expected = _neighbours(payments, accounts, side)
    names = np.concatenate([by_label(name) for name in asked])
    indices = np.concatenate([by_index(account) for account in accounts.tolist()])
    if names.tolist() != payments.names.take(expected).to_pylist() or not np.array_equal(indices, expected):
        raise SystemExit(f"single {side}-lists are wrong")
    timings = Timings({"label": each(by_label, asked), "index": each(by_index, accounts.tolist())}, rounds)
    return Target(f"one list by label, {side}", "one by index", "≤", 3, timings.ratio("label", "index"))


def _ids_target(
    by_index: pastore.Graph, payments: Payments, ids: np.ndarray, side: str, rounds: int
) -> Target:
    """It asks by index, since the time for the labels would hide that for the ids."""
    accounts = payments.random_accounts()
    found = by_index.neighbors_batch(accounts, side, edge_ids=True)[2]
    if not np.array_equal(found, ids[payments.rows_of(accounts, side)]):
        raise SystemExit(f"the {side}-lists have wrong edge ids")
    tasks: dict[Hashable, Task] = {
        "with": whole(by_index.neighbors_batch, accounts, side, edge_ids=True),
        "without": whole(by_index.neighbors_batch, accounts, side),
    }
    ratio = Timings(tasks, 3 * rounds).ratio("with", "without")
    return Target(f"a batch by index with ids, {side}", "one without", "≤", 2.5, ratio)


def _value_targets(
    graph: pastore.Graph, payments: Payments, ids: np.ndarray, rounds: int
) -> Iterator[Target]:
    rows = np.random.default_rng(0).integers(len(payments.edges), size=_CALLS)
    asked = ids[rows].tolist()
    accounts = payments.random_accounts()[:_CALLS].tolist()
    tasks: dict[Hashable, Task] = {"list": each(graph.by_index.out_neighbors, accounts)}
    for name in PROPERTIES:
        column = graph.edge_properties[name]
        if [column[edge] for edge in asked] != list(payments.columns[name][rows]):
            raise SystemExit(f"single values of {name} are wrong")
        tasks[name] = each(column.__getitem__, asked)
    ratio = Timings(tasks, rounds).ratio
    for name in PROPERTIES:
        yield Target(f"one value of `{name}`", "one out-list by index", "≤", 2, ratio(name, "list"))
