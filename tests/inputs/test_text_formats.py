"""Matrix Market, METIS, DIMACS, KONECT, Graphalytics and adjacency lists."""

import gzip

import networkx as nx
import numpy as np
import pytest
import scipy.io
import scipy.sparse

import pastore
from pastore.errors import InputError
from pastore.inputs import open_source
from pastore.inputs.text import fields
from tests.inputs.support import edge_array, read

GENERAL = "%%MatrixMarket matrix coordinate pattern general\n"
SYMMETRIC = "%%MatrixMarket matrix coordinate real symmetric\n"
ARRAY = "%%MatrixMarket matrix array real general\n"


@pytest.fixture(params=[16, 1 << 18])
def any_block_size(request, monkeypatch):
    monkeypatch.setattr(fields, "SPLIT_BYTES", request.param)


@pytest.mark.parametrize(
    "banner",
    ["%MatrixMarket matrix coordinate pattern general\n", GENERAL.upper(), f"\n{GENERAL}\n\n% note\n\n"],
)
def test_matrix_market_banners(saved, banner):
    assert read(saved(f"{banner}3 3 1\n1 2\n")) == ([(1, 2)], {1, 2, 3}, True)


@pytest.mark.parametrize(
    "content",
    [
        f"{SYMMETRIC}4 4 2\n2 1 .5\n3 2 .5",
        "% sym unweighted\n% 2 4 4\n1 2\n2 3",
        "% sym unweighted\n% 2 4 4\n1,2\n2,3",
        "4 2\n2\n1 3\n2\n\n",
        "c x\np edge 4 2\ne 1 2\nc y\ne 2 3",
        "p tw 4 2\n1 2\n2 3",
    ],
)
def test_symmetric_formats_by_content(saved, content):
    graph = read(saved(content, "data"))
    assert (sorted(map(sorted, graph.edges)), *graph[1:]) == ([[1, 2], [2, 3]], {1, 2, 3, 4}, False)
    assert sorted(read(saved(content), directed=True).edges) == [(1, 2), (2, 1), (2, 3), (3, 2)]


def test_a_loop_read_as_directed_is_one_arc(saved):
    assert read(saved(f"{SYMMETRIC}2 2 1\n1 1 3"), directed=True).edges == [(1, 1)]


@pytest.mark.parametrize("symmetry", ["general", "symmetric", "skew-symmetric", "hermitian"])
@pytest.mark.parametrize("layout", [np.asarray, scipy.sparse.coo_array])
def test_matrix_market_agrees_with_scipy(tmp_path, any_block_size, symmetry, layout):
    matrix = scipy.sparse.random_array((23, 23), density=0.2, rng=1).toarray()
    matrix = {
        "general": matrix,
        "symmetric": matrix + matrix.T,
        "skew-symmetric": matrix - matrix.T,
        "hermitian": 1j * (matrix - matrix.T) + np.eye(23),
    }[symmetry]
    scipy.io.mmwrite(tmp_path / "m.mtx", layout(matrix), symmetry=symmetry)
    edges = read(tmp_path / "m.mtx", directed=True).edges
    assert sorted(map(list, edges)) == (np.argwhere(matrix) + 1).tolist()


@pytest.mark.parametrize(
    ("content", "left", "right"),
    [(f"{GENERAL}2 3 1\n1 1", "row", "column"), ("% bip unweighted\n% 1 2 3\n1 1", "left", "right")],
)
def test_two_sides_stay_apart(saved, caplog, content, left, right):
    graph = read(saved(content))
    assert graph.edges == [(f"{left}:1", f"{right}:1")]
    assert graph.vertices == {f"{left}:1", f"{left}:2", f"{right}:1", f"{right}:2", f"{right}:3"}
    assert "kept apart" in caplog.text


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("m", f"{GENERAL}3 3 2\n1 2\n", "line 3: .*declares 2 entries but ends after 1"),
        ("m", f"{GENERAL}3 3 1\n1 2\n2 3\n3 1", "line 4: .*more entries"),
        ("m", f"{GENERAL}3 3 2\n1 2\n0 1", r"line 4: the entry \(0, 1\) is outside"),
        ("m", f"{GENERAL}3 3 1\n1 x", "line 3: 'x' is not a vertex number"),
        ("m", f"{GENERAL}3 3\n", "line 2: expected the sizes"),
        ("m", f"{SYMMETRIC}3 4 0\n", "cannot be 3 x 4"),
        ("m", f"{ARRAY}2 2\n1\n0\n1", "declares 4 entries but ends after 3"),
        ("m", f"{ARRAY}1 1\n1\n0", "line 4: .*more entries"),
        ("m", f"{ARRAY}2 2\n1\nx\n1\n1", "line 4: 'x' is not a number"),
        ("m", f"{SYMMETRIC}30 30 2\n2 1 .5\n13 1", "line 4: .*cut off"),
        ("m", f"{SYMMETRIC}3 3 1\n2 1 5e-", "line 3: .*cut off"),
        ("g", "p sp 30 2\na 1 2 5\na 2 1", "line 3: .*cut off"),
        ("g", "% asym dynamic\n1 2 +1 5\n1 2 -1 6", "line 3: .*removes an edge"),
        ("g.graph", "3 7 100\n1 2 2\n1 1 3\n", "declares 3 vertices"),
        ("m.mtx", "3 3 1\n1 2", "line 1: expected a banner"),
        ("g.graph", "3 2\n2\n1 3\n", "declares 3 vertices and 2 edges"),
        ("g.graph", "3 3\n2\n1 3\n2", "declares 3 vertices and 3 edges"),
        ("g.graph", "3 2\n2\n1 3\n1", "only one of its ends"),
        ("g.graph", "2 1\n2\n0", "line 3: vertex 2 lists 0"),
        ("g.graph", "2 1\n2\n1\n1", "line 4: vertex 3 lists 1"),
        ("g.graph", "a b", "line 1: a METIS file begins"),
        ("g", "p sp 3 2\na 1 2 5", "declares 2 edges but ends after 1"),
        ("g", "p sp 3 1\na 1 2 5\na 2 3 5", "line 3: .*more edges"),
        ("g", "p sp 3 1\na 1 4 5", "line 2: vertex 4 is outside"),
        ("g", "p sp 3 1\na 1", "line 2: .*two vertices"),
        ("g", "p cnf 3 1\n1 -2 0", "line 1: expected a DIMACS problem line"),
        ("g.adjlist", "1: 2 3\n2: 3", "remove the colon"),
        ("g.adjlist", "1 1\n2 {}\n2 0", "multiline"),
        ("g.adjlist", "1,2\n,3", "line 2: the list has no vertex"),
    ],
)
def test_refusals(saved, name, content, message):
    with pytest.raises(InputError, match=message):
        read(saved(content, name))


