"""Version 3: its golden stores, its schema, and intact stores that break its rules."""

import dataclasses
import json
import shutil
from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest
from jsonschema import Draft202012Validator
from referencing import Registry, Resource

import pastore
from formats.golden.graphs import DEFINITIONS_3, FOLDER_2, FOLDER_3
from formats.reference_checker import check, identity
from formats.reference_files import READER_FEATURES, WRITER_FEATURES
from formats.reference_reader import FormatError, read_manifest
from pastore.store.reading import ReadingRecord, TableRecord
from tests.formats.support import FORMATS, assert_engine_reads, assert_holds
from tests.stores import built, contents, path_of
from tools.fuzz.content import Content
from tools.fuzz.originals import with_later_feature

EARLIER = [
    (name, Resource.from_contents(json.loads((FORMATS / name).read_text())))
    for name in ("manifest.schema.json", "manifest.v2.schema.json")
]
SCHEMA = json.loads((FORMATS / "manifest.v3.schema.json").read_text())
VALIDATOR = Draft202012Validator(SCHEMA, registry=Registry().with_resources(EARLIER))
PLAIN = FOLDER_3 / "plain_columns"


def column(manifest, name):
    return next(each for each in manifest["graph"]["edge_properties"] if each["name"] == name)


def test_the_schema_is_well_formed():
    Draft202012Validator.check_schema(SCHEMA)


def test_every_store_has_a_definition():
    assert {path.name for path in FOLDER_3.iterdir() if path.is_dir()} == set(DEFINITIONS_3)


@pytest.mark.parametrize("name", DEFINITIONS_3)
def test_golden_stores(name):
    store = FOLDER_3 / name
    VALIDATOR.validate(read_manifest(store))
    assert_holds(store, graph := check(store), DEFINITIONS_3[name])
    assert_engine_reads(store, graph)
    assert pastore.verify(store, deep=True).problems == []


@pytest.mark.parametrize("name", DEFINITIONS_3)
def test_a_rebuild_has_the_same_content(name, tmp_path):
    store = tmp_path / name
    DEFINITIONS_3[name].write(store)
    assert_holds(store, check(store), DEFINITIONS_3[name])
    VALIDATOR.validate(manifest := read_manifest(store))
    assert manifest["identity"] == identity(store, manifest)


def test_the_stores_use_every_feature():
    manifests = [read_manifest(FOLDER_3 / name) for name in DEFINITIONS_3]
    for field, features in (("reader_features", READER_FEATURES), ("writer_features", WRITER_FEATURES)):
        assert {name for manifest in manifests for name in manifest[field]} == set(features)


def test_the_schema_and_the_specification_have_every_field_of_the_record():
    specification = (FORMATS / "v3.md").read_text()
    for definition, record in (("input_record", ReadingRecord), ("table", TableRecord)):
        fields = {field.name for field in dataclasses.fields(record)}
        assert set(SCHEMA["$defs"][definition]["properties"]) == fields
        assert [name for name in fields if f"| `{name}` |" not in specification] == []


def test_an_update_follows_the_golden_record(tmp_path):
    store = shutil.copytree(FOLDER_3 / "recorded", tmp_path / "g")
    table = pa.table({"target": [5, 5], "amount": [1, 2], "source": [3, 3], "fee": [4, 7]})
    with pastore.update(store, add_edges=table.drop_columns("fee")) as g:
        assert g.edge_properties["paid"][g.edge_id("left:5", "right:3")] == 1.5
    pastore.update(store, remove_edges=[("left:5", "right:3")]).close()
    with pastore.update(store, add_edges=table, edge_properties=["fee"]) as g:
        assert g.edge_properties["fee"][g.edge_id("left:5", "right:3")] == 5.5
    check(store)


def test_a_store_that_loses_its_record_is_one_that_never_had_it():
    table = pa.table({"source": range(50), "target": range(1, 51), "count": range(50)})
    with built(table, edge_properties=True, types={"count": "int8"}) as g:
        store = Path(path_of(g))
        assert read_manifest(store)["writer_features"] == ["input_record"]
        pastore.update(store, drop="count").close()
        with built(table.drop_columns("count")) as bare:
            assert bare.info()["format_version"] == 1
            assert contents(store) == contents(Path(path_of(bare)))


def test_the_reference_passes_over_an_unknown_feature_only_if_it_is_for_writers(tmp_path):
    content = with_later_feature(Content.read(PLAIN))
    store = content.write(tmp_path / "g")
    (store / "later/unlisted").write_text("parity")
    VALIDATOR.validate(read_manifest(store))
    assert check(store) == check(PLAIN)
    content.features = {"reader_features": ["dimension_names", "later", "nan_nulls"], "writer_features": []}
    with pytest.raises(FormatError, match=r"unknown features .'later'."):
        check(content.write(store))


