import ast
import json
import shutil
import subprocess
import sys
from hashlib import shake_128
from math import log2
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pastore
from formats.golden.graphs import DEFINITIONS, FOLDER, Definition, among, uniform
from formats.reference_checker import check, encode_wide
from formats.reference_files import TYPES
from formats.reference_reader import FormatError, multiset, read, read_manifest
from tests.formats.support import FORMATS, assert_engine_reads, assert_holds, load, write
from tests.formats.test_schema import VALIDATOR
from tests.formats.test_version_2 import VALIDATOR as VALIDATOR_2


def round_trip(definition, store):
    definition.write(store)
    manifest = read_manifest(store)
    (VALIDATOR if manifest["format_version"] == 1 else VALIDATOR_2).validate(manifest)
    graph = check(store)
    assert_holds(store, graph, definition)
    assert_engine_reads(store, graph)


@st.composite
def definitions(draw, labelled, optimize):
    n = draw(st.sampled_from([1, 2, 5, 17, 63, 64, 257, 600]))
    vertex = st.integers(0, n - 1)
    # Bundles of parallel edges and a bulk of even ones cross blocks that short lists never would.
    bundles = draw(st.lists(st.tuples(vertex, vertex, st.sampled_from([1, 1, 1, 2, 63, 700])), min_size=1))
    edges = [(u, v) for u, v, copies in bundles for _ in range(copies)]
    edges += uniform(n, draw(vertex) + 1, draw(st.sampled_from([0, 0, 300, 4100])))
    options = {"directed": draw(st.booleans()), "dedupe": draw(st.booleans())}
    kind = draw(
        st.sampled_from([None, st.integers(-(2**63), 2**63 - 1), st.text(max_size=4).map("v{}".format)])
    )
    if kind is None:
        options["num_vertices"] = n
        keep = draw(st.lists(vertex, unique=True))
    else:
        labels = draw(st.lists(kind, min_size=1, max_size=40, unique=True))
        edges = [(labels[u % len(labels)], labels[v % len(labels)]) for u, v in edges]
        keep = Definition(edges).labels
    return Definition(edges, labelled=labelled, optimize=optimize, keep=None if labelled else keep, **options)


@pytest.mark.parametrize("optimize", ["speed", "balanced", "size"])
@pytest.mark.parametrize("labelled", [True, False])
@settings(max_examples=15)
@given(data=st.data())
def test_the_reader_equals_the_engine(labelled, optimize, data):
    with TemporaryDirectory() as folder:
        round_trip(data.draw(definitions(labelled, optimize)), Path(folder) / "store")


@pytest.mark.parametrize(
    "definition",
    [
        pytest.param(Definition([], labelled=False), id="no vertices"),
        pytest.param(Definition([], labelled=False, num_vertices=1, keep=[0]), id="no packed bits"),
        pytest.param(Definition([("a", "b")], labelled=False), id="no kept strings"),
        pytest.param(Definition([(0, 1), (1, 3)]), id="no low bits"),
        pytest.param(Definition([], labelled=False, num_vertices=256), id="one full min-max leaf"),
        pytest.param(Definition([(0, 0)] * 4030, optimize="size"), id="one full superblock"),
        pytest.param(Definition([(0, 0)] * (29 * 1024 - 2), optimize="speed"), id="one full directory line"),
    ],
)
def test_boundaries(definition, tmp_path):
    round_trip(definition, tmp_path / "store")


def test_the_longest_strings_in_an_array_of_several_chunks(tmp_path):
    labels = [shake_128(bytes([i])).hexdigest(32768) for i in range(20)]
    round_trip(Definition(among(labels, 0)), tmp_path / "store")
    text = read_manifest(tmp_path / "store")["arrays"]["labels/text"]
    assert text["chunk"] < text["length"]


