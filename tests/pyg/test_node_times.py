"""`NeighborLoader` in time, against a naive walk of the list of edges."""

import datetime

import numpy as np
import pyarrow as pa
import pytest
import torch

from tests.pyg.support import NeighborLoader, forking
from tests.query.sampling.support import assert_frequencies
from tests.stores import built

SIZE = 20
RANDOM = np.random.default_rng(0)
SOURCES, TARGETS = RANDOM.integers(SIZE, size=(2, 150))
DAYS = np.ma.masked_array(RANDOM.integers(12, size=150), RANDOM.random(150) < 0.1)
BORN = RANDOM.integers(12, size=SIZE)
SEEDS = [*range(SIZE), 3, 3]
UNTIL = RANDOM.integers(-1, 13, size=len(SEEDS))


@pytest.fixture(scope="module", params=[{}, {"index": "in", "index_properties": True}], ids=str)
def timed(request):
    columns = {
        "day": DAYS.astype("datetime64[D]"),
        "row": np.arange(150),
        "score": np.float32(DAYS.data / 10),
    }
    with built(
        (SOURCES, TARGETS), edge_properties=columns, vertex_properties={"born": BORN}, **request.param
    ) as g:
        yield g


def naive_rows(seed, until, fanouts, times):
    """The rows of one seed's edges, where each hop takes the latest."""
    seen = {seed}
    frontier = {seed}
    rows = []
    for most in fanouts:
        taken = []
        for vertex in frontier:
            eligible = np.flatnonzero(np.ma.filled((vertex == TARGETS) & (times <= until), False)).tolist()
            eligible.sort(key=lambda row: (times[row], SOURCES[row]))
            taken += eligible if most < 0 else eligible[-most:]
        rows += taken
        frontier = set(SOURCES[taken].tolist()) - seen
        seen |= frontier
    return rows


def described(rows, times):
    """Parallel edges of one time may stand for each other."""
    return sorted((SOURCES[row], TARGETS[row], times[row]) for row in rows)


def assert_naive(batch, until, fanouts, times):
    assert torch.equal(batch.batch[: batch.batch_size], torch.arange(batch.batch_size))
    assert torch.equal(*batch.batch[batch.edge_index])
    assert np.array_equal(
        batch.n_id[batch.edge_index], [SOURCES[batch.row.numpy()], TARGETS[batch.row.numpy()]]
    )
    for place, number in enumerate(batch.input_id.tolist()):
        rows = batch.row[batch.batch[batch.edge_index[0]] == place].tolist()
        expected = naive_rows(SEEDS[number], until[number], fanouts, times)
        assert described(rows, times) == described(expected, times)


@pytest.mark.parametrize("fanouts, strategy", [([-1, -1], "uniform"), ([2, 3], "last")])
@pytest.mark.parametrize(
    "time_attr, times", [("day", DAYS), ("born", BORN[SOURCES])], ids=["edges", "vertices"]
)
@pytest.mark.parametrize("edge_ids", [True, False])
def test_a_seeds_time_bounds_every_hop(timed, fanouts, strategy, time_attr, times, edge_ids):
    options = {"time_attr": time_attr, "temporal_strategy": strategy, "edge_ids": edge_ids}
    for batch in NeighborLoader(
        timed, fanouts, SEEDS, torch.tensor(UNTIL), batch_size=8, shuffle=True, **options
    ):
        assert batch.seed_time.tolist() == UNTIL[batch.input_id].tolist()
        assert_naive(batch, UNTIL, fanouts, times)


def test_a_seed_has_its_own_time_by_default(timed):
    (batch,) = NeighborLoader(timed, [-1, -1], SEEDS, time_attr="born", batch_size=99)
    assert_naive(batch, BORN[SEEDS], [-1, -1], BORN[SOURCES])
    assert "seed_time" not in batch


def test_disjoint_without_time(timed):
    (batch,) = NeighborLoader(timed, [-1, -1], SEEDS, disjoint=True, batch_size=99)
    assert_naive(batch, np.zeros(len(SEEDS)), [-1, -1], np.zeros(150))
    assert next(iter(NeighborLoader(timed, [1]))).batch is None


def test_uniform_draws_are_among_the_earlier_edges(timed):
    torch.manual_seed(0)
    (batch,) = NeighborLoader(timed, [1], [0] * 3000, [8] * 3000, time_attr="day", batch_size=3000)
    rows = naive_rows(0, 8, [-1], DAYS)
    assert_frequencies(batch.row.tolist(), dict.fromkeys(rows, 1 / len(rows)))


