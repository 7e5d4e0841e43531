"""Sources that compute their rows: Dask, DuckDB and lazy Polars."""

import datetime
import itertools
import subprocess
import sys
import tempfile
import tracemalloc
from collections import Counter
from pathlib import Path

import dask.array as da
import dask.dataframe as dd
import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from distributed import Client

import pastore
from pastore.errors import InputError
from pastore.inputs import open_source
from pastore.inputs.objects import dask_runs
from tests.inputs.support import read

ROWS = np.random.default_rng(0).integers(0, 500, (2000, 2))
FRAME = pd.DataFrame(ROWS, columns=["source", "target"])
EDGES = list(map(tuple, ROWS.tolist()))


def reordered():
    """A frame whose rows fall into other partitions in every run."""
    runs = itertools.count()

    def shuffled(part):
        return part.sample(frac=1, random_state=next(runs))

    return dd.from_pandas(FRAME, 2).map_partitions(shuffled, meta=FRAME[:0]).repartition(npartitions=8)


def joined():
    kept = dd.from_pandas(pd.DataFrame({"source": np.arange(500)}), 3)
    return dd.from_pandas(FRAME, 4).merge(kept, on="source", broadcast=False).repartition(npartitions=8)


FORMS = {
    "frame": lambda frame: frame,
    "list": lambda frame: [frame],
    "series": lambda frame: (frame.source, frame.target),
    "dict": lambda frame: {"source": frame.source, "target": frame.target},
    "array": lambda frame: frame.to_dask_array(),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("make", [reordered, joined])
def test_rows_in_no_fixed_order_are_each_read_once(make, form):
    assert Counter(read(FORMS[form](make())).edges) == Counter(EDGES)


def read_on_a_cluster():
    place = {"protocol": "tcp://", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with Client(processes=False, n_workers=1, threads_per_worker=2, **place):
        for frame in joined(), joined().persist(), dd.from_pandas(FRAME, 2).persist():
            assert Counter(read(frame).edges) == Counter(EDGES)
        assert read(dd.from_pandas(FRAME, 2).repartition(npartitions=5)).edges == EDGES


def test_on_a_cluster():
    """A client is the whole process's scheduler, so it gets a process of its own."""
    code = "from tests.inputs.test_lazy_sources import read_on_a_cluster; read_on_a_cluster()"
    subprocess.run([sys.executable, "-c", code], cwd=Path(__file__).parents[2], check=True, timeout=300)


def test_each_task_runs_once():
    made = []

    def part(number):
        made.append(number)
        return pd.DataFrame({"source": np.arange(10) + number, "target": np.arange(10)})

    frame = dd.from_map(part, range(4), meta=FRAME[:0]).drop_duplicates(split_out=4)
    assert len(read(frame).edges) == 40
    assert sorted(made) == [0, 1, 2, 3]


def test_results_wait_in_scratch_and_keep_their_order(monkeypatch):
    """Every partition is needed twice: for the mean, and then for its rows."""
    monkeypatch.setattr(dask_runs, "_HELD_BYTES", 1 << 20)
    rows = 1 << 16

    def part(number):
        return pd.DataFrame({"source": np.full(rows, number), "target": np.arange(rows)})

    frame = dd.from_map(part, range(40), meta=FRAME[:0])
    stream = open_source(frame[frame.target > frame.target.mean()])
    tracemalloc.start()
    try:
        firsts = [int(batch.labels[0][0]) for batch in stream.batches]
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert firsts == list(range(40))
    assert peak < 20 << 20


def test_a_result_that_cannot_be_pickled_stays_in_memory(monkeypatch):
    monkeypatch.setattr(dask_runs, "_HELD_BYTES", 0)
    with tempfile.TemporaryFile() as file:
        results = dask_runs._Results(file)
        odd = [np.arange(1000), lambda: None]
        results.update(odd=odd, plain=np.arange(1000), last=np.zeros(1000))
        assert results["odd"] is odd
        assert results["plain"].tolist() == list(range(1000))


def test_dask_arrays():
    array = da.from_array(ROWS, chunks=(300, 1))
    for source in array, array.T, (array[:, 0], array[:, 1].rechunk(700)):
        assert read(source).edges == EDGES


def test_dask_columns_beside_the_edges(tmp_path):
    frame = dd.from_pandas(FRAME, 2)
    options = {"edge_properties": {"w": frame.source.to_dask_array()}, "vertices": frame.source + 500}
    with pastore.build(frame, tmp_path / "g", **options) as g:
        table = g.to_arrow()
        assert table["w"].to_pylist() == table["source"].to_pylist()
        assert len(g) == len({*ROWS.flat, *(ROWS[:, 0] + 500)})
    with pytest.raises(InputError, match="no fixed order"):
        pastore.build(frame, tmp_path / "h", edge_properties={"w": frame.source})


def test_a_partition_is_read_by_its_names():
    def turned(part):
        return part[["target", "source"]]

    frame = dd.from_pandas(FRAME, 2).map_partitions(turned, meta=FRAME[:0], enforce_metadata=False)
    assert read(frame).edges == EDGES


def failing_sources():
    yield dd.from_pandas(FRAME, 2).map_partitions(lambda part: part["absent"], meta=FRAME[:0])
    yield duckdb.connect().sql("select 1 a, if(range > 2500000, error('absent'), 1) b from range(3000000)")
    yield pl.LazyFrame({"a": [1], "b": ["absent"]}).cast(pl.Int64)


def test_a_failed_query_is_an_input_error():
    for source in failing_sources():
        with pytest.raises(InputError, match=r"(?s)cannot be read.*absent"):
            for _ in open_source(source).batches:
                pass


def test_a_query_that_runs_out_of_memory():
    connection = duckdb.connect(config={"memory_limit": "10MB", "temp_directory": ""})
    with pytest.raises(MemoryError):
        read(connection.sql("select 1 a, len(list(range::varchar)) b from range(30000000)"))


@pytest.mark.parametrize(
    "query",
    [
        "1 source, null::int target",
        "1 source",
        "1 source, 2 target, {'a': 1} v",
        "1 source, 2 target, '1'::bit v",
    ],
)
def test_a_refusal_leaves_the_connection_usable(tmp_path, query):
    connection = duckdb.connect()
    relation = connection.sql(f"select {query} from range(300000)")
    with pytest.raises(InputError) as held:
        pastore.build(relation, tmp_path / "g", edge_properties=True)
    assert connection.sql("select 7").fetchall() == [(7,)], held


def test_edges_and_vertices_from_one_connection(tmp_path):
    connection = duckdb.connect()
    edges = connection.sql("select 1 source, 2 target, to_seconds(90) + to_days(1) took")
    vertices = connection.sql("select range id, range * 2 twice from range(3)")
    with pastore.build(edges, tmp_path / "g", edge_properties=True, vertex_properties=vertices) as g:
        assert g.vertex_properties["twice"][:].tolist() == [0, 2, 4]
        assert g.edge_properties["took"][:].tolist() == [datetime.timedelta(days=1, seconds=90)]


def test_duckdbs_widest_integers_keep_their_sign():
    relation = duckdb.connect().sql(f"select {2**128 - 1}::uhugeint a, {-(2**127) + 1}::hugeint b")
    assert read(relation).edges == [(str(2**128 - 1), str(-(2**127) + 1))]


def test_a_stream_of_the_users_own_keeps_its_error():
    def batches():
        yield pa.record_batch({"a": [1], "b": [2]})
        raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        read(pa.RecordBatchReader.from_batches(pa.schema({"a": "int64", "b": "int64"}), batches()))
