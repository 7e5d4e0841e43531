"""The cache's size, its sharing, and eviction under running kernels."""

import contextlib
import fcntl
import gc
import multiprocessing
import os
import shutil
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import pastore
from pastore.native.fetched_space import FetchedSpace
from pastore.query.handle import store_of
from pastore.storage.remote import cache as caches
from pastore.storage.remote import pages
from tests.oracles import joined
from tests.storage.remote.eviction import evict_at_every_miss
from tests.stores import built, contents, path_of
from tools.web_server import WebServer

SMALL = 512 << 10


def disk_use(folder):
    used = 0
    for path in [folder, *folder.iterdir()]:
        with contextlib.suppress(FileNotFoundError):
            used += 512 * path.stat().st_blocks
    return used


def in_children(work, count):
    children = [multiprocessing.get_context("fork").Process(target=work, args=[n]) for n in range(count)]
    for child in children:
        child.start()
    return children


def all_succeed(children):
    for child in children:
        child.join(120)
        child.kill()
    return [child.exitcode for child in children] == [0] * len(children)


@pytest.mark.parametrize("named", [False, True])
def test_the_cache_keeps_to_its_size(server, local, agrees, tmp_path, monkeypatch, named):
    held, put = [], FetchedSpace.put
    monkeypatch.setattr(FetchedSpace, "put", lambda *a: put(*a) or held.append(a[0].held))
    on_disk = []
    with pastore.open(f"{server.url}/indexed", cache=tmp_path if named else None, cache_size=SMALL) as g:
        private = store_of(g).mapped.loader.cache
        measure = (lambda: disk_use(tmp_path)) if named else lambda: os.fstat(private._descriptor).st_size
        server.fault = lambda request: on_disk.append(measure())
        for direction in ("in", "out"):
            agrees(g, count=500, direction=direction)
        assert np.array_equal(joined(g.edges()), joined(local.edges()))
    assert server.bytes_sent > 3 * SMALL
    assert SMALL / 2 < 4096 * max(held) <= SMALL and SMALL / 2 < max(on_disk) <= SMALL


def test_no_cache_at_all(server, agrees, tmp_path):
    for folder in (None, tmp_path):
        with pastore.open(f"{server.url}/indexed", cache=folder, cache_size=0) as g:
            agrees(g, count=50)
    assert not list(tmp_path.glob("*.pages"))
    with pytest.raises(ValueError, match="cache_size is 'lots'"):
        pastore.open(f"{server.url}/indexed", cache_size="lots")


def test_a_named_cache_serves_later_opens_of_several_stores(server, agrees, tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    for _ in range(2):
        server.forget()
        for name in ("plain", "indexed"):
            with pastore.open(f"{server.url}/{name}", cache=tmp_path) as g:
                agrees(g)
    assert [request.name for request in server.requests] == ["plain/zarr.json", "indexed/zarr.json"]
    with pastore.open(f"{server.url}/indexed", cache=tmp_path, cache_size=SMALL) as g:
        agrees(g, count=1, direction="out")
    assert disk_use(tmp_path) <= SMALL and (tmp_path / "notes.txt").read_text() == "mine"


@pytest.mark.parametrize("damage", ["flip", "noise", "cut", "remove"])
def test_a_damaged_cache_is_fetched_again_and_mended(server, agrees, tmp_path, damage):
    url, folder, random = f"{server.url}/indexed", tmp_path / "cache", np.random.default_rng(0)
    with pastore.open(url, cache=folder) as first, pastore.open(url, cache=folder) as second:
        agrees(first)
        for name, data in contents(folder).items():
            changed = np.frombuffer(data, np.uint8).copy()
            changed[9::8192] ^= 1
            ways = {"flip": changed.tobytes(), "noise": random.bytes(len(data))}
            (folder / name).write_bytes(ways.get(damage, data[:5000]))
        if damage == "remove":
            shutil.rmtree(folder)
        server.forget()
        agrees(first), agrees(second)
        assert server.requests
    with pastore.open(url, cache=folder) as g:
        server.forget()
        agrees(g)
        assert not server.requests


def test_a_cache_that_cannot_be_made_is_named(server, tmp_path):
    (tmp_path / "file").touch()
    for folder in (tmp_path / "file", tmp_path / "file/pages"):
        with pytest.raises(OSError, match="the cache's folder cannot be made") as raised:
            pastore.open(f"{server.url}/indexed", cache=folder)
        assert raised.value.filename == str(folder)


def test_a_cache_that_cannot_be_written_is_named_once(server, agrees, tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(caches, "_PATIENCE_SECONDS", 0)
    with (
        (tmp_path / "pastore-cache.used").open("w") as ledger,
        pastore.open(f"{server.url}/indexed", cache=tmp_path) as g,
    ):
        fcntl.flock(ledger, fcntl.LOCK_EX)
        agrees(g)
    assert caplog.text.count("cannot be cached") == 1


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_processes_share_a_cache_that_is_too_small(server, agrees, tmp_path):
    def work(number):
        with pastore.open(f"{server.url}/indexed", cache=tmp_path, cache_size=SMALL) as g:
            for seed in range(4):
                agrees(g, seed + number, 100)

    work(9)
    used = []

    def measure(request):
        # A listing is no snapshot, so the writers are held still.
        with (tmp_path / "pastore-cache.used").open() as ledger:
            fcntl.flock(ledger, fcntl.LOCK_EX)
            used.append(disk_use(tmp_path))
            fcntl.flock(ledger, fcntl.LOCK_UN)

    server.fault = measure
    assert all_succeed(in_children(work, 3))
    assert SMALL / 2 < max(used) <= SMALL


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_fork_while_another_thread_fetches(server, agrees):
    with pastore.open(f"{server.url}/indexed", cache_size=SMALL) as g, ThreadPoolExecutor() as pool:
        agrees(g, direction="out")
        asked = threading.Event()
        server.fault = lambda request: asked.set() or "stall"
        waiting = pool.submit(agrees, g)
        assert asked.wait(60)
        time.sleep(0.05)
        server.fault = lambda request: None
        assert all_succeed(in_children(lambda number: [agrees(g, seed) for seed in (0, 1 + number)], 2))
        server.resume.set()
        waiting.result()
        agrees(g, 5, direction="out")


@pytest.mark.parametrize("name", ["plain", "indexed"])
def test_threads_evict_under_each_other(server, agrees, name):
    with pastore.open(f"{server.url}/{name}", cache_size=SMALL) as g, ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda seed: agrees(g, seed, 100, ("in", "out")[seed % 2]), range(8)))
        assert store_of(g).pages._space.has_evicted


