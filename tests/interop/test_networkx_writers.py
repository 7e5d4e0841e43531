"""NetworkX's writers, given the view of a store with times."""

import json
import pickle

import networkx as nx
import numpy as np
import pyarrow as pa
import pytest

from tests.stores import built, run_python

AT = "2020-01-02T03:04:05.000000006"
COLUMNS = {
    "at": np.array([AT, "NaT"], "M8[ns]"),
    "start": np.array(["2020-01-02", "2021-03-04"], "M8[D]"),
    "took": np.array([5, 6], "m8[s]"),
    "zoned": pa.array([0, 1], pa.timestamp("s", "Asia/Tokyo")),
    "km": [1.5, 2.5],
}
WRITTEN = {"at": AT, "start": "2020-01-02", "took": "5 seconds", "zoned": "1970-01-01T00:00:00", "km": 1.5}


@pytest.fixture(scope="module")
def g():
    born = np.array(["1990-05-06", "NaT", "1991-01-01"], "M8[D]")
    with built([("a", "b"), ("b", "c")], edge_properties=COLUMNS, vertex_properties={"born": born}) as graph:
        yield graph


def through_gexf(view, path):
    nx.write_gexf(view, path)
    return nx.read_gexf(path)


def through_graphml(view, path):
    nx.write_graphml(view, path)
    return nx.read_graphml(path)


def through_gml(view, path):
    nx.write_gml(view, path, stringizer=str)
    return nx.read_gml(path)


def through_json(view, path):
    return nx.node_link_graph(json.loads(json.dumps(nx.node_link_data(view), default=str)))


@pytest.mark.parametrize("through", [through_gexf, through_graphml, through_gml, through_json])
@pytest.mark.parametrize("multigraph", [False, True])
def test_times_are_written_as_text(g, tmp_path, through, multigraph):
    view = g.as_networkx(multigraph)
    for graph in (view, view.subgraph("abc").copy()):
        back = through(graph, tmp_path / "g")
        first, second = (values for _, _, values in back.edges(data=True))
        assert {name: first[name] for name in WRITTEN} == WRITTEN
        assert "at" not in second
        assert dict(back.nodes(data="born")) == {"a": "1990-05-06", "b": None, "c": "1991-01-01"}


def test_the_view_still_gives_numpys_times(g):
    values = g.as_networkx().copy()["a"]["b"]
    assert (type(values["at"]), type(values["took"])) == (np.datetime64, np.timedelta64)


def test_an_unpickled_view_is_written_too(g, tmp_path):
    (tmp_path / "view").write_bytes(pickle.dumps(g.as_networkx()))
    script = """
        import pathlib, pickle, sys, networkx
        view = pickle.loads(pathlib.Path(sys.argv[1]).read_bytes())
        print(*networkx.generate_gexf(view))
    """
    assert AT in run_python(script, tmp_path / "view")
