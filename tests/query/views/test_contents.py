"""A view's edge ids and columns, and how much of the store it reads."""

import pickle
import shutil

import numpy as np
import pyarrow as pa
import pytest

import pastore
from pastore.query.handle import store_of
from pastore.query.text_pieces import labelled_edges
from pastore.query.vertex_pieces import labelled_vertices
from pastore.query.views import columns, kept_edges
from tests.stores import built, path_of, whatever_it_costs
from tools.web_server import WebServer

VERTICES = 300
EDGES = 4000


@pytest.fixture(
    scope="module", params=[{}, {"directed": False, "index": "both"}], ids=["plain", "undirected"]
)
def g(request):
    """A third of its edges join the same two vertices."""
    random = np.random.default_rng(1)
    ends = random.integers(VERTICES, size=(2, EDGES))
    ends[0, :VERTICES] = np.arange(VERTICES)
    ends[:, -EDGES // 3 :] = [[7], [9]]
    names = np.array([f"v{v:03}" for v in range(VERTICES)], object)

    def table(count):
        numbers = random.permutation(count)
        return {
            "number": numbers,
            "text": pa.array([f"t{number}" for number in numbers], mask=numbers % 5 == 0),
            "pair": np.stack([numbers, -numbers], axis=1).astype(np.float32),
        }

    with built(
        (names[ends[0]], names[ends[1]]),
        edge_properties=table(EDGES),
        vertex_properties={"id": names, **table(VERTICES)},
        **request.param,
    ) as g:
        yield g


@pytest.fixture(autouse=True)
def short_steps(monkeypatch):
    monkeypatch.setattr(kept_edges, "SCAN_STEP", 333)
    monkeypatch.setattr(kept_edges, "_MOST_TESTED", 100)
    monkeypatch.setattr(columns, "SCAN_STEP", 50)


def views_of(g):
    """Views, each with masks of the store's vertices and edges that it keeps."""
    number = g.edge_properties["number"]
    sources, targets = g.by_index.endpoints(np.arange(EDGES))
    everyone = np.ones(VERTICES, bool)
    some = np.arange(VERTICES) % 3 != 2
    among = some[sources] & some[targets]
    low = number[:] < 2000
    yield g.filter(number < 2000), everyone, low
    yield g.filter(number < 12), everyone, number[:] < 12
    yield g.filter(number < 0), everyone, number[:] < 0
    yield g.subgraph(some).reverse(), some, among
    yield g.subgraph(some).filter(low[among]), some, among & low
    early = np.arange(VERTICES) // 100 == 1
    yield g.subgraph(pastore.prefix("v1")), early, early[sources] & early[targets]


def test_an_edge_id_is_the_least_that_is_kept(g):
    for view, _, kept in views_of(g):
        ids = np.flatnonzero(kept)
        sources, targets = view.by_index.endpoints(ids)
        expected = np.full((len(view), len(view)), EDGES)
        np.minimum.at(expected, (sources, targets), ids)
        if not g.directed:
            expected = np.minimum(expected, expected.T)
        corner = view.vertices()[:40]
        expected = np.where(expected == EDGES, -1, expected)[:40, :40]
        assert np.array_equal(view.edge_id(corner[:, None], corner), expected)
        assert np.array_equal(view.has_edge(corner[:, None], corner), expected >= 0)


@pytest.mark.parametrize(
    "options",
    [{}, {"labelled": False}, {"labelled": False, "directed": False}],
    ids=["mutual", "forest", "undirected forest"],
)
def test_parallel_edges_are_found_in_every_structure(options):
    random = np.random.default_rng(3)
    ends = tuple(random.integers(9, size=(2, 900)))
    with whatever_it_costs(pairs=True, regular=True), built(ends, **options) as g:
        everyone = g.vertices()
        for share in (0.02, 0.5):
            ids = np.flatnonzero(random.random(900) < share)
            view = g.filter(np.isin(np.arange(900), ids))
            expected = np.full((9, 9), 900)
            np.minimum.at(expected, g.endpoints(ids), ids)
            either = np.minimum(expected, expected.T)
            expected = expected if g.directed else either
            assert np.array_equal(
                view.edge_id(everyone[:, None], everyone), np.where(expected < 900, expected, -1)
            )
            assert np.array_equal(view.adjacent(everyone[:, None], everyone), either < 900)


def test_a_dropped_id_is_an_error(g):
    for view, _, kept in views_of(g):
        dropped = int(kept.argmin())
        for read in (view.endpoints, view.edge_properties["number"].__getitem__):
            for key in (dropped, np.r_[np.flatnonzero(kept)[:3], dropped]):
                with pytest.raises(IndexError, match=f"does not keep the edge with the id {dropped}"):
                    read(key)
            with pytest.raises(IndexError, match="none with the id"):
                read(EDGES)


def check_column(column, expected, keys):
    assert column[:].tolist() == column[keys].tolist() == column.to_arrow().to_pylist() == expected.tolist()
    assert (len(column), column.shape) == (len(expected), expected.shape)
    assert column.null_count == np.ma.count_masked(expected)
    assert [
        None if value is np.ma.masked else np.asarray(value).tolist() for value in column
    ] == expected.tolist()
    for key in (
        np.s_[3:],
        np.s_[-70:-2],
        np.s_[5:900:7],
        np.s_[::-400],
        np.s_[9:2],
        np.arange(len(keys)) % 4 == 1,
    ):
        assert column[key].tolist() == expected[key].tolist()
        assert column[key].dtype == expected.dtype


@pytest.mark.parametrize("name", ["number", "text", "pair"])
def test_columns_follow_the_view(g, name):
    for view, vertices, edges in views_of(g):
        check_column(view.edge_properties[name], g.edge_properties[name][edges], np.flatnonzero(edges))
        check_column(view.vertex_properties[name], g.vertex_properties[name][vertices], view.vertices())
        last = view.vertices()[-1]
        assert view.vertex_properties["number"][last] == g.vertex_properties["number"][last]


def test_a_column_takes_a_condition_from_any_view_of_its_store(g):
    for view, vertices, edges in views_of(g):
        for name, kept in (("edge_properties", edges), ("vertex_properties", vertices)):
            number = getattr(g, name)["number"]
            expected = number[:][kept & (number[:] >= 100)]
            assert getattr(view, name)["number"][number >= 100].tolist() == expected.tolist()


@pytest.mark.parametrize("owner", ["edge_properties", "vertex_properties"])
def test_damage_that_a_view_meets_is_named(g, owner, tmp_path):
    path = shutil.copytree(path_of(g), tmp_path / "g")
    for file in (path / g.info()[owner]["number"]["group"]).rglob("c/*"):
        file.write_bytes(bytes(byte ^ 1 for byte in file.read_bytes()))
    calls = [
        lambda view: view.num_edges,
        lambda view: view.neighbors("v007"),
        lambda view: view.has_edge("v007", "v009"),
        lambda view: view.endpoints(0),
        lambda view: list(view.edges()),
        lambda view: view.edge_properties["text"][:],
        lambda view: view.edge_properties["text"].null_count,
    ]
    for call in calls:
        with pastore.open(path) as damaged:
            narrow = damaged.filter if owner == "edge_properties" else damaged.subgraph
            view = narrow(getattr(damaged, owner)["number"] != 5)
            with pytest.raises(pastore.CorruptStoreError):
                call(view)


def test_scans_give_the_kept_ids_and_values(g):
    def joined(pieces):
        return [item for piece in pieces for item in piece.to_pylist()]

    slots = range(store_of(g).layout.slots)
    for view, vertices, edges in views_of(g):
        batches = list(view.edges(700, edge_ids=True, properties="text"))
        texts = g.edge_properties["text"][edges].tolist()
        assert [i for batch in batches for i in batch[2]] == np.flatnonzero(edges).tolist()
        assert [text for batch in batches for text in batch[3]["text"].tolist()] == texts
        pieces = list(labelled_edges(view, slots, 700, ["text"]))
        assert joined(piece[0] for piece in pieces) == view.endpoints(np.flatnonzero(edges))[0].tolist()
        assert joined(piece[2][0].to_arrow() for piece in pieces) == texts
        pieces = list(labelled_vertices(view, 70, ["text"]))
        assert joined(piece[0] for piece in pieces) == g.vertices()[vertices].tolist()
        assert (
            joined(piece[1][0].to_arrow() for piece in pieces)
            == g.vertex_properties["text"][vertices].tolist()
        )


def test_the_head_of_a_column_takes_no_count(g):
    number = g.edge_properties["number"]
    view = g.filter(number < 2000)
    assert view.edge_properties["number"][2:5].tolist() == number[:][number[:] < 2000][2:5].tolist()
    assert "some edges" in repr(view)


def test_a_pickle_leaves_out_what_was_worked_out(g):
    view = g.subgraph(g.vertex_properties["number"] < 200).filter(g.edge_properties["number"] < 2000)
    before = pickle.dumps(view)
    assert view.num_edges
    assert pickle.dumps(view) == before
    assert len(before) < len(pickle.dumps(g)) + 1000


def test_making_and_showing_a_remote_view_reads_nothing(tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    random = np.random.default_rng(2)
    count = 50_000
    local = pastore.build(
        tuple(random.integers(5000, size=(2, count))),
        tmp_path / "g",
        edge_properties={"x": random.random(count)},
        vertex_properties={"id": np.arange(5000), "y": random.random(5000)},
    )

    def stack(g):
        view = g.filter(np.arange(count) % 3 > 0, targets=g.vertex_properties["y"] > 0.1).reverse()
        return view.subgraph(g.vertex_properties["y"] < 0.8).filter(g.edge_properties["x"] < 0.5)

    with local, WebServer(tmp_path) as server, pastore.open(f"{server.url}/g") as remote:
        requests = len(server.requests)
        view = stack(remote)
        assert "a view, some vertices, some edges" in repr(view.by_index)
        assert "of a view" in repr(view.edge_properties["x"])
        pickle.dumps(view)
        assert len(server.requests) == requests
        assert np.array_equal(view.in_degree(), stack(local).in_degree())
        assert np.array_equal(view.edge_properties["x"][:], stack(local).edge_properties["x"][:])
        assert len(server.requests) > requests
        assert f"{view.num_edges:,} edges" in repr(view)
