"""Queries through an order of random bytes end, and give only edges of the graph or an error."""

import copy

import numpy as np
import pytest

import pastore
from pastore.succinct.layout import TAIL_BYTES
from tools.fuzz.content import Content

VERTICES = np.arange(100)
HUB = 21


def queries(graph):
    """Each gives the offsets and the entries of a list for every vertex."""
    kind = graph.edge_properties["kind"]
    time = graph.edge_properties["time"]
    views = [
        graph.filter((kind == "wire") & (time == 7)),
        graph.filter(kind.isin(["card", "wire"]) & (time > 9)),
    ]
    for view in views:
        yield lambda view=view: view.neighbors_batch(VERTICES)
        yield lambda view=view: view.sample_neighbors(VERTICES, 3, seed=1)
    for each in (graph, *views):
        for latest in (False, True):
            options = {"seed": 1, "time": "time", "until": VERTICES * 3, "latest": latest}
            yield lambda each=each, options=options: each.sample_neighbors(VERTICES, 3, **options)


@pytest.mark.parametrize("keys", [["time"], ["kind", "time"]], ids=" and ".join)
def test_a_wrong_order_gives_no_edge_that_is_not_there(tmp_path, keys):
    rng = np.random.default_rng(0)
    sources = np.append(rng.choice(VERTICES, 900), np.full(3000, HUB))
    targets = rng.integers(0, 5000, len(sources))
    columns = {
        "kind": rng.choice(np.array(["card", "cash", "wire"], object), len(sources)),
        "time": np.ma.MaskedArray(rng.integers(0, 300, len(sources)), rng.random(len(sources)) < 0.1),
    }
    options = {"edge_properties": columns, "num_vertices": 5000, "index": "out", "index_order": keys}
    pastore.build((sources, targets), tmp_path / "g", **options).close()
    whole = Content.read(tmp_path / "g")
    errors = 0
    for array in [name for name in whole.arrays if name.startswith("index_order_")]:
        for share in (0.003, 0.3):
            content = copy.deepcopy(whole)
            data = content.arrays[array][:-TAIL_BYTES]
            data ^= rng.integers(0, 256, len(data), np.uint8) * (rng.random(len(data)) < share)
            with pastore.open(content.write(tmp_path / "wrong")) as graph:
                for query in queries(graph):
                    try:
                        offsets, entries = query()
                    except pastore.CorruptStoreError:
                        errors += 1
                    else:
                        assert graph.has_edge(np.repeat(VERTICES, np.diff(offsets)), entries).all()
    assert errors, "no query read the order"