@pytest.mark.parametrize(("code", "leading"), [("", ""), ("1", ""), ("10", "7 "), ("111 2", "7 8 9 ")])
def test_metis_agrees_with_networkx(saved, any_block_size, code, leading):
    graph = nx.convert_node_labels_to_integers(nx.gnm_random_graph(40, 200, seed=1), 1)
    graph.add_node(41)
    weight = " 5" if code[:3].endswith("1") else ""
    lists = [leading + " ".join(f"{v}{weight}" for v in graph[u]) for u in graph]
    found = read(saved("\r\n".join([f"% note\n41 200 {code}", "% note", *lists, ""]), "data"))
    assert sorted(found.edges) == sorted(tuple(sorted(edge)) for edge in graph.edges)
    assert found.vertices == set(graph)


@pytest.mark.parametrize("name", ["g.graph", "data"])
def test_a_dimacs10_multigraph(saved, name):
    """Its count is of the lists' entries, and a loop is listed once. METIS gives the code another meaning."""
    assert read(saved("4 7 100\n1 2 2\n1 1 3\n2\n\n", name)) == (
        [(1, 1), (1, 2), (1, 2), (2, 3)],
        {1, 2, 3, 4},
        False,
    )
    assert read(saved("3 2 100\n1 2\n1 1 3\n1 2\n", name)).edges == [(1, 2), (2, 3)]


def test_an_unended_pattern_entry_gets_a_notice_if_it_may_be_cut(saved, caplog):
    read(saved(f"{GENERAL}19 19 1\n1 2"))
    assert not caplog.messages
    read(saved(f"{GENERAL}20 20 1\n1 2"))
    assert "line 3: the last line has no line end" in caplog.text


def test_graphalytics_must_have_its_vertices(saved, tmp_path):
    edges = saved("1 2\n", "g.e")
    saved("graph.other.meta.vertices = 3\n", "g.properties")
    with pytest.raises(InputError, match="has 2 vertices, but 3 are declared"):
        pastore.build(edges, tmp_path / "store")
    saved("1\n2\n", "g.v")
    with pytest.raises(InputError, match=r"g\.v: .*declares 3 vertices"):
        read(edges)


def test_lists_may_be_longer_than_the_line_limit(saved):
    leaves = np.arange(2, 300_002)
    hub = " ".join(map(str, leaves.tolist()))
    star = np.column_stack([np.ones_like(leaves), leaves])
    metis = saved(f"{len(leaves) + 1} {len(leaves)}\n{hub}\n" + "1\n" * len(leaves), "star.graph")
    np.testing.assert_array_equal(edge_array(metis), star)
    np.testing.assert_array_equal(edge_array(saved(f"1 {hub}", "star.adjlist")), star)


@pytest.mark.parametrize("delimiter", [" ", ",", "\t"])
@pytest.mark.parametrize("label", [int, "v{}".format, lambda v: v if v < 25 else f"v{v}"])
def test_adjacency_lists_agree_with_networkx(tmp_path, any_block_size, delimiter, label):
    graph = nx.gnm_random_graph(30, 250, seed=2, directed=True)
    graph.add_node(30)
    graph = nx.relabel_nodes(graph, label)
    nx.write_adjlist(graph, tmp_path / "data", delimiter=delimiter)
    found = read(tmp_path / "data")
    assert [tuple(map(str, edge)) for edge in found.edges] == [tuple(map(str, edge)) for edge in graph.edges]
    assert set(map(str, found.vertices)) == set(map(str, graph))


def test_a_long_label_with_many_neighbours_is_batched(saved):
    hub = "h" * 50_000
    assert read(saved(hub + " x" * 200, "g.adjlist")).edges == [(hub, "x")] * 200


def test_konect_renumbered_from_zero_gains_no_vertex(saved):
    assert read(saved("% asym\n% 1 3 3\n0 1")).vertices == {0, 1, 2}


def test_graphalytics_companions(saved):
    edges = saved(gzip.compress(b"1 2 0.5\n"), "g.e.gz")
    vertices = saved("1\n2\n9\n", "g.v")
    properties = saved("graph.g.directed = false\ngraph.g.meta.edges = 1\n", "g.properties")
    assert read(edges) == ([(1, 2)], {1, 2, 9}, False)
    assert open_source(edges).paths == [edges, vertices, properties]
    assert read([vertices, edges]) == read(edges)
    saved("graph.g.meta.edges = 2\n", "g.properties")
    with pytest.raises(InputError, match="declares 2 edges"):
        read(edges)
