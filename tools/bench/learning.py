"""Sampling beside GraphZero, and the algorithms beside NetworKit, on PA with an index."""

from __future__ import annotations

import os
from collections.abc import Callable, Hashable
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np

import pastore
from pastore import algorithms
from tools.bench.documents import table
from tools.bench.graphs import Edges
from tools.bench.targets import Target
from tools.bench.timing import Task, Timings, duration

_SEEDS = 100_000
_BATCH = 1024
_WALKS = 10_000
_STEPS = 40
_FANOUTS = [15, 10, 5]
_RANK_STEPS = 5
_PAIRS = 10
_HOP = "One hop of 5"
_HOPS = f"Three hops of {_FANOUTS}"
_UNIFORM = "Uniform walks"


def prepare(edges: Edges, folder: Path) -> tuple[Edges, np.ndarray, Path]:
    """The graph without its few parallel edges, as NetworKit's clustering needs it; weights; and a store."""
    low = np.minimum(edges.sources, edges.targets)
    high = np.maximum(edges.sources, edges.targets)
    pairs = np.unique((high << 32 | low)[low != high])
    simple = Edges(edges.key, pairs >> 32, pairs & 0xFFFFFFFF)
    weights = np.random.default_rng(0).random(len(simple), np.float32) + np.float32(0.01)
    store = folder / "g.pastore"
    pastore.build(
        (simple.sources, simple.targets),
        store,
        directed=False,
        index="both",
        edge_properties={"weight": weights},
        index_properties=["weight"],
    ).close()
    return simple, weights, store


def _demand(agrees: Any, what: str) -> None:
    if not np.all(agrees):
        raise SystemExit(f"the contenders disagree on {what}")