@forking
def test_a_worker_samples_a_view_in_time(timed):
    view = timed.filter(timed.edge_properties["row"] < 100)
    options = {
        "num_workers": 1,
        "multiprocessing_context": "fork",
        "filter_per_worker": False,
        "edge_ids": False,
    }
    (batch,) = NeighborLoader(view, [-1, -1], SEEDS, UNTIL, time_attr="day", batch_size=99, **options)
    assert_naive(batch, UNTIL, [-1, -1], np.ma.masked_where(np.arange(150) >= 100, DAYS))


def test_real_times_are_rounded_down_to_the_unit(timed):
    days = UNTIL.astype("datetime64[D]")
    evenings = days + np.timedelta64(23 * 3600, "s")
    for given in (days, evenings, pa.array(evenings), days.tolist(), days.astype(str).tolist()):
        (batch,) = NeighborLoader(timed, [-1], SEEDS, given, time_attr="day", batch_size=99)
        assert batch.seed_time.tolist() == UNTIL.tolist()
        assert_naive(batch, UNTIL, [-1], DAYS)
    (batch,) = NeighborLoader(timed, [-1], [0, 1], datetime.date(1970, 1, 4), time_attr="day", batch_size=2)
    assert batch.seed_time.tolist() == [3, 3]


def test_times_that_are_floats(timed):
    for given in (torch.tensor(UNTIL / 10).float(), (UNTIL / 10).tolist()):
        (batch,) = NeighborLoader(timed, [-1], SEEDS, given, time_attr="score", batch_size=99)
        assert_naive(batch, UNTIL, [-1], DAYS.data)


def test_the_times_of_a_mask_are_those_of_its_seeds(timed):
    mask = np.isin(np.arange(SIZE), [4, 9])
    (batch,) = NeighborLoader(timed, [-1], mask, UNTIL[[4, 9]], time_attr="day", batch_size=2)
    assert_naive(batch, UNTIL, [-1], DAYS)
    with pytest.raises(ValueError, match=r"input_time .* each of 2 "):
        NeighborLoader(timed, [-1], mask, UNTIL[:SIZE], time_attr="day")


def test_time_attr_may_be_the_name_in_the_batch():
    columns = {"edge_properties": {"t": [1, 9]}, "vertex_properties": {"t": [5, 9, None]}}
    with built([(1, 0), (2, 0)], **columns) as g:
        (batch,) = NeighborLoader(g, [-1], [0], [5], time_attr="when", edge_properties={"when": "t"})
        assert batch.when.tolist() == [1]
        (batch,) = NeighborLoader(g, [-1], [0], [9], time_attr="t", edge_properties=False)
        assert batch.n_id.tolist() == [0, 1]
        with pytest.raises(ValueError, match="seed 2 has no 't'"):
            list(NeighborLoader(g, [-1], time_attr="t", edge_properties=False))
        with pytest.raises(ValueError, match="both a vertex property and an edge property"):
            NeighborLoader(g, [-1], time_attr="t", edge_properties=False, vertex_properties=False)


def test_wrong_arguments(timed):
    for error, words, options in [
        (ValueError, "input_time needs time_attr", {"input_time": [1]}),
        (ValueError, "need input_time", {"time_attr": "day"}),
        (ValueError, "neither", {"time_attr": "hour"}),
        (TypeError, "time_attr must be the name", {"time_attr": torch.ones(150)}),
        (ValueError, "temporal_strategy must be", {"time_attr": "born", "temporal_strategy": "first"}),
        (ValueError, "weight", {"time_attr": "born", "temporal_strategy": "last", "weight_attr": "score"}),
        (ValueError, "input_time is null", {"time_attr": "score", "input_time": torch.tensor([np.nan])}),
        (
            ValueError,
            "input_time must have one dimension",
            {"time_attr": "day", "input_time": np.array([[1]])},
        ),
        (TypeError, "input_time", {"time_attr": "day", "input_time": torch.tensor([1.5])}),
        (TypeError, "input_time", {"time_attr": "born", "input_time": [datetime.date(1970, 1, 1)]}),
    ]:
        with pytest.raises(error, match=words):
            NeighborLoader(timed, [1], [0], **options)
