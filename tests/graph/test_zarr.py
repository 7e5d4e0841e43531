import numpy as np
import pytest
import zarr

import pastore
from tests.stores import built, contents, path_of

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
