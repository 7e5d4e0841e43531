"""The arguments of samples in time, and the form that reads whole lists."""

import datetime
import math

import numpy as np
import pyarrow as pa
import pytest

import pastore
from pastore.edges.protocol import OUT
from pastore.query.handle import contents_of, queries_of
from pastore.query.sampling import timed
from pastore.query.sampling.timed_bounds import checked_timing, checked_until

ALL = 10**6
SECONDS = np.array(["1969-12-31T23:59:59", "2026-01-31T09:30", "2026-02-01", "2026-02-01T00:00:01"], "M8[s]")
COLUMNS = {
    "int64": np.array([-(2**63), 2**53, 2**53 + 1, 2**63 - 1]),
    "uint64": np.array([0, 2**63 - 1, 2**63, 2**64 - 1], np.uint64),
    "int8": np.array([-128, -1, 0, 127], np.int8),
    "float32": np.array([-np.inf, -0.0, 0.1, 2**24], np.float32),
    "float64": np.array([-1.5, 0.0, 2.0**53 + 4, 2.0**63]),
    "seconds": SECONDS,
    "nanoseconds": SECONDS.astype("M8[ns]"),
    "months": np.array(["1969-12", "1970-01", "2026-01", "2026-02"], "M8[M]"),
    "zoned": pa.array(SECONDS, pa.timestamp("s", "Europe/Paris")),
    "duration": np.array([-1, 0, 60, 61], "m8[s]"),
    "clock": pa.array([0, 60, 61, 86_399], pa.time32("s")),
    "text": list("abcd"),
    "flag": [True, False, True, True],
    "rows": np.zeros((4, 2)),
}


@pytest.fixture(scope="module")
def star(tmp_path_factory):
    path = tmp_path_factory.mktemp("star") / "g"
    return pastore.build([(0, 1), (0, 2), (0, 3), (0, 4)], path, edge_properties=COLUMNS)


def eligible(graph, name, until, count=None):
    offsets, _ = graph.sample_neighbors([0] * (count or len(until)), ALL, time=name, until=until)
    return np.diff(offsets).tolist()


NUMBERS = [
    np.array([-(2**63), -129, -1, 0, 2**24 - 1, 2**53, 2**53 + 1, 2**53 + 3, 2**63 - 1]),
    np.array([0, 2**63 - 1, 2**63, 2**64 - 2, 2**64 - 1], np.uint64),
    np.array([-np.inf, -1e30, -(2.0**63), -0.5, -0.0, 0.1, 2.0**53, 2.0**63, 2.0**64, np.inf]),
    np.array([-1, 0.1, 126.5, 2**63], np.float32),
    np.array([-128, 0, 127], np.int8),
]


@pytest.mark.parametrize("name", ["int64", "uint64", "int8", "float32", "float64"])
def test_numbers_compare_exactly(star, name):
    for until in NUMBERS:
        expected = [sum(value <= bound for value in COLUMNS[name].tolist()) for bound in until.tolist()]
        assert eligible(star, name, until) == expected
        assert eligible(star, name, pa.array(until)) == expected
        assert eligible(star, name, list(until)) == expected


def test_python_numbers_mean_what_they_do_in_a_condition(star):
    for name in ["int64", "uint64", "float32"]:
        for until in [[0.1, -1e300, 1e300], [2**53, 2**53 + 1], [-1, 2**63], [2**53 + 1, 0.1, -(10**30)]]:
            expected = [star.filter(star.edge_properties[name] <= bound).degree(0) for bound in until]
            assert eligible(star, name, until) == expected
            assert [eligible(star, name, bound, 1)[0] for bound in until] == expected


@pytest.mark.parametrize("name", ["seconds", "nanoseconds", "months"])
def test_arrays_of_times_in_any_unit_mean_what_each_time_does(star, name):
    column = star.edge_properties[name]
    for unit in ["Y", "M", "W", "D", "7h", "s", "1500ms", "ns", "as"]:
        near = SECONDS.astype(f"M8[{unit}]").view(np.int64) if unit != "as" else np.array([-(10**18), 0])
        until = np.concatenate([near - 1, near, near + 1, [-(2**62), 2**62]]).view(f"M8[{unit}]")
        expected = [int(np.asarray(column <= bound).sum()) for bound in until]
        assert eligible(star, name, until) == expected, unit


