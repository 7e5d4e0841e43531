"""Long labels, and one long label on a hub, which no sample of the labels would show."""

import contextlib
import csv
import tracemalloc

import dask
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import pastore
from pastore.cli import main
from pastore.interop import dask_frame
from tests.stores import built, path_of

LEAVES = [f"{number:05}" for number in range(8000)]
HUB = LEAVES[4001] + "x" * 16_000
TEXT_BYTES = len(LEAVES) * len(HUB)


@contextlib.contextmanager
def holding_under(limit):
    """Python's and NumPy's peak is traced. Arrow's is known only from a pool of its own."""
    usual = pa.default_memory_pool()
    POOLS.append(pool := pa.proxy_memory_pool(usual))
    pa.set_memory_pool(pool)
    tracemalloc.start()
    try:
        yield
        assert tracemalloc.get_traced_memory()[1] + pool.max_memory() < limit
    finally:
        tracemalloc.stop()
        pa.set_memory_pool(usual)


POOLS = []
"""A pool must outlive its buffers."""


@pytest.fixture(scope="module", params=["from the hub", "to the hub"])
def star(request, tmp_path_factory):
    edges = [(HUB, leaf) if request.param == "from the hub" else (leaf, HUB) for leaf in LEAVES]
    with built(edges) as g:
        # Kernels are loaded now, so that they do not count.
        g.degree(LEAVES[:2]), g.neighbors(LEAVES[0]), next(g.edges(300))
        yield g, edges


def test_long_labels_go_out_in_small_pieces(tmp_path):
    labels = [f"{number:03}" + "x" * 30_000 for number in range(40)]
    edges = [(source, target) for source in labels for target in labels]
    with built(edges) as g:
        g.degree(labels), next(g.edges(1))
        with holding_under(len(edges) * 30_000):
            pastore.export(g, tmp_path / "out.csv")
    with (tmp_path / "out.csv").open(newline="") as file:
        assert sorted(map(tuple, csv.reader(file)))[:-1] == edges


@pytest.mark.parametrize("name", ["out.txt", "out.csv", "out.parquet"])
def test_a_hubs_label_goes_out_in_small_pieces(star, tmp_path, name):
    g, edges = star
    with holding_under(TEXT_BYTES / 2):
        pastore.export(g, path := tmp_path / name)
    if name == "out.parquet":
        found = zip(*pq.read_table(path).to_pydict().values())
        assert pq.ParquetFile(path).num_row_groups < 40
    else:
        found = (tuple(line.replace(",", "\t").split("\t")) for line in path.read_text().splitlines()[1:])
    assert sorted(found) == edges
    path.unlink()


def test_a_table_takes_little_more_than_itself(star):
    g, edges = star
    with holding_under(TEXT_BYTES * 1.3):
        table = g.to_arrow()
    assert sorted(zip(*table.to_pydict().values())) == edges


def test_partitions_are_bounded_in_bytes(star, monkeypatch):
    g, edges = star
    assert g.to_dask().npartitions == 1
    monkeypatch.setattr(dask_frame, "_PARTITION_EXCESS", TEXT_BYTES // 4)
    parts = dask.compute(*g.to_dask().to_delayed(), scheduler="synchronous")
    assert 4 <= len(parts) <= 8 and max(map(len, parts)) <= len(edges) // 4
    assert sorted(pair for part in parts for pair in zip(part.source, part.target)) == edges


def test_a_batch_holds_a_hubs_label_once(star):
    g, edges = star
    with holding_under(TEXT_BYTES / 10):
        (batch,) = g.edges()
        assert set(g.neighbors_batch(LEAVES, "all")[1]) == {HUB}
    assert sorted(zip(*batch)) == edges


def test_the_command_prints_a_hubs_lines_in_small_pieces(star, tmp_path):
    path = tmp_path / "lines"
    with path.open("w") as lines, contextlib.redirect_stdout(lines), holding_under(TEXT_BYTES / 4):
        main(["query", str(path_of(star[0])), "neighbors", HUB, LEAVES[0]])
    assert path.stat().st_size == (len(LEAVES) + 1) * (len(HUB) + 7)
    path.unlink()
