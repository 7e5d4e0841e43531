"""An index that is sorted together with its order, against one that gets its copies and ids later."""

import numpy as np
import pytest

import pastore
from tests.properties.support import spilling
from tests.stores import contents


@pytest.mark.parametrize("options", [{}, {"directed": False}, {"labelled": False}])
def test_one_sort_writes_what_two_do(tmp_path, options):
    random = np.random.default_rng(0)
    edges = (300 * random.random((1500, 2)) ** [1, 4]).astype(np.int64)
    options = {**options, "index": "both", "edge_properties": {"row": np.arange(1500)}, "num_vertices": 700}
    kept = {"index_properties": True, "index_ids": True}
    with spilling(6000):
        pastore.build(edges, tmp_path / "once", threads=2, **options, **kept).close()
    pastore.build(edges, tmp_path / "twice", **options).close()
    pastore.update(tmp_path / "twice", **kept).close()
    assert contents(tmp_path / "once") == contents(tmp_path / "twice")
