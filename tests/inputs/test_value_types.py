"""`types`, `nulls` and `decimal`, and the types in headings."""

import datetime
import io
import re
from decimal import Decimal

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import pastore
from pastore.cli import main
from tests.stores import built

DAY = datetime.datetime(2020, 1, 2)
UTC = "datetime64[s] in UTC"


def text_of(fields, heading="p"):
    rows = (f'{at};{at + 1};"{field}"\n' for at, field in enumerate(fields))
    return f"from;to;{heading}\n" + "".join(rows)


def column_of(g, name="p", owner="edge"):
    entry = g.info()[f"{owner}_properties"][name]
    zone = f" in {entry['zone']}" if entry["zone"] else ""
    return entry["type"] + zone, getattr(g, f"{owner}_properties")[name][:].tolist()


def read(fields, heading="p", **options):
    source = io.StringIO(text_of(fields, heading))
    with built(source, edge_properties=True, **options) as g:
        return column_of(g, *g.edge_properties)


def read_typed(column, **options):
    count = len(column)
    table = {"source": list(range(count)), "target": list(range(count)), "p": column}
    with built(table, edge_properties=True, **options) as g:
        return column_of(g)


def seconds(*counts):
    return [datetime.timedelta(seconds=count) for count in counts]


@pytest.mark.parametrize(
    ("type", "fields", "kind", "expected"),
    [
        ("string", ["007", "", "1.10"], "string", ["007", "", "1.10"]),
        (str, ["1"], "string", ["1"]),
        (np.float32, ["0.1", ""], "float32", [float(np.float32(0.1)), None]),
        ("int8", ["007", " -5 ", "+2.0"], "int8", [7, -5, 2]),
        ("uint64", ["18446744073709551615"], "uint64", [2**64 - 1]),
        ("int64", ["1 234 567", "1'000"], "int64", [1_234_567, 1000]),
        ("float64 in $", ["$1.50", "-$2", "3"], "float64", [1.5, -2.0, 3.0]),
        ("int64 in %", ["5%", "7 %"], "int64", [5, 7]),
        ("bool", ["Yes", "f", "1"], "bool", [True, False, True]),
        ("%d.%m.%Y", ["2.1.2020", ""], "datetime64[D]", [DAY.date(), None]),
        ("%Y%m%d", ["20200102"], "datetime64[D]", [DAY.date()]),
        ("%b %d, %y %I:%M %p", ["Jan 2, 20 12:00 AM"], "datetime64[s]", [DAY]),
        ("%F %R in Europe/Berlin", ["2020-01-02 01:00"], "datetime64[s] in Europe/Berlin", [DAY]),
        ("%d/%b/%Y:%T %z", ["01/Jan/2020:22:30:00 -0130"], UTC, [DAY]),
        ("%s", ["1577923200"], UTC, [DAY]),
        ("%M:%S", ["3:45"], "time64[s]", seconds(225)),
        ("datetime in UTC", ["2020-01-02 00:00", "2020-01-02T01:00+01"], UTC, [DAY, DAY]),
        ("datetime", ["2020-01-02 0:00:00.5"], "datetime64[ms]", [DAY.replace(microsecond=500_000)]),
        ("datetime64[ns]", ["2262-04-11T23:47:16.854775807"], "datetime64[ns]", [2**63 - 1]),
        ("timedelta64[ms]", ["1500"], "timedelta64[ms]", seconds(1.5)),
        ("duration", ["25:10:00", "-0:00:01.5", "PT1M"], "timedelta64[ms]", seconds(90_600, -1.5, 60)),
        ("duration", ["-1 days +23:59:00", "1 day, 0:00:01"], "timedelta64[s]", seconds(-60, 86_401)),
    ],
)
def test_a_type_reads_text(caplog, type, fields, kind, expected):
    assert read(fields, types={"p": type}) == (kind, expected)
    assert not caplog.messages