@pytest.mark.parametrize(
    ("w", "b"), [(w, b) for w in (1, 2, 3, 4) for b in (2, 4, 8, 16) if 8 * b * (64 // w) <= 2048]
)
def test_the_engine_reads_every_wide_level_that_another_writer_may_choose(w, b, tmp_path):
    n, m = 2**w, 5000
    definition = Definition(sorted(uniform(n, n, m)))
    sources, targets = np.array(definition.edges).T
    cells = np.zeros(n + 1 + m, np.int64)
    cells[sources + np.arange(m) + 1] = 1
    levels = {"cells": encode_wide(cells, 1, 2), "wavelet": encode_wide(targets, w, b)}
    arrays = {
        f"{group}/{name}": np.array(items, TYPES[name])
        for group, parts in levels.items()
        for name, items in parts.items()
    }
    entropy = sum(d * log2(m / d) for d in np.bincount(targets).tolist())
    graph = read_manifest(FOLDER / "empty")["graph"] | {
        "num_vertices": n,
        "num_edges": m,
        "labels": {"kind": "range", "count": n, "first": 0},
        "strips": [{"first": 0, "stop": n, "edges": m, "cells": ["wide", 1, 2], "levels": [["wide", w, b]]}],
        "degree_entropy": float(f"{entropy:.12g}"),
    }
    store = write(tmp_path, graph, arrays)
    assert_holds(store, check(store), definition)
    assert_engine_reads(store, read(store))
    report = pastore.verify(store, deep=True)
    assert report.ok, report.problems


@pytest.fixture
def store(tmp_path):
    return shutil.copytree(FOLDER / "kept_strings", tmp_path / "store")


def test_a_flipped_byte_in_any_file_is_rejected(store):
    for file in [path for path in store.rglob("*") if path.is_file()]:
        whole = file.read_bytes()
        for place in 0, len(whole) // 2, len(whole) - 1:
            file.write_bytes(whole[:place] + bytes([whole[place] ^ 1]) + whole[place + 1 :])
            with pytest.raises(FormatError, match=r"checksum|digest"):
                read(store)
        file.write_bytes(whole)
    read(store)


def test_a_longer_file_is_rejected_though_its_pages_are_the_same(store):
    with (store / "labels/text/c/0").open("ab") as file:
        file.write(b"\0")
    with pytest.raises(FormatError, match="wrong file size"):
        read(store)


def test_only_hidden_files_may_be_added(store):
    (store / "labels/.hidden").touch()
    read(store)
    assert pastore.verify(store).ok
    (store / "notes").touch()
    with pytest.raises(FormatError, match="stray"):
        read(store)
    assert not pastore.verify(store).ok


@pytest.mark.parametrize(
    ("name", "array"),
    [
        ("dense", "wavelet/rank_directory"),
        ("dense", "wavelet/select_samples"),
        ("runs", "cells/select_samples"),
        ("forest", "parentheses/minmax_leaves"),
        ("forest", "parentheses/minmax_nodes"),
        ("kept_strings", "labels/buckets"),
        ("kept_strings", "kept_order/packed"),
    ],
)
def test_the_checker_rejects_a_wrong_index_that_the_reader_does_not_need(name, array, tmp_path):
    graph, arrays = load(FOLDER / name)
    arrays[array][0] ^= 1
    write(tmp_path, graph, arrays)
    read(tmp_path)
    with pytest.raises(FormatError, match=array):
        check(tmp_path)


def test_the_script_prints_the_edges():
    command = [sys.executable, "-I", FORMATS / "reference_reader.py", FOLDER / "extremes"]
    lines = subprocess.run(command, capture_output=True, check=True, text=True).stdout.splitlines()
    edges = [tuple(map(json.loads, line.split("\t"))) for line in lines]
    assert multiset(edges, True) == multiset(DEFINITIONS["extremes"].edges, True)


@pytest.mark.parametrize("file", sorted(path.name for path in FORMATS.glob("reference_*.py")))
def test_nothing_else_is_imported(file):
    nodes = list(ast.walk(ast.parse((FORMATS / file).read_text())))
    modules = {alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names}
    modules |= {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
    packages = {module.split(".")[0] for module in modules if not module.startswith("formats.reference_")}
    assert packages - sys.stdlib_module_names <= {"numpy", "xxhash", "zarr"}
