"""Other projects' files give the counts that their publishers state."""

import csv

import networkx as nx
import numpy as np
import pyarrow.parquet as pq
import scipy.sparse

from tests.inputs.support import edge_array, read, read_labels

NOT_GRAPHS = (".properties", ".ef", ".v", "-BFS", "-CDLP", "-LCC", "-PR", "-SSSP", "-WCC", "articles.tsv")
LISTED_BOTH_WAYS = "formats/snap/comments.edgelist"


def test_stated_counts(data):
    with (data / "SOURCES.tsv").open() as file:
        sources = list(csv.DictReader(file, delimiter="\t"))
    graphs = [s for s in sources if not s["file"].endswith(NOT_GRAPHS) and "cnr-2000" not in s["file"]]
    assert len(graphs) > 30
    for source in graphs:
        name = source["file"]
        graph = read(data / name)
        edges = set(map(frozenset, graph.edges)) if name == LISTED_BOTH_WAYS else graph.edges
        assert graph.vertices, name
        if source["stated_vertices"]:
            assert len(graph.vertices) == sum(map(int, source["stated_vertices"].split("x"))), name
        if source["stated_edges"]:
            assert len(edges) == int(source["stated_edges"]), name
        if name.endswith((".mtx", ".graph", ".gr", ".e")) or "konect" in name:
            assert graph.directed is not source["kind"].startswith("undirected"), name


def test_bv_equals_its_parquet_copy_and_its_transpose(data):
    table = pq.read_table(data / "graphs/cnr-2000.parquet")
    expected = np.column_stack([column.to_numpy() for column in table.columns])
    assert len(expected) == 3_216_152
    assert np.array_equal(edge_array(data / "graphs/cnr-2000.parquet"), expected)
    assert np.array_equal(edge_array(data / "graphs/cnr-2000/cnr-2000.graph"), expected)
    by_target = expected[np.argsort(expected[:, 1], kind="stable"), ::-1]
    assert np.array_equal(edge_array(data / "graphs/cnr-2000/cnr-2000-t.graph"), by_target)


def test_cora_equals_what_scipy_makes_of_its_parts(data):
    with np.load(data / "graphs/cora.npz") as parts:
        matrix = scipy.sparse.csr_array(tuple(parts[f"adj_{name}"] for name in ("data", "indices", "indptr")))
    assert np.array_equal(edge_array(data / "graphs/cora.npz"), np.column_stack(matrix.tocoo().coords))


def test_wikispeedia(data):
    def lines(name):
        content = (data / "graphs/wikispeedia" / name).read_text()
        return [line for line in content.splitlines() if line and not line.startswith("#")]

    links = read(data / "graphs/wikispeedia/links.tsv").edges
    assert links == [tuple(line.split("\t")) for line in lines("links.tsv")]
    batches = read_labels(data / "graphs/wikispeedia/articles.tsv")
    assert [label for batch in batches for label in batch.tolist()] == lines("articles.tsv")


def test_files_without_stated_counts(data):
    for name in "graphs/facebook_combined.txt.gz", "formats/snap/hartford_drug.edgelist":
        assert np.array_equal(edge_array(data / name), np.loadtxt(data / name, np.int64))
    for name in (
        "neo4j-ldbc/Person_WROTE_Movie.csv",
        "neo4j-ldbc/manages.csv",
        "networkrepository/fb-pages-food.edges",
    ):
        with (data / "formats" / name).open(encoding="utf-8-sig") as file:
            expected = [row[:2] for row in csv.reader(file)][1:]
        assert [list(map(str, edge)) for edge in read(data / "formats" / name).edges] == expected
    path = data / "formats/adjlist/test.adjlist"
    expected = nx.read_adjlist(path, nodetype=int, create_using=nx.DiGraph)
    assert (set(read(path).edges), read(path).vertices) == (set(expected.edges), set(expected))
