from unittest import mock

import numpy as np
import pytest

from pastore.external import sorter
from pastore.external.context import Context
from pastore.external.scratch import Scratch
from pastore.storage import files
from tests.oracles import check_large, edge_list
from tests.stores import built, contents, path_of

KINDS = {
    "labelled": {},
    "undirected, merged": {"directed": False, "dedupe": True},
    "unlabelled": {"labelled": False},
    "peeled": {"labelled": False, "directed": False, "optimize": "size"},
    "sparse": {"optimize": "speed"},
    "strings": {},
}


def in_batches(sources, targets, size):
    return ((sources[i : i + size], targets[i : i + size]) for i in range(0, len(sources), size))


def tiny_context(memory, threads, folder, progress):
    """Far below the least budget, so that a small graph spills as a huge one does."""
    return Context(Scratch(folder, 0), 200_000, threads, progress, grain=30_000)


@pytest.mark.parametrize("kind", KINDS)
def test_bytes_do_not_depend_on_budget_threads_or_batches(kind):
    sources, targets = (40_000 * np.random.default_rng(0).random((2, 280_000)) ** [[1], [5]]).astype(np.int64)
    if kind == "sparse":
        sources, targets = ((side - 20_000) * 10**14 for side in (sources, targets))
    if kind == "strings":
        sources, targets = (np.char.add("é", side.astype(str)) for side in (sources, targets))
    with built((sources, targets), threads=1, **KINDS[kind]) as g:
        expected = contents(path_of(g).parent)
    with built(in_batches(sources, targets, 99_991), threads=2, memory="32MiB", **KINDS[kind]) as g:
        assert contents(path_of(g).parent) == expected
    with (
        mock.patch.object(Context, "within", tiny_context),
        mock.patch.object(sorter, "_merge", wraps=sorter._merge) as merge,
        mock.patch.object(files, "allocate", wraps=files.allocate) as allocate,
        built(in_batches(sources, targets, 1237), threads=3, **KINDS[kind]) as g,
    ):
        assert merge.call_count > 10
        assert allocate.called or kind == "sparse"
        assert contents(path_of(g).parent) == expected
        if kind in ("sparse", "strings"):
            assert sorted(edge_list(g)) == sorted(zip(sources.tolist(), targets.tolist()))
        elif kind == "undirected, merged":
            check_large(g, *np.unique(np.sort([sources, targets], axis=0), axis=1), directed=False)
        else:
            check_large(g, sources, targets, g.directed)


def test_a_labelled_store_does_not_depend_on_the_order_of_edges():
    random = np.random.default_rng(0)
    edges = random.integers(500, size=(5000, 2)) ** 2
    with (
        built(edges, directed=False) as g,
        built(random.permutation(edges)[:, ::-1], directed=False) as other,
    ):
        assert contents(path_of(g)) == contents(path_of(other))
