import copy
import pickle

import numpy as np
import pytest
import zarr

import pastore
from tests.stores import built, contents, path_of, run_python

STORES = {
    "several chunks": (pastore.preferential_attachment(100_001, 8), {}),
    "unlabelled": ([(1, 5), (1, 9), (9, 70), (70, 9), (3, 70)], {"labelled": False, "keep": [1, 9, 70]}),
    "strings": ([("a", "b"), ("b", "ç")], {"optimize": "size"}),
    "empty": ([], {"num_vertices": 0}),
}


@pytest.mark.parametrize("name", STORES)
def test_zarr_python_reads_the_bytes_of_the_files(name):
    source, options = STORES[name]
    with built(source, **options) as g:
        files = contents(path_of(g))
        shards = {path.removesuffix("/c/0"): data for path, data in files.items() if path.endswith("/c/0")}
        stock = zarr.open_group(path_of(g), mode="r")
        assert stock.attrs["pastore"]["graph"]["num_edges"] == g.num_edges
        for group in (stock, g.zarr):
            arrays = {path: node for path, node in group.members(None) if isinstance(node, zarr.Array)}
            assert arrays.keys() == shards.keys()
            assert arrays or not g.num_edges
            assert dict(group.attrs) == dict(stock.attrs)
            for path, array in arrays.items():
                expected = np.frombuffer(shards[path], array.dtype, array.shape[0])
                assert np.array_equal(array[:], expected)
                assert np.array_equal(array[len(expected) // 2 :], expected[len(expected) // 2 :])
            assert any(array.chunks < array.shape for array in arrays.values()) == (name == "several chunks")


def test_the_zarr_view_is_read_only():
    with built([(0, 1)]) as g:
        before, group = contents(path_of(g)), g.zarr
        for change in (
            lambda: group["checksums"].__setitem__(0, 1),
            lambda: group.attrs.update(note="x"),
            lambda: group.create_group("more"),
        ):
            with pytest.raises(ValueError, match=r"read.only"):
                change()
        # This is how zarr-python refuses on a store that supports no deletion.
        with pytest.raises(NotImplementedError):
            del group["checksums"]
        assert contents(path_of(g)) == before


def test_copies_have_mappings_of_their_own():
    with built([(0, 5), (5, 9)]) as g:
        array = g.zarr["checksums"]
        expected = array[:]
        copies = [copy.deepcopy(array), pickle.loads(pickle.dumps(g.zarr))["checksums"]]
        assert all(other.store == array.store and other.read_only for other in copies)
        g.close()
        assert all(np.array_equal(other[:], expected) for other in copies)
        with pytest.raises(ValueError, match="closed"):
            pickle.dumps(array)


def test_dask_reads_an_array_in_other_processes():
    script = """
        import sys, dask.array, pastore
        array = pastore.open(sys.argv[1]).zarr["checksums"]
        assert (dask.array.from_zarr(array).compute(scheduler="processes", num_workers=1) == array[:]).all()
        print(array.size)
    """
    with built([(0, 5), (5, 9)]) as g:
        assert int(run_python(script, path_of(g))) == g.zarr["checksums"].size > 0


def test_a_copy_checks_pages_as_its_graph_does_and_refuses_another_graph(tmp_path):
    path = tmp_path / "g"
    with pastore.build([("a", "b")], path) as g, pastore.open(path, verify="off") as trusting:
        checked, unchecked = (pickle.dumps(each.zarr["labels/text"]) for each in (g, trusting))
    shard = path / "labels/text/c/0"
    shard.write_bytes(shard.read_bytes().replace(b"a", b"A", 1))
    assert b"A" in pickle.loads(unchecked)[:].tobytes()
    with pytest.raises(pastore.CorruptStoreError):
        pickle.loads(checked)[:]
    pastore.build([("c", "d")], path, overwrite=True).close()
    with pytest.raises(ValueError, match="another graph"):
        pickle.loads(checked)
