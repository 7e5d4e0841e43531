"""The targets for the order of an index, on the payments graph."""

from __future__ import annotations

import contextlib
from pathlib import Path

import pastore
from tools.bench.order_samples import sample_targets
from tools.bench.order_size import size_targets
from tools.bench.order_views import hub_targets
from tools.bench.payments_graph import Payments
from tools.bench.targets import Target
from tools.bench.views_filters import filter_targets


def measure(payments: Payments, folder: Path, rounds: int) -> tuple[list[Target], list[Target]]:
    """The order's own targets, and those for filtered views on a store that also has an order."""
    targets = list(size_targets(payments, folder, rounds))
    source = payments.write(folder / "payments.parquet")
    with contextlib.ExitStack() as stack:

        def opened(name: str, keys: list[str] | None) -> pastore.Graph:
            path = folder / f"{name}.pastore"
            pastore.build(
                source,
                path,
                edge_properties=True,
                index="both",
                index_properties=True,
                index_ids=True,
                index_order=keys,
            ).close()
            return stack.enter_context(pastore.open(path, threads=1))

        unordered = opened("copies", None)
        by_time = opened("by_time", ["time"])
        by_kind_and_time = opened("by_kind_and_time", ["kind", "time"])
        targets += hub_targets(by_kind_and_time, unordered, payments, source, rounds)
        targets += sample_targets(by_time, by_kind_and_time, unordered, payments, rounds)
        return targets, list(filter_targets(by_kind_and_time, payments, folder, rounds))
