"""Columns whose types need care, in objects and in Parquet and Arrow files, of edges and of vertices."""

import datetime
import subprocess
import sys
import uuid
from decimal import Decimal

import dask.dataframe as dd
import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.dataset as ds
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pastore
from pastore.columns.conversion import cut, to_values
from pastore.columns.values import PIECE_BYTES
from pastore.errors import InputError
from pastore.inputs.formats import bands, parquet
from tests.inputs.support import read

WAYS = ["table", "parquet", "arrow", "vertices", "array"]
FAR = datetime.datetime(9999, 12, 31, 23, 59, 59, 999_999)
NEAR = datetime.datetime(2020, 1, 1)


def with_ends(**columns):
    count = len(next(iter(columns.values())))
    return pa.table({"source": np.arange(count), "target": np.arange(count), **columns})


def write_arrow(table, path, rows=None):
    with pa.ipc.new_file(path, table.schema, options=pa.ipc.IpcWriteOptions(compression="zstd")) as writer:
        writer.write_table(table, rows)


def stored(source, folder, **options):
    with pastore.build(source, folder / "g", overwrite=True, **{"edge_properties": True, **options}) as g:
        return {**g.edge_properties, **g.vertex_properties}["v"].to_arrow()


def through(way, column, folder):
    table = with_ends(v=column)
    if way == "vertices":
        return stored(table.select([0, 1]), folder, vertex_properties=pa.table({"id": table[0], "v": column}))
    if way == "array":
        return stored(table.select([0, 1]), folder, edge_properties={"v": column})
    if way == "table":
        return stored(table, folder)
    (pq.write_table if way == "parquet" else write_arrow)(table, folder / "e")
    return stored(folder / "e", folder)


def extended(extension, values):
    return pa.ExtensionArray.from_storage(extension, pa.array(values, extension.storage_type))


ID = uuid.UUID(int=7)
KEPT = {
    "bool8": (extended(pa.bool8(), [2, None, 0]), [True, None, False]),
    "uuid": (extended(pa.uuid(), [ID.bytes, None]), [str(ID), None]),
    "tensor": (extended(pa.fixed_shape_tensor(pa.int8(), [2]), [[1, 2]]), [[1, 2]]),
    "decimal": (pa.array([Decimal("0.07"), None], pa.decimal128(9, 2)), [0.07, None]),
    "unsigned": (pa.array([Decimal(2**64 - 1)], pa.decimal128(38, 0)), [2**64 - 1]),
}
if hasattr(pa, "json_"):
    KEPT["json"] = (extended(pa.json_(), ["{}", None] * 2000), ["{}", None] * 2000)
REFUSED = {
    "periods": pa.array(pd.period_range("2020", periods=2, freq="M").array),
    "pandas.interval": pa.array(pd.interval_range(0, 2).array),
    "arrow.opaque": extended(pa.opaque(pa.binary(), "geometry", "PostGIS"), [b"1"]),
    "permuted": extended(pa.fixed_shape_tensor(pa.int8(), [1, 2], permutation=[1, 0]), [[1, 2]]),
    "string": pa.array([["a"], ["a", "b"], []]),
    "map": pa.array([[(1, 2)], []], pa.map_(pa.int8(), pa.int8())),
    "row 1: .*25000000000000000000 does not fit in 64 bits": pa.array([Decimal(-1), Decimal(25 * 10**18)]),
    "no float64 holds": pa.array([Decimal("1.000000000000000001")]),
}


@pytest.mark.parametrize("way", WAYS)
def test_types_keep_their_meaning(tmp_path, caplog, way):
    for column, expected in KEPT.values():
        found = through(way, column, tmp_path).to_pylist()
        assert (found, type(found[0])) == (expected, type(expected[0]))
    assert "'v'" not in caplog.text


@pytest.mark.parametrize("way", WAYS)
def test_types_are_refused_by_name(tmp_path, way):
    for cause, column in REFUSED.items():
        with pytest.raises(InputError, match=cause):
            through(way, column, tmp_path)


def test_a_type_that_arrow_does_not_know(tmp_path, caplog):
    def marked(name):
        field = pa.field("v", pa.int64(), metadata={"ARROW:extension:name": name})
        return with_ends(v=[5]).set_column(2, field, [[5]])

    pq.write_table(marked("acme.cents"), tmp_path / "e")
    for source in tmp_path / "e", pl.from_arrow(marked("acme.cents")):
        caplog.clear()
        assert stored(source, tmp_path).to_pylist() == [5]
        assert "acme.cents" in caplog.text
    with pytest.raises(InputError, match="periods"):
        stored(marked("pandas.period"), tmp_path)


@pytest.mark.parametrize("way", WAYS)
def test_a_tensor_of_several_dimensions_is_flattened_with_a_notice(tmp_path, caplog, way):
    column = pa.FixedShapeTensorArray.from_numpy_ndarray(np.arange(8).reshape(2, 2, 2))
    assert through(way, column, tmp_path).to_pylist() == [[0, 1, 2, 3], [4, 5, 6, 7]]
    assert "shape (2, 2)" in caplog.text