@pytest.mark.parametrize(
    ("type", "good", "bad"),
    [
        ("int8", "1", "300"),
        ("int8", "1", "0xFF"),
        ("int64", "1", "2.5"),
        ("int64", "1", "1.000000000000000001"),
        ("float32", "1", "0.123456789"),
        ("float32", "1", "1e999"),
        ("float64", "1", "9007199254740993"),
        ("float64", "1", "1,234"),
        ("float64 in $", "$1", "€1"),
        ("bool", "no", "2"),
        ("%d.%m.%Y", "29.02.2020", "30.02.2020"),
        ("%d.%m.%Y", "1.1.2020", "1.1.2020 x"),
        ("%d.%m.%Y", "1.1.2020", "1.1.20"),
        ("%Y%m%d", "20200111", "2020111"),
        ("date", "2020-01-01", "2020-01-01 10:00"),
        ("datetime64[s]", "2020-01-01 10:00", "2020-01-01 10:00:00.5"),
        ("datetime64[s]", "2020-01-01 10:00", "2020-01-01 10:00Z"),
        ("datetime64[ns]", "2020-01-01", "3000-01-01"),
        ("datetime in Europe/Berlin", "2020-10-25 01:30", "2020-10-25 02:30"),
        ("datetime in Europe/Berlin", "2020-03-29 01:30", "2020-03-29 02:30"),
        ("time", "23:59:00", "25:10:00"),
        ("duration", "P1D", "P1M"),
    ],
)
def test_a_value_that_its_type_would_change_is_named(type, good, bad):
    with pytest.raises(pastore.InputError, match=f"line 4: in the property 'p', '?{re.escape(bad)}"):
        read([good, "", bad], types={"p": type})


@pytest.mark.parametrize(
    ("type", "column", "kind", "expected"),
    [
        ("float32", np.array([0.5, 2]), "float32", [0.5, 2.0]),
        ("float32", np.array([[0.5, 2]]), "float32", [[0.5, 2.0]]),
        ("string", pa.array([7, None]), "string", ["7", None]),
        ("int16", pa.array(["007", None]), "int16", [7, None]),
        ("bool", [0, 1], "bool", [False, True]),
        ("%Y%m%d", [20200102], "datetime64[D]", [DAY.date()]),
        ("timedelta64[s]", [90], "timedelta64[s]", seconds(90)),
        ("date", pd.Series([DAY]), "datetime64[D]", [DAY.date()]),
        ("datetime64[s] in +01:00", [DAY.replace(hour=1)], "datetime64[s] in +01:00", [DAY]),
        ("int8", [None], "int8", [None]),
    ],
)
def test_a_type_casts_typed_values(type, column, kind, expected):
    assert read_typed(column, types={"p": type}) == (kind, expected)


@pytest.mark.parametrize(
    ("type", "column"),
    [("int64", [1.0, 2.5]), ("uint8", [1, -1]), ("bool", [1, 2]), ("date", [DAY, DAY.replace(hour=1)])],
)
def test_a_cast_that_loses_something_is_refused(type, column):
    with pytest.raises(pastore.InputError, match="row 1: in the property 'p'"):
        read_typed(column, types={"p": type})


def test_types_reach_every_kind_of_column(tmp_path):
    graph = nx.DiGraph([(0, 1, {"w": "2"})])
    graph.add_node(0, v=3)
    types = dict.fromkeys(["w", "a", "v"], "int8")
    with built(graph, edge_properties={"km": "w", "a": [4.0]}, vertex_properties=True, types=types) as g:
        assert [column_of(g, "km"), column_of(g, "a")] == [("int8", [2]), ("int8", [4])]
        assert column_of(g, "v", "vertex") == ("int8", [3, None])
    with built([(0, 1)], vertex_properties={"v": ["1", "NA"]}, types={"v": "int8"}, nulls="NA") as g:
        assert column_of(g, "v", "vertex") == ("int8", [1, None])


@pytest.mark.parametrize(
    "options",
    [
        {"types": "float32"},
        *({"types": {"p": type}} for type in ["flaot", "%d.%m", "%Y-%M-%d", "%I:%M", "%Q", "date in UTC", 3]),
        {"types": {"p": "datetime in Mars/Olympus"}},
        {"nulls": [None]},
        {"decimal": ";"},
    ],
    ids=str,
)
def test_options_that_mean_nothing(options):
    with pytest.raises(pastore.InputError, match=f"--{next(iter(options))}"):
        read(["1"], **options)


