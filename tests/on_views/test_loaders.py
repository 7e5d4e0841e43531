import pickle
import warnings

import pytest
import torch

with warnings.catch_warnings():
    # It uses parts of torch that are deprecated.
    warnings.simplefilter("ignore")
    import torch_geometric  # noqa: F401

from pastore.pyg import LinkNeighborLoader, NeighborLoader


def edges_of(batch):
    sources, targets = batch.n_id[batch.edge_index].tolist()
    return sorted(zip(sources, targets, batch.row.tolist(), batch.weight.tolist(), batch.kind))


def test_nodes(case):
    found, expected = (next(iter(NeighborLoader(g, [-1, -1], batch_size=9))) for g in case)
    assert edges_of(found) == edges_of(expected)
    assert case.view.edge_properties["row"][found.e_id.numpy()].tolist() == found.row.tolist()
    for name in case.oracle.vertex_properties:
        values = case.oracle.by_index.vertex_properties[name][found.n_id.numpy()]
        assert list(found[name]) == [-1 if value is None else value for value in values.tolist()]


def test_the_links_are_the_views_edges_and_negatives_its_vertices(case):
    loader = LinkNeighborLoader(case.view, [1], batch_size=100, neg_sampling_ratio=2)
    links = []
    for batch in pickle.loads(pickle.dumps(loader)):
        assert batch.n_id.max() < len(case.oracle)
        links += batch.n_id[batch.edge_label_index[:, batch.edge_label == 1]].T.tolist()
    edges = case.view.by_index.to_arrow(properties=False).to_pydict()
    # An undirected link comes either way round.
    ends = list if case.view.directed else sorted
    assert list(map(ends, links)) == list(map(ends, zip(*edges.values())))
    assert len(links) == case.oracle.num_edges


@pytest.mark.filterwarnings("ignore:This DataLoader will create", "ignore:.*fork.*:DeprecationWarning")
def test_a_worker_samples_a_view(store_of_kind):
    g = store_of_kind("integers")
    view = g.filter(g.edge_properties["row"] < 100)
    batches = NeighborLoader(view, [-1], batch_size=16, num_workers=1, multiprocessing_context="fork")
    assert torch.cat([batch.row for batch in batches]).sort().values.tolist() == list(range(100))
