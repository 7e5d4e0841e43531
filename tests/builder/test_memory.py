import tracemalloc
from pathlib import Path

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
