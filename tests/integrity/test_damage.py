"""A damaged store gives the right answer or CorruptStoreError, and `verify` says where the damage is."""

import errno
import os
import shutil
import tracemalloc

import numpy as np
import pytest

import pastore
from tests.integrity.damaging import KINDS, PAGE, read_files
from tests.storage.support import flip, run_python

SHARD = "wavelet/digits/c/0"


@pytest.mark.parametrize(
    ("kind", "groups"),
    [
        ("integers", {"labels/packed"}),
        ("indexed", {"index_out/lists", "index_in/packed"}),
        ("properties", {"edge_property_1/text", "vertex_property_0/values", "index_in_property_0/packed"}),
        ("strings", {"labels/text", "labels/buckets"}),
        (
            "unlabelled",
            {"directions", "popularity", "kept_vertices", "kept_order", "parentheses/minmax_nodes"},
        ),
    ],
)
def test_every_file_under_every_damage(tmp_path, kind, groups):
    done = {
        tuple(line.split())
        for line in run_python("-m", "tests.integrity.damaging", kind, tmp_path).splitlines()
    }
    names = read_files(tmp_path / "g")
    assert {f"{group}/zarr.json" for group in groups} <= names.keys()
    other = read_files(tmp_path / "other")
    left_out = {(damage, name) for damage in KINDS for name in names} - done
    assert left_out == {("replace", name) for name in names if names[name] == other[name]}


def test_random_damage_with_right_checksums():
    script = "from tools.fuzz.cases import run; print(dict(run(0, 300)))"
    outcomes = run_python("-c", script).splitlines()[-1]
    assert "FAILED" not in outcomes, "run `python -m tools.fuzz --cases 300` for the details"
    assert all(
        outcome in outcomes for outcome in ("a query raised", "refused at open", "found by verify only")
    )


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    """Its largest array has more than one chunk."""
    path = tmp_path_factory.mktemp("original") / "g"
    pastore.build(pastore.preferential_attachment(100_000, 8), path, optimize="speed").close()
    return path


@pytest.fixture
def store(original, tmp_path):
    return shutil.copytree(original, tmp_path / "g")


def test_verify_reads_every_byte(original):
    report = pastore.verify(original)
    assert report and report.ok and report.problems == [] and report.checks == ["checksums"]
    assert report.bytes_checked == sum(map(len, read_files(original).values()))


def test_verify_holds_less_than_an_array_in_memory(original):
    tracemalloc.start()
    try:
        assert pastore.verify(original).ok
        assert tracemalloc.get_traced_memory()[1] < (original / SHARD).stat().st_size
    finally:
        tracemalloc.stop()


def test_whole_pages_still_answer(original, store):
    flip(store / SHARD, 40 * PAGE + 5)
    right = refused = 0
    with pastore.open(original) as whole, pastore.open(store) as graph:
        for v in range(0, len(whole), 23):
            try:
                assert np.array_equal(graph.out_neighbors(v), whole.out_neighbors(v))
                right += 1
            except pastore.CorruptStoreError as error:
                assert (error.array, error.page) == ("wavelet/digits", 40)
                assert "array wavelet/digits, page 40" in str(error)
                refused += 1
        assert right > refused > 0
        assert np.array_equal(graph.out_degree(), whole.out_degree())
        assert np.array_equal(graph.zarr["cells/digits"][:], whole.zarr["cells/digits"][:])
        assert graph.zarr["wavelet/digits"][-1] == whole.zarr["wavelet/digits"][-1]
        with pytest.raises(pastore.CorruptStoreError, match="page 40"):
            graph.zarr["wavelet/digits"][:]
    with pytest.raises(pastore.CorruptStoreError, match="page 40"):
        pastore.open(store, verify="full")
    with pastore.open(store, verify="off") as graph:
        assert graph.zarr["wavelet/digits"][:].size


def test_verify_goes_on_past_faults(store):
    last = ((store / SHARD).stat().st_size - 1) // PAGE
    for offset in (3 * PAGE, 63 * PAGE, 64 * PAGE, -1):
        flip(store / SHARD, offset)
    (store / "cells/zarr.json").unlink()
    flip(store / "cells/select_samples/c/0", 0)
    # A manifest that fails its checksum is still a guide to the rest.
    (store / "zarr.json").write_bytes((store / "zarr.json").read_bytes() + b"\n")
    report = pastore.verify(store, deep=True)
    assert not report and report.checks == ["checksums"]
    assert [(problem.array, list(problem.pages)) for problem in report.problems] == [
        ("zarr.json", []),
        ("cells", []),
        ("cells/select_samples", [0]),
        *(("wavelet/digits", pages) for pages in ([3], [63, 64], [last])),
    ]


def test_pages_that_change_places_fail(store):
    data = (store / SHARD).read_bytes()
    (store / SHARD).write_bytes(data[PAGE : 2 * PAGE] + data[:PAGE] + data[2 * PAGE :])
    assert [problem.pages for problem in pastore.verify(store).problems] == [range(2)]


def test_scattered_damage_is_summed_up(store):
    data = np.fromfile(store / SHARD, np.uint8)
    data[:: 2 * PAGE] ^= 1
    data.tofile(store / SHARD)
    problems = pastore.verify(store).problems
    assert len(problems) == 101 and "some of pages 200-" in problems[-1].message


def test_unreadable_files_are_reported_and_passed_over(store, monkeypatch):
    bad = [os.stat(store / name) for name in (SHARD, "cells/zarr.json")]

    def failing(read):
        def attempt(descriptor, wanted, offset):
            if offset == 0 and any(os.path.samestat(os.fstat(descriptor), file) for file in bad):
                raise OSError(errno.EIO, "Input/output error")
            return read(descriptor, wanted, offset)

        return attempt

    flip(store / SHARD, 70 * PAGE)
    for name in ("pread", "preadv"):
        monkeypatch.setattr(os, name, failing(getattr(os, name)))
    assert list(map(str, pastore.verify(store).problems)) == [
        "cells/zarr.json cannot be read: Input/output error",
        "array wavelet/digits, pages 0-63: Input/output error",
        "array wavelet/digits, page 70: checksum mismatch",
    ]


def test_verify_info_and_inspect_do_not_load_numba(original):
    script = """if True:
        import sys, pastore, pastore.cli
        assert pastore.verify(sys.argv[1]).ok and pastore.open(sys.argv[1], verify="full").info()
        assert [pastore.cli.main([name, sys.argv[1]]) for name in ("verify", "info", "inspect")] == [0, 0, 0]
        print({"numba", "llvmlite", "zarr", "pyarrow"} & sys.modules.keys())
    """
    assert run_python("-c", script, original).endswith("set()\n")
