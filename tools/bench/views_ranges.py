"""The targets for finding a view's edges without a scan, each as a share of one scan."""

from __future__ import annotations

from collections.abc import Hashable, Iterator

import numpy as np

import pastore
from tools.bench.graphs import Edges
from tools.bench.peers import scan_task
from tools.bench.targets import Target
from tools.bench.timing import Task, Timings, whole

_AMONG = 1000
_BASELINE = "one scan"


def range_targets(graph: pastore.Graph, edges: Edges, rounds: int) -> Iterator[Target]:
    """The graph has no index, and its labels are its indices. Each timing includes making the view."""
    vertices = edges.vertices
    sources = slice(vertices // 3, 2 * vertices // 3)
    targets = slice(vertices // 1000, vertices // 4)
    # The oldest vertices are the hubs, whose edges are the most to rule out.
    selections: dict[str, np.ndarray | slice] = {
        "1,000 random vertices": np.random.default_rng(0).choice(vertices, _AMONG, replace=False),
        "a range of 1,000 vertices": slice(0, _AMONG),
    }

    def count() -> int:
        return graph.filter(sources=sources, targets=targets).num_edges

    if count() != np.count_nonzero(_has(edges, sources)[edges.sources] & _has(edges, targets)[edges.targets]):
        raise SystemExit("the count between two ranges is wrong")
    tasks: dict[Hashable, Task] = {"scan": whole(scan_task(graph)), "count": whole(count)}
    for name, selection in selections.items():
        chosen = _has(edges, selection)
        kept = chosen[edges.sources] & chosen[edges.targets]
        expected = zip(edges.sources[kept].tolist(), edges.targets[kept].tolist())
        found = [zip(tails.tolist(), heads.tolist()) for tails, heads in _among(graph, selection)]
        if sorted(edge for batch in found for edge in batch) != sorted(expected):
            raise SystemExit(f"the edges among {name} are wrong")
        tasks[name] = whole(_among, graph, selection)
    ratio = Timings(tasks, rounds).ratio
    yield Target("counting the edges between two ranges", _BASELINE, "≤", 0.005, ratio("count", "scan"))
    for name in selections:
        yield Target(f"the edges among {name}", _BASELINE, "≤", 0.05, ratio(name, "scan"))


def _has(edges: Edges, selection: np.ndarray | slice) -> np.ndarray:
    chosen = np.zeros(edges.vertices, np.bool_)
    chosen[selection] = True
    return chosen


def _among(graph: pastore.Graph, selection: np.ndarray | slice) -> list[tuple[np.ndarray, np.ndarray]]:
    return list(graph.subgraph(selection).edges())
