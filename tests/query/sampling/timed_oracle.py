"""Stores with times, and what a sample in time must give, worked out naively from a scan."""

import contextlib
import shutil
import uuid
from collections import defaultdict
from typing import NamedTuple
from unittest import mock

import numpy as np
import pytest

import pastore
from pastore.storage import files
from tests.stores import built, path_of, whatever_it_costs

NUM_VERTICES = 24
NUM_EDGES = 600
START = np.datetime64("2026-01-01T00:00:00")
STORES = {
    "strings": {"strings": True, "clock": "dates"},
    "undirected": {"directed": False},
    "unlabelled": {"labelled": False, "clock": "integers"},
    "unlabelled, undirected": {"labelled": False, "directed": False},
    "two-sided": {"bipartite": True, "clock": "integers"},
    "mutual pairs": {"is_mutual": True},
    "updated": {"is_updated": True, "clock": "dates"},
    "remote": {"is_remote": True, "strings": True},
}
INDEXES = {
    "no index": {"index": "none"},
    "plain": {"index": "both"},
    "time": {"index": "both", "index_order": ["time"]},
    "one way": {"index": "in", "index_order": ["kind", "time"]},
    "kind and time": {"index": "both", "index_order": ["kind", "time"], "index_ids": True},
}


def times_of(ticks, clock):
    """Ticks are small integers, so that many edges have the same time."""
    return {"dates": START + 3600 * ticks, "integers": ticks - 5, "floats": (ticks - 5) / 2}[clock]


def _columns(count, clock, random):
    times = times_of(random.integers(0, 12, count), clock)
    if clock == "floats":
        is_odd = random.random(count) < 0.2
        times[is_odd] = random.choice([np.nan, -0.0, np.inf, -np.inf], is_odd.sum())
    kinds = random.choice(np.array(["card", "cash", "wire"], object), count)
    return {
        "kind": np.ma.MaskedArray(kinds, random.random(count) < 0.1),
        "time": np.ma.MaskedArray(times, random.random(count) < 0.1),
        "amount": random.integers(0, 9, count),
    }


def _ends(random, is_mutual):
    """Cubing makes hubs, and with them long lists, parallel edges and self-loops."""
    ends = random.permutation(NUM_VERTICES)[(NUM_VERTICES * random.random((2, NUM_EDGES)) ** 3).astype(int)]
    return np.hstack([ends, ends[::-1, : NUM_EDGES // 2]]) if is_mutual else ends


def _served(path, stack):
    memory = pytest.importorskip("fsspec").filesystem("memory")
    folder = f"/{uuid.uuid4()}/g.pastore"
    memory.put(str(path), folder, recursive=True)
    stack.callback(memory.rm, folder, recursive=True)
    return f"memory:/{folder}"


@contextlib.contextmanager
def timed_stores(kind):
    """The kind of its times, and one graph with each of `INDEXES`, by name."""
    random = np.random.default_rng(list(STORES).index(kind))
    options = dict(STORES[kind])
    clock = options.pop("clock", "floats")
    is_mutual = options.pop("is_mutual", False)
    is_updated = options.pop("is_updated", False)
    is_remote = options.pop("is_remote", False)
    ends = _ends(random, is_mutual)
    if options.pop("strings", False):
        ends = np.char.add("é", ends.astype(str)).astype(object)
    columns = _columns(ends.shape[1], clock, random)
    graphs = {}
    with contextlib.ExitStack() as stack:
        with whatever_it_costs(pairs=is_mutual, regular=False), mock.patch.object(files, "sync"):
            base = stack.enter_context(built(tuple(ends), edge_properties=columns, **options))
            for name, indexes in INDEXES.items():
                path = shutil.copytree(path_of(base), path_of(base).with_name(name))
                pastore.update(path, **indexes).close()
                if is_updated:
                    pastore.update(path, add_edges=base.to_arrow()[::9], remove_edge_ids=[0, 7]).close()
                graphs[name] = stack.enter_context(pastore.open(_served(path, stack) if is_remote else path))
        yield clock, graphs


class Entry(NamedTuple):
    """An edge as one of its ends lists it. The fields are in the order that ranks the entries."""

    time: object
    neighbour: int
    is_inwards: bool
    edge_id: int


class Oracle:
    """The entries that have a time, for each vertex index of a graph or a view."""

    def __init__(self, g, time="time"):
        self.directed = g.directed
        self.entries = defaultdict(list)
        for sources, targets, ids, columns in g.by_index.edges(edge_ids=True, properties=[time]):
            times = np.ma.getdata(columns[time])
            has_time = ~np.ma.getmaskarray(columns[time]) & ~np.isnan(times)
            for at in np.flatnonzero(has_time):
                u, v, edge_id = int(sources[at]), int(targets[at]), int(ids[at])
                self.entries[u].append(Entry(times[at], v, False, edge_id))
                self.entries[v].append(Entry(times[at], u, True, edge_id))
        for entries in self.entries.values():
            entries.sort()

    def eligible(self, vertex, direction, until):
        """The entries that may be drawn, with the latest last."""
        ways = {"out": [False], "in": [True], "all": [False, True]}[direction if self.directed else "all"]
        return [
            entry
            for entry in self.entries[vertex]
            if entry.is_inwards in ways and (until is None or entry.time <= until)
        ]
