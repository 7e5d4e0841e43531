"""Tables with typed columns and gaps, as other libraries write them.

A build gives exactly their rows, or else a notice or an `InputError` that names the column.
"""

import datetime
import logging
import math
import tempfile
from collections import Counter
from decimal import Decimal
from pathlib import Path
from unittest import mock

import duckdb
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.csv
import pyarrow.feather
import pyarrow.parquet
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pastore import InputError
from tests.stores import built

WORDS = [
    "a",
    "b c",
    "é",
    "a,b",
    'say "x"',
    "a\nb",
    "a\tb",
    "#x",
    "x;y",
    "it's",
    "a\\b",
    "x|y",
    "a\\",
    " a ",
    "%",
]
LOOKALIKES = ["", "7", "007", "1.50", "true", "NA", "nan", "null", "2020-01-02"]
MOMENTS = st.datetimes(datetime.datetime(1700, 1, 1), datetime.datetime(2250, 1, 1))
MOMENTS |= MOMENTS.map(lambda moment: moment.replace(microsecond=0))
COLUMNS = [
    (pa.int64(), st.integers(-9, 9) | st.integers(-(2**63), 2**63 - 1)),
    (pa.int8(), st.integers(-128, 127)),
    (pa.uint64(), st.integers(0, 2**64 - 1)),
    (pa.float64(), st.floats()),
    (pa.float64(), st.integers(-999, 999).map(lambda cents: cents / 100)),
    (pa.float32(), st.integers(-999, 999).map(lambda eighths: eighths / 8)),
    (pa.bool_(), st.booleans()),
    (pa.string(), st.sampled_from(WORDS)),
    (pa.string(), st.sampled_from(WORDS + LOOKALIKES)),
    (pa.dictionary(pa.int32(), pa.string()), st.sampled_from(WORDS)),
    (pa.date32(), st.dates(datetime.date(1000, 1, 1))),
    (pa.timestamp("us"), MOMENTS),
    (pa.timestamp("ns"), MOMENTS),
    (pa.timestamp("us", "UTC"), MOMENTS.map(lambda moment: moment.replace(tzinfo=datetime.UTC))),
    (
        pa.timestamp("us", "Asia/Kolkata"),
        st.datetimes(
            datetime.datetime(1980, 1, 1), datetime.datetime(2030, 1, 1), timezones=st.just(datetime.UTC)
        ),
    ),
    (pa.time64("us"), st.times()),
    (pa.duration("us"), st.timedeltas(datetime.timedelta(0), datetime.timedelta(99))),
    (pa.decimal128(9, 2), st.decimals(-999, 999, places=2)),
    (pa.decimal128(38, 18), st.decimals(-999, 999, places=18)),
]
LABELS = [st.integers(0, 5), st.integers(-(2**63), 2**63 - 1), st.sampled_from(WORDS[:7])]


@st.composite
def tables(draw):
    count = draw(st.integers(1, 5))

    def column(values):
        return draw(st.lists(values, min_size=count, max_size=count))

    labels = draw(st.sampled_from(LABELS))
    columns = {"source": column(labels), "target": column(labels)}
    for name in ["alpha", "beta", "gamma"][: draw(st.integers(1, 3))]:
        arrow_type, values = draw(st.sampled_from(COLUMNS))
        columns[name] = pa.array(column(values | st.none() if draw(st.booleans()) else values), arrow_type)
    return pa.table(columns).select(draw(st.permutations(list(columns))))


def as_pandas(table):
    """With pandas' own types that hold gaps, since by default it would make NaN of them."""
    nullable = {pa.int64(): pd.Int64Dtype(), pa.int8(): pd.Int8Dtype(), pa.uint64(): pd.UInt64Dtype()}
    nullable |= {pa.float64(): pd.Float64Dtype(), pa.float32(): pd.Float32Dtype()}
    return table.to_pandas(types_mapper=nullable.get)


def duckdb_copy(options):
    def write(table, path):
        with duckdb.connect(config={"threads": 1}) as connection:
            connection.register("rows", table)
            connection.execute(f"copy rows to '{path}' ({options})")

    return write


def arrow_text(delimiter):
    return lambda table, path: pyarrow.csv.write_csv(
        table, path, pyarrow.csv.WriteOptions(delimiter=delimiter)
    )


def pandas_json(table, path):
    as_pandas(table).to_json(path, orient="records", lines=True, date_format="iso", date_unit="us")


