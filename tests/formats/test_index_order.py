"""The feature `index_order`: its golden stores, other Zarr readers, and orders that break its rules."""

import json

import numpy as np
import pytest

import pastore
from formats.golden.graphs import FOLDER_3
from formats.reference_checker import check
from formats.reference_index import pack
from formats.reference_reader import FormatError, read_manifest
from tests.formats.test_version_3 import VALIDATOR
from tests.stores import built, path_of
from tools.fuzz.content import Content

DIRECTED = FOLDER_3 / "index_order"
FOREST = FOLDER_3 / "index_order_forest"


def test_the_example_of_the_specification():
    values = np.ma.MaskedArray([30, 0, 10, 30, 10], [0, 1, 0, 0, 0])
    edges = [(0, target) for target in (2, 5, 5, 7, 9)]
    with built(edges, edge_properties={"key": values}, index="out", index_order=["key"]) as g:
        assert read_manifest(path_of(g))["graph"]["index_order_bits"] == [15]
        stored = g.zarr["index_order_out/packed"][:2].tobytes()
        assert stored == pack([(position, 3) for position in (2, 4, 0, 3, 1)])
        check(path_of(g))


def test_the_golden_stores_have_wide_lists_and_keys_of_every_encoding():
    encodings = set()
    for store in FOLDER_3.glob("index_order*/"):
        with pastore.open(store) as g:
            described = [g.info()["edge_properties"][name] for name in g.info()["index_order"]]
        encodings |= {(each["encoding"], each["type"] == "string") for each in described}
    assert encodings == {
        ("packed", False),
        *((encoding, is_text) for encoding in ("plain", "dictionary") for is_text in (False, True)),
    }
    with pastore.open(DIRECTED) as g:
        for degrees in g.out_degree(), g.in_degree():
            assert {0, 1, 2} < set(degrees.tolist()) and degrees.max() > 256


def test_zarr_and_xarray_read_a_key():
    xarray = pytest.importorskip("xarray")
    with pastore.open(FOREST) as g:
        offsets, _, columns = g.neighbors_batch(g.vertices(), properties=["score"])
        lists = np.split(columns["score"].filled(np.nan), offsets[1:-1])
        expected = np.concatenate([np.sort(values) for values in lists])
        assert np.array_equal(g.zarr["index_order_both_property_0/values"][:], expected, equal_nan=True)
        for store in FOREST, g.zarr.store:
            found = xarray.open_zarr(
                store, group="index_order_both_property_0", consolidated=False, chunks=None
            )
            assert found["values"].dims == ("index_order_both_entry",)
            assert np.array_equal(found["values"].values, expected, equal_nan=True)


@pytest.mark.parametrize(
    "array",
    [
        "index_order_in/packed",
        "index_order_out_starts/packed",
        "index_order_out_offsets/packed",
        "index_order_in_property_1/packed",
        "index_order_out_property_2/text",
    ],
)
def test_both_checkers_find_a_wrong_bit(tmp_path, array):
    content = Content.read(DIRECTED)
    content.arrays[array][np.flatnonzero(content.arrays[array])[-1]] ^= 1
    store = content.write(tmp_path / "g")
    order = "_".join(array.split("/")[0].split("_")[:3])
    (problem,) = pastore.verify(store, deep=True).problems
    assert problem.array.startswith(order)
    with pytest.raises(FormatError, match=order):
        check(store)


def test_both_checkers_find_a_key_with_the_other_zero(tmp_path):
    content = Content.read(FOREST)
    values = content.arrays["index_order_both_property_0/values"]
    values[np.flatnonzero(values == 0)[0]] *= -1
    store = content.write(tmp_path / "g")
    assert not pastore.verify(store, deep=True).ok
    with pytest.raises(FormatError, match="a key differs"):
        check(store)


def test_both_checkers_find_keys_in_another_order(tmp_path):
    store = Content.read(DIRECTED).write(
        tmp_path / "g", lambda manifest: manifest["graph"]["index_order"].reverse()
    )
    assert not pastore.verify(store, deep=True).ok
    with pytest.raises(FormatError, match="wrong positions"):
        check(store)


@pytest.mark.parametrize(
    "change",
    [
        lambda manifest: manifest["writer_features"].remove("index_order"),
        lambda manifest: manifest["graph"].pop("index_order"),
        lambda manifest: manifest["graph"].pop("index_order_bits"),
        lambda manifest: manifest["graph"]["index_order"].pop(),
        lambda manifest: manifest["graph"]["index_order"].append("kind"),
        lambda manifest: manifest["graph"]["index_order"].append("absent"),
        lambda manifest: manifest["graph"]["index_order_bits"].pop(),
        lambda manifest: manifest["graph"].update(index_order_bits=[8, 8]),
    ],
)
def test_manifests_that_both_readers_refuse(tmp_path, change):
    store = Content.read(DIRECTED).write(tmp_path / "g", change)
    with pytest.raises(pastore.CorruptStoreError, match="is invalid"):
        pastore.open(store)
    with pytest.raises(FormatError):
        check(store)


@pytest.mark.parametrize(
    "fields",
    [
        {"index_order": "kind"},
        {"index_order": ["kind", 1]},
        {"index_order": ["kind", ["day"]]},
        {"index_order": None},
        {"index_order_bits": 7},
        {"index_order_bits": [-1, 5]},
        {"index_order_bits": [True, "5"]},
    ],
    ids=json.dumps,
)
def test_manifests_that_the_schema_and_the_engine_refuse(tmp_path, fields):
    store = Content.read(DIRECTED).write(tmp_path / "g", lambda manifest: manifest["graph"].update(fields))
    assert not VALIDATOR.is_valid(read_manifest(store))
    with pytest.raises(pastore.CorruptStoreError, match="is invalid"):
        pastore.open(store)
