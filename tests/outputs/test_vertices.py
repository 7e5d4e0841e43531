"""The table of vertices that `export` writes beside the edges."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import pastore
from pastore import InputError
from pastore.cli import main
from pastore.outputs import losses, protocol
from tests.outputs.test_long_labels import holding_under
from tests.stores import built, path_of

EDGES = [("ann", "bob"), ("bob", "cy")]
PEOPLE = {
    "id": ["ann", "bob", "cy", "dee e", "eve"],
    "age": [31, None, 7, 58, 2],
    "town": ["Ely", "Ayr, north", None, "Rye", "Ely"],
}


@pytest.fixture(scope="module")
def people():
    with built(EDGES, vertex_properties=pa.table(PEOPLE)) as g:
        yield g


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(protocol, "PIECE", 2)


def table_of(g):
    values = {name: column[:].tolist() for name, column in g.vertex_properties.items()}
    return {"id": g.vertices().tolist(), **values}


@pytest.mark.parametrize(
    ("name", "read"),
    [
        ("v.csv", pd.read_csv),
        ("v.tsv", pd.read_table),
        ("v.txt.gz", pd.read_table),
        ("v.parquet", pd.read_parquet),
    ],
)
def test_other_tools_and_a_build_read_the_table(people, name, read, caplog):
    pastore.export(people, "e.csv", vertices=name)
    assert pa.table(read(name, dtype_backend="pyarrow")).to_pydict() == PEOPLE
    with built("e.csv", vertex_properties=name) as again:
        assert table_of(again) == PEOPLE
        assert again.to_arrow() == people.to_arrow()
    assert not caplog.text


@pytest.mark.parametrize(("name", "first"), [("e.mtx", 1), ("e.npz", 0)])
def test_beside_a_matrix_the_ids_are_its_rows(people, name, first, caplog):
    pastore.export(people, name, vertices="v.csv")
    assert "the labels as 'label'" in caplog.text
    with built(name, vertex_properties="v.csv") as again:
        assert table_of(again) == PEOPLE | {"id": list(range(first, first + 5)), "label": PEOPLE["id"]}
        assert again.has_edge(first, first + 1)


def test_views_and_unlabelled_stores_give_their_own_vertices(people):
    pastore.export(people.by_index, "e.txt", vertices="v.pq")
    assert pq.read_table("v.pq").to_pydict() == PEOPLE | {"id": list(range(5))}
    with built(EDGES, vertex_properties=pa.table(PEOPLE), labelled=False, index="out") as g:
        pastore.export(g, "e.txt", vertices="v.pq", overwrite=True)
        assert pq.read_table("v.pq").to_pydict() == table_of(g)


@pytest.mark.parametrize("keep", [None, ["ann"]])
def test_kept_labels_get_a_notice(caplog, keep):
    with built(EDGES, labelled=False, keep=keep) as g:
        pastore.export(g, "e.csv", vertices="v.csv")
    assert ("told to keep are left out" in caplog.text) == bool(keep)


def test_the_command(people, capfd):
    assert not main(["export", str(path_of(people)), "e", "--format", "csv", "--vertices", "-"])
    assert capfd.readouterr().out.startswith("id,age,town\nann,31,Ely\n")
    assert not main(["export", str(path_of(people)), "-", "--format", "csv", "--vertices", "v.parquet"])
    assert pq.read_table("v.parquet").to_pydict() == PEOPLE


def test_without_the_table_a_notice_names_it(people, caplog):
    pastore.export(people, "e.csv")
    assert [("--vertices" in message) for message in caplog.messages] == [True, True]


@pytest.mark.parametrize(
    ("name", "error"),
    [
        ("v.npz", InputError),
        ("v.xlsx", InputError),
        ("v.parquet.gz", InputError),
        ("./e.csv", InputError),
        ("absent/v.csv", FileNotFoundError),
        ("taken.csv", FileExistsError),
    ],
)
def test_a_refused_table_leaves_no_edges(people, name, error):
    Path("taken.csv").touch()
    with pytest.raises(error, match=name):
        pastore.export(people, "e.csv", vertices=name)
    assert os.listdir() == ["taken.csv"]


def test_a_table_that_fails_leaves_both_old_files():
    for name in ("e.csv", "v.csv"):
        Path(name).write_text("mine")
    with built(EDGES, vertices=["a\0"]) as g, pytest.raises(InputError, match="NUL"):
        pastore.export(g, "e.csv", vertices="v.csv", overwrite=True)
    assert [path.read_text() for path in Path().iterdir()] == ["mine", "mine"]


@pytest.mark.parametrize("overwrite", [False, True])
def test_the_table_is_taken_back_if_the_edges_cannot_follow(people, monkeypatch, overwrite):
    if overwrite:
        Path("v.csv").write_text("mine")
    monkeypatch.setattr(losses, "notice_types", lambda *_: Path("e.csv").mkdir(exist_ok=True))
    with pytest.raises(IsADirectoryError if overwrite else FileExistsError):
        pastore.export(people, "e.csv", vertices="v.csv", overwrite=overwrite)
    files = [path.read_text() for path in Path().iterdir() if path.is_file()]
    assert files == (["mine"] if overwrite else [])


@pytest.mark.parametrize("name", ["v.csv", "v.parquet"])
def test_long_values_go_out_in_small_pieces(monkeypatch, name):
    monkeypatch.setattr(protocol, "PIECE", 1 << 16)
    count = 4000
    long = "x" * 30_000
    texts = pa.DictionaryArray.from_arrays(np.zeros(count, np.int8), [long])
    with built([(0, 1)], vertices=range(count), vertex_properties={"text": texts}) as g:
        pastore.export(g, "e.csv", vertices=name)  # This loads the kernels, so that they do not count.
        with holding_under(count * len(long) / 2):
            pastore.export(g, "e.csv", vertices=name, overwrite=True)
    Path(name).unlink()
