import gc
import os
import pickle
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import pastore
from tests.oracles import edge_list
from tests.stores import built, path_of, run_python

needs_proc = pytest.mark.skipif(not Path("/proc/self/maps").exists(), reason="reads Linux's /proc")


@pytest.fixture(scope="module", params=["sparse", "strings", "unlabelled"])
def path(request):
    sources, targets = 7 * (9000 * np.random.default_rng(0).random((2, 40_000)) ** [[1], [4]]).astype(
        np.int64
    )
    if request.param == "strings":
        sources, targets = (np.char.add("v", side.astype(str)) for side in (sources, targets))
    plan = "size" if request.param == "sparse" else "balanced"
    with built((sources, targets), labelled=request.param != "unlabelled", optimize=plan) as g:
        path = path_of(g)
        g.close()
        yield path


def test_many_threads_share_a_graph_from_its_first_query(path):
    def answers(g, number):
        vertices = g.vertices()[number::2]
        lists = [g.neighbors(v).tolist() for v in vertices[:100]]
        return lists, g.neighbors_batch(vertices, "in")[1].tolist(), g.degree(vertices).tolist()

    with pastore.open(path, threads=1) as alone:
        expected = [answers(alone, number) for number in range(6)]
    with pastore.open(path, threads=2) as shared, ThreadPoolExecutor(6) as pool:
        assert list(pool.map(answers, [shared] * 6, range(6))) == expected


def test_a_graph_and_its_views_pickle_as_a_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pastore.build(np.arange(4000).reshape(-1, 2) * 3, "g.pastore", directed=False).close()
    with pastore.open("g.pastore") as g:
        monkeypatch.chdir(tmp_path.parent)
        for view in (g, g.by_index, g.oriented, g.oriented.by_index):
            data = pickle.dumps(view)
            assert len(data) < 500
            with pickle.loads(data) as copy:
                assert (copy.directed, edge_list(copy)) == (view.directed, edge_list(view))


def test_a_replaced_store_stays_readable_but_does_not_unpickle(tmp_path):
    with pastore.build([(0, 1)], tmp_path / "g") as g:
        data = pickle.dumps(g)
        pastore.build([(1, 0)], tmp_path / "g", overwrite=True).close()
        assert edge_list(g) == [(0, 1)]
    with pytest.raises(pastore.PastoreError, match="another graph"):
        pickle.loads(data)


@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_child_processes(method):
    script = """
        import multiprocessing, sys, warnings
        import pastore

        # The threads of NumPy's BLAS make Python warn at any fork.
        warnings.filterwarnings("ignore", ".*multi-threaded.*fork", DeprecationWarning)
        g = pastore.open(sys.argv[1], threads=2)
        expected, context = g.degree().tolist(), multiprocessing.get_context(sys.argv[2])
        with context.Pool(1) as pool:
            print(pool.apply(pastore.Graph.degree, [g]).tolist() == expected)
        if sys.argv[2] == "fork":
            child = context.Process(target=lambda: sys.exit((g.degree().tolist(), g.close())[0] != expected))
            child.start()
            child.join()
            assert child.exitcode == 0
        print(g.degree().tolist() == expected)
    """
    with built(pastore.preferential_attachment(10_000, 3)) as g:
        assert run_python(script, path_of(g), method).split() == ["True", "True"]


def test_opening_does_not_load_numba(path):
    script = """
        import sys
        import pastore

        with pastore.open(sys.argv[1]) as g:
            print(g.num_edges, g.info()["num_edges"], {"numba", "zarr", "pyarrow"} & set(sys.modules))
    """
    assert run_python(script, path) == "40000 40000 set()\n"


@needs_proc
def test_closing_or_dropping_a_graph_releases_its_files(path):
    def held():
        links = [os.path.realpath(entry) for entry in Path("/proc/self/fd").iterdir()]
        return [
            line for line in links + Path("/proc/self/maps").read_text().splitlines() if str(path) in line
        ]

    g = pastore.open(path)
    degrees = g.by_index.degree()
    assert held()
    g.close()
    g.close()
    assert not held()
    assert pastore.open(path).degree().sum() == degrees.sum() == 80_000
    gc.collect()
    assert not held()


@pytest.mark.parametrize("used", [False, True], ids=["unused", "used"])
@pytest.mark.parametrize("verify", ["lazy", "full", "off"])
def test_every_query_of_a_closed_graph_fails(path, verify, used):
    with pastore.open(path) as other:
        v = other.vertices()[0]
    g = pastore.open(path, verify=verify)
    view, batches = g.by_index, iter(())
    if used:
        g.neighbors_batch(g.vertices(), "all")
        next(batches := g.edges(100))
    g.close()
    for query in (
        *(g.vertices, g.degree, g.edges, g.info, view.degree, lambda: list(g), lambda: g.zarr),
        *(lambda: g.neighbors(v), lambda: g.neighbor(v, 0), lambda: g.degree(v), lambda: g.has_edge(v, v)),
        *(lambda: v in g, lambda: g.index_of(v), lambda: g.label_of(0), lambda: pickle.dumps(g)),
        *(lambda: g.neighbors_batch([v]), lambda: g.neighbors_batch([]), lambda: g.sample_neighbors([v], 1)),
        *[lambda: next(batches)] * used,
    ):
        with pytest.raises(ValueError, match="closed") as caught:
            query()
        assert type(caught.value) is ValueError


def test_a_query_that_races_closing_is_right_or_fails(path):
    script = """
        import sys, time
        from concurrent.futures import ThreadPoolExecutor
        import numpy as np
        import pastore

        with pastore.open(sys.argv[1]) as g:
            vertices = g.vertices()[::3]
            queries = [
                lambda g: g.neighbors_batch(vertices, "out")[1],
                lambda g: g.neighbors_batch(vertices, "in")[1],
                lambda g: g.sample_neighbors(vertices, 2, "all", 0)[1],
                lambda g: g.neighbors(vertices[0]),
                lambda g: g.neighbor(vertices, 0),
                lambda g: g.adjacent(vertices, vertices[0]),
                lambda g: np.concatenate([targets for _, targets in g.edges()]),
            ]
            expected = [query(g) for query in queries]

        def repeat(g, number):
            try:
                while np.array_equal(queries[number](g), expected[number]):
                    pass
            except ValueError as error:
                return "closed" if str(error).endswith("is closed") else repr(error)
            return "wrong"

        outcomes = set()
        with ThreadPoolExecutor(2) as pool:
            for attempt in range(140):
                g = pastore.open(sys.argv[1], verify=["lazy", "off"][attempt % 2], threads=2)
                running = [pool.submit(repeat, g, (attempt + i) % len(queries)) for i in (0, 3)]
                time.sleep(attempt % 11 / 1000)
                g.close()
                outcomes.update(future.result() for future in running)
        print(outcomes)
    """
    assert run_python(script, path) == "{'closed'}\n"