def sampling(edges: Edges, store: Path, rounds: int) -> tuple[str, list[Target]]:
    # GraphZero has no other way to set its threads.
    with mock.patch.dict(os.environ, OMP_NUM_THREADS="1"):
        import graphzero

    csv = store.with_name("edges.csv")
    converted = store.with_name("g.gl")
    edges.write_csv(csv)
    graphzero.convert_csv_to_gl(str(csv), str(converted), False)
    peer = graphzero.Graph(str(converted))
    g = pastore.open(store, threads=1)
    seeds = edges.random_vertices(_SEEDS)
    # It takes a list more quickly than an array.
    listed = seeds.tolist()
    starts = seeds[:_WALKS].tolist()
    for drawn in (peer.batch_random_fanout(listed, 5), g.sample_neighbors(seeds, 5)[1].reshape(-1, 5)):
        _demand(g.has_edge(seeds[:, None], drawn), "samples")

    def peer_uniform() -> np.ndarray:
        """It takes one step fewer than it is asked to, and leaves a last column of zeros."""
        return peer.batch_random_walk_uniform(starts, _STEPS + 1)[:, :-1]

    for walks in (peer_uniform(), g.random_walks(starts, _STEPS + 1)[1]):
        walks = walks.reshape(_WALKS, _STEPS + 1)
        _demand(g.has_edge(walks[:, :-1], walks[:, 1:]), "walks")

    def walk(count: int, **options: Any) -> Task:
        return lambda: len(g.random_walks(seeds[:count], _STEPS + 1, **options)[1]) - count

    batches = iter(np.random.default_rng(1).integers(len(g), size=(rounds + 1, _BATCH)))
    tasks: dict[Hashable, Task] = {
        (_HOP, "ours"): lambda: len(g.sample_neighbors(seeds, 5)[1]),
        (_HOP, "peer"): lambda: peer.batch_random_fanout(listed, 5).size,
        (_HOPS, "ours"): lambda: len(g.sample_subgraph(next(batches), _FANOUTS).sources),
        (f"{_HOP}, weighted", "ours"): lambda: len(g.sample_neighbors(seeds, 5, weight="weight")[1]),
        (_UNIFORM, "ours"): walk(_WALKS),
        (_UNIFORM, "peer"): lambda: len(peer_uniform()) * _STEPS,
        ("Weighted walks", "ours"): walk(_WALKS // 2, weight="weight"),
        ("node2vec, p = 1 and q = 0.5", "ours"): walk(_WALKS // 2, p=1, q=0.5),
        ("node2vec, p = 1 and q = 0.5", "peer"): lambda: (
            len(peer.batch_random_walk(starts[:1000], _STEPS, 1, 0.5)) * _STEPS
        ),
    }
    timings = Timings(tasks, rounds)
    g.close()

    def cell(work: str, who: str) -> str:
        return duration(timings.median((work, who))) if (work, who) in timings else ""

    works = dict.fromkeys(work for work, _ in tasks)
    rows = [[work, cell(work, "ours"), cell(work, "peer")] for work in works]
    targets = [
        *(
            Target(work, "GraphZero", "≥", 2, timings.ratio((work, "peer"), (work, "ours")))
            for work in (_HOP, _UNIFORM)
        ),
        Target(_HOPS, "one hop, for each edge", "≤", 2, timings.ratio((_HOPS, "ours"), (_HOP, "ours"))),
    ]
    return table(["For each edge drawn", "pastore", "GraphZero"], rows), targets


def _contests(edges: Edges, weights: np.ndarray) -> dict[str, tuple[Any, ...]]:
    """For each work: our call, a test of our result against the peer's first, and each of the peer's ways."""
    import networkit as nk

    ends = edges.sources.astype(np.uint64), edges.targets.astype(np.uint64)
    plain = nk.GraphFromCoo(ends, n=edges.vertices)
    weighted = nk.GraphFromCoo((weights.astype(np.float64), ends), n=edges.vertices, weighted=True)
    for graph in (plain, weighted):
        graph.sortEdges()
    source = edges.vertices // 2
    pairs = edges.random_vertices(2 * _PAIRS).reshape(-1, 2).tolist()

    def ranks() -> Any:
        ranking = nk.centrality.PageRank(plain, tol=0)
        ranking.maxIterations = _RANK_STEPS
        return ranking.run()

    return {
        "BFS": (
            lambda g: algorithms.bfs(g, source),
            lambda ours, peer: ours == peer.getDistances(),
            lambda: nk.distance.BFS(plain, source, storePaths=False).run(),
        ),
        f"PageRank, {_RANK_STEPS} steps": (
            lambda g: algorithms.pagerank(g, iterations=_RANK_STEPS),
            lambda ours, peer: np.isclose(ours, peer.scores(), rtol=1e-9, atol=0),
            ranks,
        ),
        "Components": (
            algorithms.connected_components,
            lambda ours, peer: len(np.unique(ours)) == peer.numberOfComponents(),
            lambda: nk.components.ConnectedComponents(plain).run(),
            lambda: nk.components.ParallelConnectedComponents(plain).run(),
        ),
        "Weighted distances": (
            lambda g: algorithms.distances(g, source, "weight"),
            lambda ours, peer: np.isclose(ours, peer.getDistances()),
            lambda: nk.distance.Dijkstra(weighted, source, storePaths=False).run(),
        ),
        "Clustering": (
            algorithms.clustering,
            lambda ours, peer: np.isclose(ours, peer.scores()),
            lambda: nk.centrality.LocalClusteringCoefficient(plain, turbo=True).run(),
        ),
        "Core numbers": (
            algorithms.core_numbers,
            lambda ours, peer: ours == peer.scores(),
            lambda: nk.centrality.CoreDecomposition(plain).run(),
            lambda: nk.centrality.CoreDecomposition(plain, enforceBucketQueueAlgorithm=True).run(),
        ),
        f"{_PAIRS} shortest paths": (
            lambda g: [len(algorithms.shortest_path(g, *pair)) - 1 for pair in pairs],
            lambda ours, peer: ours == [search.getDistance() for search in peer],
            lambda: [nk.distance.BidirectionalBFS(plain, *pair).run() for pair in pairs],
        ),
    }


def _directed_graphs(edges: Edges) -> dict[str, Edges]:
    """PA has no cycle, which the order of its vertices shows unless they are shuffled.

    With half of its edges turned round, nearly all of it is one strong component.
    """
    random = np.random.default_rng(0)
    names = random.permutation(edges.vertices)
    is_turned = random.random(len(edges)) < 0.5
    sources = np.where(is_turned, edges.targets, edges.sources)
    targets = np.where(is_turned, edges.sources, edges.targets)
    return {
        "acyclic": edges,
        "shuffled": Edges(edges.key, names[edges.sources], names[edges.targets]),
        "giant": Edges(edges.key, sources, targets),
    }


def _strong_contest(edges: Edges) -> tuple[Any, ...]:
    """The same as one of `_contests`, for the strong components of a directed graph."""
    import networkit as nk

    ends = edges.sources.astype(np.uint64), edges.targets.astype(np.uint64)
    graph = nk.GraphFromCoo(ends, n=edges.vertices, directed=True)
    graph.sortEdges()

    def agrees(ours: np.ndarray, peer: Any) -> np.ndarray:
        _, firsts, numbers = np.unique(
            peer.getPartition().getVector(), return_index=True, return_inverse=True
        )
        return ours == firsts[numbers]

    return (
        lambda g: algorithms.connected_components(g, "strong"),
        agrees,
        lambda: nk.components.StronglyConnectedComponents(graph).run(),
    )


def analysis(
    edges: Edges, weights: np.ndarray, store: Path, rounds: int, counts: tuple[int, ...] = (1, 2)
) -> tuple[str, list[Target]]:
    """The table and the targets of the algorithms, run with each of `counts` threads."""
    import networkit as nk

    contests = _contests(edges, weights)
    stores = dict.fromkeys(contests, store)
    for name, directed in _directed_graphs(edges).items():
        work = f"Strong components, {name}"
        contests[work] = _strong_contest(directed)
        stores[work] = store.with_name(f"{name}.pastore")
        pastore.build(
            (directed.sources, directed.targets), stores[work], index="both", overwrite=True
        ).close()
    results = {}
    targets = []
    rows = {work: [work] for work in contests}

    def task(name: Hashable, work: Callable[..., Any], *arguments: Any) -> Task:
        def run() -> int:
            results[name] = work(*arguments)
            return 1

        return run

    with pastore.build(
        pastore.preferential_attachment(9, 2), store.with_name("tiny"), overwrite=True
    ) as tiny:
        algorithms.clustering(tiny)  # It has no round to warm it, so its kernel is loaded here.
    for threads in counts:
        nk.setNumberOfThreads(threads)
        for work, (ours, agrees, *ways) in contests.items():
            with pastore.open(stores[work], threads=threads) as g:
                tasks = {"ours": task("ours", ours, g), **{i: task(i, way) for i, way in enumerate(ways)}}
                timings = Timings(tasks, rounds, tasks if work == "Clustering" else ())
            _demand(agrees(results["ours"], results[0]), work)
            best = min(range(len(ways)), key=timings.median)
            rows[work] += [duration(timings.median("ours")), duration(timings.median(best))]
            limit = None if "shortest" in work else 1
            targets.append(
                Target(f"{work}, threads={threads}", "NetworKit", "≥", limit, timings.ratio(best, "ours"))
            )
    header = [""]
    for threads in counts:
        unit = "thread" if threads == 1 else "threads"
        header += [f"pastore, {threads} {unit}", f"NetworKit, {threads} {unit}"]
    return table(header, rows.values()), targets
