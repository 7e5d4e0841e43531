"""A store at a URL answers as it does on disk, and fetches little."""

import json
import pickle
import shutil

import numpy as np
import pytest
import xxhash

import pastore
from pastore.cli import main
from pastore.storage.manifest import seal
from tests.oracles import check_large, edge_list, joined
from tests.stores import ROOT, contents, run_python
from tools.web_server import WebServer

GOLDEN = ROOT / "formats/golden"


@pytest.mark.parametrize("name", ["plain", "indexed"])
def test_every_list_and_edge(server, edges, name):
    with pastore.open(f"{server.url}/{name}") as g:
        check_large(g, *edges, directed=True)


def test_properties(tmp_path, round_trips):
    ring, rows = np.arange(20_000), np.random.default_rng(0).random((20_000, 40), np.float32)
    edge, vertex = {"weight": ring / 7, "name": [f"edge {i}" for i in ring]}, {"x": rows}
    pastore.build(
        (ring, np.roll(ring, 1)), tmp_path / "g", edge_properties=edge, vertex_properties=vertex
    ).close()
    with WebServer(tmp_path) as server, pastore.open(f"{server.url}/g") as g:
        assert np.array_equal(g.vertex_properties["x"][ring[::100]], rows[::100])
        assert len(round_trips) < 8
        *_, found = g.neighbors_batch(ring[::50], properties=["weight", "name"])
        assert (found["weight"].tolist(), found["name"].tolist()) == (
            (ring[::50] / 7).tolist(),
            edge["name"][::50],
        )
        round_trips.clear()
        assert np.array_equal(g.vertex_properties["x"][:], rows)
        assert len(round_trips) < 20


def test_golden_stores_of_both_versions():
    paths = sorted(manifest.parent for manifest in GOLDEN.glob("v*/*/zarr.json"))
    assert {path.parent.name for path in paths} >= {"v1", "v2"}
    with WebServer(GOLDEN) as server:
        for path in paths:
            url = f"{server.url}/{path.relative_to(GOLDEN)}"
            with pastore.open(url) as g, pastore.open(path) as local:
                assert g.info() == local.info() | {"path": url}
                if local.num_edges < 10**5:
                    assert edge_list(g) == edge_list(local), path
                    ends = [end for edge in edge_list(local)[::97] for end in edge]
                    for found, expected in zip(*(h.neighbors_batch(ends, "all") for h in (g, local))):
                        assert np.array_equal(found, expected), path


def test_opening_is_one_request(server, local):
    with pastore.open(f"{server.url}/indexed/") as g:
        assert g.info()["bytes"] == local.info()["bytes"]
        assert dict(g.zarr.members(max_depth=None)).keys() == dict(local.zarr.members(max_depth=None)).keys()
    assert [request.name for request in server.requests] == ["indexed/zarr.json"]


def test_a_first_list_takes_three_round_trips_at_most(server, local, round_trips):
    for vertex in [int(local.in_degree().argmax()), *range(17, len(local), 3001)]:
        with pastore.open(f"{server.url}/indexed") as g:
            round_trips.clear(), server.forget()
            assert np.array_equal(g.in_neighbors(vertex), local.in_neighbors(vertex))
            assert len(round_trips) <= 3
            assert server.bytes_sent < local.info()["bytes"] / 20


@pytest.mark.parametrize(("name", "most"), [("indexed", 12), ("plain", 60)])
def test_a_batch_shares_its_round_trips(server, agrees, round_trips, name, most):
    with pastore.open(f"{server.url}/{name}") as g:
        agrees(g, count=1000)
        assert len(round_trips) <= most
        server.forget()
        agrees(g, count=1000)
        assert not server.requests


