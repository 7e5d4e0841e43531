import inspect

import pyarrow.parquet as pq
import pytest

import pastore
from pastore import algorithms
from pastore.cli import run


def test_every_algorithm_and_parameter_has_its_flag():
    assert set(run._ALGORITHMS) == set(algorithms.__all__)
    for name, algorithm in run._ALGORITHMS.items():
        parameters = list(inspect.signature(getattr(algorithms, name)).parameters)
        assert parameters == ["g", *algorithm.required, *algorithm.optional]


@pytest.mark.parametrize(
    ("words", "table"),
    [
        ("bfs --source 1 --cutoff 1", "id,hops -40,-1 1,0 2,1 3,1"),
        ("shortest-path --source 2 --target -40", "id,step 2,0 3,1 -40,2"),
        ("shortest_path --source -40 --target 2", "id,step"),
        ("connected_components --connection strong", "id,component -40,0 1,1 2,1 3,1"),
        ("core_numbers --threads 1", "id,core_number -40,1 1,2 2,2 3,2"),
    ],
)
def test_tables_on_standard_output(cli, words, table):
    result = cli(f"run g {words} --format csv")
    assert (result.status, result.out.split()) == (0, table.split())


def test_personalised_ranks_in_parquet(cli):
    assert cli("run g pagerank --personalization 1 --personalization 2=3 --output r.parquet").status == 0
    with pastore.open("g") as g:
        ranks = algorithms.pagerank(g, personalization={1: 1, 2: 3}).tolist()
    assert pq.read_table("r.parquet").to_pydict() == {"id": [-40, 1, 2, 3], "pagerank": ranks}


def test_the_table_of_a_view_joins_back_and_keeps_text_as_text(cli):
    edges = [("007", "=1+1"), ("=1+1", "a,b"), ("007", "a,b")]
    pastore.build(edges, "s", edge_properties={"km": [0.5, 4.0, 9.0]}).close()
    assert cli("run s distances --source 007 --weight km --output d.csv --where", "km < 1").status == 0
    with open("d.csv") as file:
        assert not any(line.startswith("=") for line in file)
    with pastore.update("s", vertex_properties="d.csv") as g:
        assert g.vertex_properties["distance"][["007", "=1+1", "a,b"]].tolist() == [0, 0.5, float("inf")]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("bfs", "bfs needs --source"),
        ("bfs --source 9", "9"),
        ("clustering --cutoff 2", "clustering takes no --cutoff"),
        ("pagerank --personalization 1=x", "not a number"),
        ("pagerank --personalization 1 --personalization 1", "twice"),
        ("pagerank --output r.mtx", "holds no table"),
        ("pagerank --output edges.txt", "--overwrite"),
    ],
)
def test_misuse(cli, words, message):
    result = cli(f"run g {words}")
    assert (result.status, result.out) == (2, "")
    assert message in result.err
