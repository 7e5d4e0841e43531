import tracemalloc
from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest

import pastore
from tests.stores import built, run_python


@pytest.mark.skipif(not Path("/proc/self/status").exists(), reason="reads Linux's /proc")
def test_a_hub_far_larger_than_the_budget_builds_within_it():
    script = """
        import re, threading, time
        from pathlib import Path
        import numpy as np
        from tests.stores import built

        def anonymous_mib():
            return int(re.search(r"RssAnon:\\s*(\\d+)", Path("/proc/self/status").read_text())[1]) >> 10

        def watch():
            while True:
                seen.append(anonymous_mib())
                time.sleep(0.005)

        def source(batches):
            for _ in range(batches):
                yield np.arange(1 << 18) * 7919 % 1024 << 40, np.zeros(1 << 18, np.int64)

        # What loading or compiling the kernels takes is no part of the budget.
        with built(source(5), memory="32MiB"):
            seen = [anonymous_mib()]
        threading.Thread(target=watch, daemon=True).start()
        with built(source(48), memory="32MiB") as g:
            print(max(seen) - seen[0], g.in_degree(0), *set(g.out_degree().tolist()))
    """
    growth, *degrees = map(int, run_python(script).split())
    assert degrees == [48 << 18, 48 << 8]
    # Twice the budget, for what the allocator keeps, is still a third of the edges' 192 MiB.
    assert growth <= 64


def test_scans_take_no_memory_for_each_edge():
    with built(pastore.preferential_attachment(2001, 1000), threads=1) as g:
        next(g.edges(10)), g.degree([0, 1])
        tracemalloc.start()
        try:
            assert 2 * sum(len(sources) for sources, _ in g.edges(4096)) == g.degree().sum() == 4_000_000
            assert tracemalloc.get_traced_memory()[1] < g.num_edges / 2
        finally:
            tracemalloc.stop()


def test_columns_far_larger_than_the_budget_build_within_it():
    count = 300_000

    def pieces(make):
        return (make(np.arange(start, start + 5000)) for start in range(0, count, 5000))

    ends = np.random.default_rng(0).integers(50_000, size=(count, 2))
    columns = {"x": pieces(lambda rows: np.outer(rows, np.ones(64))), "row": np.arange(count)}
    with built(ends[:9], edge_properties={"x": np.ones((9, 2))}):
        tracemalloc.start()
    try:
        with built(ends, edge_properties=columns, memory="32MiB") as g:
            # The rows take 146 MiB.
            assert tracemalloc.get_traced_memory()[1] < 40 << 20
            assert np.array_equal(g.edge_properties["x"][::99][:, 63], g.edge_properties["row"][::99])
    finally:
        tracemalloc.stop()


def test_an_update_of_columns_far_larger_than_the_budget_keeps_within_it(tmp_path):
    def change(path, count):
        table = pa.table({"id": [5], "x": [[-1.0] * 64]})
        changes = {"vertex_properties": table, "merge": True, "remove_vertices": range(0, count, 3)}
        return pastore.update(path, remove_edge_ids=[1], memory="32MiB", **changes)

    for name, count in (("small", 5000), ("large", 200_000)):
        rows = (np.outer(np.arange(start, start + 5000), np.ones(64)) for start in range(0, count, 5000))
        ring = (np.arange(count), np.roll(np.arange(count), 1))
        pastore.build(ring, tmp_path / name, vertex_properties={"x": rows}).close()
    change(tmp_path / "small", 5000).close()
    tracemalloc.start()
    try:
        with change(tmp_path / "large", 200_000) as g:
            # The rows take 98 MiB.
            assert tracemalloc.get_traced_memory()[1] < 40 << 20
            assert g.vertex_properties["x"][[4, 5, 199_999]][:, 63].tolist() == [4, -1, 199_999]
    finally:
        tracemalloc.stop()
