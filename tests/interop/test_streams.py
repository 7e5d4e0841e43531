"""A graph as an Arrow stream, its table of vertices, and the tables of views."""

import pickle

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import pastore
from pastore.interop import arrow_stream
from tests.stores import built, path_of, run_python

EDGES = pa.table(
    {
        "source": ["ann", "ann", "bob", "cy", "cy", "dee"],
        "target": ["bob", "bob", "cy", "ann", "cy", "ann"],
        "kind": ["wire", "card", "wire", None, "card", "wire"],
        "amount": [1, 2, 3, 4, None, 6],
    }
)
PEOPLE = pa.table({"id": ["ann", "bob", "cy", "dee", "eve"], "age": [30, None, 50, 60, 70]})


@pytest.fixture(scope="module")
def g():
    with built(EDGES, vertices=PEOPLE, edge_properties=True, vertex_properties=True) as graph:
        yield graph


def rows(table):
    return sorted(zip(*table.to_pydict().values()), key=repr)


def test_the_stream_is_the_table(g, monkeypatch):
    monkeypatch.setattr(arrow_stream, "BATCH_ROWS", 4)
    assert len(list(pa.RecordBatchReader.from_stream(g))) > 1
    assert rows(pa.table(g)) == rows(EDGES)
    assert pa.table(g).equals(g.to_arrow(), check_metadata=True)
    assert pl.DataFrame(g).equals(pl.DataFrame(g.to_arrow()))


def test_a_reader_may_ask_for_other_types(g):
    schema = g.to_arrow().schema.set(3, pa.field("amount", pa.float64()))
    assert pa.RecordBatchReader.from_stream(g, schema).read_all() == g.to_arrow().cast(schema)


@pytest.mark.parametrize(
    "query",
    [
        "select kind, count(*) from edges group by 1",
        "select a.source, b.target from edges a join edges b on a.target = b.source",
        "select kind, sum(age) from edges join people on source = id group by 1",
        "select count(*) from edges",
    ],
)
def test_sql_agrees_with_sql_on_the_input(g, query):
    def answer(edges, people):
        with duckdb.connect() as connection:
            return sorted(connection.sql(query).fetchall(), key=repr)

    expected = answer(EDGES, PEOPLE)
    assert answer(g, g.vertex_table()) == expected
    assert answer(g.to_polars(), g.vertex_table()) == expected


def test_the_table_of_vertices(g):
    assert g.vertex_table() == PEOPLE
    assert g.vertex_table(False) == PEOPLE.select(["id"])
    assert g.by_index.vertex_table("age").to_pydict() == PEOPLE.to_pydict() | {"id": [0, 1, 2, 3, 4]}
    assert g.subgraph(["bob", "dee"]).vertex_table() == PEOPLE.take([1, 3])
    assert g.subgraph([]).vertex_table() == PEOPLE.schema.empty_table()
    with pytest.raises(KeyError, match="vertex property"):
        g.vertex_table("kind")


def test_the_tables_of_views(g):
    wires = g.filter(g.edge_properties["kind"] == "wire")
    for view, expected in [
        (wires, EDGES.take([0, 2, 5])),
        (wires.reverse(), EDGES.take([0, 2, 5]).select([1, 0, 2, 3])),
        (g.subgraph(["ann", "cy"]), EDGES.take([3, 4])),
        (g.subgraph(["eve"]), EDGES.slice(0, 0)),
    ]:
        table = view.to_arrow()
        assert rows(table) == rows(expected)
        assert pa.table(view) == table
        assert view.to_polars().collect().equals(pl.DataFrame(table))
        frame = view.to_dask(partition_size=2)
        computed = frame.compute(scheduler="synchronous")
        assert computed.dtypes.equals(frame.dtypes)
        assert rows(pa.Table.from_pandas(computed, preserve_index=False)) == rows(expected)