def test_the_forms_of_times(star):
    pd = pytest.importorskip("pandas")
    texts = ["1969-12-31T23:59:58.999999999", "2026-01-31 09:30", "2026-02-01T00:00:00.5", "2026-03-01"]
    times = np.array(texts, "M8[ns]")
    naive = [texts, np.array(texts), pa.array(texts), pd.Series(times), pd.DatetimeIndex(times), list(times)]
    for until in [*naive, pa.chunked_array([times[:1], times[1:]]), list(pd.Series(times))]:
        assert eligible(star, "seconds", until) == [0, 2, 3, 4]
    zoned = pd.Series(times).dt.tz_localize("UTC").dt.tz_convert("Asia/Tokyo")
    for until in [zoned, pa.array(zoned), list(zoned), [time.isoformat() for time in zoned]]:
        assert eligible(star, "zoned", until) == [0, 2, 3, 4]
    day = datetime.date(2026, 2, 1)
    for until in [day, "2026-02", pd.Timestamp(day), np.array(day, "M8[D]"), pa.scalar(day)]:
        assert eligible(star, "seconds", until, 2) == [3, 3]
    assert eligible(star, "seconds", pa.array([day, day])) == [3, 3]
    assert eligible(star, "nanoseconds", ["1500", "2026-02", "9999-01-01"]) == [0, 3, 4]
    assert eligible(star, "nanoseconds", ["1500-01-01", "9999-01-01"]) == [0, 4]
    assert eligible(star, "duration", np.array([-1, 1], "m8[m]")) == [0, 3]
    assert eligible(star, "duration", pa.array([datetime.timedelta(0)] * 2)) == [2, 2]
    assert eligible(star, "clock", pa.array([datetime.time(0, 1), datetime.time(12)])) == [2, 3]
    assert eligible(star, "seconds", None, 2) == [4, 4]


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        ({"until": 1}, ValueError, "`until` needs `time`"),
        ({"latest": True}, ValueError, "`latest` needs `time`"),
        ({"time": 3}, TypeError, "name of a property"),
        ({"time": "absent"}, KeyError, "absent"),
        ({"time": "text"}, ValueError, "cannot be a time"),
        ({"time": "flag"}, ValueError, "cannot be a time"),
        ({"time": "rows"}, ValueError, "cannot be a time"),
        ({"time": "int8", "latest": True, "weight": "flag"}, ValueError, "cannot have a weight"),
        ({"time": "int8", "until": [1]}, ValueError, "each of 2 vertices, not 1"),
        ({"time": "int8", "until": np.zeros((2, 1))}, ValueError, "one dimension"),
        ({"time": "int8", "until": {1, 2}}, TypeError, "not set"),
        ({"time": "int8", "until": math.nan}, ValueError, "null or NaN"),
        ({"time": "int8", "until": [1.0, math.nan]}, ValueError, "at position 1"),
        ({"time": "int8", "until": [1, None]}, ValueError, "at position 1"),
        ({"time": "int8", "until": pa.array([1, None])}, ValueError, "at position 1"),
        ({"time": "int8", "until": np.ma.MaskedArray([1, 2], [1, 0])}, ValueError, "at position 0"),
        ({"time": "int8", "until": SECONDS[:2]}, TypeError, "not a number"),
        ({"time": "int8", "until": pa.array(SECONDS[:2])}, TypeError, "not a number"),
        ({"time": "seconds", "until": np.array(["2026", "NaT"], "M8[s]")}, ValueError, "at position 1"),
        ({"time": "seconds", "until": np.array([1, 2])}, TypeError, "not an ISO time"),
        ({"time": "seconds", "until": np.array([1, 2], "m8[s]")}, TypeError, "not an ISO time"),
        ({"time": "seconds", "until": ["2026-01-01", "soon"]}, ValueError, "'soon'"),
        ({"time": "seconds", "until": ["2026-01-01T00:00Z"] * 2}, TypeError, "has a time zone"),
        ({"time": "seconds", "until": COLUMNS["zoned"][:2]}, TypeError, "has a time zone"),
        ({"time": "zoned", "until": SECONDS[:2]}, TypeError, "no time zone"),
        ({"time": "zoned", "until": pa.array(SECONDS[:2])}, TypeError, "no time zone"),
        ({"time": "zoned", "until": ["2026-01-01"] * 2}, TypeError, "no time zone"),
    ],
)
def test_bad_arguments_are_refused(star, arguments, error, words):
    with pytest.raises(error, match=words):
        star.sample_neighbors([0, 1], 2, **arguments)


