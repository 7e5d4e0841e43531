"""Asking for an order, and what each kind of update makes of it."""

import logging
import threading
from unittest import mock

import numpy as np
import pyarrow as pa
import pytest

import pastore
from pastore.builder.ordering import write
from pastore.cli import main
from pastore.storage import files
from tests.builder.ordering.support import check_order
from tests.stores import built, contents, path_of

RANDOM = np.random.default_rng(0)
EDGES = RANDOM.integers(40, size=(300, 2))
COLUMNS = {"time": RANDOM.integers(50, size=300), "kind": RANDOM.choice(["card", "wire"], 300)}
KEYS = ["kind", "time"]


@pytest.fixture(autouse=True)
def unsynced():
    """Syncing is most of a small update's time."""
    with mock.patch.object(files, "sync"):
        yield


def ordered(**options):
    return built(EDGES, **{"edge_properties": COLUMNS, "index": "in", "index_order": KEYS, **options})


def inodes(path):
    """The identity of each array's file, but for the checksums, which every update writes."""
    shards = path.glob("*/*/c/0")
    return {str(shard.relative_to(path)): shard.stat().st_ino for shard in shards}


@pytest.mark.parametrize("kept", [{}, {"index_ids": True, "index_properties": "time"}])
def test_adding_and_dropping_it_touch_nothing_else(kept):
    with ordered(index_order=None, **kept) as plain, ordered(**kept) as at_once:
        path = path_of(plain)
        before = contents(path)
        linked = inodes(path)
        with pastore.update(path, index_order=iter(KEYS)) as g:
            assert contents(path) == contents(path_of(at_once))
            assert linked.items() < inodes(path).items()
            added = sum(shard.stat().st_size for shard in path.glob("index_order_*/*/c/0"))
            assert g.info()["index_bytes"] == plain.info()["index_bytes"] + added
            assert g.info()["format_version"] == 3
        with pastore.update(path, index_order=[]) as g:
            assert g.info()["index_order"] == []
            assert g.info()["format_version"] == (3 if kept else 2)
        assert contents(path) == before
        assert inodes(path) == linked


def test_asking_for_the_order_that_a_store_has_writes_nothing():
    with ordered() as g:
        folder = path_of(g).stat().st_ino
        with mock.patch("pastore.builder.update.turn", side_effect=AssertionError):
            pastore.update(path_of(g), index_order=tuple(KEYS)).close()
        assert path_of(g).stat().st_ino == folder
        with pastore.update(path_of(g), index_order=KEYS[::-1]) as turned:
            check_order(turned, KEYS[::-1])


def test_updates_that_do_not_mention_it_keep_it_current(caplog):
    more = pa.table({"source": [1, 1], "target": [50, 2], "time": [-3, None], "kind": ["atm", "wire"]})
    with ordered() as first:
        for change in (
            {"edge_properties": {"time": RANDOM.random(300)}},
            {"index": "both"},
            {"add_edges": more, "remove_edge_ids": [7]},
            {"remove_vertices": [3], "index": "out"},
            {"remove_edges": np.concatenate([EDGES, [(1, 50), (1, 2)]])},
        ):
            with pastore.update(path_of(first), **change) as g:
                check_order(g, KEYS)
                edges = g.num_edges
        assert edges == 0
        with pastore.update(path_of(first), index="none") as g:
            assert g.info()["index_order"] == []
    assert "index_order" not in caplog.text


def test_an_order_is_not_written_again_for_another_index_or_property():
    with ordered() as g:
        linked = inodes(path_of(g))
        pastore.update(path_of(g), index="both", edge_properties={"other": np.ones(300)}).close()
        assert linked.items() < inodes(path_of(g)).items()


def test_a_two_sided_store_with_merged_edges():
    table = pa.table({"user": EDGES[:, 0], "item": EDGES[:, 1], **COLUMNS})
    options = {"bipartite": True, "dedupe": True, "combine": "max", "edge_properties": True}
    with built(table, index="both", index_order=KEYS, **options) as g:
        assert g.num_edges < len(EDGES)
        check_order(g, KEYS)


def test_a_key_that_goes_leaves_the_order_with_a_notice(caplog):
    with ordered() as first, caplog.at_level(logging.WARNING, "pastore"):
        with pastore.update(path_of(first), drop="kind") as g:
            check_order(g, ["time"])
        with pastore.update(path_of(first), edge_properties={"time": np.ones((300, 2))}) as g:
            assert g.info()["index_order"] == []
        assert not list(path_of(first).glob("index_order*"))
    assert caplog.messages == [
        "'kind' was in index_order and is dropped, so the indexes are now ordered by 'time'",
        "'time' was in index_order and now has a row for each edge, so the indexes no longer have an order",
    ]


def unread():
    pytest.fail("the input was read")
    yield


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"index_order": "when"}, KeyError, "no edge property 'when'; it has 'time', 'kind'"),
        ({"index_order": ["time", "kind", "time"]}, ValueError, "names 'time' twice"),
        ({"index_order": "time", "index": "none"}, ValueError, "needs `index`"),
        ({"index_order": {"time", "kind"}}, TypeError, "in an order"),
        ({"index_order": True}, TypeError, "not True"),
        ({"index_order": [0]}, TypeError, r"not \[0\]"),
    ],
)
def test_a_wrong_order_is_refused_before_anything_is_read(tmp_path, options, error, message):
    with pytest.raises(error, match=message):
        pastore.build(unread(), tmp_path / "g", edge_properties=COLUMNS, **{"index": "in", **options})
    with ordered() as g, pytest.raises(error, match=message):
        pastore.update(path_of(g), add_edges=unread(), **options)


def test_what_only_the_columns_tell_is_refused_before_the_graph_is_encoded(tmp_path):
    table = pa.table({"source": EDGES[:, 0], "target": EDGES[:, 1], **COLUMNS})
    with mock.patch("pastore.builder.applying.encode_graph", side_effect=AssertionError):
        with pytest.raises(KeyError, match="no edge property 'when'"):
            pastore.build(table, tmp_path / "g", edge_properties=True, index="in", index_order="when")
        with pytest.raises(ValueError, match="one value for each edge, and 'x' has a row of 2"):
            pastore.build(EDGES, tmp_path / "g", edge_properties={"x": EDGES}, index="in", index_order="x")
    assert not list(tmp_path.iterdir())


def test_an_interrupted_update_leaves_the_store_and_no_scratch():
    with ordered(index_order=None) as g:
        before = contents(path_of(g).parent)
        threads = threading.active_count()
        interrupted = mock.patch.object(write, "sort_records", side_effect=KeyboardInterrupt)
        with interrupted, pytest.raises(KeyboardInterrupt):
            pastore.update(path_of(g), index_order=KEYS, threads=2)
        assert contents(path_of(g).parent) == before
        assert threading.active_count() <= threads


def test_the_command_line(tmp_path, capsys):
    source = tmp_path / "edges.csv"
    source.write_text("source,target,time,kind\n1,2,9,a\n1,3,4,b\n1,4,5,a\n")
    store = str(tmp_path / "g")
    flags = ["--edge-properties", "--index", "out", "--index-order", "kind,time", "--progress"]
    assert not main(["build", str(source), store, *flags])
    assert "pastore: ordering the lists" in capsys.readouterr().err
    with pastore.open(store) as g:
        check_order(g, KEYS)
    assert main(["update", store, "--index-order", "when"])
    assert "no edge property 'when'" in capsys.readouterr().err
    assert not main(["update", store, "--index-order", ""])
    with pastore.open(store) as g:
        assert g.info()["index_order"] == []
