"""What both loaders put in a batch, and what PyTorch Geometric's models and examples expect of a loader."""

import copy
import pickle

import numpy as np
import pytest
import torch

import pastore
from pastore.native.jit import KERNELS
from tests.pyg.support import (
    Data,
    GraphSAGE,
    HeteroData,
    LinkNeighborLoader,
    NeighborLoader,
    NumNeighbors,
    edges_of,
    forking,
)
from tests.stores import built

EDGES = [
    (0, 1, 1.0),
    (1, 0, 2.0),
    (1, 2, 3.0),
    (2, 2, 4.0),
    (2, 3, 5.0),
    (3, 4, 6.0),
    (4, 5, 7.0),
    (5, 4, 8.0),
]
X = torch.eye(6)

both_loaders = pytest.mark.parametrize("loader_type", [NeighborLoader, LinkNeighborLoader])


@pytest.fixture(scope="module")
def g():
    columns = {"x": X.numpy(), "y": np.arange(6)}
    with built(
        EDGES, edge_properties=True, vertex_properties=columns, index="in", index_properties=True
    ) as g:
        yield g


def first(loader):
    return next(iter(loader))


@both_loaders
@pytest.mark.parametrize("edge_ids", [True, False])
def test_a_bidirectional_batch_keeps_each_edges_own_values(g, loader_type, edge_ids):
    (batch,) = loader_type(g, [-1], subgraph_type="bidirectional", batch_size=8, edge_ids=edge_ids)
    assert edges_of(batch, "weight") == sorted([*EDGES, (2, 1, 3.0), (3, 2, 5.0), (4, 3, 6.0)])
    if edge_ids:
        assert g.edge_properties["weight"][batch.e_id.numpy()].tolist() == batch.weight.tolist()


@both_loaders
@pytest.mark.parametrize("edge_ids", [True, False])
def test_an_undirected_loop_is_one_edge(loader_type, edge_ids):
    with built([(0, 0, 1.0), (0, 0, 2.0), (0, 1, 3.0)], edge_properties=True, directed=False) as g:
        view = g.filter(g.edge_properties["weight"] > 1)
        options = {"batch_size": 3, "edge_ids": edge_ids}
        expected = [(0, 0, 1.0), (0, 0, 2.0), (0, 1, 3.0), (1, 0, 3.0)]
        assert edges_of(first(loader_type(g, [-1], **options)), "weight") == expected
        assert edges_of(first(loader_type(g, [3], **options)), "weight") == expected
        assert edges_of(first(loader_type(view, [-1], **options)), "weight") == expected[1:]


@both_loaders
def test_edge_features_need_no_ids(g, loader_type):
    def reverse(out):
        out.row, out.col, out.edge = out.row.flip(0), out.col.flip(0), out.edge.flip(0)
        return out

    options = {"edge_properties": {"a": "weight", "b": "weight"}, "transform_sampler_output": reverse}
    (batch,) = loader_type(g, [-1], batch_size=8, edge_ids=False, **options)
    assert edges_of(batch, "a") == edges_of(batch, "b") == EDGES
    assert "e_id" not in batch


@both_loaders
def test_forms_of_arguments(g, loader_type):
    for hops in (NumNeighbors([-1, 0]), torch.tensor([-1, 0]), (-1, 0)):
        assert edges_of(first(loader_type(g, hops, batch_size=8)), "weight") == EDGES
    renamed = {"edge_properties": {"edge_weight": "weight"}, "weight_attr": "edge_weight"}
    assert edges_of(first(loader_type(g, [2], batch_size=8, **renamed)), "edge_weight") == EDGES
    typed = {("user", "rates", "film"): [1]}
    for data, hops in ((g, typed), (g, NumNeighbors(typed)), (HeteroData(), [1])):
        with pytest.raises(TypeError, match="no types of nodes or edges"):
            loader_type(data, hops)


@both_loaders
@pytest.mark.parametrize("filter_per_worker", [True, False])
def test_a_transform_that_is_set_later_is_given_the_features(g, loader_type, filter_per_worker):
    loader = loader_type(g, [1], filter_per_worker=filter_per_worker)
    other = copy.copy(loader)
    loader.transform = lambda batch: ("one", torch.equal(batch.x, X[batch.n_id]))
    other.transform = lambda batch: ("other", len(batch.weight) == batch.num_edges)
    assert (first(loader), first(other)) == (("one", True), ("other", True))
    loader.transform = None
    assert type(first(loader)) is Data


