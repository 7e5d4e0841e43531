"""Every reading option, with every kind of source: it is obeyed, or refused, or gets a notice."""

import dataclasses
import sqlite3
from typing import get_args

import numpy as np
import pyarrow as pa
import pyarrow.feather
import pyarrow.parquet as pq
import pytest

import pastore
from pastore._types import InputFormat
from pastore.inputs.obeyed import ALWAYS, KINDS
from pastore.inputs.options import ReadOptions
from tests.inputs.support import read
from tests.inputs.test_webgraph import gamma, zeta

EDGES = [(1, 2), (1, 3), (2, 3)]
SOURCES, TARGETS = map(list, zip(*EDGES))
COLUMNS = {"a": SOURCES, "b": TARGETS}

TEXTS = {
    "edgelist": ("e.txt", "1 2\n1 3\n2 3\n"),
    "graphalytics": ("e.e", "1 2\n1 3\n2 3\n"),
    "adjlist": ("e.adj", "1 2 3\n2 3\n"),
    "exported": ("e.tsv", "# pastore edge list: directed\n1\t2\n1\t3\n2\t3\n"),
    "jsonl": ("e.jsonl", "[1,2]\n[1,3]\n[2,3]\n"),
    "jsonl objects": ("e.jsonl", '{"a":1,"b":2}\n{"a":1,"b":3}\n{"a":2,"b":3}\n'),
    "konect": ("out.e", "% asym unweighted\n1 2\n1 3\n2 3\n"),
    "mtx": ("e.mtx", "%%MatrixMarket matrix coordinate pattern general\n3 3 3\n1 2\n1 3\n2 3\n"),
    "metis": ("e.metis", "3 3\n2 3\n1 3\n1 2\n"),
    "dimacs": ("e.gr", "p sp 3 3\na 1 2\na 1 3\na 2 3\n"),
}


def matrix():
    return pytest.importorskip("scipy.sparse").csr_array(([1, 1, 1], (SOURCES, TARGETS)), shape=(4, 4))


def write_webgraph(path):
    # Each list is its length and its gaps. A first gap of +1 is written as 2.
    bits = gamma(0) + gamma(2) + zeta(3)(2) + zeta(3)(0) + gamma(1) + zeta(3)(2) + gamma(0)
    path.write_bytes(np.packbits(list(map(int, bits))).tobytes())
    stated = "nodes=4\narcs=3\nwindowsize=0\nminintervallength=0\nzetak=3\ncompressionflags=\n"
    path.with_suffix(".properties").write_text(stated)


WRITERS = {
    "parquet": ("e.parquet", lambda path: pq.write_table(pa.table(COLUMNS), path)),
    "arrow": ("e.arrow", lambda path: pa.feather.write_feather(pa.table(COLUMNS), path)),
    "npy": ("e.npy", lambda path: np.save(path, EDGES)),
    "npz": ("e.npz", lambda path: np.savez(path, **COLUMNS)),
    "npz edge_index": ("e.npz", lambda path: np.savez(path, edge_index=[SOURCES, TARGETS])),
    "npz parts": ("e.npz", lambda path: np.savez(path, adj_indptr=[0, 0, 2, 3, 3], adj_indices=TARGETS)),
    "npz matrix": ("e.npz", lambda path: pytest.importorskip("scipy.sparse").save_npz(path, matrix())),
    "webgraph": ("e.graph", write_webgraph),
    "store": ("e.pastore", lambda path: pastore.build(EDGES, path).close()),
}

OBJECTS = {
    "object pairs": lambda: EDGES,
    "object arrays": lambda: (SOURCES, TARGETS),
    "object batches": lambda: iter([(SOURCES, TARGETS)]),
    "object array": lambda: np.array(EDGES),
    "object dict": lambda: {"source": SOURCES, "target": TARGETS},
    "object dicts": lambda: [{"a": a, "b": b} for a, b in EDGES],
    "object table": lambda: pa.table(COLUMNS),
    "object pandas": lambda: pytest.importorskip("pandas").DataFrame(COLUMNS),
    "object scipy": matrix,
    "object networkx": lambda: pytest.importorskip("networkx").DiGraph(EDGES),
    "object edge view": lambda: pytest.importorskip("networkx").DiGraph(EDGES).edges,
    "object igraph": lambda: pytest.importorskip("igraph").Graph(EDGES, directed=True),
}

SAMPLES = [*TEXTS, *WRITERS, *OBJECTS]

SPELLINGS = {
    "format": ("edgelist", None),
    "delimiter": ("@", lambda text: text.replace("2 3", "2@3").replace("1 ", "1@")),
    "header": (True, lambda text: f"8 9\n{text}"),
    "quote": ("'", lambda text: text.replace("2", "'2'")),
    "comment": ("!", lambda text: f"{text}! 9\n"),
    "skip_rows": (1, lambda text: f"8 9\n{text}"),
    "encoding": ("cp037", lambda text: text),
}
"""A value of each option, and how a text is written so that only this value reads it rightly."""