def test_an_algorithm_evicts_within_one_kernel(server, local):
    with pastore.open(f"{server.url}/indexed", cache_size=SMALL, threads=2) as g:
        for algorithm in (
            lambda h: pastore.algorithms.bfs(h, 59_999),
            pastore.algorithms.connected_components,
        ):
            assert np.array_equal(algorithm(g), algorithm(local))
        assert np.allclose(*(pastore.algorithms.pagerank(h, iterations=2) for h in (g, local)))
        assert store_of(g).pages._space.has_evicted


def test_a_batch_that_exceeds_the_cache_still_shares_its_round_trips(server, agrees, round_trips):
    with pastore.open(f"{server.url}/indexed", cache_size=SMALL) as g:
        agrees(g, count=1000)
        assert store_of(g).pages._space.has_evicted
    assert len(round_trips) < 50


def test_threads_fetch_a_page_once(server, agrees):
    server.delay = 0.005
    with pastore.open(f"{server.url}/indexed") as g, ThreadPoolExecutor(8) as pool:
        list(pool.map(lambda _: agrees(g, count=1), range(8)))
    assert len(server.requests) == len({(request.name, request.start) for request in server.requests})


@pytest.mark.skipif(not os.path.isdir("/proc/self/fd"), reason="it counts descriptors as Linux shows them")
def test_closing_frees_the_descriptors_without_the_garbage_collector(server):
    def open_and_close():
        with pastore.open(f"{server.url}/indexed") as g:
            g.in_neighbors(777)

    open_and_close()
    gc.disable()
    try:
        before, deadline = len(os.listdir("/proc/self/fd")), time.monotonic() + 20
        for _ in range(10):
            open_and_close()
        while len(os.listdir("/proc/self/fd")) > before and time.monotonic() < deadline:
            time.sleep(0.01)
        assert len(os.listdir("/proc/self/fd")) <= before
    finally:
        gc.enable()


def test_closing_under_a_fetch(server):
    with pastore.open(f"{server.url}/indexed") as g:
        server.fault = lambda request: g.close()
        with pytest.raises(ValueError, match="closed"):
            g.in_neighbors(777)


@pytest.mark.parametrize(
    "options",
    [{"optimize": "size"}, {"optimize": "speed", "labelled": False}, {"index": "both", "label_type": "str"}],
    ids=["size", "unlabelled", "strings"],
)
def test_no_kernel_reads_a_page_after_its_next_miss(monkeypatch, options):
    """Here every miss evicts all other pages, so a kernel that kept a pointer to one would read zeros."""

    def answers(g):
        vertices = g.vertices()[::1201]
        for direction in ("out", "in"):
            yield from g.neighbors_batch(vertices, direction, edge_ids=True)
            yield from g.neighbors_batch(vertices, direction)
            yield from g.sample_neighbors(vertices, 3, direction, seed=1)
        sources, targets = g.endpoints(np.arange(0, g.num_edges, 2003))
        yield from (sources, targets, g.has_edge(sources, targets), g.edge_id(sources, targets))
        yield from g.random_walks(vertices[:20], 4, p=2.0, seed=1)
        yield from next(g.edges(600))
        for column in g.edge_properties.values():
            yield from (column[np.arange(0, g.num_edges, 997)], column[5000:9000])

    monkeypatch.setattr(pages.FetchedPages, "read_ahead", lambda self, extents: None)
    edges = joined(pastore.preferential_attachment(12_000, 6))
    values = {"packed": edges[1] % 1000, "rows": np.stack(edges, 1) / 7}
    with built(edges, edge_properties=values, **options) as local:
        misses = evict_at_every_miss(monkeypatch, contents(path_of(local)))
        with WebServer(path_of(local)) as server, pastore.open(server.url, threads=1) as g:
            for found, expected in zip(answers(g), answers(local), strict=True):
                assert np.array_equal(found, expected)
    assert len(misses) > len(set(misses)), "no page was evicted and missed again"
