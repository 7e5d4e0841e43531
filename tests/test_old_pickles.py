"""What release 1.1 pickled still loads, though the modules that it names have moved."""

import pickle

import pastore

# This is what that release wrote for a column, with `~` for a line's end.
COLUMN = (
    "cpastore.graph.columns~Property~(cpastore.graph.graph~_reopen~(ccopy_reg~_reconstructor~"
    "(cpastore.storage.location~Location~c__builtin__~object~NtR(dVpath~V{path}~sVstorage_options~(ds"
    "Vcache~NsVcache_bytes~I0~sbL{identity}L~I00~NI00~I00~tRVedge~Vweight~tR."
)


def test_a_column_and_its_graph(tmp_path):
    with pastore.build([(1, 2, 0.5)], tmp_path / "store", edge_properties=True) as g:
        identity = int(g.info()["identity"], 16)
    text = COLUMN.replace("~", "\n").format(path=tmp_path / "store", identity=identity)
    assert pickle.loads(text.encode())[:].tolist() == [0.5]


def test_the_class_of_a_subgraph(tmp_path):
    with pastore.build([(1, 2)], tmp_path / "store") as g:
        assert pickle.loads(b"cpastore.sampling.subgraph\nSubgraph\n.") is type(g.sample_subgraph([2], [1]))