@pytest.fixture(scope="module")
def source_of(tmp_path_factory):
    paths = {}

    def source(sample):
        if sample in OBJECTS:
            return OBJECTS[sample]()
        if sample not in paths:
            name, content = (TEXTS | WRITERS)[sample]
            path = tmp_path_factory.mktemp("sample") / name
            if sample in TEXTS:
                path.write_text(content)
            else:
                content(path)
            paths[sample] = path
        return paths[sample]

    return source


def kind_of(sample):
    return sample.split()[0]


def test_the_table_and_the_samples_are_complete():
    assert {field.name for field in dataclasses.fields(ReadOptions)} == ALWAYS | set(SPELLINGS)
    assert set(get_args(InputFormat)) - {"csv", "tsv"} <= set(KINDS) == set(map(kind_of, SAMPLES))


@pytest.mark.parametrize("sample", SAMPLES)
@pytest.mark.parametrize("option", SPELLINGS)
def test_an_option_of_spelling_is_obeyed_or_told_of(source_of, saved, caplog, sample, option):
    kind = kind_of(sample)
    source = source_of(sample)
    value, respelled = SPELLINGS[option]
    is_obeyed = option in KINDS[kind].obeys
    if is_obeyed and option == "format":
        value = "edgelist" if kind == "exported" else kind
        if kind != "webgraph":
            # This name would otherwise be refused.
            source = saved(source.read_bytes(), "e.properties" if kind != "graphalytics" else "e.tgf")
    elif is_obeyed:
        name, text = TEXTS[sample]
        source = saved(respelled(text).encode(value if option == "encoding" else "utf-8"), name)
    elif option == "encoding":
        value = "cp1252"  # It must suit the text that comes with a WebGraph file.
    assert read(source, **{option: value}).edges == EDGES
    assert len(caplog.messages) == (not is_obeyed)
    assert all(f"`{option}`" in message and "has no effect" in message for message in caplog.messages)


@pytest.mark.parametrize("sample", SAMPLES)
def test_the_options_of_labels_hold_for_every_source(source_of, caplog, sample):
    assert read(source_of(sample), columns=(0, 1)).edges == EDGES
    assert read(source_of(sample), columns=(1, 0)).edges == [(b, a) for a, b in EDGES]
    assert read(source_of(sample), label_type="str").edges == [(str(a), str(b)) for a, b in EDGES]
    assert not caplog.messages


@pytest.mark.parametrize("sample", SAMPLES)
@pytest.mark.parametrize("columns", [(0, 5), (1, 1), ("x", "y"), ("target", "source")])
def test_other_columns_are_never_ignored_in_silence(source_of, caplog, sample, columns):
    try:
        edges = read(source_of(sample), columns=columns).edges
    except pastore.InputError:
        return
    assert edges != EDGES or "`columns`" in caplog.text


@pytest.mark.parametrize("sample", SAMPLES)
def test_two_sides_are_kept_apart_or_refused(source_of, sample):
    try:
        edges = read(source_of(sample), bipartite=True).edges
    except pastore.InputError as error:
        assert "`bipartite`" in str(error)
    else:
        assert {a for a, _ in edges}.isdisjoint(b for _, b in edges)


def test_a_matrix_that_is_turned_round_keeps_its_sides(saved):
    path = saved("%%MatrixMarket matrix coordinate pattern general\n1 2 1\n1 2\n", "e.mtx")
    found = read(path, columns=("col", "row"))
    assert (found.edges, found.vertices) == ([("column:2", "row:1")], {"row:1", "column:1", "column:2"})


def test_rows_that_answer_to_names_are_turned_round_once(caplog):
    connection = sqlite3.connect(":memory:")
    connection.row_factory = sqlite3.Row
    rows = connection.execute("select 1 source, 2 target").fetchall()
    connection.close()
    assert read(rows, columns=("target", "source")).edges == [(2, 1)]
    assert not caplog.messages


def test_an_option_for_one_of_several_inputs_gets_no_notice(source_of, saved, tmp_path, caplog):
    read([source_of("npy"), source_of("edgelist")], header=False)
    pastore.build(EDGES, tmp_path / "g", vertices=saved("7\n"), encoding="cp1252").close()
    assert not caplog.messages


def test_a_header_of_json_arrays_is_not_made_an_edge(saved):
    with pytest.raises(pastore.InputError, match="skip_rows"):
        read(saved('["a","b"]\n[1,2]\n', "e.jsonl"), header=True)