@pytest.mark.parametrize(
    "options",
    [{"labelled": False}, {"bipartite": True}, {"index": "both", "index_properties": True}],
    ids=str,
)
def test_other_kinds_of_store(options):
    with built(EDGES, edge_properties=True, **options) as graph:
        whole = pl.DataFrame(graph.to_arrow())
        assert pl.DataFrame(graph).equals(whole)
        assert graph.vertex_table()["id"].to_pylist() == list(graph)
        for target in graph:
            test = (pl.col("target") == target) & (pl.col("amount") > 1)
            assert graph.to_polars().filter(test).collect().equals(whole.filter(test))


def test_a_lazy_frame_pickles(g):
    frame = g.reverse().to_polars().filter(pl.col("source") == "ann")
    assert sorted(pickle.loads(pickle.dumps(frame)).collect()["target"]) == ["cy", "dee"]


def test_a_graph_is_still_a_store_and_a_collection_of_vertices(g):
    people = PEOPLE["id"].to_pylist()
    assert pd.DataFrame(g)[0].tolist() == pd.Series(g).tolist() == pa.array(g).to_pylist() == people
    with built(g) as copy:
        assert copy.vertex_table() == PEOPLE
    with built([("x", "y")], vertices=g) as other:
        assert other.vertices().tolist() == [*people, "x", "y"]


READERS = {
    "arrow": pa.table,
    "polars": pl.DataFrame,
    "lazy": lambda g: g.to_polars().collect(),
    "duckdb": lambda g: duckdb.sql("select sum(source) from g").fetchall(),
}


@pytest.mark.parametrize("reader", READERS)
def test_damage_reaches_the_reader(reader):
    weights = np.random.default_rng(0).random(20_000)
    edges = pa.table({"source": np.arange(20_000), "target": np.arange(20_000) // 2, "weight": weights})
    with built(edges, edge_properties=True) as whole:
        largest = max(path_of(whole).rglob("c/*"), key=lambda path: path.stat().st_size)
        content = bytearray(largest.read_bytes())
        content[len(content) // 2] ^= 1
        largest.chmod(0o644)
        largest.write_bytes(content)
        with pastore.open(path_of(whole)) as damaged, pytest.raises(Exception, match="checksum"):
            READERS[reader](damaged)


def test_closing_the_store_is_no_end_of_the_stream(g, monkeypatch):
    monkeypatch.setattr(arrow_stream, "BATCH_ROWS", 2)
    with pastore.open(path_of(g)) as own:
        reader = pa.RecordBatchReader.from_stream(own)
        frame = own.to_polars()
        reader.read_next_batch()
    for read in (reader.read_all, frame.collect, lambda: pa.table(own)):
        with pytest.raises(ValueError, match="closed"):
            read()


def test_a_stream_holds_a_batch_however_long_the_labels():
    labels = pa.array([f"{number}".ljust(2000, "x") for number in range(100)])
    ends = np.random.default_rng(0).integers(100, size=(2, 40_000))
    with built(pa.table({"source": labels.take(ends[0]), "target": labels.take(ends[1])})) as long:
        before = pa.total_allocated_bytes()
        total = 0
        for batch in pa.RecordBatchReader.from_stream(long):
            total += batch.nbytes
            assert max(batch.nbytes, pa.total_allocated_bytes() - before) < 40 << 20
        assert total > 150 << 20


def test_streams_that_are_left_unfinished_let_the_interpreter_exit(g):
    script = """
        import sys, time
        import polars as pl, pyarrow as pa
        import pastore
        from pastore.interop import polars_frame

        g = pastore.open(sys.argv[1])
        reader = pa.RecordBatchReader.from_stream(g)
        reader.read_next_batch()

        # Polars reads ahead on a thread of its own, which an endless and slow store keeps in Python.
        def endless(*arguments, pieces=polars_frame.edge_pieces):
            piece = next(pieces(*arguments))
            while True:
                yield piece
                time.sleep(0.01)

        polars_frame.edge_pieces = endless
        print(g.to_polars().filter(pl.col("amount") % 2 == 0).head(1).collect(engine="streaming").height)
    """
    assert run_python(script, path_of(g)) == "1\n"
