"""Every value in a file is stored or counted, wherever it stands."""

import json

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import pastore
from pastore.inputs.late_columns import MOST_LATE_COLUMNS
from tests.inputs.support import read

MANY = 40_000
"""So many rows fill the sample and the first block."""


@pytest.fixture
def built(tmp_path):
    """Build with all the properties, and give the rows."""

    def build(source, **options):
        options = {"edge_properties": True, "overwrite": True} | options
        with pastore.build(source, tmp_path / "g", **options) as g:
            return g.to_arrow(properties=True).to_pylist()

    return build


def write(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(content)
    return path


@pytest.mark.parametrize(
    ("content", "columns"),
    [
        ("note\ta\tb\tcap\n\t1\t2\t30\n\t2\t3\t50\n", ("a", "b")),
        ("note\ta\tb\tcap\n\t1\t2\t30\n\t2\t3\t50\n", (1, 2)),
        ("note\ta\tb\tcap\n\t1\t2\n\t2\t3\t50\n", ("a", "b")),
        ("a\tnote\tb\tcap\n1\t\t2\t30\n2\t\t3\t50\n", ("a", "b")),
        ("\t1\t2\t30\n\t2\t3\t50\n", (1, 2)),
        ("1\t\t2\t30\n2\t\t3\t50\n", (0, 2)),
        ("\t\t1\t2\t30\n7\t\t2\t3\t\n", (2, 3)),
        # These tabs only indent the fields, or line them up.
        ("\t1\t2\n\t2\t3\n", None),
        ("1\t\t2\n2\t\t3\n", None),
        ("source\t\ttarget\t\tw\n1\t2\t30\n2\t3\t50\n", None),
        ("2\t\t1\n3\t\t2\n", (1, 0)),
        ("1\t\t2\t5\n2\t\t3\t5\n", None),
    ],
)
def test_an_empty_column_between_tabs_shifts_nothing(saved, content, columns):
    assert read(saved(content, "e.tsv"), columns=columns).edges == [(1, 2), (2, 3)]


def test_a_missing_end_between_tabs_is_not_filled_by_the_next_column(saved):
    with pytest.raises(pastore.InputError, match=r"line 1: .* target is missing"):
        read(saved("1\t\t30\n2\t\t50\n3\t4\t60\n", "e.tsv"))


def test_a_column_that_is_empty_only_at_first_is_told_of(saved, caplog):
    read(saved("\t1\t2\n" * 500 + "7\t2\t3\n", "e.tsv"), columns=(0, 1))
    assert "line 501: this row has more fields" in caplog.text


@pytest.mark.parametrize(
    ("name", "top", "early", "late", "values"),
    [
        ("e.csv", "", "1,2\n", "2,3,1.5\n", {"weight": 1.5}),
        ("e.csv", "", "1,2,\n", "2,3,1.5,x\n", {"weight": 1.5, "column_3": "x"}),
        ("e.txt", "", "1 2\n", "2 3 1.5 7\n", {"weight": 1.5, "column_3": 7}),
        ("e.csv", "source,target,\n", "1,2,\n", "2,3,4\n", {"": 4}),
        ("e.jsonl", "", "[1,2]\n", "[2,3,1.5,99]\n", {"weight": 1.5, "column_3": 99}),
        ("e.jsonl", "", '{"from":1,"to":2}\n', '{"from":2,"to":3,"km":4}\n', {"km": 4}),
        ("out.e", "% asym positive\n", "1 2\n", "2 3 4 99\n", {"weight": 4, "time": 99}),
        ("e.gr", f"p sp 3 {MANY + 1}\n", "a 1 2\n", "a 2 3 4\n", {"weight": 4}),
    ],
)
def test_late_columns_are_stored(saved, built, caplog, name, top, early, late, values):
    path = saved(top + early * MANY + late, name)
    rows = built(path)
    assert rows[0] == {"source": 1, "target": 2} | dict.fromkeys(values)
    assert rows[-1] == {"source": 2, "target": 3} | values
    assert not caplog.text
    read(path)
    assert "not stored" in caplog.text


def test_a_named_column_is_found_late_in_a_later_file(saved, built):
    files = [saved("1,2,5\n", "a.csv"), saved("1,3\n" * 500 + "2,3,7\n", "b.csv")]
    assert built(files, edge_properties={"km": 2})[-1]["km"] == 7


def test_a_part_that_begins_with_a_short_row_keeps_the_header(saved, built):
    files = [saved("to,from,km\n2,1,5\n", "a.csv"), saved("3,2\n4,3,7\n", "b.csv")]
    assert [tuple(row.values()) for row in built(files)] == [(1, 2, 5), (2, 3, None), (3, 4, 7)]


def test_late_columns_of_a_vertex_table_are_stored(saved, tmp_path):
    lines = [json.dumps({"id": at, "a": 1} | ({"b": 5} if at == 9999 else {})) for at in range(10_000)]
    table = saved("\n".join(lines), "v.jsonl")
    with pastore.build([(0, 9999)], tmp_path / "g", vertex_properties=table) as g:
        assert g.vertex_properties["b"][9999] == 5


@pytest.mark.parametrize(
    ("name", "content", "options"),
    [
        ("e.csv", "a,b,w\n1,2,3\n2,3,4,5\n3,4,5,6\n", {"columns": ("a", "b")}),
        ("e.csv", "a,b\n1,2\n2,3,4\n3,4,5\n", {"columns": ("a", "b")}),
        ("e.mtx", "%%MatrixMarket matrix coordinate pattern general\n3 3 2\n1 2 5\n2 3 6\n", {}),
        ("e.jsonl", "[1,2]\n" * MANY + '[2,3,{"a":1}]\n' * 2, {}),
        ("e.csv", "1,2\n" * 500 + ("2,3" + ",4" * (MOST_LATE_COLUMNS + 1) + "\n") * 2, {}),
    ],
    ids=range(5),
)
def test_values_that_have_no_column_are_counted(saved, built, caplog, name, content, options):
    built(saved(content, name), **options)
    assert "further values are not stored (2 lines in all)" in caplog.text


def test_an_update_counts_late_values_that_are_no_property(saved, built, tmp_path, caplog):
    built([(1, 2)])
    pastore.update(tmp_path / "g", add_edges=saved("1,2\n" * 500 + "2,3,1.5\n", "e.csv")).close()
    assert "not stored" in caplog.text


@pytest.mark.parametrize("content", ["source,target,weight,\n1,2,3,\n", "1,2,3,,\n", "1\t2\t3\t\n"])
def test_a_trailing_separator_makes_no_property(saved, built, caplog, content):
    assert built(saved(content, "e.csv")) == [{"source": 1, "target": 2, "weight": 3}]
    assert not caplog.text


def test_an_empty_last_column_can_be_asked_for(saved, built):
    assert built(saved("1,2,\n", "e.csv"), edge_properties=["weight"])[0]["weight"] is None


@pytest.mark.parametrize("suffix", ["csv", "jsonl", "npy", "mtx"])
def test_files_without_names_get_their_partitions(tmp_path, built, suffix):
    for day, folder in (1, "day=1"), (2, "day=2"), (3, "."):
        texts = {
            "jsonl": f"[{day},4]\n",
            "mtx": f"%%MatrixMarket matrix coordinate pattern general\n4 4 1\n{day} 4\n",
        }
        path = write(tmp_path / "e" / folder / f"p.{suffix}", texts.get(suffix, f"{day},4\n"))
        if suffix == "npy":
            np.save(path, [[day, 4]])
    assert [(row["source"], row["day"]) for row in built(tmp_path / "e")] == [(1, 1), (2, 2), (3, None)]


@pytest.mark.parametrize("name", ["e.csv", "e.tsv"])
@pytest.mark.parametrize("value", ["x" * 70_000, 'a,"b"\n' * 60_000], ids=["plain", "quoted"])
def test_a_value_may_be_longer_than_a_label(tmp_path, built, name, value):
    with pastore.build([(1, 2), (2, 3)], tmp_path / "first", edge_properties={"s": [value, "y"]}) as g:
        pastore.export(g, tmp_path / name)
    assert [row["s"] for row in built(tmp_path / name)] == [value, "y"]


@pytest.mark.parametrize(
    ("log", "data", "kind"),
    [
        ("_delta_log/0.json", "day=1", "a Delta"),
        (".hoodie/hoodie.properties", "day=1", "a Hudi"),
        ("metadata/v1.metadata.json", "data/day=1", "an Iceberg"),
    ],
)
def test_files_of_a_table_with_a_log_are_refused_or_told_of(tmp_path, caplog, log, data, kind):
    fsspec = pytest.importorskip("fsspec")
    table = tmp_path / "t"
    write(table / log, "{}")
    part = write(table / data / "part-0.parquet", "")
    pq.write_table(pa.table({"source": [1], "target": [2]}), part)
    url = f"memory://{tmp_path.name}/t"
    for path in table / log, part:
        fsspec.filesystem("memory").pipe(f"{url}/{path.relative_to(table)}", path.read_bytes())

    for whole in table, url:
        with pytest.raises(pastore.InputError, match=f"is {kind} table"):
            read(whole)
    for source in f"{table}/**/*.parquet", [part], part.parent, f"{url}/{data}/*.parquet", f"{url}/{data}":
        caplog.clear()
        assert read(source).edges == [(1, 2)]
        assert f"is {kind} table" in caplog.text, source


@pytest.mark.parametrize(
    "graph",
    [
        {"adj_indptr": [0, 1, 2, 2], "adj_indices": [1, 0], "adj_data": [1, 1], "adj_shape": [3, 3]},
        {"edge_index": [[0, 1], [1, 0]], "num_nodes_list": [3]},
    ],
)
def test_the_members_of_an_npz_are_stored_or_named(tmp_path, caplog, graph):
    features = {"attr_indptr": [0, 1, 2, 3], "attr_indices": [0, 0, 0], "attr_data": [1, 1, 1]}
    np.savez(tmp_path / "g.npz", **graph, **features, labels=[7, 8, 9], about=np.array([{}] * 3))
    with pastore.build(tmp_path / "g.npz", tmp_path / "g", vertex_properties=True) as g:
        assert {name: column[:].tolist() for name, column in g.vertex_properties.items()} == {
            "labels": [7, 8, 9]
        }
    assert "not 'attr_indptr', 'attr_indices', 'attr_data', 'about'" in caplog.text


def test_an_edge_array_of_an_npz_under_another_name_is_named(tmp_path, built, caplog):
    np.savez(tmp_path / "g.npz", edge_index=[[0, 1, 2], [1, 2, 0]], weight=[4, 5, 6])
    built(tmp_path / "g.npz")
    assert "'weight' is not stored" in caplog.text


@pytest.mark.parametrize(
    "content", ["a b 0,5\nb c 1,5\n", "a;b;0,5\nb;c;1,5\n", 'a,b,"0,5"\nb,c,"1,5"\n', "a|b|0,5\nb|c|1\n"]
)
def test_decimal_commas_are_no_delimiter(saved, content):
    assert read(saved(content), decimal=",").edges == [("a", "b"), ("b", "c")]


def test_the_serial_dates_of_a_spreadsheet_are_told_of(saved, built, caplog):
    path = saved("source,target,km,day,start_day\n1,2,45293,45293,7\n", "e.csv")
    assert built(path)[0]["day"] == 45293
    (notice,) = caplog.messages
    assert "'day'" in notice and "45293 for 2024-01-02" in notice
    caplog.clear()
    built(path, types={"day": "int32"})
    assert not caplog.messages


def test_a_word_for_null_makes_no_header(saved):
    assert read(saved("a,b,\\N\nc,d,1\n"), nulls="\\N").edges == [("a", "b"), ("c", "d")]


@pytest.mark.parametrize("position", [10**9, 10**30])
def test_a_huge_position_is_refused(saved, position):
    for source in [(1, 2)], saved("1 2\n"), saved("[1,2]\n", "e.jsonl"):
        with pytest.raises(pastore.InputError, match="positions end at"):
            read(source, columns=(0, position))
