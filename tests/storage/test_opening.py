"""What is said of a path that is not a store, or no longer the store that was written."""

import os
import shutil

import numpy as np
import pytest
import zarr

import pastore
from pastore.storage.manifest import seal
from tests.storage.support import OLD, edges_of, run_python


@pytest.fixture
def store(tmp_path):
    pastore.build(OLD, tmp_path / "g", optimize="speed").close()
    return tmp_path / "g"


def newer(path):
    pastore.build(OLD, path).close()
    text = (path / "zarr.json").read_bytes()
    (path / "zarr.json").write_bytes(seal(text.replace(b'"format_version":1', b'"format_version":4')))


@pytest.mark.parametrize("read", [pastore.open, pastore.verify])
@pytest.mark.parametrize(
    ("make", "message"),
    [
        (newer, "has format version 4, newer than 3: upgrade pastore$"),
        (zarr.create_group, "is a Zarr group or array, but not a pastore store"),
        (lambda path: zarr.create_group(path).create_group("checksums"), "is a Zarr group"),
        (lambda path: zarr.create_group(path, attributes={"for": "pastore"}), "is a Zarr group"),
        (lambda path: path.mkdir(), "is an empty folder"),
        (lambda path: (path / "checksums").mkdir(parents=True), "is a folder with no zarr.json"),
        (lambda path: path.write_text("1 2\n"), "is a file, and a pastore store is a folder"),
    ],
)
def test_not_a_store(tmp_path, read, make, message):
    make(tmp_path / "g")
    with pytest.raises(pastore.UnsupportedFormatError, match=message) as raised:
        read(tmp_path / "g")
    assert not isinstance(raised.value, pastore.CorruptStoreError)
    assert str(tmp_path / "g") in str(raised.value)


@pytest.mark.parametrize("read", [pastore.open, pastore.verify])
def test_a_missing_store(tmp_path, read):
    with pytest.raises(FileNotFoundError, match="no such store"):
        read(tmp_path / "g")


def test_every_byte_of_the_manifest_is_covered(store):
    text = (store / "zarr.json").read_bytes()
    with open(store / "zarr.json", "r+b", buffering=0) as file:
        for offset in range(len(text)):
            os.pwrite(file.fileno(), bytes([text[offset] ^ 2]), offset)
            with pytest.raises(pastore.CorruptStoreError):
                pastore.open(store)
            os.pwrite(file.fileno(), text[offset : offset + 1], offset)


def test_the_manifest_of_a_store_with_no_arrays_does_not_pass_for_another(store, tmp_path):
    pastore.build([], tmp_path / "empty").close()
    shutil.copy(tmp_path / "empty/zarr.json", store)
    with pytest.raises(pastore.CorruptStoreError, match="another store's"):
        pastore.open(store)


def assign(name, change):
    def rewrite(group):
        group[name][:] = change(group[name][:])

    return rewrite


REWRITES = {
    "values": assign("cells/digits", lambda values: values ^ np.uint64(1)),
    "zeros": assign("cells/digits", np.zeros_like),
    "checksums": assign("checksums", lambda values: values + np.uint64(1)),
    "root attribute": lambda group: group.attrs.update(note="mine"),
    "no manifest": lambda group: group.attrs.pop("pastore"),
    "array attribute": lambda group: group["cells/digits"].attrs.update(note="mine"),
    "resize": lambda group: group["cells/digits"].resize((1,)),
    "compress": lambda group: group.create_array(
        "cells/digits", data=group["cells/digits"][:], overwrite=True
    ),
}


@pytest.mark.parametrize("kind", REWRITES)
def test_a_store_that_zarr_rewrote_says_so(store, kind):
    REWRITES[kind](zarr.open_group(store, mode="r+"))
    with pytest.raises(pastore.CorruptStoreError, match="another tool rewrote"), pastore.open(store) as graph:
        edges_of(graph)
    assert not pastore.verify(store).ok


@pytest.mark.parametrize("name", ["zarr.json", "cells/zarr.json", "cells/digits/c/0", "checksums/c/0"])
def test_what_is_no_regular_file_is_reported_without_a_hang(store, name):
    script = """if True:
        import os, sys, pastore
        store, path = sys.argv[1], os.path.join(*sys.argv[1:])
        for make in (os.mkfifo, lambda path: os.symlink(path, path), os.mkdir):
            os.unlink(path)
            make(path)
            print(pastore.verify(store).problems[0])
    """
    assert [name in line for line in run_python("-c", script, store, name).splitlines()] == [True] * 3


def test_hidden_files_and_folders_are_ignored(store):
    (store / ".ipynb_checkpoints").mkdir()
    for name in (".DS_Store", "cells/.hidden", ".ipynb_checkpoints/notes.txt"):
        (store / name).write_text("mine")
    assert pastore.verify(store, deep=True).problems == []
    (store / "cells/notes.txt").write_text("mine")
    assert list(map(str, pastore.verify(store).problems)) == ["cells/notes.txt is no part of the store"]
