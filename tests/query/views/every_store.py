"""Small random stores of every kind, with nulls, NaNs, parallel edges, self-loops and isolated vertices."""

import contextlib
import uuid

import numpy as np
import pytest

import pastore
from tests.stores import built, path_of, whatever_it_costs

START = np.datetime64("2026-01-01T00:00:00")
WORDS = np.array(["", "card", "wire", "wired", "é"], object)
COPIES = ["kind", "time", "weight"]
KINDS = {
    "range": {},
    "gapped": {"labels": "gapped", "optimize": "size"},
    "strings, in-index": {"labels": "strings", "index": "in"},
    "undirected": {"labels": "strings", "directed": False},
    "undirected, copies": {"directed": False, "index": "both", "index_properties": COPIES},
    "undirected, ids": {"labels": "gapped", "directed": False, "index": "both", "index_ids": True},
    "unlabelled": {"labelled": False},
    "unlabelled, undirected": {"labelled": False, "directed": False},
    "unlabelled, ids": {"labelled": False, "index": "out", "index_ids": True},
    "two-sided": {"bipartite": True},
    "both indexes": {"index": "both"},
    "out-index, copies": {"labels": "gapped", "index": "out", "index_properties": COPIES},
    "copies and ids": {"index": "both", "index_properties": COPIES, "index_ids": True},
    "mutual pairs": {"is_mutual": True},
    "mutual pairs, ids": {"is_mutual": True, "labels": "strings", "index": "in", "index_ids": True},
    "ordered": {"labels": "strings", "index": "both", "index_order": ["kind", "time"]},
    "ordered, undirected": {"directed": False, "index": "both", "index_order": ["amount", "count"]},
    "ordered, unlabelled": {
        "labelled": False,
        "index": "in",
        "index_ids": True,
        "index_order": ["count", "note"],
    },
    "updated": {"is_updated": True, "labels": "gapped", "index": "out"},
    "remote": {"is_remote": True, "labels": "strings", "index": "in", "index_properties": ["kind"]},
}


def with_nulls(values, random):
    return np.ma.MaskedArray(values, random.random(len(values)) < 0.2)


def edge_columns(count, random):
    return {
        "kind": with_nulls(random.choice(WORDS, count), random),
        "time": START + 3600 * random.integers(0, 50, count),
        "amount": with_nulls(random.choice([-1.5, -0.0, 0.1, 2, np.inf, np.nan], count).astype("f4"), random),
        "weight": random.integers(1, 9, count).astype(np.float64),
        "count": with_nulls(random.integers(-3, 12, count), random),
        "note": np.array([f"note {number}" for number in random.permutation(count)], object),
        "pair": random.integers(0, 9, (count, 2)),
    }


def vertex_columns(count, random):
    return {
        "age": with_nulls(random.integers(0, 9, count), random),
        "rank": random.integers(0, 9, count).astype(np.float32),
        "town": with_nulls(random.choice(WORDS, count), random),
    }


def _labels(style, count):
    if style == "strings":
        return np.array(sorted(f"{['de', 'en', 'én'][at % 3]}/{at}" for at in range(count)), object)
    return np.arange(count) ** 2 - 50 if style == "gapped" else np.arange(count)


def _ends(num_vertices, num_edges, random, is_mutual):
    """Squaring makes hubs, and with them parallel edges and self-loops."""
    ends = random.permutation(num_vertices)[(num_vertices * random.random((2, num_edges)) ** 2).astype(int)]
    if is_mutual:
        ends = np.hstack([ends, ends[::-1, : num_edges // 2]])
    return ends


@contextlib.contextmanager
def random_store(kind, num_vertices, num_edges, random):
    options = dict(KINDS[kind])
    labels = _labels(options.pop("labels", "range"), num_vertices)
    is_mutual = options.pop("is_mutual", False)
    is_updated = options.pop("is_updated", False)
    is_remote = options.pop("is_remote", False)
    sources, targets = labels[_ends(num_vertices, num_edges, random, is_mutual)]
    if options.get("bipartite"):
        num_vertices = len(set(sources)) + len(set(targets))
    else:
        options["vertices"] = labels
    with contextlib.ExitStack() as stack:
        with whatever_it_costs(pairs=is_mutual, regular=True):
            columns = {
                "edge_properties": edge_columns(len(sources), random),
                "vertex_properties": vertex_columns(num_vertices, random),
            }
            g = stack.enter_context(built((sources, targets), **columns, **options))
        if is_updated:
            added = g.to_arrow()[:5].set_column(1, "target", [random.choice(labels + 1, 5)])
            g = stack.enter_context(pastore.update(path_of(g), add_edges=added, remove_edge_ids=[0]))
        if is_remote:
            memory = pytest.importorskip("fsspec").filesystem("memory")
            folder = f"/{uuid.uuid4()}/g.pastore"
            memory.put(str(path_of(g)), folder, recursive=True)
            stack.callback(memory.rm, folder, recursive=True)
            g = stack.enter_context(pastore.open(f"memory:/{folder}"))
        yield g
