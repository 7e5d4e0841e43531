"""A network that fails, a store that is damaged or replaced, and secrets."""

import collections
import functools
import os
import pickle
import shutil
import signal
import socket
import ssl
import subprocess
import threading
import traceback

import numpy as np
import pytest

import pastore
from pastore.cli import main
from pastore.storage.location import without_secrets
from pastore.storage.remote import protocols, transport
from tests.storage.support import flip
from tests.stores import contents
from tools.web_server import WebServer

SECRET = "hunter2"
FAULTS = [500, 503, 429, "drop", "cut", "short", "stall"]


@pytest.fixture(autouse=True)
def little_patience(monkeypatch):
    monkeypatch.setattr(protocols, "STALL_SECONDS", 5)


class FailingFirst:
    """A server's fault for the first few attempts at each range."""

    def __init__(self, times, fault):
        self._times = times
        self._fault = fault
        self._attempts = collections.Counter()

    def __call__(self, request):
        self._attempts[request.name, request.start] += 1
        return self._fault if self._attempts[request.name, request.start] <= self._times else None

    def was_outlasted(self, folder):
        """Whether the client asked for some range under `folder` again and again, until the fault passed."""
        return any(
            name.startswith(folder) and count > self._times for (name, _), count in self._attempts.items()
        )


@pytest.mark.parametrize("fault", FAULTS)
def test_a_passing_fault_is_retried(server, local, monkeypatch, fault):
    if fault == "stall":
        monkeypatch.setattr(protocols, "STALL_SECONDS", 0.3)
    server.fault = FailingFirst(1 if fault == "stall" else 3, fault)
    with pastore.open(f"{server.url}/indexed") as g:
        assert np.array_equal(g.in_neighbors(777), local.in_neighbors(777))
    assert server.fault.was_outlasted("indexed/index_in/")


@pytest.mark.parametrize("fault", FAULTS)
def test_a_lasting_fault_raises_and_the_graph_works_after_it(server, agrees, monkeypatch, fault):
    if fault == "stall":
        monkeypatch.setattr(protocols, "STALL_SECONDS", 0.3)
    with pastore.open(f"{server.url}/indexed") as g:
        server.fault = lambda request: fault
        with pytest.raises(OSError, match=r"indexed/\w+/.*gave up after \d attempts") as raised:
            g.in_neighbors(777)
        assert not isinstance(raised.value, pastore.CorruptStoreError)
        # aiohttp repeats a request once by itself, if its connection is dropped.
        counts = collections.Counter((request.name, request.start) for request in server.requests)
        assert 1 < max(counts.values()) <= 2 * transport.ATTEMPTS
        server.fault = lambda request: None
        agrees(g)


def test_a_time_out_of_the_users_own_is_one(server):
    server.fault = lambda request: "stall"
    with pytest.raises(TimeoutError, match=f"did not answer in time; gave up after {transport.TIME_OUTS} "):
        pastore.open(f"{server.url}/indexed", storage_options={"timeout": 0.05})


def test_an_unknown_host_is_put_in_words():
    error = OSError()
    error.__cause__ = socket.gaierror(socket.EAI_NONAME, SECRET)
    assert str(protocols.translate(error)) == "the host's name was not found"


@pytest.mark.skipif(not shutil.which("openssl"), reason="it makes a certificate with the openssl command")
def test_https(stores, agrees, tmp_path):
    key, certificate = tmp_path / "key.pem", tmp_path / "certificate.pem"
    command = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1"
    subprocess.run([*command.split(), "-keyout", key, "-out", certificate], check=True, capture_output=True)
    (tls := ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)).load_cert_chain(certificate, key)
    with WebServer(stores, tls=tls) as server:
        with pytest.raises(
            OSError, match=r"no secure connection could be made \(SSLCertVerificationError\)$"
        ):
            pastore.open(f"{server.url}/indexed")
        trusting = {"ssl": ssl.create_default_context(cafile=certificate)}
        for fault in ("drop", "cut", "garble"):
            server.fault = FailingFirst(2, fault)
            with pastore.open(f"{server.url}/indexed", storage_options=trusting) as g:
                agrees(g, count=2)
            assert server.fault.was_outlasted("indexed/index_in/")


