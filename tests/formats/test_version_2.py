"""Version 2: its golden stores, its schema, and the engine's files against the specification's formulas."""

import itertools
import json

import numpy as np
import pytest
import xxhash
from hypothesis import given, settings
from hypothesis import strategies as st
from jsonschema import Draft202012Validator
from referencing import Registry, Resource

import pastore
from formats.golden.graphs import DEFINITIONS_2, FOLDER_2
from formats.reference_checker import check, identity
from formats.reference_files import page_hashes
from formats.reference_reader import FormatError, Reader, read_manifest
from pastore.edges.index import write
from tests.formats.support import FORMATS, assert_engine_reads, assert_holds
from tests.stores import built, path_of
from tools.fuzz.content import Content

EARLIER = Resource.from_contents(json.loads((FORMATS / "manifest.schema.json").read_text()))
SCHEMA = json.loads((FORMATS / "manifest.v2.schema.json").read_text())
VALIDATOR = Draft202012Validator(SCHEMA, registry=Registry().with_resource("manifest.schema.json", EARLIER))


def test_every_store_has_a_definition():
    assert {path.name for path in FOLDER_2.iterdir() if path.is_dir()} == set(DEFINITIONS_2)


@pytest.mark.parametrize("name", DEFINITIONS_2)
def test_golden_stores(name):
    store = FOLDER_2 / name
    VALIDATOR.validate(read_manifest(store))
    assert_holds(store, graph := check(store), DEFINITIONS_2[name])
    assert_engine_reads(store, graph)
    assert pastore.verify(store, deep=True).problems == []


def test_the_stores_use_every_form_of_index():
    indexes = [
        index for name in DEFINITIONS_2 for index in read_manifest(FOLDER_2 / name)["graph"]["indexes"]
    ]
    assert {index["direction"] for index in indexes} == {"out", "in", "both"}
    assert {index["relative"] for index in indexes} == {True, False}
    assert {len(code) for index in indexes for code in index["firsts"] + index["gaps"]} >= {1, 2, 4, 8}
    # Scale 7 begins at a degree of 128, so these lists are long.
    assert max(len(index["gaps"]) for index in indexes) > 7


def test_the_stores_use_every_form_of_superblock():
    forms = set()

    class Survey(Reader):
        def rrr(self, group, length, ones, size, compact):
            vector = super().rrr(group, length, ones, size, compact)
            pointers = self.latest[f"{group}/rrr_superblocks"].view("<u4")[1::2].tolist() if compact else []
            for pointer, following in itertools.pairwise(pointers):
                if following // 2 > pointer // 2:
                    first, planes = self.latest[f"{group}/rrr_blocks"][pointer // 2 :][:2].tolist()
                    forms.update({f"masks {first >> 6}", f"flags {pointer % 2}", f"planes {planes}"})
                    forms.add(f"least {min(first & 63, 1)}")
            return vector

    Survey(FOLDER_2 / "compact").graph()
    assert forms >= {"masks 0", "masks 1", "masks 2", "masks 3", "flags 0", "flags 1", "least 0", "least 1"}
    assert forms >= {"planes 5", "planes 6"}


def structures(name):
    return {held["kind"]: held for held in read_manifest(FOLDER_2 / name)["graph"]["structures"]}


def test_the_stores_have_pairs_loops_and_regular_cells():
    for name in ("mutual", "mutual_forest"):
        assert structures(name)["mutual"]["strips"] and structures(name)["strips"]["strips"]
        assert structures(name)["mutual"]["loops"]
    for name in ("regular", "regular_forest"):
        assert structures(name)["strips"]["strips"][0]["cells"][0] == "regular"


def regular_strips(graph):
    return graph["structures"][-1]["strips"]


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("mutual", lambda graph: graph.update(directed=False), "undirected store has mutual"),
        ("mutual", lambda graph: graph["structures"].reverse(), "out of order"),
        ("regular", lambda graph: regular_strips(graph)[0]["cells"][1].append([1, 0]), "cells in runs"),
        ("regular", lambda graph: regular_strips(graph)[0]["cells"][1].append([0, 1]), "a run's cells"),
        ("regular", lambda graph: regular_strips(graph)[0]["cells"][1][0].__setitem__(1, 1), "items in runs"),
        ("regular", lambda graph: regular_strips(graph)[0].update(stop=1, levels=[]), "may not"),
        ("regular", lambda graph: regular_strips(graph).append(regular_strips(graph)[0]), "may not"),
    ],
)
def test_descriptions_that_both_readers_refuse(tmp_path, name, change, message):
    content = Content.read(FOLDER_2 / name)
    change(content.graph)
    with pytest.raises(pastore.CorruptStoreError, match=message):
        pastore.open(content.write(tmp_path / "g"))
    with pytest.raises(FormatError):
        check(tmp_path / "g")


