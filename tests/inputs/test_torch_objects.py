"""Tensors of every layout and type, and PyTorch Geometric's graphs."""

import numpy as np
import pytest

import pastore
from pastore.columns import conversion
from pastore.errors import InputError
from tests.inputs.support import read

torch = pytest.importorskip("torch")
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "ignore::DeprecationWarning")

RING = [(0, 1), (1, 2), (2, 3), (3, 0)]
MATRIX = torch.tensor([[0, 1.5, 0, 0], [0, 0, 0, 0], [2, 0, 0, 3], [0, 0, 0.5, 0]])
LAYOUTS = {
    "coo": lambda dense: dense.to_sparse(),
    "uncoalesced": lambda dense: (dense / 2).T.to_sparse().t() + (dense / 2).to_sparse(),
    "csr": lambda dense: dense.to_sparse_csr(),
    "csc": lambda dense: dense.to_sparse_csc(),
    "bsr": lambda dense: dense.to_sparse_bsr((2, 2)),
    "bsc": lambda dense: dense.to_sparse_bsc((2, 2)),
}


@pytest.fixture
def geometric():
    return pytest.importorskip("torch_geometric")


def features(tensor, folder):
    with pastore.build(RING, folder / "g", overwrite=True, vertex_properties={"x": tensor}) as g:
        return g.vertex_properties["x"][:]


@pytest.mark.parametrize("layout", LAYOUTS)
def test_sparse_tensors(tmp_path, monkeypatch, layout):
    monkeypatch.setattr(conversion, "PIECE_BYTES", 100)
    for dense in MATRIX, MATRIX.bfloat16(), MATRIX.clone().requires_grad_():
        assert features(LAYOUTS[layout](dense), tmp_path).tolist() == MATRIX.tolist()
    with pastore.build(LAYOUTS[layout](MATRIX), tmp_path / "h", edge_properties=True) as g:
        assert g.to_scipy(weight="weight").toarray().tolist() == MATRIX.tolist()


def test_other_layouts(tmp_path):
    quantized = torch.quantize_per_tensor(MATRIX, 0.5, 0, torch.qint8)
    for tensor in MATRIX.to_sparse(1), quantized:
        assert features(tensor, tmp_path).tolist() == MATRIX.tolist()
    assert features(MATRIX[2].to_sparse(), tmp_path).tolist() == MATRIX[2].tolist()


@pytest.mark.parametrize("name", ["bfloat16", "float8_e4m3fn", "float8_e5m2"])
def test_narrow_floats(tmp_path, name):
    narrow = MATRIX.to(getattr(torch, name))
    found = features(narrow, tmp_path)
    assert (found.dtype, found.tolist()) == (np.float32, MATRIX.tolist())
    with pytest.raises(InputError, match="labels"):
        read((narrow[1], narrow[1]))


def test_tensors_that_cannot_be_stored(tmp_path):
    nested = torch.nested.nested_tensor([torch.ones(size) for size in (1, 2, 3, 4)], layout=torch.jagged)
    for tensor in nested, MATRIX.to("meta"), torch.ones(4, 2, 2).to_sparse(), MATRIX.cfloat():
        with pytest.raises(InputError, match="'x'"):
            features(tensor, tmp_path)


def test_data(tmp_path, caplog, geometric):
    data = geometric.data.Data(
        x=MATRIX.to_sparse(),
        edge_index=torch.tensor([[2, 0], [0, 1]]),
        edge_attr=torch.tensor([[1, 2], [3, 4]]),
        name=list("abcd"),
        y=torch.tensor([7]),
    )
    with pastore.build(data, tmp_path / "g", edge_properties=True, vertex_properties=True) as g:
        assert (len(g), g.num_edges, g.directed) == (4, 2, True)
        assert g.edge_properties["edge_attr"][g.edge_id(2, 0)].tolist() == [1, 2]
        found = {name: column[:].tolist() for name, column in g.vertex_properties.items()}
    assert found == {"x": MATRIX.tolist(), "name": list("abcd")}
    assert "'y' cannot be stored" in caplog.text
    assert read(data)[:2] == ([(2, 0), (0, 1)], {0, 1, 2, 3})


def test_other_forms_of_data(geometric):
    edge_index = torch.tensor(RING).T.contiguous()
    data = geometric.data
    transposed = geometric.transforms.ToSparseTensor(layout=torch.sparse_csr)
    for source in (
        data.Data(edge_index=edge_index),
        data.Data(edge_index=geometric.EdgeIndex(edge_index)),
        geometric.EdgeIndex(edge_index),
        transposed(data.Data(edge_index=edge_index, num_nodes=4)),
        data.TemporalData(src=edge_index[0], dst=edge_index[1], t=torch.arange(4)),
        data.Batch.from_data_list([data.Data(edge_index=edge_index, num_nodes=4)]),
    ):
        assert sorted(read(source).edges) == RING


def test_data_that_is_refused(geometric):
    data = geometric.data
    edge_index = torch.tensor([[0], [5]])
    for source, cause in (
        (data.HeteroData(), "to_homogeneous"),
        (data.Data(x=MATRIX), "no edge_index"),
        (data.Data(x=MATRIX, edge_index=edge_index), "vertex 5, but num_nodes is 4"),
        (data.Data(edge_index=edge_index.T, num_nodes=9), r"shape \(2, m\)"),
        ([data.Data(edge_index=edge_index)], "from_data_list"),
    ):
        with pytest.raises(InputError, match=cause):
            read(source)
