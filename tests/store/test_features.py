"""A store with a feature of a later release is refused, or only read, and is never called damaged."""

import json
import pickle

import pytest

import pastore
from formats.golden.graphs import FOLDER_3
from formats.reference_reader import read
from pastore.cli import main
from tests.formats.support import assert_engine_reads
from tests.stores import contents
from tools.fuzz.content import Content
from tools.fuzz.originals import with_later_feature
from tools.web_server import WebServer

GOLDEN = FOLDER_3 / "plain_columns"


@pytest.fixture
def unreadable(tmp_path):
    """Its feature has changed the rest of the manifest beyond recognition."""

    def change(manifest):
        manifest["reader_features"].append("other_edges")
        manifest.update(graph=None, arrays=[], digests=0)

    return Content.read(GOLDEN).write(tmp_path / "g", change)


@pytest.fixture
def unwritable(tmp_path):
    store = with_later_feature(Content.read(GOLDEN)).write(tmp_path / "g")
    (store / "later/unlisted").write_text("parity")
    return store


@pytest.fixture
def url(tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with WebServer(tmp_path) as server:
        yield f"{server.url}/g"


def test_an_unknown_feature_for_readers_is_named(unreadable, url):
    calls = [
        lambda: pastore.open(unreadable),
        lambda: pastore.open(url),
        lambda: pastore.verify(unreadable),
        lambda: pastore.verify(url),
        lambda: pastore.update(unreadable, index="none"),
    ]
    for call in calls:
        with pytest.raises(
            pastore.UnsupportedFormatError, match=r"'other_edges'.*upgrade pastore$"
        ) as caught:
            call()
        assert not isinstance(caught.value, pastore.CorruptStoreError)


def test_a_damaged_name_is_damage(tmp_path):
    manifest = Content.read(GOLDEN).write(tmp_path / "g") / "zarr.json"
    manifest.write_bytes(manifest.read_bytes().replace(b"nan_nulls", b"nan_nullr", 1))
    with pytest.raises(pastore.CorruptStoreError, match="fails its checksum"):
        pastore.open(tmp_path / "g")
    assert "fails its checksum" in pastore.verify(tmp_path / "g").problems[0].message


def test_an_unknown_feature_for_writers_changes_no_answer(unwritable, url):
    graph = read(GOLDEN)
    assert_engine_reads(unwritable, graph)
    assert_engine_reads(url, graph)
    with pastore.open(unwritable) as g, pickle.loads(pickle.dumps(g)) as copy:
        assert copy.num_edges == len(graph.edges)


def test_verify_says_what_it_could_not_check(unwritable, caplog):
    assert pastore.verify(unwritable, deep=True).problems == []
    assert "does not know 'later'" in caplog.text


def test_the_arrays_of_an_unknown_feature_are_held_to_their_checksums(unwritable):
    shard = unwritable / "later/table/c/0"
    shard.write_bytes(b"\1" + shard.read_bytes()[1:])
    assert [problem.array for problem in pastore.verify(unwritable).problems] == ["later/table"]


@pytest.mark.parametrize("name", ["later", "laterx/file", "cells/later"])
def test_a_feature_reserves_only_its_own_folders(tmp_path, name):
    content = Content.read(GOLDEN)
    content.features["writer_features"] = ["later"]
    stray = content.write(tmp_path / "g") / name
    stray.parent.mkdir(exist_ok=True)
    stray.touch()
    assert [str(problem) for problem in pastore.verify(tmp_path / "g").problems] == [
        f"{name} is no part of the store"
    ]


@pytest.mark.parametrize("change", [{"index": "none"}, {"drop": "x"}, {"add_edges": [(1, 2)]}])
def test_an_unknown_feature_for_writers_stops_an_update(unwritable, change):
    before = contents(unwritable)
    with pytest.raises(pastore.UnsupportedFormatError, match=r"'later'.*read but not updated"):
        pastore.update(unwritable, **change)
    assert contents(unwritable) == before


def test_inspect_lists_the_features(unwritable, capsys):
    assert main(["inspect", str(unwritable), "--json"]) == 0
    found = json.loads(capsys.readouterr().out)["format"]
    assert (found["version"], found["reader_features"]) == (3, ["dimension_names", "nan_nulls"])
    assert found["writer_features"] == found["unknown_features"] == ["later"]
    assert main(["inspect", str(unwritable)]) == 0
    assert "unknown to this release later" in " ".join(capsys.readouterr().out.split())