def test_both_checkers_find_a_pair_from_its_smaller_end(tmp_path):
    with built([(0, 1), (2, 1)], optimize="speed") as g:
        content = Content.read(path_of(g))
    pairs = {"kind": "mutual", "strips": content.graph["strips"], "popularity": None, "loops": None}
    content.graph |= {"structures": [pairs], "indexes": [], "num_edges": 4, "degree_entropy": 6}
    content.version = 2
    (problem,) = pastore.verify(content.write(tmp_path / "g"), deep=True).problems
    assert "larger end" in problem.message
    with pytest.raises(FormatError, match="larger end"):
        check(tmp_path / "g")


@pytest.mark.parametrize("name", ["compact", "regular"])
def test_version_1_may_not_name_a_later_encoding(tmp_path, name):
    content = Content.read(FOLDER_2 / name)
    (strips,) = content.graph.pop("structures")
    content.graph |= {"tree": None, "popularity": None, "strips": strips["strips"]}
    content.version = 1
    with pytest.raises(pastore.CorruptStoreError, match="in format version 1"):
        pastore.open(content.write(tmp_path / "g"))
    with pytest.raises(FormatError, match="unknown kind"):
        check(tmp_path / "g")


@pytest.mark.parametrize("code", [[50], [0] * 15 + [50], [0, 3, 0, 1, 2, 0, 5, 4, 0, 6, 7, 1, 1, 8, 12, 0]])
def test_the_engine_reads_codes_that_another_writer_may_choose(monkeypatch, code):
    monkeypatch.setattr(write, "fit_code", lambda counts: (0.0, code))
    with built(DEFINITIONS_2["indexed"].edges, index="both") as g:
        assert_engine_reads(path_of(g), check(path_of(g)))


def test_every_field_is_required():
    Draft202012Validator.check_schema(SCHEMA)
    manifest = read_manifest(FOLDER_2 / "indexed_forest")
    graph = manifest["graph"]
    graph["structures"].append(mutual := structures("mutual")["mutual"])
    VALIDATOR.validate(manifest)
    for node in (
        manifest,
        graph,
        *graph["structures"],
        mutual["loops"],
        *graph["indexes"],
        manifest["arrays"]["index_in/lists"],
    ):
        for field in list(node):
            value = node.pop(field)
            assert not VALIDATOR.is_valid(manifest), field
            node[field] = value


@settings(max_examples=15)
@given(st.integers(1, 300), st.integers(0, 1500), st.integers(1, 6), st.booleans(), st.booleans())
def test_an_index_is_what_the_specification_gives(vertices, edges, skew, directed, labelled):
    ends = (vertices * np.random.default_rng(edges).random((edges, 2)) ** skew).astype(np.int64)
    with built(ends, num_vertices=vertices, directed=directed, labelled=labelled, index="both") as g:
        manifest = read_manifest(store := path_of(g))
        VALIDATOR.validate(manifest)
        assert len(check(store).edges) == edges
        assert manifest["identity"] == identity(store, manifest)
        for name, hashes in page_hashes(store, manifest).items():
            if name.startswith("index"):
                key = xxhash.xxh64_hexdigest(name.encode() + np.array(hashes, "<u8").tobytes())
                assert (manifest["arrays"][name]["seed"], manifest["arrays"][name]["key"]) == (0, key)


@pytest.mark.parametrize("array", ["index_in/lists", "index_out/packed"])
def test_both_checkers_find_a_wrong_index_with_right_checksums(tmp_path, array):
    content = Content.read(FOLDER_2 / "indexed")
    assert pastore.verify(content.write(tmp_path / "g"), deep=True).ok
    content.arrays[array][77] ^= 4
    (problem,) = pastore.verify(content.write(tmp_path / "g"), deep=True).problems
    assert (problem.array, problem.pages) == (array, range(1))
    with pytest.raises(FormatError, match=array):
        check(tmp_path / "g")


def test_both_checkers_find_codes_that_do_not_hold_the_graph(tmp_path):
    content = Content.read(FOLDER_2 / "indexed")
    content.graph["indexes"][1]["gaps"][2] = [1]
    (problem,) = pastore.verify(content.write(tmp_path / "g"), deep=True).problems
    assert "cannot hold" in problem.message
    with pytest.raises(FormatError, match="does not hold"):
        check(tmp_path / "g")