@both_loaders
def test_batches_have_what_is_set_on_the_data(g, loader_type):
    loader = loader_type(g, [1], batch_size=2)
    loader.data.y = -torch.arange(6)
    loader.data.x[:, 0] = 7
    loader.data.update(
        {"name": np.array(list("abcdef")), "z": np.arange(6) * 2, "scale": 3, "same": list(range(6))}
    )
    loader.data.n_id = torch.arange(6)
    loader.data.num_nodes = 6
    for batch in pickle.loads(pickle.dumps(loader)):
        assert torch.equal(batch.y, -batch.n_id) and torch.equal(batch.z, 2 * batch.n_id)
        assert (batch.x[:, 0] == 7).all() and torch.equal(batch.x[:, 1:], X[batch.n_id, 1:])
        assert batch.same == batch.n_id.tolist()
        assert batch.name == ["abcdef"[vertex] for vertex in batch.n_id] and batch.scale == 3
    loader = loader_type(g, [1])
    del loader.data.x, loader.data.weight
    loader.data.y = None
    assert not {"x", "y", "weight"} & set(first(loader).keys())


def test_what_batches_could_not_use_is_refused(g):
    loader = NeighborLoader(g, [1])
    refused = {
        "x": torch.ones(5, 6),
        "num_nodes": 7,
        "edge_index": torch.tensor([[0], [1]]),
        "weight": torch.ones(6),
        "edge_attr": torch.ones(8),
    }
    for key, value in refused.items():
        with pytest.raises(ValueError, match=key):
            setattr(loader.data, key, value)
    for key in ("edge_index", "weight"):
        with pytest.raises(AttributeError, match=key):
            loader.data[key]
    with pytest.raises(AttributeError, match="cannot be replaced"):
        loader.data = Data(x=X)


def test_only_the_features_that_are_read_are_held():
    x = np.ones((5000, 20), np.float32)
    with built([(0, 1)], num_vertices=5000, vertex_properties={"x": x}) as g:
        loader = NeighborLoader(copy.copy(g), [1], [1])
        data = loader.data
        assert (data.num_nodes, data.num_edges, data.num_features, "x" in data) == (5000, 1, 20, True)
        assert first(loader).x.shape == (2, 20) and repr(data)
        assert len(pickle.dumps(loader)) < x.nbytes / 10
        assert np.array_equal(data.x, x)


@pytest.mark.parametrize("cache", [False, True])
def test_layerwise_inference(g, cache):
    torch.manual_seed(0)
    model = GraphSAGE(6, 4, 2).eval()
    ends = torch.tensor([edge[:2] for edge in EDGES]).T
    loader = NeighborLoader(g, [1, 1], batch_size=4)
    loader.node_sampler.num_neighbors = [-1]
    assert (len(loader), loader.node_sampler.num_neighbors.values) == (2, [-1])
    torch.testing.assert_close(model.inference(loader, cache=cache), model(X, ends))
    kept = torch.tensor([1, 2, 4, 5])
    view = g.subgraph(kept.numpy())
    expected = model(X[kept], torch.tensor([[0, 1, 2, 3], [1, 1, 3, 2]]))
    torch.testing.assert_close(model.inference(NeighborLoader(view, [-1]), cache=cache), expected)


def test_a_loader_that_an_earlier_release_pickled(g):
    loader = NeighborLoader(g, [-1], batch_size=6)
    features = loader.data.stored_features
    features._transform = Data.to_dict
    vars(loader).update(data=Data(num_nodes=6, z=-X), transform=features)
    for name in ("columns", "disjoint", "time", "latest"):
        delattr(loader.node_sampler, name)
    pickled = pickle.dumps(loader, protocol=2).replace(b"pyg._node_loader\n", b"pyg._loaders\n")
    batch = first(pickle.loads(pickled))
    assert torch.equal(batch["x"], X) and torch.equal(batch["z"], -X)


def loaded_kernels():
    return {kernel.name for kernel in KERNELS if kernel.func is not kernel._first_target}


@forking
@both_loaders
def test_forked_workers_inherit_the_kernels(loader_type):
    def epoch(loader):
        torch.manual_seed(0)
        return list(loader), torch.rand(1).item()

    with built(
        pastore.preferential_attachment(100, 3), index="in", vertex_properties={"y": np.arange(100)}
    ) as g:
        for kernel in KERNELS:
            kernel._aim_at(kernel._first_target)
        options = {"batch_size": 50, "shuffle": True, "num_workers": 1, "multiprocessing_context": "fork"}
        loader = loader_type(
            g, [2, 2], transform=lambda batch: (loaded_kernels(), batch.n_id.tolist()), **options
        )
        batches, later_draw = epoch(loader)
        assert set() < batches[-1][0] <= loaded_kernels()
        # Only the first epoch has a rehearsal, which must leave torch's generator as it was.
        assert epoch(loader) == (batches, later_draw)
