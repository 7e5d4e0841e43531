"""DuckDB and Polars read a remote store, on their own threads."""

import duckdb
import polars as pl

import pastore
from tests.stores import contents


def test_a_filter_fetches_a_part_of_the_store_and_a_stream_all_its_edges(server, stores, edges):
    sources, targets = edges
    with pastore.open(f"{server.url}/plain") as g:
        found = g.to_polars().filter(pl.col("source") == 30_000).collect()
        assert sorted(found["target"]) == sorted(targets[sources == 30_000])
        fetched = sum(request.size for request in server.requests)
        assert fetched < sum(map(len, contents(stores / "plain").values())) * 0.8
        assert duckdb.sql("select sum(target) from g").fetchall() == [(targets.sum(),)]
