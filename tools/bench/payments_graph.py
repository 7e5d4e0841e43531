"""The payments graph, whose vertices have names and whose edges have properties, and its right answers."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet

from tools.bench.graphs import Edges, positions

ACCOUNTS = 400_000
PAYMENTS = 5_000_000
PROPERTIES = ("amount", "kind", "time")
KINDS = ("wire", "card", "cash", "ach")
_START = np.datetime64("2026-01-01", "s")
_SECONDS = 30 * 24 * 3600


@dataclass
class Payments:
    """Vertex `i` of `edges` has the name `names[i]`. The names ascend, as a store's labels do."""

    names: pa.Array
    edges: Edges
    columns: dict[str, np.ndarray]

    @cached_property
    def _orders(self) -> dict[str, np.ndarray]:
        return {direction: self.edges.order(direction) for direction in ("out", "in")}

    def random_accounts(self) -> np.ndarray:
        """A quarter of the accounts, each once, in a random order."""
        return np.random.default_rng(0).permutation(len(self.names))[: len(self.names) // 4]

    def rows_of(self, accounts: np.ndarray, direction: str) -> np.ndarray:
        """The rows of the input that make up the accounts' lists, one list after another."""
        return self._orders[direction][positions(self.edges.csr[direction][0], accounts)[0]]

    def table(self, rows: np.ndarray | slice = slice(None)) -> pa.Table:
        ends = {"source": self.edges.sources, "target": self.edges.targets}
        names = {end: self.names.take(vertices[rows]) for end, vertices in ends.items()}
        return pa.table(names | {name: values[rows] for name, values in self.columns.items()})

    def write(self, path: Path, rows: slice = slice(None)) -> Path:
        pyarrow.parquet.write_table(self.table(rows), path)
        return path

    def with_more(self, count: int) -> Payments:
        """These payments, and then later ones between the ends of earlier ones, paired anew."""
        random = np.random.default_rng(1)
        sources = np.append(self.edges.sources, random.choice(self.edges.sources, count))
        targets = np.append(self.edges.targets, random.choice(self.edges.targets, count))
        later = _columns(random, count, _START + _SECONDS, _SECONDS * count // len(self.edges))
        columns = {name: np.append(values, later[name]) for name, values in self.columns.items()}
        return Payments(self.names, Edges(self.edges.key, sources, targets), columns)


def _columns(
    random: np.random.Generator, count: int, start: np.datetime64, seconds: int
) -> dict[str, np.ndarray]:
    return {
        "amount": random.lognormal(3, 1, count).astype(np.float32),
        "kind": np.array(KINDS, object)[random.integers(0, len(KINDS), count)],
        "time": start + np.sort(random.integers(0, seconds, count)),
    }


def generate(accounts: int = ACCOUNTS, payments: int = PAYMENTS) -> Payments:
    random = np.random.default_rng(0)
    sources = random.integers(0, accounts, payments)
    targets = (accounts * random.random(payments) ** 4).astype(np.int64)
    # An account with no payment is in no store.
    used = np.flatnonzero(np.bincount(np.append(sources, targets)))
    # Multiplying scatters the names, so that the hubs are not next to each other.
    names = pa.array([f"acct-{(account + 1) * 2654435761 % 2**32:08x}" for account in used.tolist()])
    order = pc.sort_indices(names).to_numpy()
    indices = np.empty(accounts, np.int64)
    indices[used[order]] = np.arange(len(used))
    edges = Edges("payments", indices[sources], indices[targets])
    return Payments(names.take(order), edges, _columns(random, payments, _START, _SECONDS))
