import pickle
import warnings

import numpy as np
import pyarrow as pa
import pytest
import torch
from scipy import sparse

with warnings.catch_warnings():
    # It uses parts of torch that are deprecated.
    warnings.simplefilter("ignore")
    from torch_geometric.nn import GraphSAGE, TransformerConv

import pastore
from pastore.pyg import LinkNeighborLoader, NeighborLoader, _arguments
from tests.query.sampling.support import assert_frequencies
from tests.stores import built, run_python

SIZE = 60
# Torch advises against more workers than cores, and Python against forking a process that has threads.
pytestmark = pytest.mark.filterwarnings(
    "ignore:This DataLoader will create", "ignore:.*fork.*:DeprecationWarning"
)


@pytest.fixture(scope="module", params=[{}, {"index": "in"}, {"index": "in", "index_ids": True}], ids=str)
def small(request):
    """A multigraph with self-loops, whose labels are not its indices, and the arrays that made it."""
    random = np.random.default_rng(0)
    ends, x, attributes = (
        random.integers(SIZE, size=(2, 240)),
        random.random((SIZE, 4)),
        random.random((240, 3)),
    )
    with built(
        tuple(7 * ends + 1),
        vertices=7 * np.arange(SIZE) + 1,
        vertex_properties={"x": x, "y": np.arange(SIZE) % 3},
        edge_properties={"edge_attr": attributes, "row": np.arange(240)},
        **request.param,
    ) as g:
        yield g, *map(torch.from_numpy, (ends, x, attributes))


def test_graphsage_learns_cora(data):
    cora = np.load(data / "graphs" / "cora.npz")
    links, words = (
        sparse.csr_array(
            tuple(cora[f"{name}_{part}"] for part in ("data", "indices", "indptr")), cora[f"{name}_shape"]
        )
        for name in ("adj", "attr")
    )
    columns = {"x": words.toarray(), "y": cora["labels"].astype(np.int64)}
    torch.manual_seed(0)
    order, model = torch.randperm(2708), GraphSAGE(1433, 32, 2, 7, dropout=0.5)
    optimizer = torch.optim.Adam(model.parameters(), 0.01, weight_decay=5e-4)
    with built(links.nonzero(), directed=False, dedupe=True, index="in", vertex_properties=columns) as g:
        loader = NeighborLoader(g, [10, 5], order[:1200], batch_size=200, shuffle=True)
        for batch in (batch for _ in range(5) for batch in loader):
            optimizer.zero_grad()
            out = model(batch.x, batch.edge_index)[: batch.batch_size]
            torch.nn.functional.cross_entropy(out, batch.y[: batch.batch_size]).backward()
            optimizer.step()
        (held_out,) = NeighborLoader(g, [-1, -1], order[1200:], batch_size=2708)
    guesses = model.eval()(held_out.x, held_out.edge_index).argmax(1)[: held_out.batch_size]
    assert (guesses.numpy() == cora["labels"][order[1200:]]).mean() >= 0.8


def test_with_all_neighbours_a_batch_gives_the_output_of_the_whole_graph(small):
    g, ends, x, attributes = small
    torch.manual_seed(0)
    first, second = (TransformerConv(4, 4, edge_dim=3).double() for _ in range(2))

    def model(x, edge_index, edge_attr):
        return second(first(x, edge_index, edge_attr).tanh(), edge_index, edge_attr)

    whole, seeds = model(x, ends, attributes), [*range(SIZE), 59, 59]
    batches = list(NeighborLoader(g, [-1, -1], seeds, batch_size=7))
    parts = [model(batch.x, batch.edge_index, batch.edge_attr)[: batch.batch_size] for batch in batches]
    torch.testing.assert_close(torch.cat(parts), whole[seeds])


