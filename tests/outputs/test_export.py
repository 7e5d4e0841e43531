import contextlib
import csv
import gzip
import io
import os
from collections import Counter

import numpy as np
import pyarrow.parquet as pq
import pytest
import scipy.io
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st

import pastore
from pastore import export
from pastore.cli import main
from pastore.errors import InputError
from pastore.outputs import losses, protocol
from pastore.outputs.options import FORMATS
from tests.inputs.support import read
from tests.stores import contents

EDGES = [(0, 1), (0, 1), (1, 0), (2, 2), (3, 1), (0, 3)]
AWKWARD = [
    *["a b", " a", "a ", "a\tb", "\t", "a\nb", "a\r\nb", "\r", '"', '"a"', 'a"b', "a,b", "a;b", "a|b"],
    *["#a", "a#1", "%a", "%C3%A9", "", " ", "é", "柳", "\ufeffa", "007", "7", "-7", "source", "target"],
    *["=1+1", "+1", "-x", "@SUM(A1)", " =1", "'a", "'=1", "'", "NA", "\\", "\x01\x02" * 50, "sep=;"],
]
LABELLED_SUFFIXES = [".tsv", ".csv", ".parquet"]


def counted(edges, directed=True):
    return Counter(tuple(edge if directed else sorted(edge)) for edge in edges)


@pytest.fixture
def small_pieces(monkeypatch):
    monkeypatch.setattr(protocol, "PIECE", 4)
    monkeypatch.setattr("pastore.outputs.parquet._INTEGER_GROUP_ROWS", 4)


@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.parametrize(
    "name", ["g", "g.txt.gz", "g.tsv.bz2", "G.CSV", "g.csv.zst", "g.parquet", "g.mtx", "g.mtx.xz", "g.npz"]
)
def test_structure_survives(graph_of, small_pieces, tmp_path, caplog, name, directed):
    export(graph_of(EDGES, directed, vertices=[4]), tmp_path / name)
    found = read(tmp_path / name)
    assert "parquet" not in name or pq.ParquetFile(tmp_path / name).num_row_groups == 2
    shift = int("mtx" in name)
    assert counted(found.edges, directed) == counted(np.add(EDGES, shift).tolist(), directed)
    if "csv" in name.lower():
        assert ("undirected" in caplog.text) is not directed
    else:
        assert (found.directed is not False) is directed
    keeps_isolated = "mtx" in name or "npz" in name
    assert (len(found.vertices) == 5) is keeps_isolated
    assert ("isolated" in caplog.text) is not keeps_isolated
    assert ("has no labels" in caplog.text) is bool(shift)
    assert os.listdir(tmp_path) == [name]


@pytest.mark.parametrize("format", FORMATS)
def test_a_graph_without_edges(graph_of, tmp_path, format):
    export(graph_of([], vertices=[0, 1]), tmp_path / "g", format)
    assert read(tmp_path / "g").edges == []


@pytest.mark.parametrize("directed", [True, False])
def test_scipy_reads_the_matrices(graph_of, small_pieces, tmp_path, caplog, directed):
    expected = np.zeros((4, 4), int)
    np.add.at(expected, tuple(np.transpose(EDGES)), 1)
    if not directed:
        expected += expected.T - np.diag(expected.diagonal())
    graph = graph_of([("abcd"[u], "abcd"[v]) for u, v in EDGES], directed)
    export(graph, tmp_path / "g.mtx")
    export(graph, tmp_path / "g.npz")
    np.testing.assert_array_equal(scipy.io.mmread(tmp_path / "g.mtx").toarray(), expected)
    np.testing.assert_array_equal(scipy.sparse.load_npz(tmp_path / "g.npz").toarray(), expected)
    assert caplog.text.count("has no labels") == 2


@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.parametrize("format", FORMATS)
def test_an_unlabelled_store_builds_again(tmp_path, format, directed):
    source = pastore.preferential_attachment(200, 3)
    with pastore.build(source, tmp_path / "a", labelled=False, directed=directed) as graph:
        export(graph, tmp_path / "g", format)
        with pastore.build(tmp_path / "g", tmp_path / "b", directed=directed) as again:
            for vertex, label in enumerate(again.vertices()):
                found = again.index_of(again.out_neighbors(label))
                assert found.tolist() == sorted(graph.out_neighbors(vertex))
            assert again.num_vertices == 200


def test_matrix_market_keeps_labels_from_one(graph_of, tmp_path, caplog):
    export(graph_of([(1, 2), (3, 1)]), tmp_path / "g.mtx")
    assert sorted(read(tmp_path / "g.mtx").edges) == [(1, 2), (3, 1)]
    assert not caplog.messages


@pytest.mark.parametrize("suffix", LABELLED_SUFFIXES)
@pytest.mark.parametrize(
    "edges",
    [
        list(zip(AWKWARD, AWKWARD[::-1])),
        [("source", "target")],
        [("1", "2")],
        [("", "")],
        [("'a", "b")],
        [(-(2**63), 2**63 - 1)],
    ],
)
def test_awkward_labels_survive(graph_of, small_pieces, tmp_path, suffix, edges):
    export(graph_of(edges), tmp_path / f"g{suffix}")
    with pastore.build(tmp_path / f"g{suffix}", tmp_path / "again") as again:
        found = [edge for u, v in again.edges() for edge in zip(u.tolist(), v.tolist())]
    assert counted(found) == counted(edges)


