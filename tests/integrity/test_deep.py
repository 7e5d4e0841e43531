"""`deep` passes every valid store, and catches wrong ones whose checksums are right."""

import copy
import json

import numpy as np
import pytest
import xxhash

import pastore
from pastore.storage.manifest import seal
from pastore.store.layout import PLAN_NAMES
from tests.storage.support import names_in
from tools.fuzz.content import Content
from tools.fuzz.originals import build_originals

LOOPS = [(v, v) for v in range(16)]


@pytest.fixture(scope="module")
def originals(tmp_path_factory):
    return build_originals(tmp_path_factory.mktemp("originals"))


def deep_problems(content, path):
    report = pastore.verify(content.write(path / "wrong"), deep=True)
    assert report.checks == ["checksums", "structure"]
    return report.problems


def built(folder, edges, **options):
    pastore.build(edges, folder / "g", **({"optimize": "speed"} | options)).close()
    return Content.read(folder / "g")


def test_valid_stores_pass(originals, tmp_path):
    for name, content in originals.items():
        assert deep_problems(content, tmp_path) == [], name
    assert names_in(tmp_path) == ["wrong"]


@pytest.mark.parametrize("labelled", [True, False])
@pytest.mark.parametrize("directed", [True, False])
def test_odd_valid_stores_pass(tmp_path, labelled, directed):
    extremes = [(-(1 << 63), (1 << 63) - 1), (0, 0)]
    cases = [([], {}), ([], {"num_vertices": 700}), ([(5, 5)] * 3, {}), (extremes, {"dedupe": True})]
    cases += [([("é", "x" * 65_536), ("a", "a b")], {}), ([(0, v) for v in range(256)], {})]
    for number, (edges, options) in enumerate(cases):
        path = tmp_path / str(number)
        pastore.build(
            edges, path, labelled=labelled, directed=directed, optimize=PLAN_NAMES[number % 3], **options
        ).close()
        assert pastore.verify(path, deep=True, against=edges if labelled else None).problems == []


@pytest.mark.parametrize("labelled", [True, False])
def test_a_store_of_many_steps_passes_in_the_least_memory(tmp_path, labelled):
    model = pastore.preferential_attachment(150_000, 4)
    pastore.build(model, tmp_path / "g", labelled=labelled, dedupe=True).close()
    against = pastore.preferential_attachment(150_000, 4) if labelled else None
    assert pastore.verify(tmp_path / "g", deep=True, against=against, memory="32MiB").problems == []


DERIVED = [
    ("sparse-speed", "wavelet/rank_directory", [0, 4, -1]),
    ("sparse-speed", "cells/select_samples", [0, -1]),
    ("sparse-speed", "labels/rank_directory", [5]),
    ("sparse-speed", "labels/packed", [-1]),
    ("sparse-size", "wavelet/rrr_superblocks", [0, 1, -2, -1]),
    ("sparse-size", "wavelet/select_samples", [0, -1]),
    ("sparse-size", "cells/rrr_blocks", [0, 8, 40, -1]),
    ("web-size", "wavelet/rrr_superblocks", [0, 1, -1]),
    ("web-size", "wavelet/rrr_blocks", [0, 1, 2, 10, 18]),
    ("tree-balanced", "parentheses/minmax_leaves", [0, 1, 2, 3, -1]),
    ("model-balanced", "parentheses/minmax_nodes", [0, 1, 2, 3, -1]),
    ("model-balanced", "parentheses/digits", [0, -1]),
    ("popular-speed", "popularity/rank_directory", [4]),
    ("popular-size", "directions/rrr_superblocks", [-2]),
    ("strings-size", "labels/buckets", [0, 1]),
    ("strings-size", "labels/text", [0, -1]),
]


@pytest.mark.parametrize(("name", "array", "places"), DERIVED)
def test_directories_classes_samples_and_nodes(originals, tmp_path, name, array, places):
    for place in places:
        content = copy.deepcopy(originals[name])
        content.arrays[array][place] ^= 1
        problems = deep_problems(content, tmp_path)
        assert problems and problems[0].array.startswith(array.split("/")[0]), (place, problems)


