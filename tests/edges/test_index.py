"""An index changes speed and no answer."""

import pickle
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pastore
from pastore.edges.index import codes, write
from pastore.external.context import Context
from tests.builder.test_determinism import tiny_context
from tests.oracles import NaiveGraph, check_large, check_store, graphs, split
from tests.query.test_against_oracle import LABELS, each_kind_of_store
from tests.storage.support import flip
from tests.stores import built, contents, path_of


def skewed(vertices, edges):
    return tuple((vertices * np.random.default_rng(0).random((2, edges)) ** [[3], [5]]).astype(np.int64))


@each_kind_of_store
@settings(max_examples=15)
@given(st.data(), st.sampled_from(list(LABELS)), st.sampled_from(["out", "in", "both"]))
def test_small_graphs(directed, labelled, data, labels, index):
    vertices, edges = data.draw(graphs(LABELS[labels]))
    with built(edges, vertices=vertices, directed=directed, labelled=labelled, index=index) as g:
        assert g.info()["index"] == (index if directed else "both")
        check_store(g, NaiveGraph(vertices, edges, directed))


@each_kind_of_store
@pytest.mark.parametrize(("count", "edges"), [(0, []), (1, [(0, 0)] * 70), (33, []), (2, [(0, 1)] * 130)])
def test_degenerate_graphs(directed, labelled, count, edges):
    with built(edges, num_vertices=count, directed=directed, labelled=labelled, index="both") as g:
        check_store(g, NaiveGraph(range(count), edges, directed))
        assert pastore.verify(path_of(g), deep=True).problems == []


@each_kind_of_store
@pytest.mark.parametrize("index", ["out", "in"])
def test_large_graphs(directed, labelled, index):
    sources, targets = skewed(50_000, 150_000)
    with built((sources, targets), directed=directed, labelled=labelled, index=index, threads=2) as g:
        check_large(g, sources, targets, directed)


def test_every_entry_and_pair_around_the_sizes_of_short_lists_blocks_and_buffers():
    degrees = [*range(70), 95, 96, 97, 127, 128, 129, 511, 512, 513, 1025]
    lists = [np.sort(np.random.default_rng(degree).integers(400, size=degree)) for degree in degrees]
    owners, others = np.repeat(np.arange(len(degrees)), degrees), np.concatenate(lists)
    with built((owners, others), num_vertices=400, index="out") as g:
        assert all(np.array_equal(g.out_neighbors(v), entries) for v, entries in enumerate(lists))
        assert np.array_equal(g.out_neighbor(owners, np.concatenate([np.arange(d) for d in degrees])), others)
        assert [g.out_neighbor(len(lists) - 1, i) for i in range(1025)] == lists[-1].tolist()
        linked = np.zeros((400, 400), bool)
        linked[owners, others] = True
        assert np.array_equal(g.has_edge(np.arange(400)[:, None], np.arange(400)), linked)
        for v, position in ((0, 0), (64, 64), (65, 65), (65, -1)):
            for asked in (v, [3, v]):
                with pytest.raises(IndexError, match=f"position {position} .* of {v} neighbours"):
                    g.out_neighbor(asked, position if asked == v else [0, position])


def test_a_hub_of_ten_million():
    others = np.cumsum(np.random.default_rng(0).integers(0, 20, 10**7) == 0)
    with built((np.full(10**7, 7), others), index="out", memory="32MiB", optimize="speed") as g:
        assert np.array_equal(g.out_neighbors(7), others)
        places = np.random.default_rng(1).integers(10**7, size=1000)
        assert np.array_equal(g.out_neighbor(7, places), others[places])
        assert g.has_edge(7, others[places]).all() and not g.has_edge(8, others[places]).any()


