"""The description of a graph, and its written form in each format version."""

import json

import pytest

import pastore
from formats.golden.graphs import DEFINITIONS, DEFINITIONS_2, DEFINITIONS_3, FOLDER, FOLDER_2, FOLDER_3
from formats.reference_reader import read_manifest
from pastore.store.versions import oldest_version, read_description, written_form
from tools.fuzz.content import Content

GOLDEN = [FOLDER / name for name in DEFINITIONS] + [FOLDER_2 / name for name in DEFINITIONS_2]
GOLDEN += [FOLDER_3 / name for name in DEFINITIONS_3]


@pytest.mark.parametrize("store", GOLDEN, ids=lambda store: f"{store.parent.name}-{store.name}")
def test_a_golden_description_is_written_back_with_its_fields_in_order(store):
    manifest = read_manifest(store)
    version = manifest["format_version"]
    description = read_description(manifest["graph"], version)
    assert oldest_version(description) == version
    assert json.dumps(written_form(description, version)) == json.dumps(manifest["graph"])


@pytest.mark.parametrize("name", DEFINITIONS)
def test_version_2_expresses_all_of_version_1(name):
    description = read_description(read_manifest(FOLDER / name)["graph"], 1)
    assert read_description(written_form(description, 2), 2) == description


def test_an_update_that_leaves_the_edges_alone_keeps_a_field_of_a_later_release(tmp_path):
    content = Content.read(FOLDER_2 / "indexed")
    content.graph["later"] = {"note": 1}
    store = content.write(tmp_path / "g")
    pastore.update(store, index="none").close()
    graph = read_manifest(store)["graph"]
    assert (graph["indexes"], graph["later"]) == ([], {"note": 1})
