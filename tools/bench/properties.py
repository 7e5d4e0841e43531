"""The targets of properties: their size, what they add to a batch, and a weighted load beside Ladybug's."""

from __future__ import annotations

import time
from collections.abc import Callable, Hashable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.csv

import pastore
from tools.bench.contenders import BATCH, Ladybug
from tools.bench.documents import table
from tools.bench.graphs import Edges
from tools.bench.targets import Target
from tools.bench.timing import Task, Timings, duration, whole
from tools.scale.cold import evict

_FEATURES = 64
_COLD_ROWS = 2000


def _columns(edges: Edges) -> dict[str, np.ndarray]:
    random = np.random.default_rng(0)
    return {"rating": random.integers(1, 6, len(edges)), "weight": random.random(len(edges), np.float32)}


def _check(g: pastore.Graph, edges: Edges, columns: dict[str, np.ndarray], side: str) -> None:
    order = edges.order(side)
    found = g.neighbors_batch(g.vertices(), side, properties=True)[2]
    if not all(np.array_equal(found[name], values[order]) for name, values in columns.items()):
        raise SystemExit(f"the {side}-lists have wrong properties")


def edge_targets(edges: Edges, folder: Path, rounds: int) -> Iterator[Target]:
    columns = _columns(edges)
    path = folder / "g.pastore"
    vertices = edges.random_vertices(BATCH)
    with pastore.build((edges.sources, edges.targets), path) as g:
        size = g.info()["bytes"]
        in_id_order = np.argsort(g.edge_id(edges.sources, edges.targets), kind="stable")
    for name, limit in (("rating", 3.2), ("weight", 32.2)):
        with pastore.update(path, edge_properties={name: columns[name][in_id_order]}) as g:
            added = g.info()["bytes"] - size
            size = g.info()["bytes"]
        kind = "a rating from 1 to 5" if name == "rating" else "a float32 weight"
        yield Target(f"{kind}, bits an edge", None, "≤", limit, 8 * added / len(edges))
    for source, limit in (("strips", 1.3), ("index", 2)):
        if source == "index":
            pastore.update(path, index="both", index_properties=True).close()
        with pastore.open(path, threads=1) as g:
            for side in ("out", "in"):
                _check(g, edges, columns, side)
                tasks: dict[Hashable, Task] = {
                    name: whole(g.neighbors_batch, vertices, side, properties=name)
                    for name in (None, *columns)
                }
                ratio = Timings(tasks, rounds if source == "strips" else 3 * rounds).ratio
                for name in columns:
                    work = f"`neighbors_batch`, {side}, with the {name}, from the {source}"
                    yield Target(work, "without it", "≤", limit, ratio(name, None))


def feature_targets(edges: Edges, folder: Path, rounds: int) -> Iterator[Target]:
    path = folder / "features.pastore"
    vertices = edges.random_vertices(BATCH)
    features = np.random.default_rng(0).random((edges.vertices, _FEATURES), np.float32)
    plain = folder / "plain"
    plain.mkdir()
    np.save(plain / "x.npy", features)
    pastore.build([], path, num_vertices=edges.vertices, vertex_properties={"x": features}).close()
    with pastore.open(path, threads=1) as g:
        ours = g.vertex_properties["x"]
        mapped = np.asarray(np.load(plain / "x.npy", mmap_mode="r"))
        if not np.array_equal(ours[vertices], features[vertices]):
            raise SystemExit("the feature rows are wrong")
        tasks: dict[Hashable, Task] = {
            "ours": whole(ours.__getitem__, vertices),
            "index": whole(mapped.__getitem__, vertices),
            "take": whole(mapped.take, vertices, axis=0),
        }
        timings = Timings(tasks, 3 * rounds)
    work = f"rows of {_FEATURES} float32, warm, beside NumPy's"
    yield Target(f"{work} indexing", "`mapped[vs]`", "≤", 1.5, timings.ratio("ours", "index"))
    yield Target(f"{work} `take`", "`mapped.take(vs, axis=0)`", "≤", 1.5, timings.ratio("ours", "take"))
    # Pages cannot be evicted while they are mapped.
    del mapped, tasks

    def cold(read: Callable[[Any, np.ndarray], Any]) -> float:
        evict(path)
        with pastore.open(path, threads=1) as g:
            column = g.vertex_properties["x"]
            column[0]  # This loads the kernel.
            start = time.perf_counter()
            read(column, vertices[:_COLD_ROWS])
            return time.perf_counter() - start

    ratios = [
        cold(lambda column, rows: [column[row] for row in rows.tolist()])
        / cold(lambda column, rows: column[rows])
        for _ in range(3)
    ]
    yield Target(
        f"{_COLD_ROWS:,} such rows in a batch, cold", "one at a time", "≥", None, float(np.median(ratios))
    )


def write_weighted_csv(edges: Edges, path: Path) -> np.ndarray:
    """Write the edges with random weights, and give the weights."""
    weights = _columns(edges)["weight"]
    rows = pa.table({"source": edges.sources, "target": edges.targets, "weight": weights})
    pyarrow.csv.write_csv(rows, path, pyarrow.csv.WriteOptions(quoting_header="none"))
    return weights


def load_table(edges: Edges, folder: Path) -> str:
    """Both read one CSV file and keep its weight as a float64, which is what pastore makes of text."""
    csv = folder / "weighted.csv"
    write_weighted_csv(edges, csv)
    found = []
    for name, options in (
        ("pastore", {}),
        ("pastore, both indexes with copies", {"index": "both", "index_properties": True}),
    ):
        start = time.perf_counter()
        with pastore.build(
            csv, folder / "loaded.pastore", edge_properties=True, overwrite=True, **options
        ) as g:
            found.append((name, g.info()["bytes"], time.perf_counter() - start))
    peer = Ladybug(edges, csv, ", weight DOUBLE")
    peer.close()
    found.append((peer.name, peer.size, peer.build_seconds))
    return table(
        ["", "Bits an edge", "Load"],
        [(name, f"{8 * size / len(edges):.2f}", duration(seconds)) for name, size, seconds in found],
    )


def warm_up(folder: Path) -> None:
    """So that no load that is timed compiles a kernel."""
    csv = folder / "small.csv"
    csv.write_text("source,target,weight\n0,1,0.5\n1,2,1.5\n")
    pastore.build(
        csv, folder / "small.pastore", edge_properties=True, index="both", index_properties=True
    ).close()