@pytest.mark.parametrize(
    "change",
    [
        lambda manifest: manifest["reader_features"].pop(),
        lambda manifest: manifest["reader_features"].reverse(),
        lambda manifest: manifest["writer_features"].append("input_record"),
        lambda manifest: manifest["writer_features"].append(manifest["reader_features"].pop()),
        lambda manifest: manifest["graph"].update(default_combine="sum"),
        lambda manifest: manifest["graph"].update(input_record={"sides": ["a", "b"]}),
        lambda manifest: column(manifest, "weight").update(combine="mean"),
        lambda manifest: column(manifest, "weight").update(nan_nulls=True),
        lambda manifest: column(manifest, "weight").pop("dimension_names"),
        lambda manifest: column(manifest, "../rating").update(nan_nulls=True),
        lambda manifest: column(manifest, "../rating").update(dimension_names=True),
        lambda manifest: manifest["arrays"]["edge_property_0/values"].update(dimensions=["vertex"]),
        lambda manifest: manifest["arrays"]["edge_property_0/values"].pop("dimensions"),
        lambda manifest: manifest["arrays"]["index_in/lists"].update(dimensions=["edge"]),
    ],
)
def test_manifests_that_both_readers_refuse(tmp_path, change):
    store = Content.read(PLAIN).write(tmp_path / "g", change)
    with pytest.raises(pastore.CorruptStoreError, match="is invalid"):
        pastore.open(store)
    with pytest.raises(FormatError):
        check(store)


def recording(record):
    def change(manifest):
        manifest["writer_features"].append("input_record")
        manifest["graph"]["input_record"] = record

    return change


@pytest.mark.parametrize(
    "change",
    [
        lambda manifest: manifest.pop("writer_features"),
        lambda manifest: manifest.update(writer_features="later"),
        lambda manifest: manifest.update(writer_features=["Later"]),
        lambda manifest: manifest.update(writer_features=["later", "later"]),
        lambda manifest: manifest["graph"].update(default_combine="median"),
        lambda manifest: column(manifest, "x").update(nan_nulls=False),
        lambda manifest: column(manifest, "x").update(dimension_names=1),
        lambda manifest: manifest["arrays"]["edge_property_0/values"].update(dimensions=["edge", "item"]),
        lambda manifest: manifest["arrays"]["checksums"].update(dimensions=["page"]),
        recording([]),
        recording({"sides": ["left"]}),
        recording({"id_spaces": "ab"}),
        recording({"vertex_keys": [0]}),
        recording({"types": {"weight": 4}}),
        recording({"tables": [{"positions": [0, 1]}]}),
        recording({"tables": [{"positions": [0, -1], "width": 2}]}),
        recording({"tables": [{"positions": [0, 1], "width": 2, "overrules": 1}]}),
        recording({"tables": [{"positions": [0, 1], "width": 2, "properties": {"weight": None}}]}),
    ],
)
def test_manifests_that_the_schema_and_the_engine_refuse(tmp_path, change):
    store = Content.read(PLAIN).write(tmp_path / "g", change)
    assert not VALIDATOR.is_valid(json.loads((store / "zarr.json").read_text())["attributes"]["pastore"])
    with pytest.raises(pastore.CorruptStoreError, match="is invalid"):
        pastore.open(store)


@pytest.mark.parametrize("wrong", [0.0, -np.nan])
@pytest.mark.parametrize("group", ["edge_property_1", "edge_property_4", "index_in_property_1"])
def test_both_checkers_find_a_null_that_is_not_the_nan(tmp_path, group, wrong):
    content = Content.read(PLAIN)
    items = content.arrays[f"{group}/values"].reshape(-1)
    items[np.flatnonzero(np.isnan(items))[-1]] = wrong
    (problem,) = pastore.verify(content.write(tmp_path / "g"), deep=True).problems
    assert problem.array == f"{group}/values"
    with pytest.raises(FormatError, match="a null is not NaN"):
        check(tmp_path / "g")


def test_a_recorded_prefix_must_be_fit_for_a_label(tmp_path):
    store = Content.read(PLAIN).write(tmp_path / "g", recording({"sides": ["left", "\ud800"]}))
    with pytest.raises(pastore.CorruptStoreError, match="in the place of a prefix"):
        pastore.open(store)


def test_the_fields_of_version_3_mean_nothing_in_version_2(tmp_path):
    def change(manifest):
        manifest["reader_features"] = ["later"]
        manifest["graph"].update(input_record=7, default_combine="sum")
        column(manifest, "x").update(nan_nulls=True, dimension_names=True)

    store = Content.read(FOLDER_2 / "properties_forest").write(tmp_path / "g", change)
    assert_engine_reads(store, check(store))
    assert pastore.verify(store, deep=True).problems == []
