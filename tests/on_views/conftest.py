"""Views of each kind of store, each beside a store that is built from the rows that NumPy selects."""

import contextlib
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pytest

import pastore
from tests.stores import built, path_of
from tools.web_server import WebServer

SIZE = 40
EDGES = 300
STORES = {
    "integers": {},
    "strings": {"index": "both", "index_properties": True, "index_ids": True},
    "undirected": {"directed": False},
    "unlabelled": {"labelled": False},
    "two-sided": {"bipartite": True},
    "remote": {"index": "in"},
}
CASES = [
    *("integers filter", "integers subgraph", "integers reversed", "strings all", "undirected all"),
    *("unlabelled all", "two-sided all", "remote all"),
]


class Case(NamedTuple):
    view: pastore.Graph
    oracle: pastore.Graph


def _input(kind):
    """A multigraph with self-loops and a hub. The property `row` tells all its edges apart."""
    random = np.random.default_rng(0)
    ends = random.integers(SIZE - 3, size=(2, EDGES))
    ends[1, ::4] = 6
    labels = np.array([f"v {i}" for i in range(SIZE)]) if kind == "strings" else 7 * np.arange(SIZE) + 1
    rows = np.arange(EDGES)
    edges = {
        "source": labels[ends[0]],
        "target": labels[ends[1]],
        "row": rows.astype(np.int16),
        "weight": random.integers(1, 9, EDGES).astype(np.float32),
        "kind": pa.array(random.choice(["wire", "card", "cash"], EDGES), mask=rows % 11 == 0),
        "time": pa.array(rows * 3600, pa.timestamp("s", "Europe/Paris")),
    }
    if kind == "two-sided":
        return pa.table(edges), None
    ages = pa.array(np.arange(SIZE, dtype=np.int8), mask=np.arange(SIZE) == 5)
    return pa.table(edges), pa.table({"id": labels, "age": ages, "town": [f"t{i % 4}" for i in range(SIZE)]})


@pytest.fixture(scope="package")
def store_of_kind():
    with contextlib.ExitStack() as stack, pytest.MonkeyPatch.context() as patch:
        patch.setenv("no_proxy", "127.0.0.1")
        stores = {}

        def store(kind):
            if kind not in stores:
                edges, vertices = _input(kind)
                options = {"edge_properties": True, "vertex_properties": vertices, **STORES[kind]}
                g = stack.enter_context(built(edges, **options))
                if kind == "remote":
                    server = stack.enter_context(WebServer(path_of(g).parent))
                    g = stack.enter_context(pastore.open(f"{server.url}/g.pastore"))
                stores[kind] = g
            return stores[kind]

        yield store


@pytest.fixture(scope="package", params=CASES)
def case(request, store_of_kind):
    kind, steps = request.param.split()
    view = g = store_of_kind(kind)
    edges = g.to_arrow().replace_schema_metadata()
    labels = g.vertices()
    columns = {name: pa.array(column[:]) for name, column in g.vertex_properties.items()}
    vertices = pa.table({"id": labels, **columns})
    if steps in ("filter", "all"):
        view = view.filter(g.edge_properties["kind"] != "cash")
        edges = edges.filter(np.array([each in ("wire", "card") for each in edges["kind"].to_pylist()]))
    if steps in ("subgraph", "all"):
        is_kept = np.arange(len(labels)) % 4 != 1
        view = view.subgraph(labels[is_kept])
        vertices = vertices.filter(is_kept)
        has_source, has_target = (np.isin(edges[end].to_numpy(), labels[is_kept]) for end in (0, 1))
        edges = edges.filter(has_source & has_target)
    if steps in ("reversed", "all"):
        view = view.reverse()
        edges = edges.rename_columns(["target", "source", *edges.column_names[2:]])
    options = {"vertex_properties": vertices} if columns else {"vertices": vertices["id"]}
    with built(edges, directed=g.directed, edge_properties=True, **options) as oracle:
        yield Case(view, oracle)