LABELS = st.sampled_from(AWKWARD) | st.text(st.characters(codec="utf-8", min_codepoint=1), max_size=4)


@given(st.lists(st.tuples(LABELS, LABELS), min_size=1, max_size=4))
def test_any_labels_survive(graph_of, tmp_path_factory, edges):
    graph = graph_of(edges)
    for suffix in LABELLED_SUFFIXES:
        path = tmp_path_factory.getbasetemp() / f"any{suffix}"
        export(graph, path, overwrite=True)
        assert counted(read(path).edges) == counted(edges)


def csv_rows(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.reader(file))


def test_other_tools_read_the_edge_lists(graph_of, tmp_path):
    edges = [("a,b", 'c"\nd'), ("'e", " f")]
    export(graph_of(edges), tmp_path / "g.csv")
    export(graph_of(edges), tmp_path / "g.parquet")
    header, *rows = csv_rows(tmp_path / "g.csv")
    assert (header, counted(rows)) == (["source", "target"], counted(edges))
    assert counted(zip(*pq.read_table(tmp_path / "g.parquet").to_pydict().values())) == counted(edges)
    export(graph_of(EDGES, directed=False), tmp_path / "g.txt")
    assert counted(np.loadtxt(tmp_path / "g.txt", int).tolist(), False) == counted(EDGES, False)


def test_no_cell_is_a_formula(graph_of, tmp_path, caplog):
    export(graph_of(list(zip(AWKWARD, AWKWARD))), tmp_path / "g.csv")
    cells = [cell for row in csv_rows(tmp_path / "g.csv") for cell in row]
    assert "'=1+1" in cells
    assert not [cell for cell in cells if cell.lstrip(" ").startswith(tuple("=+-@\t\r"))]
    assert "formulas" in caplog.text


def test_standard_output(graph_of, capfdbinary, tmp_path):
    graph = graph_of([(1, 2)])
    export(graph, "-")
    assert capfdbinary.readouterr().out == b"1\t2\n"
    for format in "parquet", "npz":
        export(graph, "-", format)
        (tmp_path / format).write_bytes(capfdbinary.readouterr().out)
        assert len(read(tmp_path / format).edges) == 1
    with contextlib.redirect_stdout(io.StringIO()) as text:
        export(graph, "-", "csv")
    assert text.getvalue() == "source,target\n1,2\n"


def test_an_existing_file_needs_overwrite(graph_of, tmp_path):
    path = tmp_path / "g.gz"
    path.write_text("mine")
    with pytest.raises(FileExistsError, match="overwrite"):
        export(graph_of([(1, 2)]), path)
    assert path.read_text() == "mine"
    export(graph_of([(1, 2)]), path, overwrite=True)
    assert gzip.decompress(path.read_bytes()) == b"1\t2\n"


def test_a_file_that_appears_meanwhile_is_kept(graph_of, tmp_path, monkeypatch):
    monkeypatch.setattr(losses, "notice_isolated", lambda graph: (tmp_path / "g").write_text("mine"))
    with pytest.raises(FileExistsError):
        export(graph_of([(1, 2)]), tmp_path / "g")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_a_failure_leaves_the_old_file_and_nothing_else(graph_of, tmp_path):
    (tmp_path / "g.csv").write_text("mine")
    with pytest.raises(InputError, match="Parquet"):
        export(graph_of([("a\0", "b")]), tmp_path / "g.csv", overwrite=True)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_a_named_pipe_is_written_and_not_replaced(graph_of, tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with open(os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK), "rb") as pipe:
        export(graph_of([(1, 2)]), tmp_path / "pipe")
        assert pipe.read() == b"1\t2\n"
    assert (tmp_path / "pipe").is_fifo()


@pytest.mark.parametrize(
    ("name", "format", "error"),
    [
        ("g.xlsx", None, InputError),
        ("g.txt", "gml", InputError),
        ("g.npz.gz", None, InputError),
        ("absent/g.txt", None, FileNotFoundError),
    ],
)
def test_refusals(graph_of, tmp_path, name, format, error):
    with pytest.raises(error, match=name):
        export(graph_of([(1, 2)]), tmp_path / name, format)
    assert not os.listdir(tmp_path)


def test_nothing_is_written_inside_a_store(tmp_path, monkeypatch):
    pastore.build([(2, 3)], other := tmp_path / "other").close()
    with pastore.build([(0, 1)], own := tmp_path / "own") as g:
        (tmp_path / "folder link").symlink_to(own)
        (tmp_path / "file link").symlink_to(own / "zarr.json")
        before = contents(tmp_path)
        monkeypatch.chdir(own / "checksums")
        for path in (
            *(own / "out.txt", own / "zarr.json", "out.txt", other / "out.txt"),
            *(tmp_path / "folder link/out.txt", tmp_path / "file link"),
        ):
            with pytest.raises(ValueError, match="outside the store"):
                export(g, path, "text", overwrite=True)
        for command in ["inspect", own, "--plot", other / "space.png"], ["demo", other / "new"]:
            assert main(list(map(str, command))) == 2
        assert contents(tmp_path) == before and not (other / "new").exists()
        export(g, "../../beside.txt")
        assert (tmp_path / "beside.txt").read_text() == "0\t1\n"