@pytest.mark.parametrize("after", [0, 1, 30, 70])
def test_verify_takes_no_failure_of_the_network_for_damage(server, after):
    server.fault = lambda request: 503 if len(server.requests) > after else None
    with pytest.raises(OSError, match="HTTP 503") as raised:
        pastore.verify(f"{server.url}/indexed")
    assert not isinstance(raised.value, pastore.CorruptStoreError)


def test_a_server_that_has_gone(stores, capsys):
    with WebServer(stores) as server:
        pass
    assert main(["info", f"{server.url}/plain"]) == 1
    assert "Connection refused" in capsys.readouterr().err


def test_a_refusal_a_missing_store_and_no_ranges_are_told_apart(server):
    with pytest.raises(FileNotFoundError, match="no such store"):
        pastore.open(f"{server.url}/absent")
    with pastore.open(f"{server.url}/indexed") as g:
        for fault, kind, words in (
            (403, PermissionError, "refuses access"),
            ("whole", OSError, "ignores Range"),
        ):
            server.forget()
            server.fault = lambda request, fault=fault: fault
            with pytest.raises(kind, match=words):
                g.in_neighbors(777)
            # A request of the round before may still arrive, but none is repeated.
            assert len(server.requests) <= 4


def test_what_is_no_store(tmp_path):
    (tmp_path / "zarr.json").write_text('{"zarr_format": 3, "node_type": "group"}')
    with WebServer(tmp_path) as server, pytest.raises(pastore.UnsupportedFormatError, match="not a pastore"):
        pastore.open(server.url)
    with pytest.raises(ValueError, match="knows no protocol"):
        pastore.open("nonesuch://g")


@pytest.mark.parametrize("name", ["index_in/lists", "checksums"])
@pytest.mark.parametrize("size", [None, 0, 100])
def test_a_missing_or_cut_object_is_damage(own_server, name, size):
    path = own_server.folder / "g" / name / "c/0"
    path.unlink() if size is None else os.truncate(path, size)
    words = "is missing" if size is None else f"unexpected size, {size} bytes"
    with (
        pastore.open(f"{own_server.url}/g") as g,
        pytest.raises(pastore.CorruptStoreError, match=words) as raised,
    ):
        g.in_neighbors(777)
    assert raised.value.array == name


def test_a_damaged_page_fails_only_the_queries_that_need_it(own_server, local):
    flip(own_server.folder / "g/index_in/lists/c/0", 40 * 4096 + 5)

    def failures(g):
        found = {}
        for vertex in range(0, 2000, 3):
            try:
                assert np.array_equal(g.in_neighbors(vertex), local.in_neighbors(vertex))
            except pastore.CorruptStoreError as error:
                found[vertex] = error.array, error.page
        return found

    with (
        pastore.open(f"{own_server.url}/g", verify="off") as g,
        pastore.open(own_server.folder / "g") as on_disk,
    ):
        assert failures(g) == failures(on_disk) != {}
        with pytest.raises(pastore.CorruptStoreError, match="page 40"):
            g.zarr["index_in/lists"][:]
    with pytest.raises(pastore.CorruptStoreError, match="page 40"):
        pastore.open(f"{own_server.url}/g", verify="full")


@pytest.mark.parametrize("array", ["index_in/packed", "index_in/lists"])
def test_a_page_that_is_damaged_on_the_way_is_fetched_again(server, agrees, array):
    shard = f"indexed/{array}/c/0"
    first_attempt = {}

    def flip_once(request):
        if request.name == shard and first_attempt.setdefault(shard, request) is request:
            return "flip"
        return None

    with pastore.open(f"{server.url}/indexed") as g:
        server.fault = flip_once
        agrees(g)
    flipped = first_attempt[shard]
    assert sum((request.name, request.start) == (shard, flipped.start) for request in server.requests) == 2