@pytest.mark.parametrize("ticks", [253_402_300_799_000, 2**63 - 1, -(2**63) + 1])
def test_open_ended_times(tmp_path, ticks):
    column = pa.array([ticks, None], pa.timestamp("ms", "Europe/Berlin"))
    table = with_ends(v=column)
    for source in table, table.to_pandas(types_mapper=pd.ArrowDtype), pl.from_arrow(table):
        assert stored(source, tmp_path).cast(pa.int64()).to_pylist() == [ticks, None]
    with pytest.raises(InputError, match="labels must be"):
        pastore.build(table.slice(0, 1), tmp_path / "h", columns=("v", "target"))


def write_int96(path, **columns):
    pq.write_table(with_ends(**columns), path, use_deprecated_int96_timestamps=True, store_schema=False)


def test_int96_times(tmp_path):
    times = [NEAR, None, FAR, datetime.datetime(1, 1, 1, 0, 0, 0, 1)]
    fine = pa.array([1, -1, None, 2**62], pa.timestamp("ns"))
    write_int96(tmp_path / "e", v=times, note=list("abcd"), fine=fine)
    with pastore.build(tmp_path / "e", tmp_path / "g", edge_properties=True) as g:
        assert g.edge_properties["v"].to_arrow().to_pylist() == times
        assert pa.chunked_array([g.edge_properties["fine"].to_arrow()]) == pa.chunked_array([fine])


def test_int96_times_that_only_a_later_file_has(tmp_path):
    (tmp_path / "e").mkdir()
    write_int96(tmp_path / "e/0.parquet", v=[NEAR])
    write_int96(tmp_path / "e/1.parquet", v=[FAR])
    assert stored(tmp_path / "e", tmp_path).to_pylist() == [NEAR, FAR]


@pytest.mark.parametrize("time", [NEAR, FAR])
def test_a_dataset_that_wraps_int96_times_gets_a_notice(tmp_path, caplog, time):
    write_int96(tmp_path / "e", v=[None, time])
    stored(ds.dataset(tmp_path / "e"), tmp_path)
    assert ("wrong ones" in caplog.text) == (time == FAR)


def test_a_date_beyond_pythons(tmp_path):
    column = pa.array([416_000_000], pa.date32())
    assert through("table", column, tmp_path).cast(pa.int32()).to_pylist() == [416_000_000]


def test_intervals(tmp_path):
    query = "select 1 source, 2 target, unnest([to_days(2) + to_milliseconds(5), null, {}]) v"
    connection = duckdb.connect()
    connection.sql(query.format("to_hours(1)")).write_parquet(str(tmp_path / "e"))
    expected = [datetime.timedelta(days=2, milliseconds=5), None, datetime.timedelta(hours=1)]
    for source in tmp_path / "e", connection.sql(query.format("to_hours(1)")):
        assert stored(source, tmp_path).to_pylist() == expected
    for interval, cause in ("to_months(1)", "has months"), ("to_days(2000000000)", "too long"):
        with pytest.raises(InputError, match=f"row 2: .*{cause}"):
            stored(connection.sql(query.format(interval)), tmp_path)


@given(st.lists(st.integers(-(10**15) + 1, 10**15 - 1), min_size=1), st.integers(1, 15))
def test_short_decimals_become_the_nearest_floats(numbers, scale):
    decimals = [Decimal(number).scaleb(-scale) for number in numbers]
    assert to_values(pa.array(decimals, pa.decimal128(15, scale))).data.tolist() == list(map(float, decimals))


@pytest.mark.parametrize("kind", [pa.float32(), pa.large_string(), pa.timestamp("us", "UTC"), pa.bool_()])
def test_columns_with_no_rows_keep_their_types(tmp_path, kind):
    table = with_ends(v=pa.array([], kind))
    pq.write_table(table, tmp_path / "e.parquet")
    write_arrow(table, tmp_path / "e.arrow")
    frames = [table, table.to_pandas(), pl.from_arrow(table), pl.from_arrow(table).lazy()]
    others = [dd.from_pandas(table.to_pandas(), 1), duckdb.connect().from_arrow(table)]
    for source in tmp_path / "e.parquet", tmp_path / "e.arrow", *frames, *others:
        found = stored(source, tmp_path).type
        assert found == kind or (pa.types.is_timestamp(kind) and found.tz), source


