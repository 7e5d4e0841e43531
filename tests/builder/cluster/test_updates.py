"""An update on a cluster gives the store that it gives on one machine, wherever its work is cut."""

import numpy as np
import pyarrow as pa
import pytest

import pastore
from tests.builder.cluster.imitation import imitated
from tests.stores import contents


@pytest.mark.parametrize("has_strings", [False, True])
def test_removing_merging_and_means(tmp_path, has_strings):
    random = np.random.default_rng(0)

    def labels(numbers):
        return numbers.astype(str) if has_strings else numbers

    def edges(count):
        ends = {name: labels(random.integers(60, size=count)) for name in ("source", "target")}
        return pa.table(ends | {"n": random.integers(99, size=count), "x": random.random(count)})

    def towns(numbers):
        return pa.table({"id": labels(numbers), "town": random.integers(9, size=len(numbers)).astype(str)})

    first = edges(9000)
    options = {"edge_properties": True, "dedupe": True, "combine": "mean", "index": "in"}
    options |= {"index_properties": True, "vertex_properties": towns(np.arange(60))}
    changes = {"remove_vertices": labels(np.arange(0, 60, 7)), "remove_edge_ids": range(0, 2000, 3)}
    changes |= {"add_edges": edges(50), "vertex_properties": towns(np.arange(50, 70)), "merge": True}
    with imitated(1000) as client:
        for name, where in (("local", {}), ("cluster", {"client": client})):
            pastore.build(first, tmp_path / name, **options, **where).close()
            pastore.update(tmp_path / name, **changes, **where).close()
    assert contents(tmp_path / "cluster") == contents(tmp_path / "local")
    assert pastore.verify(tmp_path / "cluster", deep=True).problems == []