def test_loaders_give_counts_of_the_unit(star):
    timing = checked_timing(contents_of(star), "zoned")
    counts = SECONDS.view(np.int64) - 1
    for until in [counts, counts.tolist()]:
        bounds = checked_until(timing, until, 4, as_counts=True)
        batch = queries_of(star).timed(OUT, timing).samples(np.zeros(4, np.int64), bounds, ALL, 0)
        assert np.diff(batch.offsets).tolist() == [0, 1, 2, 3]


@pytest.fixture(scope="module")
def tangle(tmp_path_factory):
    random = np.random.default_rng(5)
    times = np.ma.MaskedArray(random.integers(-4, 5, 400) * 1e17, random.random(400) < 0.1)
    return pastore.build(
        random.integers(0, [12, 20], (400, 2)),
        tmp_path_factory.mktemp("tangle") / "g",
        edge_properties={"time": times, "weight": random.integers(0, 3, 400)},
        vertex_properties={"born": np.ma.MaskedArray(np.arange(20) % 5, np.arange(20) == 7)},
    )


@pytest.mark.parametrize("direction", ["out", "all"])
def test_the_latest_are_taken_in_steps_of_any_size(tangle, direction, monkeypatch):
    vertices = np.arange(60) % 20
    until = (np.arange(60) % 9 - 4) * 1e17
    expected = []
    for vertex, bound in zip(vertices, until):
        _, _, ids, columns = tangle.neighbors_batch([vertex], direction, edge_ids=True, properties="time")
        times = columns["time"].filled(np.inf)
        ranked = sorted(np.flatnonzero(times <= bound), key=times.__getitem__)
        expected += ids[sorted(ranked[-3:])].tolist()
    arguments = {"time": "time", "until": until, "edge_ids": True}
    drawn = tangle.sample_neighbors(vertices, 3, direction, 1, **arguments)[2].tolist()
    for entries in [timed.STEP_NEIGHBOURS, 30]:
        monkeypatch.setattr(timed, "STEP_NEIGHBOURS", entries)
        assert (
            tangle.sample_neighbors(vertices, 3, direction, latest=True, **arguments)[2].tolist() == expected
        )
        assert tangle.sample_neighbors(vertices, 3, direction, 1, **arguments)[2].tolist() == drawn


def test_weights_count_among_the_eligible(tangle):
    _, _, ids, columns = tangle.neighbors_batch([3], edge_ids=True, properties=True)
    weights = columns["weight"] * (columns["time"].filled(np.inf) <= 0)
    drawn = tangle.sample_neighbors(
        [3] * 9000, 1, seed=0, edge_ids=True, weight="weight", time="time", until=0
    )
    counts = np.bincount(drawn[2], minlength=400)[ids]
    expected = 9000 * weights / weights.sum()
    assert counts.sum() == 9000
    assert (np.abs(counts - expected) <= 5 * np.sqrt(expected)).all()


def test_an_edge_may_have_the_time_of_its_neighbour(tangle):
    view = tangle.subgraph(range(2, 20))
    timing = checked_timing(contents_of(view), "born", of_vertices=True)
    batch = queries_of(view).timed(OUT, timing).samples(np.array([1]), checked_until(timing, 2, 1), ALL, 0)
    expected = [each for each in view.out_neighbors(3).tolist() if each % 5 <= 2 and each != 7]
    assert expected and (batch.neighbours + 2).tolist() == expected


def test_an_empty_batch_has_its_columns(tangle):
    offsets, values, columns = tangle.sample_neighbors([], 2, properties="weight", time="time", until=[])
    assert (offsets.tolist(), len(values), len(columns["weight"])) == ([0], 0, 0)
