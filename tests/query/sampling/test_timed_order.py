"""Each way in which an order serves a sample in time gives what reading the whole lists does."""

import contextlib
import itertools
import shutil

import numpy as np
import pytest

import pastore
from pastore.api.batches import direction_code
from pastore.query.handle import contents_of, queries_of
from pastore.query.request import ListRequest
from pastore.query.sampling import timed
from pastore.query.sampling.timed_bounds import checked_timing, checked_until
from pastore.query.sampling.timed_order import OrderedLists

EDGES = 3000
VERTICES = 40
STORES = {
    "by time": {"index_order": ["time"], "index_ids": True},
    "by kind and time": {"index_order": ["kind", "time"]},
    "a key after the time": {"index_order": ["time", "kind"], "index_properties": ["kind"]},
    "undirected, by floats": {"index_order": ["kind", "real"], "directed": False},
    "unlabelled": {
        "index_order": ["kind", "time", "real"],
        "labelled": False,
    },
}


def _columns(random):
    # Half the times are shared by many edges, and the others by few.
    times = np.where(
        random.random(EDGES) < 0.5, random.integers(0, 8, EDGES) * 250, random.integers(0, 2000, EDGES)
    )
    real = np.where(random.random(EDGES) < 0.05, np.nan, times - 1000).astype(np.float32)
    kinds = np.array(["ach", "card", "wire"], object)[random.integers(0, 3, EDGES)]
    return {
        "time": np.ma.MaskedArray(times - 1000, random.random(EDGES) < 0.05),
        "real": np.ma.MaskedArray(real, random.random(EDGES) < 0.05),
        "kind": np.ma.MaskedArray(kinds, random.random(EDGES) < 0.05),
    }


@pytest.fixture(scope="module", params=STORES)
def graph(request, tmp_path_factory):
    random = np.random.default_rng(3)
    ends = (VERTICES * random.random((EDGES, 2)) ** 5).astype(int)
    path = tmp_path_factory.mktemp("ordered") / "g"
    return pastore.build(ends, path, index="both", edge_properties=_columns(random), **STORES[request.param])


def _time_of(graph):
    return "time" if "time" in graph.info()["index_order"] else "real"


def _routes(view, direction, name, latest, **values):
    timing = checked_timing(contents_of(view), name, latest)
    chosen = queries_of(view).timed(direction_code(direction), timing, **values)
    request = ListRequest(direction_code(direction if view.directed else "all"), **values)
    return timing, chosen, timed.RankedLists(contents_of(view), request, timing)


def _served_views(graph):
    time = graph.edge_properties[_time_of(graph)]
    kind = graph.edge_properties["kind"]
    views = [graph, graph.reverse(), graph.filter((time < -500) | (time >= 250) | time.is_null())]
    if graph.info()["index_order"][0] == "kind":
        conditions = [
            kind == "wire",
            kind.isin(["ach", "wire"]) & (time > -750),
            (kind > "b") | kind.is_null(),
        ]
        views += [graph.filter(each) for each in [*conditions, kind == "absent"]]
        # These name more values than the column has, and no time at all.
        views += [graph.filter(kind.isin(["card", *"abcdef"])), graph.filter(time.is_null())]
    return views


def test_an_order_changes_no_sample(graph, monkeypatch):
    monkeypatch.setattr(timed, "STEP_NEIGHBOURS", 500)
    random = np.random.default_rng(0)
    vertices = np.append(np.arange(graph.num_vertices), np.repeat(np.argsort(graph.degree())[-2:], 15))
    bounds = np.append(random.integers(-9, 9, len(vertices) - 2) * 125.0, [-np.inf, np.inf])
    directions = ["out", "in", "all"] if graph.directed else ["all"]
    for number, (view, direction) in enumerate(itertools.product(_served_views(graph), directions)):
        values = {"edge_ids": True, "columns": ["kind"]} if number % 5 else {}
        for latest in (False, True):
            timing, chosen, plain = _routes(view, direction, _time_of(graph), latest, **values)
            assert isinstance(chosen, OrderedLists) or (direction == "all" and not graph.labelled)
            until = checked_until(timing, bounds if number % 7 else None, len(vertices))
            most = [7, 20, 200, 3][(number + latest) % 4]
            found = chosen.samples(vertices, until, most, number)
            expected = plain.samples(vertices, until, most, number)
            np.testing.assert_equal(found[:3], expected[:3], str((number, direction, latest, most)))
            assert not values or found.columns["kind"].tolist() == expected.columns["kind"].tolist()


def test_what_the_keys_do_not_decide_is_read_whole(graph):
    name = _time_of(graph)
    other = graph.edge_properties["time" if name == "real" else "real"]
    many_runs = graph.edge_properties[name].isin(range(0, 200, 2))
    for view in [graph.filter(other > 0), graph.subgraph(range(1, 20)), graph.filter(many_runs)]:
        assert isinstance(_routes(view, "in", name, False)[1], timed.RankedLists)


def test_nothing_to_draw(graph):
    for vertices, k in [([], 3), ([0, 1], 0)]:
        offsets, _, ids = graph.sample_neighbors(vertices, k, "all", edge_ids=True, time=_time_of(graph))
        assert offsets.tolist() == [0] * (len(vertices) + 1) and not len(ids)


@pytest.mark.parametrize("graph", ["by kind and time"], indirect=True)
@pytest.mark.parametrize("part", ["index_order_in", "index_order_in_property_*"])
def test_a_scrambled_order_gives_edges_of_the_list_or_an_error(graph, part, tmp_path):
    shutil.copytree(graph.info()["path"], tmp_path / "g")
    files = [file for file in (tmp_path / "g").glob(f"{part}/packed/**/*") if file.is_file()]
    chunks = [file for file in files if file.suffix != ".json"]
    assert chunks
    for file in chunks:
        # Moving whole bytes about, and only a few, keeps most fields in range.
        data = np.fromfile(file, np.uint8)
        data[10:-10:40] = data[11:-9:40]
        data.tofile(file)
    damaged = pastore.open(tmp_path / "g", verify="off")
    answered = 0
    for vertex, direction in itertools.product(range(10), ["in", "all"]):
        with contextlib.suppress(pastore.CorruptStoreError):
            _, drawn = damaged.sample_neighbors([vertex] * 20, 7, direction, 0, time="time", until=500)
            assert set(drawn) <= set(graph.neighbors_batch([vertex], direction)[1])
            answered += 1
    assert answered
