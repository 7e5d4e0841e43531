import errno
import logging
import os
import shutil
import threading

import pytest

import pastore
from formats.golden.graphs import DEFINITIONS, FOLDER
from formats.reference_checker import check
from pastore.builder import applying
from pastore.builder.encode import indexing
from pastore.cli import main
from tests.formats.support import assert_engine_reads, assert_holds
from tests.storage.support import NEW, OLD, edges_of, flip, names_in, snapshot, stored_edges
from tests.storage.test_faults import Seam
from tests.stores import contents


@pytest.fixture
def store(tmp_path):
    pastore.build(OLD, tmp_path / "g").close()
    return tmp_path / "g"


def index_of(path):
    with pastore.open(path) as g:
        return g.info()["index"]


@pytest.mark.parametrize("name", DEFINITIONS)
def test_a_released_store_gains_an_index_and_loses_it_again(tmp_path, name):
    path = shutil.copytree(FOLDER / name, tmp_path / name)
    inodes = {shard: shard.stat().st_ino for shard in path.glob("*/*/c/0")}
    with pastore.update(path, index="both") as g:
        info = g.info()
    assert (info["format_version"], info["index"]) == (2, "both")
    assert info["bytes"] == sum(map(len, contents(path).values()))
    assert info["index_bytes"] == sum(shard.stat().st_size for shard in path.glob("index_*/*/c/0"))
    assert {shard: shard.stat().st_ino for shard in inodes} == inodes
    assert_holds(FOLDER / name, graph := check(path), DEFINITIONS[name])
    assert_engine_reads(path, graph)
    pastore.update(path, index="none").close()
    assert contents(path) == contents(FOLDER / name)
    assert names_in(tmp_path) == [name]


def test_the_value_is_the_set_of_indexes_that_the_store_has_afterwards(store, tmp_path):
    for index in ("in", "both", "out", "out", "in"):
        with pastore.update(store, index=index) as g:
            assert g.info()["index"] == index
        pastore.build(OLD, tmp_path / "fresh", index=index, overwrite=True).close()
        assert contents(store) == contents(tmp_path / "fresh")
    folder = store.stat().st_ino
    for unchanged in (None, "in"):
        with pastore.update(store, index=unchanged) as g:
            assert (g.info()["index"], store.stat().st_ino) == ("in", folder)


def test_an_open_graph_keeps_the_old_store(store):
    with pastore.update(store, index="out") as old, pastore.update(store, index="none"):
        assert old.out_neighbors(3).tolist() == [1, 7] and old.info()["index"] == "out"


def test_files_are_copied_where_they_cannot_be_linked(store, monkeypatch):
    refused = []

    def refuse(*arguments, **keywords):
        refused.append(arguments)
        raise OSError(errno.EPERM, "no hard links here")

    monkeypatch.setattr(os, "link", refuse)
    pastore.update(store, index="in").close()
    assert refused
    assert (stored_edges(store), index_of(store)) == (OLD, "in")


def test_damage_is_never_given_a_new_checksum(tmp_path):
    pastore.build([("ann", "bob")], path := tmp_path / "g", optimize="speed").close()
    flip(path / "labels/text/c/0", 3)
    pastore.update(path, index="out").close()
    assert [problem.array for problem in pastore.verify(path).problems] == ["labels/text"]
    for shard, index in (("checksums/c/0", "none"), ("cells/digits/c/0", "both")):
        flip(path / shard, 0)
        before = snapshot(tmp_path)
        with pytest.raises(pastore.CorruptStoreError, match=shard[:-4]):
            pastore.update(path, index=index)
        assert snapshot(tmp_path) == before
        flip(path / shard, 0)


def test_a_failed_update_leaves_everything_as_it_was(store, tmp_path):
    before = snapshot(tmp_path)
    with pytest.MonkeyPatch.context() as patch:
        whole = Seam(patch).log
        pastore.update(store, index="in", threads=1).close()
    published = next(i for i, entry in enumerate(whole) if entry[0] == "exchange")
    staged = whole[published][1]
    synced = {entry[1] for entry in whole[:published] if entry[0] == "sync"}
    assert synced >= {staged, *(staged / path.relative_to(store) for path in store.rglob("*"))}
    assert whole[published + 1] == ("sync", tmp_path)
    pastore.update(store, index="none").close()
    for number in range(published + 2):
        with pytest.MonkeyPatch.context() as patch, pytest.raises(OSError, match="No space"):
            Seam(patch, number, OSError(errno.ENOSPC, "No space left on device"))
            pastore.update(store, index="in", threads=1)
        assert snapshot(tmp_path) == before, whole[number]


@pytest.mark.parametrize("step", ["stage_edit", "open_staged", "publish"])
def test_an_update_that_is_overtaken_starts_again_from_the_new_store(store, monkeypatch, step):
    original = getattr(applying, step)

    def overtaken(*arguments, **keywords):
        monkeypatch.setattr(applying, step, original)
        pastore.build(NEW, store, overwrite=True).close()
        return original(*arguments, **keywords)

    monkeypatch.setattr(applying, step, overtaken)
    with pastore.update(store, index="out") as g:
        assert edges_of(g) == NEW
    assert (stored_edges(store), index_of(store)) == (NEW, "out")


def test_updates_at_once_take_turns(store):
    results = {}

    def run(index):
        with pastore.update(store, index=index) as g:
            results[index] = g.info()["index"]

    threads = [threading.Thread(target=run, args=[index]) for index in ("out", "in", "both")]
    [thread.start() for thread in threads]
    [thread.join() for thread in threads]
    assert results == {index: index for index in ("out", "in", "both")}
    assert stored_edges(store) == OLD and names_in(store.parent) == ["g"]


def test_refusals(store, tmp_path):
    with pytest.raises(ValueError, match="index must be"):
        pastore.update(store, index="all")
    with pytest.raises(ValueError, match="index must be"):
        pastore.build(OLD, tmp_path / "other", index=True)
    with pytest.raises(FileNotFoundError, match="no such store"):
        pastore.update(tmp_path / "absent", index="in")
    (store / "notes.txt").write_text("mine")
    with pytest.raises(FileExistsError, match=r"notes\.txt"):
        pastore.update(store, index="in")
    assert index_of(store) is None


def test_a_link_to_a_store_stays_a_link(store, tmp_path):
    (tmp_path / "link").symlink_to(store)
    pastore.update(tmp_path / "link", index="in").close()
    assert (tmp_path / "link").is_symlink() and index_of(store) == "in"


def test_a_store_beyond_half_the_memory_gets_one_notice(tmp_path, monkeypatch, caplog):
    def notices(**options):
        caplog.clear()
        pastore.build(OLD, tmp_path / "my graph", overwrite=True, **options).close()
        return [record.message for record in caplog.records if "index" in record.message]

    caplog.set_level(logging.WARNING)
    assert notices() == []
    size = sum(map(len, contents(tmp_path).values()))
    monkeypatch.setattr(indexing, "usable_memory", lambda: 2 * size - 1)
    (notice,) = notices()
    assert f"pastore update '{tmp_path}/my graph' --index out" in notice
    assert notices(index="in") == notices(index="none") == []


def test_the_commands(store, capsys):
    assert main(["update", str(store), "--index", "in"]) == 0
    assert main(["info", str(store)]) == main(["inspect", str(store)]) == 0
    printed = capsys.readouterr().out
    assert "index     in, " in printed and "index_in" in printed and "bits an entry" in printed