def test_options_that_apply_to_nothing(caplog):
    read(["1"], types={"q": "int8"})
    assert "names 'q', but no such property is read" in caplog.text
    with built([(0, 1)], nulls="NA"):
        assert "(--nulls) has no effect" in caplog.text


def test_nulls():
    assert read(["1", "NA", r"\N"], nulls=["NA", r"\N"]) == ("int64", [1, None, None])
    assert read(["x", "NA", ""], nulls="NA") == ("string", ["x", None, ""])
    assert read_typed([1.5, "NA"], nulls="NA") == ("float64", [1.5, None])
    assert read_typed(np.array([1, -999]), nulls=["-999", "NA"]) == ("int64", [1, None])


def test_decimal():
    assert read(["0,5", "1.234,5", "1.200"], decimal=",") == ("float64", [0.5, 1234.5, 1200.0])
    assert read(["1,200", "7"], decimal=".") == ("int64", [1200, 7])
    assert read(["0,5", "1.5"], decimal=",") == ("string", ["0,5", "1.5"])
    assert read(["a,b", "c.d"], decimal=",") == ("string", ["a,b", "c.d"])


@pytest.mark.parametrize(
    ("field", "value"), [("1", 1), ("2.5", 2.5), ("TRUE", True), ("2020-01-02", DAY.date())]
)
def test_a_quoted_empty_field_among_values_is_a_null(field, value):
    assert read(["", field])[1] == [None, value]


def test_quoted_empty_fields_alone_are_strings():
    assert read(["", ""]) == ("string", ["", ""])


@pytest.mark.parametrize(
    "field", ["1.000000000000000001", "12345678901234567.89", "90071992547409.93", "1e-400"]
)
def test_a_rounded_decimal_is_told_of(caplog, field):
    assert read(["0.5", field]) == ("float64", [0.5, float(field)])
    assert f"line 3: '{field}' has more digits" in caplog.text
    assert Decimal(read([field], types={"p": "string"})[1][0]) == Decimal(field)


def test_a_rounded_decimal_in_json_is_told_of(caplog):
    with built(io.StringIO("[1,2,0.5]\n[1,2,1.000000000000000001]\n"), format="jsonl", edge_properties=True):
        assert "line 2: '1.000000000000000001' has more digits" in caplog.text


@pytest.mark.parametrize("form", ["{!r}", "{:.17g}", "{:.18e}", "{:.30f}"])
def test_floats_with_many_digits_lose_nothing(caplog, form):
    floats = np.random.default_rng(0).lognormal(size=200).tolist()
    assert read(map(form.format, floats)) == ("float64", floats)
    assert not caplog.messages


def test_the_options_in_a_build_an_update_and_a_check(tmp_path):
    files = [tmp_path / "a.csv", tmp_path / "b.csv"]
    files[0].write_text("from;to;km;day\n0;1;0,5;Jan 2, 2020\n")
    files[1].write_text("from;to;km;day\n1;2;-;Jan 3, 2020\n2;3;1,5;NA\n")
    path = tmp_path / "g"
    flags = ["--types", "km=float32,day=%b %d, %Y", "--decimal", ",", "--nulls", "NA,-"]
    assert not main(["build", str(files[0]), str(path), *flags, "--edge-properties"])
    assert not main(["update", str(path), *flags, "--add-edges", str(files[1])])
    with pastore.open(path) as g:
        assert column_of(g, "km") == ("float32", [0.5, None, 1.5])
        assert column_of(g, "day")[1] == [DAY.date(), datetime.date(2020, 1, 3), None]
    options = {"types": {"day": "%b %d, %Y"}, "decimal": ","}
    assert pastore.verify(path, against=files, nulls=["NA", "-"], **options).ok
    assert not pastore.verify(path, against=files, nulls=["NA", "-", "0,5"], **options).ok
