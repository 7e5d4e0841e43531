"""`LinkNeighborLoader` in time, with disjoint subgraphs, and with its links excluded."""

import numpy as np
import pytest
import torch

from tests.pyg.link_support import one_batch, positives_and_negatives
from tests.pyg.support import LinkNeighborLoader
from tests.query.sampling.support import assert_frequencies
from tests.stores import built

SIZE, EDGES = 30, 200
BORN = np.arange(SIZE) * 7 % 10
NEGATIVES = [None, {"mode": "binary", "amount": 1.5}, {"mode": "triplet", "amount": 2}]


@pytest.fixture(scope="module", params=[True, False], ids=["directed", "undirected"])
def g(request):
    """Times tie, and some edges are parallel or lead both ways."""
    random = np.random.default_rng(0)
    sources = random.integers(SIZE, size=EDGES)
    targets = (sources + random.integers(1, SIZE, size=EDGES)) % SIZE
    times = random.integers(12, size=EDGES)
    columns = {"t": times, "day": times.astype("datetime64[D]"), "real": np.float32(times / 3)}
    columns["small"] = times.astype(np.uint8)
    options = {"edge_properties": columns, "vertex_properties": {"born": BORN}, "index": "in"}
    with built((sources, targets), directed=request.param, **options) as graph:
        yield graph


def edges_into(g, vertex):
    """The id and the other end of each edge that sends the vertex a message."""
    sources, targets = g.endpoints(np.arange(EDGES))
    found = [(edge, sources[edge]) for edge in np.flatnonzero(targets == vertex)]
    if not g.directed:
        found += [(edge, targets[edge]) for edge in np.flatnonzero(sources == vertex)]
    return found


def seeds_of(batch):
    """Each seed's place in the batch, and its link's."""
    count = len(batch.input_id)
    if "src_index" in batch:
        rows = torch.column_stack([batch.src_index, batch.dst_pos_index, batch.dst_neg_index])
    else:
        rows = batch.edge_label_index.T
    return [(place, link % count) for link, row in enumerate(rows.tolist()) for place in row]


def drawn_by(batch, place):
    return sorted(batch.e_id[batch.edge_index[1] == place].tolist())


@pytest.mark.parametrize("negatives", NEGATIVES, ids=str)
def test_each_end_sees_all_up_to_its_links_time(g, negatives):
    links, until = np.random.default_rng(1).integers(SIZE, size=(2, 9)), torch.arange(9) + 1
    batch = one_batch(g, links, None, until, hops=[-1, -1], time_attr="t", neg_sampling=negatives)
    times = g.edge_properties["t"][:]
    for place, link in seeds_of(batch):
        assert batch.batch[place] == link
        edges = edges_into(g, int(batch.n_id[place]))
        assert drawn_by(batch, place) == sorted(edge for edge, _ in edges if times[edge] <= until[link])
    assert (batch.t <= until[batch.batch[batch.edge_index[1]]]).all()
    assert torch.equal(*batch.batch[batch.edge_index])
    if "src_index" in batch:
        assert torch.equal(batch.seed_time, until) and batch.dst_neg_index.shape == (9, 2)
    else:
        assert torch.equal(batch.edge_label_time, until.repeat(3)[: 9 if negatives is None else 23])


@pytest.mark.parametrize("name", ["t", "day", "real", "small"])
def test_the_graphs_own_links_see_only_what_is_earlier(g, name):
    view = g.filter(g.edge_properties["t"] != 5)
    batch = one_batch(view, hops=[-1], time_attr=name, neg_sampling="binary")
    times = g.edge_properties["t"][:]
    own = times[times != 5]
    for place, link in seeds_of(batch)[::7]:
        edges = [edge for edge, _ in edges_into(g, int(batch.n_id[place])) if times[edge] != 5]
        assert drawn_by(batch, place) == sorted(edge for edge in edges if times[edge] < own[link])
    assert np.allclose(batch.edge_label_time, np.tile(own / 3 if name == "real" else own, 2))


