"""Folders, patterns, and parts that share a header."""

import dask.dataframe as dd
import pandas as pd
import pyarrow as pa
import pyarrow.dataset as ds
import pytest

import pastore
from pastore.errors import InputError
from pastore.inputs import open_source
from tests.inputs.support import read

EDGES = [(u, u + 1) for u in range(12)]
FRAME = pd.DataFrame(EDGES, columns=["src", "dst"])[["dst", "src"]]


@pytest.mark.parametrize("write", ["to_parquet", "to_csv"])
def test_what_dask_writes(tmp_path, saved, caplog, write):
    getattr(dd.from_pandas(FRAME, 12), write)(tmp_path)
    for name in "_SUCCESS", ".part.crc", "README.md":
        saved("not edges at all", name)
    assert read(tmp_path).edges == read(f"{tmp_path}/*").edges == EDGES
    assert len(open_source(tmp_path).paths) == 12
    assert "skipped" not in caplog.text


@pytest.mark.parametrize("format", ["parquet", "csv"])
@pytest.mark.parametrize("label", [int, "a/{} b".format])
def test_an_end_may_be_the_key_of_partitions(tmp_path, format, label):
    table = pa.table(
        {"dst": [label(v) for _, v in EDGES], "w": [0.5] * 12, "src": [label(u) for u, _ in EDGES]}
    )
    ds.write_dataset(table, tmp_path, format=format, partitioning=["src"], partitioning_flavor="hive")
    assert read(tmp_path).edges == [(label(u), label(v)) for u, v in EDGES]


def test_nothing_found_is_an_error(tmp_path, saved):
    saved("", "_SUCCESS")
    for source in tmp_path, f"{tmp_path}/*.csv":
        with pytest.raises(InputError, match="no data file"):
            read(source)
    assert read(str(saved("1 2", "a[1].txt"))).edges == [(1, 2)]


def test_a_folder_of_different_things_is_refused(tmp_path, saved, caplog):
    saved("from,to\n1,2", "edges.csv")
    saved("3,4", "_more.csv")
    assert read(tmp_path).edges == [(1, 2)]
    assert "_more.csv is skipped" in caplog.text
    saved("id,age\n1,30", "nodes.csv")
    with pytest.raises(InputError, match="do not have the same columns"):
        read(tmp_path)
    (tmp_path / "_delta_log").mkdir()
    with pytest.raises(InputError, match="Delta table"):
        read(tmp_path)


@pytest.mark.parametrize(
    ("parts", "options"),
    [
        (["to|from", "b|a", "", "c|b"], {}),
        (["to,from", "b,a\nc,b"], {"header": True}),
        (["w,y,x\n1,b,a", "2,c,b"], {"columns": ("x", "y")}),
        (["to,from\nb,a", "from,to\nb,c"], {}),
        (["x,y\na,b", "y,x\nc,b"], {"header": True}),
        (["to,from\nb,a", "b c"], {}),
        (["note,from,to\nx;y;z,a,b", "x;y;z,b,c"], {}),
    ],
)
def test_the_first_header_names_later_parts(saved, parts, options):
    paths = [saved(part, f"part{number}") for number, part in enumerate(parts)]
    assert read(paths, **options).edges == [("a", "b"), ("b", "c")]


def test_a_partition_key_has_one_type_in_all_its_folders(tmp_path):
    for folder in ("year=2024/month=09", "year=2024/month=10"):
        (tmp_path / "t" / folder).mkdir(parents=True)
        (tmp_path / "t" / folder / "part.csv").write_text("source,target\n1,2\n")
    with pastore.build(tmp_path / "t", tmp_path / "g", edge_properties=True) as g:
        found = {name: column[:].tolist() for name, column in g.edge_properties.items()}
    assert found == {"year": [2024, 2024], "month": ["09", "10"]}
