import contextlib

import pytest

import pastore


@pytest.fixture(scope="module")
def graph_of(tmp_path_factory):
    """Build and open a store of these edges and further vertices."""
    with contextlib.ExitStack() as stores:

        def build(edges, directed=True, vertices=None):
            path = tmp_path_factory.mktemp("store") / "g.pastore"
            return stores.enter_context(pastore.build(edges, path, directed=directed, vertices=vertices))

        yield build