@pytest.mark.parametrize("change", ["same sizes", "other sizes", "removed"])
def test_a_replaced_store_gives_an_error_and_never_a_mixture(tmp_path, change):
    def build(shift, count=100_000):
        ring = np.arange(count)
        pastore.build(
            (ring, (ring + shift) % count), tmp_path / "g", optimize="speed", overwrite=True
        ).close()
        return {name: len(data) for name, data in contents(tmp_path / "g").items() if name != "zarr.json"}

    sizes = build(1)
    with WebServer(tmp_path) as server, pastore.open(f"{server.url}/g") as g:
        assert g.out_neighbors(5).tolist() == [6]
        pickled = pickle.dumps(g)
        if change == "removed":
            shutil.rmtree(tmp_path / "g")
        else:
            assert (build(2, 100_000 if change == "same sizes" else 90_000) == sizes) == (
                change == "same sizes"
            )
            with pytest.raises(ValueError, match="another graph"):
                pickle.loads(pickled)
        assert g.out_neighbors(5).tolist() == [6]
        for read in (
            lambda: list(g.edges()),
            lambda: g.zarr["wavelet/digits"][:],
            lambda: g.zarr["checksums"][:],
        ):
            with pytest.raises(OSError, match="was replaced or removed") as raised:
                read()
            assert not isinstance(raised.value, pastore.CorruptStoreError)


def test_ctrl_c_answers_while_a_kernel_waits(server, agrees):
    with pastore.open(f"{server.url}/indexed") as g:
        agrees(g, count=1, direction="out")
        once = iter([threading.main_thread().ident])

        def interrupt(request):
            for thread in once:
                signal.pthread_kill(thread, signal.SIGINT)
            return "stall"

        server.fault = interrupt
        with pytest.raises(KeyboardInterrupt):
            g.in_neighbors(777)
        server.fault = lambda request: None
        agrees(g)


@pytest.mark.parametrize("fault", [None, 403, 404, 503, "drop", "cut", "whole"])
def test_no_secret_is_shown_or_kept(server, tmp_path, capsys, caplog, fault):
    url = f"{server.url}/indexed?token={SECRET}".replace("//", f"//ann:{SECRET}@")
    options = {"headers": {"X-Key": SECRET}}
    shown = []
    failed = []

    def show(action):
        try:
            shown.append(repr(action()))
        except (OSError, ValueError) as error:
            failed.append(action)
            shown.append("".join(traceback.format_exception(error)))
            while error:
                shown.append(repr(error))
                error = error.__context__

    with pastore.open(url, storage_options=options, cache=tmp_path) as g:
        g.out_neighbors(3)
        server.fault = lambda request: fault
        query = functools.partial(g.in_neighbors, 777)
        for action in (
            *(lambda: g, g.info, lambda: g.zarr, lambda: g.zarr.store, query),
            lambda: dict(g.to_dask().optimize().dask),
            lambda: pastore.open(url, storage_options=options),
            lambda: pastore.open(url, storage_options={"nonsense": SECRET}),
            lambda: pastore.verify(url),
            lambda: pastore.update(url),
            lambda: main(["inspect", url]),
        ):
            show(action)
    assert (query in failed) == (fault is not None)
    assert {request.query for request in server.requests} == {f"token={SECRET}"}
    assert server.requests[0].headers["X-Key"] == SECRET and "Authorization" in server.requests[0].headers
    assert SECRET not in "".join([*shown, *capsys.readouterr(), caplog.text])
    assert contents(tmp_path) and SECRET not in repr(contents(tmp_path))


@pytest.mark.parametrize(
    ("url", "shown"),
    [
        ("https://ann:pw@host:81/g?sig=a@b#c", "https://host:81/g"),
        ("https://token@host/g", "https://host/g"),
        ("https://ann:p?x@y@host/g", "https://host/g"),
        ("https://ann:p/w@host/g", "https://host/g"),
        ("https://host:81/g?mail=a@b&sig=c", "https://host:81/g"),
        ("http://[::1]:81/g@2", "http://[::1]:81/g@2"),
        ("hf://datasets/g@main/g", "hf://datasets/g@main/g"),
        ("zip://g::https://ann:pw@host/a.zip?sig=c", "zip://g::https://host/a.zip"),
    ],
)
def test_how_a_url_is_shown(url, shown):
    assert without_secrets(url) == shown
