import shutil

import numpy as np
import pytest

import pastore
from pastore.storage.remote import transport
from tests.oracles import joined
from tools.web_server import WebServer


@pytest.fixture(autouse=True)
def loopback_only(monkeypatch):
    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(transport, "FIRST_PAUSE_SECONDS", 0.001)


@pytest.fixture(scope="session")
def edges():
    return joined(pastore.preferential_attachment(60_000, 8))


@pytest.fixture(scope="session")
def stores(tmp_path_factory, edges):
    """A folder with the graph of `edges` as `plain`, in format version 1, and as `indexed`."""
    folder = tmp_path_factory.mktemp("remote")
    pastore.build(edges, folder / "plain").close()
    shutil.copytree(folder / "plain", folder / "indexed")
    pastore.update(folder / "indexed", index="both").close()
    return folder


@pytest.fixture(scope="session")
def local(stores):
    with pastore.open(stores / "indexed") as g:
        yield g


@pytest.fixture
def server(stores):
    """It serves `stores`, which no test may change."""
    with WebServer(stores) as server:
        yield server


@pytest.fixture
def own_server(stores, tmp_path):
    """It serves a copy of the indexed store, as `g`."""
    shutil.copytree(stores / "indexed", tmp_path / "served/g")
    with WebServer(tmp_path / "served") as server:
        yield server


@pytest.fixture
def agrees(local):
    """Checks a random batch of a graph's lists against the local store's."""

    def check(g, seed=0, count=300, direction="in"):
        vertices = np.random.default_rng(seed).integers(len(local), size=count)
        for found, expected in zip(*(h.neighbors_batch(vertices, direction) for h in (g, local))):
            assert np.array_equal(found, expected)

    return check


@pytest.fixture
def round_trips(monkeypatch):
    """The number of requests in each batch that a caller waited for."""
    sizes = []
    read_each = transport.Transport.read_each

    def counting(self, ranges):
        sizes.append(len(ranges))
        return read_each(self, ranges)

    monkeypatch.setattr(transport.Transport, "read_each", counting)
    yield sizes
    assert sizes, "no round trip was seen, so a bound on their number shows nothing"
