import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from scipy import sparse

import pastore
from pastore._notices import gathered_notices
from tests.stores import built


def content(path):
    """What a file holds, in an order that does not depend on that of the edges."""
    if path.suffix == ".npz":
        return sparse.load_npz(path).toarray().tolist()
    if path.suffix == ".parquet":
        table = pq.read_table(path)
        return table.schema, sorted(map(str, table.to_pylist()))
    lines = path.read_text().splitlines()
    return lines[0], sorted(lines)


def exported(g, folder, suffix, with_vertices=True):
    folder.mkdir()
    table = folder / ("v.csv" if suffix in ("mtx", "npz") else f"v.{suffix}")
    with gathered_notices() as notices:
        pastore.export(g, folder / f"e.{suffix}", vertices=table if with_vertices else None)
    return [content(path) for path in sorted(folder.iterdir())], notices


@pytest.mark.parametrize(
    "suffix, with_vertices", [("txt", False), ("csv", True), ("parquet", True), ("mtx", False), ("npz", True)]
)
def test_files_and_notices_are_those_of_a_store_of_the_same_rows(case, tmp_path, suffix, with_vertices):
    found = exported(case.view, tmp_path / "view", suffix, with_vertices)
    assert found == exported(case.oracle, tmp_path / "oracle", suffix, with_vertices)


@pytest.fixture(scope="module")
def awkward():
    """All that is awkward to write belongs to the vertex `=x`, or to its edge."""
    edges = {"source": ["1", "=x"], "target": ["2", "1"], "weight": [0.5, None], "note": ["7", "=a"]}
    vertices = {"id": ["1", "2", "=x"], "age": [1, 2, None], "town": ["01", "02", "=b\0"]}
    with built(pa.table(edges), edge_properties=True, vertex_properties=pa.table(vertices)) as g:
        yield g


def test_headings_concern_the_kept_rows(awkward, tmp_path):
    (edges, vertices), notices = exported(awkward.subgraph(["1", "2"]), tmp_path / "view", "csv")
    assert edges[0] == "source:string,target:string,weight,note:string"
    assert vertices[0] == "id:string,age,town:string"
    assert notices == []


def test_a_matrix_takes_a_weight_whose_nulls_are_left_out(awkward, tmp_path):
    (matrix, _), _ = exported(awkward.subgraph(["1", "2"]), tmp_path / "view", "npz")
    assert matrix == [[0, 0.5], [0, 0]]


def test_the_vertices_that_a_filter_isolates_are_counted(awkward, tmp_path):
    _, notices = exported(awkward.filter(np.array([True, False])), tmp_path / "view", "csv", False)
    assert any("isolated vertices, of which this graph has 1;" in notice for notice in notices)


@pytest.mark.parametrize("suffix", ["txt", "csv", "parquet", "mtx", "npz"])
def test_an_empty_view(store_of_kind, tmp_path, suffix):
    view = store_of_kind("integers").subgraph([])
    with built(view) as empty:
        expected = exported(empty, tmp_path / "store", suffix)
    assert exported(view, tmp_path / "view", suffix) == expected