def test_string_labels_share_their_round_trips(tmp_path, round_trips):
    labels = np.array([xxhash.xxh64_hexdigest(b"%d" % i) * 2 for i in range(60_000)], object)
    pastore.build((labels, np.roll(labels, 1)), tmp_path / "g", index="out").close()
    with WebServer(tmp_path) as server, pastore.open(f"{server.url}/g") as g:
        assert g.neighbors_batch(labels[1::200])[1].tolist() == labels[::200].tolist()
        assert len(round_trips) < 30
    with WebServer(tmp_path) as server, pastore.open(f"{server.url}/g") as g:
        round_trips.clear()
        assert g.label_of(np.arange(0, 60_000, 400)).tolist() == sorted(labels)[::400]
        assert len(round_trips) < 5


def test_a_scan_fetches_its_arrays_once_in_large_ranges(server, stores, local):
    with pastore.open(f"{server.url}/indexed") as g:
        assert np.array_equal(joined(g.edges()), joined(local.edges()))
    needed = sum(map(len, contents(stores / "plain").values()))
    assert needed / 2 < server.bytes_sent < 1.2 * needed
    assert len(server.requests) < needed / 4096 / 4


def test_zarr_gives_the_same_arrays_and_pickles(server, local):
    with pastore.open(f"{server.url}/indexed", verify="full") as g:
        copy = pickle.loads(pickle.dumps(g.zarr))
        for name in ("checksums", "index_in/lists", "wavelet/digits"):
            assert np.array_equal(g.zarr[name][:], local.zarr[name][:])
            assert np.array_equal(copy[name][101:207], local.zarr[name][101:207])


def test_another_writers_white_space_is_fetched(own_server):
    store, name = own_server.folder / "g", "index_in/lists/zarr.json"
    old = (store / name).read_bytes()
    (store / name).write_bytes(new := json.dumps(json.loads(old), indent=1).encode())
    digests = (xxhash.xxh64_hexdigest(text).encode() for text in (old, new))
    (store / "zarr.json").write_bytes(seal((store / "zarr.json").read_bytes().replace(*digests)))
    with pastore.open(f"{own_server.url}/g") as g:
        assert len(own_server.requests) == 1
        assert g.info()["bytes"] == sum(map(len, contents(store).values()))
        assert g.zarr["index_in/lists"].size


def test_pickles_views_and_dask(server, local, agrees, tmp_path):
    with pastore.open(f"{server.url}/plain", cache=tmp_path / "cache") as g:
        with pickle.loads(pickle.dumps(g.by_index)) as copy:
            agrees(copy)
        frame = g.to_dask(100_000)
    assert np.array_equal(frame.compute(scheduler="sync").to_numpy().T, joined(local.edges()))
    assert server.bytes_sent < 1.3 * (local.info()["bytes"] - local.info()["index_bytes"])


def test_verify_reads_every_byte_past_the_cache(own_server, edges, tmp_path):
    url, store = f"{own_server.url}/g", own_server.folder / "g"
    report = pastore.verify(url, deep=True, against=edges, cache=tmp_path / "cache")
    assert (report.ok, report.path, report.checks) == (True, url, ["checksums", "structure", "input"])
    assert report.bytes_checked == sum(map(len, contents(store).values()))
    with (store / "wavelet/digits/c/0").open("r+b") as file:
        file.seek(5000), file.write(b"damage")
    with (store / "index_in/lists/c/0").open("r+b") as file:
        file.truncate(9000)
    (store / "index_out/packed/c/0").unlink(), (store / "cells/zarr.json").write_text("{}")
    problems = pastore.verify(url, cache=tmp_path / "cache").problems
    assert len(problems) >= 4 and problems == pastore.verify(store).problems