def test_the_last_edges_before_a_link(g):
    batch = one_batch(g, hops=[2], time_attr="t", temporal_strategy="last")
    times = g.edge_properties["t"][:]
    for place, link in seeds_of(batch)[::7]:
        earlier = [
            times[edge] for edge, _ in edges_into(g, int(batch.n_id[place])) if times[edge] < times[link]
        ]
        assert sorted(times[drawn_by(batch, place)]) == sorted(earlier)[-2:]


@pytest.mark.parametrize("negatives", NEGATIVES[1:], ids=str)
def test_with_times_on_vertices_all_that_a_link_meets_exists(g, negatives):
    until = torch.arange(40) % 10
    batch = one_batch(
        g, [[0] * 40, [10] * 40], None, until, hops=[-1], time_attr="born", neg_sampling=negatives
    )
    assert (batch.born <= until[batch.batch]).all()
    for place, link in seeds_of(batch):
        edges = edges_into(g, int(batch.n_id[place]))
        assert drawn_by(batch, place) == sorted(edge for edge, other in edges if BORN[other] <= until[link])


@pytest.mark.parametrize("weights", [None, [1, 1, 9, 3, 9, 0]])
@pytest.mark.parametrize("born", [[4, 1, None, 3, 5, 0], [4, 1, np.nan, 3, 4.5, 0]])
def test_negatives_are_drawn_fairly_among_the_vertices_that_exist(born, weights):
    with built([(1, 5)], num_vertices=6, vertex_properties={"born": born}) as g:
        sampling = {"mode": "triplet", "amount": 3000, "dst_weight": weights}
        batch = one_batch(g, edge_label_time=[4], time_attr="born", neg_sampling=sampling)
        expected = {0: 0.2, 1: 0.2, 3: 0.6} if weights else dict.fromkeys([0, 1, 3, 5], 0.25)
        assert_frequencies(positives_and_negatives(batch)[1][1].tolist(), expected)
        with pytest.raises(ValueError, match="no vertex exists at its link's time"):
            one_batch(g, edge_label_time=[-1], time_attr="born", neg_sampling=sampling)


def test_a_link_needs_a_time(g):
    for options, message in [
        ({"edge_label_index": [[0], [1]], "time_attr": "t"}, "needs edge_label_time"),
        ({"time_attr": "born"}, "needs edge_label_time"),
        ({"edge_label_time": torch.ones(EDGES)}, "needs time_attr"),
        ({"edge_label_time": [1, 2], "time_attr": "t"}, "edge_label_time"),
    ]:
        with pytest.raises(ValueError, match=message):
            LinkNeighborLoader(g, [1], **options)
    with built([(0, 1), (1, 2)], edge_properties={"t": [1, None], "real": [np.nan, 1]}) as holed:
        for edge, name in enumerate(["real", "t"]):
            with pytest.raises(ValueError, match=f"edge {edge} cannot be a link"):
                one_batch(holed, time_attr=name)


@pytest.mark.parametrize("negatives", NEGATIVES, ids=str)
@pytest.mark.parametrize("disjoint", [False, True])
def test_excluding_leaves_out_the_batchs_links_and_nothing_else(g, disjoint, negatives):
    torch.manual_seed(0)
    options = {"neg_sampling": negatives, "disjoint": disjoint, "batch_size": 20, "shuffle": True}
    batch = next(iter(LinkNeighborLoader(g, [-1], exclude_links=True, **options)))
    pairs = set(map(frozenset, np.hstack(positives_and_negatives(batch)).T.tolist()))
    for place, link in seeds_of(batch):
        vertex = int(batch.n_id[place])
        kept = [edge for edge, other in edges_into(g, vertex) if {vertex, other} not in pairs]
        assert drawn_by(batch, place) == sorted(kept)
        assert not disjoint or batch.batch[place] == link
    assert not torch.isin(batch.input_id, batch.e_id).any()
