import subprocess
import sys

import dask
import networkx as nx
import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

import pastore
from pastore.interop import arrow_table, dask_frame, scipy_matrix
from tests.interop.support import cases, edge_counts, stored


@pytest.fixture(autouse=True, scope="module")
def small_batches_and_no_pool():
    with pytest.MonkeyPatch.context() as patch, dask.config.set(scheduler="synchronous"):
        patch.setattr(arrow_table, "BATCH_ROWS", 4)
        patch.setattr(scipy_matrix, "_BATCH_EDGES", 4)
        patch.setattr(dask_frame, "_BATCH_VERTICES", 4)
        yield


@given(cases())
def test_matrix_equals_that_of_networkx(case):
    with stored(case) as (g, expected):
        matrix = g.to_scipy()
        assert type(matrix) is sparse.csr_array and matrix.has_canonical_format
        assert (matrix.dtype, matrix.indices.dtype) == (np.int64, np.int32)
        assert np.array_equal(matrix.toarray(), nx.to_scipy_sparse_array(expected).toarray())
        assert g.oriented.to_scipy().sum() == g.num_edges


@given(cases())
def test_table_has_each_edge_once(case):
    with stored(case) as (g, expected):
        table = g.to_arrow()
        kind = pa.string() if isinstance(next(iter(expected)), str) else pa.int64()
        assert table.schema == pa.schema([("source", kind), ("target", kind)])
        found = zip(*table.to_pydict().values())
        assert edge_counts(found, g.directed) == edge_counts(expected.edges(), g.directed)
        assert g.by_index.to_arrow().schema.types == [pa.int64()] * 2


@settings(max_examples=20)
@given(cases(), st.integers(1, 20))
def test_partitions_have_each_edge_once(case, size):
    with stored(case) as (g, expected):
        frame = g.to_dask(size)
        parts = dask.compute(*frame.to_delayed())
        assert all(len(part) <= size and part.dtypes.equals(frame.dtypes) for part in parts)
        found = (pair for part in parts for pair in zip(part.source, part.target))
        assert edge_counts(found, g.directed) == edge_counts(expected.edges(), g.directed)


def test_table_remembers_that_a_graph_is_undirected(tmp_path):
    with (
        pastore.build([("a", "b")], tmp_path / "g", directed=False) as g,
        pastore.build(g.to_arrow(), tmp_path / "again") as again,
    ):
        assert not again.directed and again.has_edge("a", "b")


@pytest.mark.parametrize(
    ("options", "size", "kind"),
    [
        ({"num_vertices": 0}, 0, pa.int64()),
        ({"num_vertices": 3, "labelled": False}, 3, pa.int64()),
        ({"vertices": np.array(["a", "b"])}, 2, pa.string()),
    ],
)
def test_graphs_without_edges(tmp_path, options, size, kind):
    with pastore.build([], tmp_path / "g", **options) as g:
        assert (g.to_scipy().shape, g.to_scipy().nnz) == ((size, size), 0)
        assert (g.to_arrow().num_rows, g.to_arrow().schema.types) == (0, [kind, kind])
        frame = g.to_dask()
        assert frame.npartitions == 1 and frame.compute().shape == (0, 2)


def test_tokens_follow_the_store_and_the_view(tmp_path):
    path = tmp_path / "g"
    with pastore.build([(5, 7), (7, 9)], path) as g, pastore.open(path) as again:
        names = [frame._name for frame in (g.to_dask(), g.to_dask(1), g.by_index.to_dask())]
        assert again.to_dask()._name == names[0]
    script = "import pastore, sys; print(pastore.open(sys.argv[1]).to_dask()._name)"
    assert subprocess.check_output([sys.executable, "-c", script, path], text=True).strip() == names[0]
    with pastore.build([(5, 7), (7, 8)], path, overwrite=True) as other:
        assert len({*names, other.to_dask()._name}) == 4


def test_frame_outlives_the_graph_but_not_the_store(tmp_path):
    with pastore.build([(5, 7), (7, 9)], tmp_path / "g") as g:
        frame = g.to_dask()
    assert frame.target.sum().compute() == 16
    pastore.build([(1, 2)], tmp_path / "g", overwrite=True).close()
    with pytest.raises(ValueError, match="another graph"):
        frame.compute()


def test_partition_size_is_checked(tmp_path):
    with pastore.build([(0, 1)], tmp_path / "g") as g:
        with pytest.raises(ValueError, match="partition_size"):
            g.to_dask(0)
        with pytest.raises(TypeError, match="integer"):
            g.to_dask(1.5)


@pytest.mark.parametrize("method", ["to_scipy", "to_arrow", "to_dask", "as_networkx"])
def test_closed_store(tmp_path, method):
    g = pastore.build([(0, 1)], tmp_path / "g")
    g.close()
    with pytest.raises(ValueError, match="closed"):
        getattr(g, method)()


@pytest.mark.parametrize(
    ("method", "module", "command"),
    [
        ("to_scipy", "scipy.sparse", "pip install scipy"),
        ("to_dask", "dask.dataframe", 'pip install "dask[dataframe]"'),
        ("as_networkx", "networkx", "pip install networkx"),
        ("to_polars", "polars", "pip install polars"),
    ],
)
def test_missing_extra_gives_its_command(tmp_path, monkeypatch, method, module, command):
    with pastore.build([(0, 1)], tmp_path / "g") as g:
        monkeypatch.setitem(sys.modules, module, None)
        with pytest.raises(ImportError) as caught:
            getattr(g, method)()
    assert isinstance(caught.value, pastore.PastoreError) and command in str(caught.value)
