"""The targets for what an order costs on the payments graph: its size, and the time to add it."""

from __future__ import annotations

import os
import shutil
from collections.abc import Hashable, Iterator
from pathlib import Path

import pastore
from tools.bench.payments_graph import Payments
from tools.bench.targets import Target
from tools.bench.timing import Task, Timings

_KEYS = ["kind", "time"]
_NEIGHBOUR_BYTES = 4
_MOST_ROUNDS = 3


def size_targets(payments: Payments, folder: Path, rounds: int) -> Iterator[Target]:
    """The store has both indexes, and they keep nothing else."""
    plain = folder / "unordered.pastore"
    changed = folder / "changed.pastore"
    source = payments.write(folder / "unordered.parquet")
    with pastore.build(source, plain, edge_properties=True, index="both") as graph:
        before = graph.info()

    def adding(option: str) -> Task:
        def task() -> int:
            shutil.rmtree(changed, ignore_errors=True)
            shutil.copytree(plain, changed, copy_function=os.link)
            pastore.update(changed, threads=1, **{option: _KEYS}).close()
            return 1

        return task

    tasks: dict[Hashable, Task] = {"copies": adding("index_properties"), "order": adding("index_order")}
    timings = Timings(tasks, min(rounds, _MOST_ROUNDS))
    tasks["order"]()
    with pastore.open(changed) as graph:
        after = graph.info()
    if after["index_order"] != _KEYS or not pastore.verify(changed, deep=True).ok:
        raise SystemExit("the order is wrong")

    # The keys count as they are stored, since at their plain widths they would flatter the order.
    key_bytes = sum(before["edge_properties"][name]["bytes"] for name in _KEYS)
    copy_bytes = 2 * (_NEIGHBOUR_BYTES * before["num_edges"] + key_bytes)
    order = "the order by `kind` and `time`"
    baseline = "32-bit neighbours and those columns, for each index"
    share = (after["bytes"] - before["bytes"]) / copy_bytes
    yield Target(order, baseline, "≤", 1, share, sense="as large as")
    yield Target(f"adding {order}", "adding copies of both", "≤", None, timings.ratio("order", "copies"))
    for path in (plain, changed):
        shutil.rmtree(path)
    source.unlink()