@pytest.mark.parametrize(
    "line", ["info", "query in 5 70", "verify", "inspect", "inspect index_in/packed", "export -"]
)
def test_the_reading_commands(tmp_path, capfd, line):
    pastore.build(pastore.preferential_attachment(3000, 2), tmp_path / "g", index="in").close()
    command, *rest = line.split()
    assert main([command, str(tmp_path / "g"), *rest]) == 0
    expected = capfd.readouterr().out
    flags = ["--storage-options", 'headers={"X-One":"1"}', "--storage-options", '{"X-Two":"2"}']
    flags += ["--cache", str(tmp_path / "cache"), "--cache-size", "1MiB"]
    with WebServer(tmp_path) as server:
        assert main([command, f"{server.url}/g", *rest, *flags]) == 0
    assert capfd.readouterr().out == expected.replace(str(tmp_path), server.url)
    assert {(request.headers["X-One"], request.headers["X-Two"]) for request in server.requests} == {
        ("1", "2")
    }
    assert bool(list(tmp_path.glob("cache/*.pages"))) == (command in ("query", "export"))


def test_a_file_system_that_is_not_asynchronous(stores, agrees):
    memory = pytest.importorskip("fsspec").filesystem("memory")
    memory.pipe({f"/pastore-test/{name}": data for name, data in contents(stores / "plain").items()})
    try:
        with pastore.open("memory://pastore-test") as g:
            agrees(g)
        assert pastore.verify("memory://pastore-test").ok
    finally:
        memory.rm("/pastore-test", recursive=True)


def test_a_signed_query_is_sent_as_it_is(server):
    pastore.open(f"{server.url}/plain?sig=a%2Fb%3a%7E+c&at=1:2&name=é 5%").close()
    assert server.requests[0].query == "sig=a%2Fb%3a%7E+c&at=1:2&name=%C3%A9%205%25"


def test_a_path_object_that_holds_a_url_keeps_its_options(server, agrees, tmp_path):
    class UrlPath:
        def __fspath__(self):
            return f"{server.url}/indexed"

    with pastore.open(UrlPath(), storage_options={"X-Key": "7"}, cache=tmp_path) as g:
        agrees(g, count=1)
    assert server.requests[0].headers.get("X-Key") == "7" and list(tmp_path.glob("*.pages"))


def test_a_file_url_is_a_path(stores, tmp_path):
    shutil.copytree(stores / "plain", tmp_path / "a b")
    with pastore.open((tmp_path / "a b").as_uri()) as g:
        assert g.info()["path"] == str(tmp_path / "a b")


def test_writing_to_a_url_is_refused(server, local, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    url = f"{server.url}/plain"
    for write in (
        lambda: pastore.update(url, index="in"),
        lambda: pastore.build([(0, 1)], url),
        lambda: pastore.build([(0, 1)], "g", labelled=False, mapping=url),
        lambda: pastore.export(local, f"{url}.csv"),
        lambda: pastore.open(url, cache=url),
    ):
        with pytest.raises(ValueError, match="is a URL, and pastore only reads those"):
            write()
    assert not server.requests and not list(tmp_path.iterdir())


@pytest.mark.parametrize(("module", "scheme"), [("fsspec", "http"), ("aiohttp", "http"), ("s3fs", "s3")])
def test_a_missing_extra_is_named(server, module, scheme):
    script = """
        import sys, pastore
        sys.modules[sys.argv[1]] = None
        options = {"endpoint_url": sys.argv[3], "key": "a", "secret": "b"}
        try:
            pastore.open(sys.argv[2], storage_options=options)
        except ImportError as error:
            print(error)
    """
    assert "`remote` extra" in run_python(script, module, server.url.replace("http", scheme), server.url)


def test_info_and_verify_load_no_numba_and_a_local_store_no_fsspec(server, stores):
    script = """
        import sys, pastore
        assert pastore.open(sys.argv[1]).info() and pastore.verify(sys.argv[1])
        print({"fsspec", "asyncio"} & sys.modules.keys())
        assert pastore.open(sys.argv[2]).info() and pastore.verify(sys.argv[2])
        print({"numba", "zarr"} & sys.modules.keys())
    """
    assert run_python(script, stores / "plain", f"{server.url}/plain") == "set()\nset()\n"