def test_a_seed_draws_the_same_sample_with_an_index():
    edges, asked = skewed(3000, 20_000), np.arange(9000) % 3000
    with built(edges, num_vertices=3000) as plain, built(edges, num_vertices=3000, index="both") as indexed:
        for direction in ("out", "in", "all"):
            drawn = (split(*g.sample_neighbors(asked, 5, direction, seed=3)) for g in (plain, indexed))
            assert next(drawn) == next(drawn)


@pytest.mark.parametrize("directed", [True, False])
def test_queries_read_nothing_but_the_index(directed):
    def answers(g):
        some, view = np.arange(0, 3000, 7), g.as_networkx()
        return [
            *(
                g.out_neighbors(0),
                g.in_neighbors(9),
                g.neighbors(1),
                g.in_neighbor(0, 99),
                g.degree(),
                g.in_degree(2),
            ),
            *(g.has_edge(some, 0), g.adjacent(0, some), g.has_edge(0, 0), g.neighbor(0, some)),
            *(*g.neighbors_batch(some, "all"), *g.sample_neighbors(some, 3, "in", seed=0)),
            *(pastore.algorithms.bfs(g, 0), list(view[5]), view.has_edge(0, 1)),
        ]

    with built(skewed(3000, 20_000), num_vertices=3000, directed=directed, index="both") as g:
        expected, path = answers(g), path_of(g)
        for shard in [*path.glob("cells/*/c/0"), *path.glob("wavelet/*/c/0")]:
            for offset in range(0, shard.stat().st_size, 4096):
                flip(shard, offset)
        with pickle.loads(pickle.dumps(g)) as damaged:
            assert all(map(np.array_equal, answers(damaged), expected))
            with pytest.raises(pastore.CorruptStoreError):
                next(damaged.edges())


def test_a_hub_moves_no_short_list_off_its_groups_page():
    random = np.random.default_rng(0)
    owners = np.concatenate([np.repeat(np.arange(16), 8), np.full(50_000, 3)])
    with built((owners, random.integers(10**6, size=len(owners))), num_vertices=10**6, index="out") as g:
        shard = path_of(g) / "index_out/lists/c/0"
        for offset in range(4096, shard.stat().st_size, 4096):
            flip(shard, offset)
        with pastore.open(path_of(g)) as damaged:
            assert [len(damaged.out_neighbors(v)) for v in range(16) if v != 3] == [8] * 15
            with pytest.raises(pastore.CorruptStoreError, match="index_out/lists"):
                damaged.out_neighbors(3)


def test_bytes_do_not_depend_on_budget_threads_or_ranges():
    edges = skewed(40_000, 280_000)
    with built(edges, directed=False, index="both", threads=1) as g:
        expected = contents(path_of(g))
    with (
        mock.patch.object(Context, "within", side_effect=tiny_context) as within,
        mock.patch.multiple(write, CHUNK=1000, _STEP_VERTICES=48),
        built(edges, directed=False, index="both", threads=3) as g,
    ):
        assert within.called
        assert contents(path_of(g)) == expected


@given(
    st.lists(st.integers(0, (1 << 49) - 1) | st.integers(0, 99), min_size=1, max_size=30),
    st.integers(1, 10**6),
)
def test_a_fitted_code_holds_every_number(numbers, weight):
    shifts = [max(number.bit_length() - 4, 0) for number in numbers]
    counts = np.bincount(
        [8 * shift + (n >> shift) for n, shift in zip(numbers, shifts)], minlength=codes.BINS
    )
    _, code = codes.fit_code(counts * weight)
    assert sum(1 << width for width in code) > max(numbers) and max(code) <= 50


@pytest.mark.parametrize(("name", "limit"), [("soc-Slashdot0902.txt.gz", 14.5), ("cnr-2000.parquet", 8)])
def test_size_on_real_graphs(data, name, limit):
    with built(data / "graphs" / name, optimize="speed", index="both") as g:
        sizes = contents(path_of(g))
        for group in ("index_out", "index_in"):
            assert (
                8 * sum(len(data) for file, data in sizes.items() if file.startswith(group))
                <= limit * g.num_edges
            )
