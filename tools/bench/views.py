"""The targets for views, frames and the everyday algorithms, on the two stores that they share."""

from __future__ import annotations

from pathlib import Path

import pastore
from tools.bench.graphs import Edges
from tools.bench.payments_graph import Payments
from tools.bench.targets import Target
from tools.bench.views_filters import filter_targets
from tools.bench.views_frames import frame_targets
from tools.bench.views_ranges import range_targets


def without_index(edges: Edges, folder: Path, rounds: int) -> list[Target]:
    path = folder / "edges.pastore"
    pastore.build((edges.sources, edges.targets), path).close()
    with pastore.open(path, threads=1) as graph:
        return [*range_targets(graph, edges, rounds), *frame_targets(graph, edges, rounds)]


def with_indexes(payments: Payments, folder: Path, rounds: int) -> list[Target]:
    path = folder / "payments.pastore"
    source = payments.write(folder / "payments.parquet")
    pastore.build(
        source, path, edge_properties=True, index="both", index_properties=True, index_ids=True
    ).close()
    with pastore.open(path, threads=1) as graph:
        return list(filter_targets(graph, payments, folder, rounds))