def test_a_repeated_long_string_is_decoded_in_small_pieces():
    entries = ["a", "x" * 50_000]
    indices = np.repeat(np.int8([0, 1]), [10, 200])
    encoded = pa.DictionaryArray.from_arrays(indices, entries)
    runs = pa.RunEndEncodedArray.from_arrays([10, 210], entries)
    strings = [entries[index] for index in indices]
    chunked = pa.chunked_array([encoded[:5], encoded[5:]])
    views = pa.array(strings, pa.string_view())
    for column in encoded, chunked, runs, views, strings, encoded.to_pandas(), pl.from_arrow(encoded):
        pieces = [to_values(piece) for _, piece in cut(column)]
        assert max(piece.sizes().sum() for piece in pieces) < 1.1 * PIECE_BYTES
        assert [string for piece in pieces for string in piece.strings.to_pylist()] == strings


@pytest.mark.parametrize("format", ["parquet", "arrow"])
def test_a_file_that_is_read_in_bands(tmp_path, monkeypatch, format):
    monkeypatch.setattr(bands, "BAND_BYTES", 100)
    monkeypatch.setattr(parquet, "_MAX_ROWS", 7)
    count = 50
    columns = {
        "a.b": [None if at % 3 else str(at) for at in range(count)],
        "a": [[at, 1] for at in range(count)],
        "time": [FAR] * count,
        "kind": pa.array([str(at // 9) for at in range(count)]).dictionary_encode(),
    }
    if format == "parquet":
        pq.write_table(with_ends(**columns), tmp_path / "e", 20, use_deprecated_int96_timestamps=True)
    else:
        write_arrow(with_ends(**columns), tmp_path / "e", 20)
    with pastore.build(tmp_path / "e", tmp_path / "g", edge_properties=True) as g:
        assert g.to_arrow().to_pydict() == with_ends(**columns).to_pydict()


@pytest.mark.parametrize("error", [pa.ArrowMemoryError("malloc"), OSError("Couldn't read: std::bad_alloc")])
def test_a_lack_of_memory_is_no_damage(tmp_path, monkeypatch, error):
    def fail(*_, **__):
        raise error

    pq.write_table(with_ends(v=[1]), tmp_path / "e")
    monkeypatch.setattr(pq, "ParquetFile", fail)
    with pytest.raises(MemoryError, match="not enough memory"):
        stored(tmp_path / "e", tmp_path)


def test_an_absurd_size_is_damage(tmp_path):
    write_arrow(pa.table({"a": np.zeros(777, np.int64), "b": np.zeros(777, np.int8)}), tmp_path / "e")
    content = (tmp_path / "e").read_bytes()
    zstd = bytes.fromhex("28b52ffd")
    size, absurd = (count.to_bytes(8, "little") + zstd for count in (8 * 777, 1 << 60))
    (tmp_path / "e").write_bytes(content.replace(size, absurd))
    with pytest.raises(InputError, match="damaged"):
        read(tmp_path / "e")


def test_no_damage_to_a_footer_escapes(tmp_path):
    pq.write_table(pa.table({"a": [1, 2], "b": ["x", "y"]}), tmp_path / "e", store_schema=False)
    content = (tmp_path / "e").read_bytes()
    footer_bytes = int.from_bytes(content[-8:-4], "little")
    refused = 0
    for at in range(len(content) - 8 - footer_bytes, len(content) - 8):
        (tmp_path / "e").write_bytes(content[:at] + bytes([content[at] ^ 2]) + content[at + 1 :])
        try:
            read(tmp_path / "e")
        except InputError:
            refused += 1
    assert refused


_READ_ALL = """
import sys
import pyarrow as pa
from pastore.columns.conversion import to_values
from pastore.inputs import open_source
from pastore.inputs.batches import RowBatch
from pastore.inputs.request import ReadRequest
from pastore.inputs.selection import Selection

for path in sys.argv[1:]:
    for batch in open_source(path, ReadRequest(edge_properties=Selection(everything=True))).batches:
        for column in batch.values.values() if isinstance(batch, RowBatch) else ():
            for _, piece in column.pieces():
                to_values(piece.column)
    print(pa.default_memory_pool().max_memory() >> 20)
"""


def test_small_files_that_decode_to_much_take_little_memory(tmp_path):
    count = 30_000
    wide = with_ends(**dict.fromkeys(map(str, range(400)), pa.array(np.zeros(count))))
    pq.write_table(wide, tmp_path / "wide.parquet", use_dictionary=False, compression="zstd")
    write_arrow(wide, tmp_path / "wide.arrow")
    long = pa.DictionaryArray.from_arrays(np.ones(3000, np.int8), ["a", "x" * 50_000])
    repeated = pa.table({"source": long, "target": np.arange(len(long)), "v": long})
    pq.write_table(repeated, tmp_path / "plain.parquet", store_schema=False)
    pq.write_table(repeated, tmp_path / "encoded.parquet")
    write_arrow(repeated, tmp_path / "encoded.arrow")
    paths = sorted(tmp_path.iterdir())
    done = subprocess.run([sys.executable, "-c", _READ_ALL, *paths], stdout=subprocess.PIPE, check=True)
    peaks = dict(zip(paths, map(int, done.stdout.split())))
    assert max(peaks.values()) < 48, peaks