def test_what_a_batch_holds(small):
    g, ends, x, _ = small
    mask = np.arange(SIZE) % 2 == 1
    loader = NeighborLoader(
        g, [2, 2], mask, batch_size=8, shuffle=True, transform=lambda b: b.update({"z": -b.x})
    )
    batches = list(loader)
    assert sorted(torch.cat([batch.input_id for batch in batches]).tolist()) == list(range(1, SIZE, 2))
    for batch in batches:
        assert batch.validate()
        assert torch.equal(batch.n_id[: batch.batch_size], batch.input_id)
        assert torch.equal(batch.z, -x[batch.n_id]) and torch.equal(batch.y, batch.n_id % 3)
        assert torch.equal(batch.n_id[batch.edge_index], ends[:, batch.row])
        assert np.array_equal(g.by_index.endpoints(batch.e_id.numpy()), ends[:, batch.row])
        assert (sum(batch.num_sampled_nodes), sum(batch.num_sampled_edges)) == (
            batch.num_nodes,
            batch.num_edges,
        )
        assert batch.edge_index[1].bincount().max() <= 2
    chosen = {"vertex_properties": {"label": "y"}, "edge_properties": False, "edge_ids": False}
    batch = next(iter(NeighborLoader(g, [3], subgraph_type="bidirectional", batch_size=9, **chosen)))
    assert batch.is_undirected() and "label" in batch and not {"x", "y", "row", "e_id"} & set(batch.keys())


def test_torch_decides_the_draw(small):
    def epochs():
        torch.manual_seed(1)
        loader = NeighborLoader(small[0], [1, 1], batch_size=SIZE)
        return [batch.e_id.tolist() for _ in range(2) for batch in loader]

    first, second = epochs()
    assert first != second and epochs() == [first, second]


def test_workers_under_fork_and_spawn(small):
    if not small[0].info()["index_ids"]:
        pytest.skip("one store will do, as each process takes seconds to start")

    def draws(context, workers):
        torch.manual_seed(2)
        options = {"batch_size": 2, "num_workers": workers, "multiprocessing_context": context}
        batches = list(NeighborLoader(small[0], [2, 2], [5, 6] * 4, **options))
        assert all(torch.equal(batch.x, small[2][batch.n_id]) for batch in batches)
        options |= {"batch_size": 100, "num_workers": 1}
        batches += LinkNeighborLoader(small[0], [2], neg_sampling_ratio=1, **options)
        return [tuple(batch.e_id.tolist()) for batch in batches]

    assert len(set(draws("fork", 2))) == 7
    assert draws("spawn", 1) == draws("fork", 1)


def test_links(small):
    g, ends, x, _ = small
    stored = torch.from_numpy(np.array(g.by_index.endpoints(np.arange(g.num_edges))))
    for given, expected in ((None, stored), (ends[:, :50], ends[:, :50])):
        labels = torch.arange(expected.size(1)) + 1
        batches = list(
            LinkNeighborLoader(g, [-1], given, labels, neg_sampling="binary", batch_size=16, shuffle=True)
        )
        assert sorted(torch.cat([batch.input_id for batch in batches]).tolist()) == list(range(len(labels)))
        for batch in batches:
            links, count = batch.n_id[batch.edge_label_index], len(batch.input_id)
            assert torch.equal(links[:, :count], expected[:, batch.input_id]) and links.size(1) == 2 * count
            assert batch.edge_label.tolist() == labels[batch.input_id].tolist() + [0] * count
            assert sorted(batch.row.tolist()) == torch.isin(ends[1], links).nonzero().ravel().tolist()
            assert torch.equal(batch.x, x[batch.n_id])
    batch = next(
        iter(LinkNeighborLoader(g, [1], ends, neg_sampling={"mode": "triplet", "amount": 3}, batch_size=5))
    )
    assert torch.equal(batch.n_id[torch.stack([batch.src_index, batch.dst_pos_index])], ends[:, :5])
    assert batch.dst_neg_index.shape == (5, 3)


