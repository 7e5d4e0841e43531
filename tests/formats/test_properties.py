"""Properties against the specification: what the golden stores cover, and intact but wrong stores."""

import numpy as np
import pytest
import zarr

import pastore
from formats.golden.graphs import FOLDER_2
from formats.reference_checker import check
from formats.reference_reader import FormatError, read_manifest
from tests.formats.test_version_2 import VALIDATOR
from tests.stores import built, path_of
from tools.fuzz.content import Content

STORE = FOLDER_2 / "properties"


def column(graph, name):
    return next(each for each in graph["edge_properties"] if each["name"] == name)


def test_the_store_uses_every_encoding():
    columns = read_manifest(STORE)["graph"]["edge_properties"]
    found = {(each["encoding"][0], each["type"] == "string", bool(each["nulls"])) for each in columns}
    assert found >= {(name, False, False) for name in ("plain", "packed", "dictionary")}
    assert found >= {
        ("plain", False, True),
        ("packed", False, True),
        ("plain", True, True),
        ("dictionary", True, True),
    }
    assert {each["encoding"][3] for each in columns if each["encoding"][0] == "packed"} > {1}
    assert any(each["zone"] for each in columns) and any(each["row"] for each in columns)


def test_every_field_of_a_column_is_required():
    manifest = read_manifest(FOLDER_2 / "properties_forest")
    for field in list(node := column(manifest["graph"], "kind")):
        value = node.pop(field)
        assert not VALIDATOR.is_valid(manifest), field
        node[field] = value


def test_a_step_need_not_fit_its_type():
    ends = {name: [np.iinfo(name).min, np.iinfo(name).max] * 2000 for name in ("int8", "int64", "uint64")}
    columns = {name: np.array(values, name) for name, values in ends.items()}
    with built([(0, 1)] * 4000, edge_properties=columns) as g:
        VALIDATOR.validate(manifest := read_manifest(path_of(g)))
        assert column(manifest["graph"], "int8")["encoding"] == ["packed", 1, -128, 255]
        assert check(path_of(g)).edge_properties == ends
        assert {name: found[:].tolist() for name, found in g.edge_properties.items()} == ends


def test_stock_zarr_reads_floats_and_rows_as_they_are():
    random = np.random.default_rng(0)
    features, count = random.random((5000, 100), np.float32), 300_000
    options = {"edge_properties": {"w": random.random(count)}, "vertex_properties": {"x": features}}
    with built(random.integers(5000, size=(count, 2)), **options) as g:
        info = g.info()
        for group in (zarr.open_group(path_of(g), mode="r"), g.zarr):
            assert np.array_equal(group[info["edge_properties"]["w"]["array"]][:], g.edge_properties["w"][:])
            stored = group[info["vertex_properties"]["x"]["array"]]
            assert stored.dtype == np.float32 and np.array_equal(stored[:], features)
            assert np.array_equal(stored[4321, 5:9], features[4321, 5:9])


@pytest.mark.parametrize(
    ("name", "array", "item", "bits"),
    [
        ("../rating", "packed", 0, 1),  # One more null.
        ("", "values", None, 1),  # A null's value.
        ("hash", "values", 7, 255),  # The dictionary's order.
        ("hash", "packed", 0, 7),  # A code beyond it.
        ("bits", "values", 0, 2),
        ("kind", "text", 0, 128),
        ('"checksum":"', "packed", -130, 255),  # The last offset.
        ("weight", "values", 2, 1),  # The copies then differ.
    ],
)
def test_both_checkers_find_a_wrong_column(tmp_path, name, array, item, bits):
    content = Content.read(STORE)
    group = f"edge_property_{column(content.graph, name)['number']}"
    if item is None:
        with pastore.open(STORE) as g:
            item = 8 * int(g.edge_properties[name][:].mask.argmax())
    data = content.arrays[f"{group}/{array}"].reshape(-1).view(np.uint8)
    data[item] = data[item] | bits if name == "hash" else data[item] ^ bits
    assert not pastore.verify(content.write(tmp_path / "g"), deep=True).ok
    with pytest.raises(FormatError):
        check(tmp_path / "g")


def test_both_checkers_find_wrong_starts(tmp_path):
    content = Content.read(STORE)
    content.arrays["index_in_starts/packed"][2] ^= 1
    (problem,) = pastore.verify(content.write(tmp_path / "g"), deep=True).problems
    assert problem.array == "index_in_starts/packed"
    with pytest.raises(FormatError, match="starts"):
        check(tmp_path / "g")


@pytest.mark.parametrize(
    "change",
    [
        lambda graph: column(graph, "byte").update(name="weight"),
        lambda graph: column(graph, "byte").update(type="int8"),
        lambda graph: column(graph, "x").update(row=1),
        lambda graph: column(graph, "constant").update(encoding=["packed", 0, 1 << 15, 1]),
        lambda graph: graph["index_properties"].reverse(),
        lambda graph: graph["index_properties"].append("absent"),
    ],
)
def test_descriptions_that_both_readers_refuse(tmp_path, change):
    content = Content.read(STORE)
    change(content.graph)
    with pytest.raises(pastore.CorruptStoreError, match="is invalid"):
        pastore.open(content.write(tmp_path / "g"))
    with pytest.raises(FormatError):
        check(tmp_path / "g")
