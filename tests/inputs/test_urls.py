"""Inputs at URLs give the stores that the same files give."""

import gzip
import traceback
import zipfile

import numpy as np
import pyarrow as pa
import pyarrow.parquet
import pytest

import pastore
from pastore.cli import main
from pastore.storage.remote import transport
from tests.oracles import edge_list
from tests.stores import built
from tools.web_server import WebServer

fsspec = pytest.importorskip("fsspec")
EDGES = np.random.default_rng(0).integers(10**6, size=(60_000, 2))
TEXT = "".join(f"{source} {target}\n" for source, target in EDGES.tolist())


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder, table = tmp_path_factory.mktemp("served"), pa.table(list(EDGES.T), ["source", "target"])
    (folder / "g.txt").write_text(TEXT)
    (folder / "g.txt.gz").write_bytes(gzip.compress(TEXT.encode(), 1))
    with zipfile.ZipFile(folder / "g.zip", "w") as archive:
        archive.writestr("g.txt", TEXT)
    pyarrow.parquet.write_table(table, folder / "g.parquet", row_group_size=20_000)
    with pa.ipc.new_file(folder / "g.arrow", table.schema) as writer:
        writer.write(table)
    np.save(folder / "g.npy", np.asfortranarray(EDGES))
    for name, text in {
        "s.e": "1 2\n",
        "s.v": "1\n2\n3\n",
        "bad.txt": "1 2\n2 3\n4\n",
        "empty.txt": "",
    }.items():
        (folder / name).write_text(text)
    return folder


@pytest.fixture
def server(folder, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(transport, "FIRST_PAUSE_SECONDS", 0.001)
    with WebServer(folder) as server:
        yield server


@pytest.fixture(scope="module")
def identity(folder):
    with built(folder / "g.txt") as g:
        return g.info()["identity"]


@pytest.mark.parametrize("name", ["g.txt", "g.txt.gz", "g.zip", "g.parquet", "g.arrow", "g.npy"])
def test_each_way_of_reading_a_file(server, identity, name):
    given = []

    def fault(request):
        given.append((None, "cut", None, 503, "short")[len(server.requests) % 5])
        return given[-1]

    server.fault = fault
    with built(f"{server.url}/{name}?token=1") as g:
        assert g.info()["identity"] == identity
    assert {request.query for request in server.requests} == {"token=1"}
    assert {"cut", 503} <= set(given)


def test_a_server_that_takes_no_ranges(server, identity):
    server.fault = lambda request: "cut" if len(server.requests) == 3 else "whole"
    with built(f"{server.url}/g.parquet") as g:
        assert g.info()["identity"] == identity
    assert len(server.requests) == 4


@pytest.mark.parametrize("fault", [None, "whole"])
def test_a_compressed_file_that_the_server_declares_as_encoded(server, identity, fault):
    asked = []
    server.encoding = "gzip"
    server.fault = lambda request: asked.append(request.name) or fault
    with built(f"{server.url}/g.txt.gz") as g:
        assert g.info()["identity"] == identity
    assert asked


def test_companions_vertex_lists_flags_and_verify(server, tmp_path):
    with built(f"{server.url}/s.e") as g:
        assert g.vertices().tolist() == [1, 2, 3]
    server.forget()
    flags = ["--vertices", f"{server.url}/s.v", "--storage-options", "X-Key=7"]
    inputs = [f"{server.url}/empty.txt", f"{server.url}/g.txt"]
    assert main(["build", *inputs, str(tmp_path / "g"), *flags]) == 0
    assert pastore.verify(tmp_path / "g", against=f"{server.url}/g.zip", storage_options={"X-Key": "7"}).ok
    assert {request.headers["X-Key"] for request in server.requests} == {"7"}


@pytest.mark.parametrize(
    ("name", "kind", "words"),
    [
        ("bad.txt", pastore.InputError, r"/bad.txt.*\b3\b"),
        ("absent.txt", FileNotFoundError, "no such object"),
    ],
)
def test_errors_name_the_url_without_its_secrets(server, tmp_path, name, kind, words):
    secret = "hunter2"
    with pytest.raises(kind, match=words) as raised:
        pastore.build(f"{server.url}/{name}?key={secret}".replace("//", f"//ann:{secret}@"), tmp_path / "g")
    assert secret not in "".join(traceback.format_exception(raised.value)) and not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["g.txt", "g.txt.gz", "g.parquet"])
@pytest.mark.parametrize("event", ["changed", "down"])
def test_a_change_or_a_failure_midway_is_no_bad_input(server, tmp_path, name, event):
    def fault(request):
        if request.start and event == "changed":
            server.modified = "Fri, 02 Jan 1970 00:00:00 GMT"
        return 503 if request.start and event == "down" else None

    server.fault = fault
    with pytest.raises(OSError, match="was changed" if event == "changed" else "gave up"):
        pastore.build(f"{server.url}/{name}", tmp_path / "g")
    assert not list(tmp_path.iterdir())


def test_folders_and_patterns():
    memory = fsspec.filesystem("memory")
    files = {
        "a.txt": "1 2\n",
        "day=3/b.txt": "4 5\n",
        "day=3/c.csv": "6,7\n",
        "_SUCCESS": "",
        ".tmp/d.txt": "8 9\n",
    }
    memory.pipe({f"/pastore-inputs/t/{name}": text.encode() for name, text in files.items()})
    try:
        for tail, expected in {
            "t": [(1, 2), (4, 5), (6, 7)],
            "t/": [(1, 2), (4, 5), (6, 7)],
            "t/a.txt": [(1, 2)],
            "t/*.txt": [(1, 2)],
            "t/**/*.txt": [(1, 2), (4, 5)],
            "t/day=?": [(4, 5), (6, 7)],
        }.items():
            with built(f"memory://pastore-inputs/{tail}") as g:
                assert sorted(edge_list(g)) == expected, tail
        memory.pipe("/pastore-inputs/t/_delta_log/0.json", b"{}")
        for tail, kind in (
            ("t", pastore.InputError),
            ("t/*.mtx", FileNotFoundError),
            ("u", FileNotFoundError),
        ):
            with pytest.raises(kind), built(f"memory://pastore-inputs/{tail}"):
                pass
    finally:
        memory.rm("/pastore-inputs", recursive=True)


def test_a_store_a_vertex_table_and_added_edges(server, folder, tmp_path):
    (folder / "ages.csv").write_text("id,age\n1,30\n2,40\n")
    pastore.build([(2, 1)], folder / "g.pastore").close()
    table = f"{server.url}/ages.csv?sig=1"
    assert main(["build", f"{server.url}/g.pastore", str(tmp_path / "g"), "--vertex-properties", table]) == 0
    with pastore.update(tmp_path / "g", add_edges=f"{server.url}/s.e") as g:
        assert sorted(edge_list(g)) == [(1, 2), (2, 1)] and g.vertex_properties["age"][2] == 40