def test_the_links_of_a_store_are_not_held_in_memory():
    with built(pastore.preferential_attachment(20_000, 5)) as g:
        loader = LinkNeighborLoader(g, [1], batch_size=10)
        assert len(loader) == -(-g.num_edges // 10)
        # This is what a spawned worker is sent.
        assert len(pickle.dumps(loader.collate_fn)) < g.num_edges


def test_sampling_by_weight():
    torch.manual_seed(0)
    with built([(1, 0), (2, 0), (3, 0)], edge_properties={"w": np.array([1, 0, 3])}) as g:
        (batch,) = NeighborLoader(g, [1], [0] * 2000, weight_attr="w", batch_size=2000)
    assert_frequencies(batch.w.tolist(), {1: 0.25, 3: 0.75})


def test_nulls_strings_and_times():
    days = np.array(["1970-01-03", "1970-01-05"], "datetime64[D]")
    table = pa.table({"id": [0, 1], "y": [4, None], "score": [None, 0.5], "name": ["a", None], "day": days})
    with built([(1, 0)], vertex_properties=table) as g:
        (batch,) = NeighborLoader(g, [1], [0])
    assert (batch.y.tolist(), batch.y_present.tolist()) == ([4, -1], [True, False])
    assert (batch.name, batch.day.tolist(), batch.score.isnan().tolist()) == (
        ["a", None],
        [2, 4],
        [True, False],
    )


@pytest.mark.parametrize("size", [1, 4, 1000, 70_000])
def test_a_shuffle_that_lists_nothing(size, monkeypatch):
    monkeypatch.setattr(_arguments, "_MOST_LISTED", 0)
    torch.manual_seed(0)
    with built([], num_vertices=size) as g:
        loader = NeighborLoader(g, [1], batch_size=size, shuffle=True)
        first, second = (batch.n_id.numpy() for _ in range(2) for batch in loader)
    assert np.array_equal(np.sort(first), np.arange(size))
    for other in (np.arange(size), np.roll(first, 1), second) if size >= 1000 else ():
        assert abs(np.corrcoef(first, other)[0, 1]) < 4 / size**0.5


@pytest.mark.parametrize("loader", [NeighborLoader, LinkNeighborLoader])
def test_no_argument_is_ignored(small, loader):
    times = "input_time" if loader is NeighborLoader else "edge_label_time"
    refused = {
        "replace": True,
        "temporal_strategy": "last",
        "directed": False,
        "subgraph_type": "induced",
        "neighbor_sampler": object(),
        "collate_fn": list,
        "custom_cls": dict,
        times: torch.ones(SIZE),
    }
    for name, value in refused.items():
        with pytest.raises(ValueError, match=name):
            loader(small[0], [1], **{name: value})
    with pytest.raises(TypeError, match="colour"):
        loader(small[0], [1], colour=1)
    with pytest.raises(TypeError, match="num_neighbors"):
        loader(small[0], {("a", "to", "b"): [1]})
    with pytest.raises(KeyError, match="edge_attr"):
        loader(small[0], [1], weight_attr="weight")
    for name in ("row", "edge_index"):
        with pytest.raises(ValueError, match="two attributes"):
            loader(small[0], [1], vertex_properties={name: "y"})


def test_inputs_are_checked(small):
    for error, nodes in (
        *((IndexError, [SIZE]), (IndexError, torch.tensor([-1])), (ValueError, [[0]]), (ValueError, [True])),
        *((TypeError, "paper"), (TypeError, ("paper", None)), (TypeError, [0.5])),
    ):
        with pytest.raises(error, match="input_nodes"):
            NeighborLoader(small[0], [1], nodes)
    with pytest.raises(ValueError, match="shape"):
        LinkNeighborLoader(small[0], [1], small[1].T)
    with pytest.raises(ValueError, match="3 labels for 240"):
        LinkNeighborLoader(small[0], [1], edge_label=torch.ones(3))
    with pytest.raises(TypeError, match=r"pastore\.open"):
        NeighborLoader(pastore, [1])


def test_without_the_extra_the_error_gives_its_command():
    script = """
        import sys
        sys.modules["torch_geometric"] = None
        try:
            import pastore.pyg
        except ImportError as error:
            print(error)
    """
    assert "pip install torch torch_geometric" in run_python(script)