def set_bits(content, array, start, text):
    """Rearrange bits within a block, which leaves every directory right."""
    bits = np.unpackbits(content.arrays[array].view(np.uint8), bitorder="little")
    assert bits[start : start + len(text)].sum() == text.count("1")
    bits[start : start + len(text)] = list(map(int, text))
    content.arrays[array] = np.packbits(bits, bitorder="little").view(content.arrays[array].dtype)


@pytest.mark.parametrize(
    ("edges", "options", "array", "bits", "message"),
    [
        ([(1, 0), (2, 1)], {"labelled": False}, "parentheses/digits", "100110", "closes before it opens"),
        ([(1, 0), (2, 1)], {"labelled": False}, "parentheses/digits", "101100", "2 roots, not 1"),
        (
            [(0, 1), (0, 2), (0, 3)],
            {"labelled": False},
            "directions/digits",
            "1001",
            "a root has a direction",
        ),
        (LOOPS, {}, "cells/digits", "10", "an item is in no cell"),
        ([(0, v) for v in range(16)], {}, "wavelet/digits", "10000", "targets do not ascend"),
        (LOOPS, {"directed": False}, "wavelet/digits", "10000", "from its smaller end"),
    ],
)
def test_rules_about_content(tmp_path, edges, options, array, bits, message):
    content = built(tmp_path, edges, **options)
    set_bits(content, array, 0, bits)
    assert message in " ".join(map(str, deep_problems(content, tmp_path)))


def test_a_target_beyond_its_strip(tmp_path):
    content = built(tmp_path, LOOPS)
    content.graph["strips"][0]["stop"] = 15
    assert deep_problems(content, tmp_path)[0].message.startswith("strip 0: ")


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("range-speed", lambda graph: graph.update(degree_entropy=graph["degree_entropy"] + 0.01), "entropy"),
        ("range-speed", lambda graph: graph.update(deduplicated=True), "repeats an edge"),
        ("sparse-speed", lambda graph: graph["labels"].update(last=graph["labels"]["last"] + 1), "the last"),
        ("range-size", lambda graph: graph["strips"][0]["levels"][0].__setitem__(1, 7), "strip 0 level 0"),
    ],
)
def test_counts_in_the_manifest(originals, tmp_path, name, change, message):
    content = copy.deepcopy(originals[name])
    change(content.graph)
    assert message in " ".join(map(str, deep_problems(content, tmp_path)))


@pytest.mark.parametrize(
    ("text", "message"), [(b"b", "labels: "), (b"c", "do not ascend"), (b"\xff", "UTF-8")]
)
def test_labels_ascend_and_are_text(tmp_path, text, message):
    content = built(tmp_path, [("a", "b")])
    content.arrays["labels/text"][2] = text[0]
    (problem,) = deep_problems(content, tmp_path)
    assert problem.array == "labels/text" and message in problem.message


@pytest.mark.parametrize("array", ["kept_vertices/packed", "kept_order/packed"])
def test_kept_labels_are_distinct(tmp_path, array):
    content = built(tmp_path, [(1, 0), (2, 1)], labelled=False, keep=[0, 2])
    content.arrays[array][0] = 0
    assert "kept labels" in deep_problems(content, tmp_path)[0].message


def test_metadata_that_would_mislead_zarr(tmp_path):
    built(tmp_path, [(0, 1)])
    metadata, root = tmp_path / "g/cells/digits/zarr.json", tmp_path / "g/zarr.json"
    old = metadata.read_bytes()
    metadata.write_text(json.dumps(json.loads(old) | {"data_type": "int64"}))
    digests = (xxhash.xxh64_hexdigest(text).encode() for text in (old, metadata.read_bytes()))
    root.write_bytes(seal(root.read_bytes().replace(*digests)))
    assert pastore.verify(tmp_path / "g").ok
    assert "cells/digits" in [problem.array for problem in pastore.verify(tmp_path / "g", deep=True).problems]


def test_a_wrong_shard_index(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("pastore.storage.arrays.ArraySpec.trailer", lambda array: bytes(16))
        built(tmp_path, [(0, 1)])
    assert pastore.verify(tmp_path / "g").ok
    assert "its index is wrong" in pastore.verify(tmp_path / "g", deep=True).problems[0].message