WRITERS = {
    "pandas.csv": lambda table, path: as_pandas(table).to_csv(path, index=False),
    "pandas.tsv": lambda table, path: as_pandas(table).to_csv(path, sep="\t", index=False),
    "pandas.jsonl": pandas_json,
    "pandas.parquet": lambda table, path: as_pandas(table).to_parquet(path),
    "pandas.arrow": lambda table, path: as_pandas(table).to_feather(path),
    "polars.csv": lambda table, path: pl.from_arrow(table).write_csv(path),
    "polars.tsv": lambda table, path: pl.from_arrow(table).write_csv(path, separator="\t"),
    "polars.jsonl": lambda table, path: pl.from_arrow(table).write_ndjson(path),
    "polars.parquet": lambda table, path: pl.from_arrow(table).write_parquet(path),
    "polars.arrow": lambda table, path: pl.from_arrow(table).write_ipc(path),
    "duckdb.csv": duckdb_copy("format csv"),
    "duckdb.tsv": duckdb_copy("format csv, delimiter '\t'"),
    "duckdb.jsonl": duckdb_copy("format json"),
    "duckdb.parquet": duckdb_copy("format parquet"),
    "arrow.csv": arrow_text(","),
    "arrow.tsv": arrow_text("\t"),
    "arrow.parquet": pyarrow.parquet.write_table,
    "arrow.arrow": pyarrow.feather.write_feather,
}
IN_MEMORY = {
    "pandas": as_pandas,
    "pandas with Arrow's types": lambda table: table.to_pandas(types_mapper=pd.ArrowDtype),
    "polars": pl.from_arrow,
    "lazy polars": lambda table: pl.from_arrow(table).lazy(),
    "duckdb": lambda table: duckdb.connect(config={"threads": 1}).from_arrow(table),
    "arrow": lambda table: table,
}


def is_recorded(column, writer):
    """Whether the writer's output holds the column at all. No reader could restore one that it does not."""
    library, _, suffix = writer.partition(".")
    values = column.drop_null().to_pylist()
    is_text = suffix in ("csv", "tsv")
    if pa.types.is_floating(column.type):
        if library == "pandas" and suffix == "jsonl":  # It keeps ten decimal places.
            return all(
                math.isfinite(value) and round(value, 2) == value and abs(value) < 1e9 for value in values
            )
        if library == "polars" and suffix == "jsonl":  # It writes null for what JSON lacks.
            return all(map(math.isfinite, values))
        return not (library.startswith("pandas") and any(map(math.isnan, values)))
    if pa.types.is_string(column.type) and is_text:
        # Unless one is a word, nothing shows that they were strings. pandas writes "" as it does a null.
        has_word = not values or any(value in WORDS for value in values)
        return has_word and not (library == "pandas" and ("" in values or " a " in values))
    if pa.types.is_string(column.type) and suffix == "jsonl":
        return not values or any(value not in ("2020-01-02", "") for value in values)
    if pa.types.is_duration(column.type) and is_text:  # Arrow writes a bare count, and Polars refuses.
        return library not in ("arrow", "polars")
    if pa.types.is_duration(column.type) and writer == "duckdb.parquet":  # Its intervals count milliseconds.
        return not any(value.microseconds % 1000 for value in values)
    return True


def comparable(value):
    """Equal for equal values, whatever their types' widths. A decimal equals the float that prints as it."""
    if isinstance(value, bool | str | None):
        return type(value), value
    if isinstance(value, float):
        is_whole = value.is_integer() and abs(value) < 2**53
        return "nan" if math.isnan(value) else Decimal(value if is_whole else repr(value))
    if type(value) is datetime.date:  # pandas leaves out the time of day if all are midnight.
        return datetime.datetime.combine(value, datetime.time())
    return value.to_pydatetime() if isinstance(value, pd.Timestamp) else value


def rows_of(table, names):
    columns = [map(comparable, table[name].to_pylist()) for name in names]
    return Counter(zip(*columns))


def check(source, table):
    names = [name for name in table.column_names if name not in ("source", "target")]
    with mock.patch.object(logging.getLogger("pastore"), "handle") as told:
        try:
            with built(source, edge_properties=True) as g:
                stored = g.to_arrow()
        except InputError as error:
            assert any(repr(name) in str(error) for name in names), error
            return
    notices = " ".join(call.args[0].getMessage() for call in told.call_args_list)
    exact = ["source", "target", *(name for name in names if repr(name) not in notices)]
    assert set(exact) <= set(stored.column_names) <= set(table.column_names)
    assert rows_of(stored, exact) == rows_of(table, exact), notices


def recorded_part(table, writer):
    ends = ("source", "target")
    return table.select(
        [name for name in table.column_names if name in ends or is_recorded(table[name], writer)]
    )


@pytest.mark.parametrize("writer", WRITERS)
@settings(max_examples=10)
@given(tables())
def test_files(writer, table):
    table = recorded_part(table, writer)
    with tempfile.TemporaryDirectory() as folder:
        WRITERS[writer](table, path := str(Path(folder, writer)))
        check(path, table)


@pytest.mark.parametrize("library", IN_MEMORY)
@settings(max_examples=10)
@given(tables())
def test_frames(library, table):
    table = recorded_part(table, library)
    check(IN_MEMORY[library](table), table)
