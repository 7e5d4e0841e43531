import contextlib
from unittest import mock

from hypothesis import strategies as st

import pastore
from pastore import algorithms
from pastore.algorithms import _reader
from pastore.storage import files
from tests.interop.support import stored
from tests.stores import path_of

INDEXES = st.sampled_from(["none", "out", "in", "both"])
EACH = [
    lambda g: algorithms.bfs(g, 1),
    lambda g: algorithms.distances(g, 1),
    lambda g: algorithms.shortest_path(g, 1, 2),
    lambda g: algorithms.pagerank(g, iterations=3),
    algorithms.connected_components,
    lambda g: algorithms.label_propagation(g, 2),
    algorithms.clustering,
    lambda g: algorithms.connected_components(g, "strong"),
    algorithms.core_numbers,
]


@contextlib.contextmanager
def opened(case, index, piece):
    """A case with an index, read in pieces so small that lists cross them."""
    with (
        mock.patch.object(files, "sync", lambda path: None),
        stored(case) as (g, expected),
        pastore.update(path_of(g), index=index) as indexed,
        mock.patch.object(_reader, "PIECE_ENTRIES", piece),
    ):
        yield indexed, expected
