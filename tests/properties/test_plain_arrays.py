"""A plain column as zarr and xarray see it, and what updates make of the columns of earlier versions."""

import shutil

import numpy as np
import pytest
import zarr

import pastore
from formats.golden.graphs import FOLDER, FOLDER_2, FOLDER_3
from formats.reference_checker import check
from formats.reference_reader import read_manifest
from tests.stores import built, contents, path_of
from tools.web_server import WebServer

EDGES = [(0, 1), (1, 2), (2, 0), (2, 1)]


@pytest.fixture(scope="module")
def xarray():
    return pytest.importorskip("xarray")


def opened(xarray, store, group):
    return xarray.open_zarr(store, group=group, consolidated=False, chunks=None)


def same(found, column):
    """Whether a bare array has the column's values, and NaN for its nulls."""
    return np.array_equal(found, np.ma.filled(column, np.nan), equal_nan=True)


def holed(shape, dtype):
    """Its first value is a true zero, and its second is null."""
    values = np.ma.MaskedArray(np.arange(np.prod(shape), dtype=dtype).reshape(shape))
    values[1] = np.ma.masked
    return values


@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.parametrize("row", [(), (2,)])
@pytest.mark.parametrize("dtype", ["float16", "float32", "float64"])
def test_xarray_opens_floats_with_nulls(xarray, dtype, row, directed):
    edge = {"w": holed((4, *row), dtype)}
    vertex = {"x": holed((3, *row), dtype)}
    options = {"directed": directed, "index": "out", "index_properties": True}
    with built(EDGES, edge_properties=edge, vertex_properties=vertex, **options) as g:
        _, _, listed = g.neighbors_batch(g.vertices(), properties=["w"])
        index = "index_out" if directed else "index_both"
        expected = {
            "edge_property_0": ("edge", g.edge_properties["w"][:]),
            "vertex_property_0": ("vertex", vertex["x"]),
            f"{index}_property_0": (f"{index}_entry", listed["w"]),
        }
        for group, (dimension, column) in expected.items():
            for store in (path_of(g), g.zarr.store):
                values = opened(xarray, store, group)["values"]
                assert (values.dims[0], values.dtype) == (dimension, dtype)
                assert column.mask.any() and same(values.values, column)


def test_the_columns_of_a_store_merge_into_one_dataset(xarray):
    columns = {
        "x": np.eye(3),
        "bits": np.eye(3, 2, dtype=bool),
        "hash": np.array([-(2**63), 1, 2**63 - 1]),
        "none": np.ma.masked_all(3),
    }
    with built(EDGES, vertex_properties=columns, edge_properties={"w": holed(4, float)}) as g:
        groups = {name: info["group"] for name, info in g.info()["vertex_properties"].items()}
        groups["w"] = "edge_property_0"
        arrays = {name: opened(xarray, path_of(g), group)["values"] for name, group in groups.items()}
        merged = xarray.Dataset(arrays)
        assert (merged.sizes["vertex"], merged.sizes["edge"]) == (3, 4)
        assert np.isnan(merged["none"].values).all()
        for name in ("x", "bits", "hash"):
            assert merged[name].values.tolist() == columns[name].tolist()


def test_xarray_opens_a_remote_column(xarray, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with WebServer(FOLDER_3) as server, pastore.open(f"{server.url}/plain_columns") as g:
        found = opened(xarray, g.zarr.store, g.info()["vertex_properties"]["x"]["group"])
        assert same(found["values"].values, g.vertex_properties["x"][:])
        assert not [request for request in server.requests if "values/zarr.json" in request.name]


def test_a_null_and_a_nan_stay_apart_and_a_null_hides_a_zero():
    given = np.ma.MaskedArray([np.nan, 5.0, 1.0], [False, True, False])
    with built(EDGES, vertex_properties={"x": given}) as g:
        column = g.vertex_properties["x"]
        for found in (column[:], column[[0, 1, 2]]):
            assert found.mask.tolist() == [False, True, False]
            assert same(found.data, np.array([np.nan, 0.0, 1.0]))
    assert given.data[1] == 5.0


def test_a_store_with_no_plain_array_needs_no_feature():
    columns = {"count": np.ma.MaskedArray([1, 2, 3], [0, 1, 0]), "name": ["a", None, "c"]}
    with built(EDGES, vertex_properties=columns) as g:
        assert g.info()["format_version"] == 2
    with built([], edge_properties={"w": np.empty(0)}) as g:
        assert g.info()["format_version"] == 2


@pytest.mark.parametrize("golden", [FOLDER / "strings", FOLDER_2 / "indexed", FOLDER_2 / "properties"])
def test_an_earlier_store_takes_a_new_column_and_gives_it_up_again(tmp_path, golden):
    store = shutil.copytree(golden, tmp_path / "g")
    old = check(golden)
    added = holed(len(old.vertices), float)
    with pastore.update(store, vertex_properties={"new": added}) as g:
        assert g.info()["format_version"] == 3
        assert same(zarr.open_group(store, mode="r")[g.info()["vertex_properties"]["new"]["array"]][:], added)
    assert check(store).edge_properties == old.edge_properties
    assert pastore.verify(store, deep=True).problems == []
    pastore.update(store, drop="new").close()
    assert contents(store) == contents(golden)


def test_a_copy_of_an_earlier_column_needs_no_feature(tmp_path):
    store = shutil.copytree(FOLDER_2 / "properties", tmp_path / "g")
    pastore.update(store, index_properties=["", "x"]).close()
    assert read_manifest(store)["format_version"] == 2
    assert check(store) == check(FOLDER_2 / "properties")
    assert pastore.verify(store, deep=True).problems == []


def test_an_update_of_the_edges_renews_the_earlier_columns(tmp_path, xarray):
    store = shutil.copytree(FOLDER_2 / "properties", tmp_path / "g")
    with pastore.update(store, remove_edges=check(store).edges[:1]) as g:
        for owner, columns in (("edge", g.edge_properties), ("vertex", g.vertex_properties)):
            group = g.info()[f"{owner}_properties"]["x"]["group"]
            assert same(opened(xarray, store, group)["values"].values, columns["x"][:])
