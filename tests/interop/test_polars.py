"""A filter on a lazy frame gives what it gives on the collected one, and what can reach the store does."""

import contextlib
import datetime as dt
import math
import operator

import duckdb
import numpy as np
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

from pastore.interop import arrow_stream, polars_frame
from tests.stores import built

ROWS = 300
EPOCH = dt.datetime(1970, 1, 1)
WORDS = ["", "a", "a\0", "ab", "b", "é", "\ud7ff", "\ue000", "\U0010ffff", "\U0010ffffa"]
NAMES = [word for word in WORDS if word and "\0" not in word]
NUMBERS = [-(2**63), -5000, -1, 0, 1, 2, 7, 3000, 2**63 - 1]
FLOATS = [-math.inf, -1.5, -0.0, 0.0, 0.1, 1.0, 2.0**24 + 1, 1e30, math.inf, math.nan]
LENGTHS = [dt.timedelta(microseconds=count) for count in (-86_400 * 10**6, -1500, -1, 0, 1, 1000, 10**6)]
TIMES = [EPOCH + length for length in LENGTHS]
INSTANTS = [time.replace(tzinfo=dt.UTC) for time in TIMES]
DAYS = [dt.date(1969, 12, 31), dt.date(1970, 1, 1), dt.date(9999, 1, 1)]
CLOCKS = [dt.time(0), dt.time(0, 0, 1), dt.time(0, 0, 1, 500), dt.time(23)]
# Each column's type, what it holds, and the constants that it is compared with.
COLUMNS = {
    "small": (pa.int8(), [-128, -1, 0, 1, 127], [-129, -128, 0, 1, 127, 1000, 0.5]),
    "large": (pa.uint64(), [0, 1, 2**63, 2**64 - 1], [-1, 0, 2, 2**63, 2**64 - 1]),
    "double": (pa.float64(), FLOATS, [*FLOATS, 1]),
    "single": (pa.float32(), FLOATS, [*FLOATS, 1e300]),
    "flag": (pa.bool_(), [False, True], [False, True]),
    "word": (pa.string(), WORDS, [*WORDS, "aa"]),
    "second": (pa.timestamp("s"), [-86_400, -1, 0, 1, 2**37], TIMES + DAYS),
    "nano": (pa.timestamp("ns"), [-1_500_001, -1001, -1000, -1, 0, 1, 999, 1000, 10**9], TIMES),
    "zoned": (pa.timestamp("ms", "Europe/Paris"), [-2, -1, 0, 1, 1000], INSTANTS),
    "day": (pa.date32(), DAYS, DAYS + TIMES),
    "length": (pa.duration("ms"), [-2, -1, 0, 1, 1000], LENGTHS),
    "clock": (pa.time32("s"), [0, 1, 2, 82_800], CLOCKS),
}
CASTS = [pl.Int8, pl.Int64, pl.UInt32, pl.Float32, pl.Float64, pl.Date, pl.Datetime("ms"), pl.Datetime("ns")]
COMPARISONS = [operator.eq, operator.ne, operator.lt, operator.le, operator.gt, operator.ge]


def edge_table(labels):
    random = np.random.default_rng(0)
    columns = {
        end: pa.array(labels).take(random.integers(len(labels), size=ROWS)) for end in ("source", "target")
    }
    for name, (arrow_type, values, _) in COLUMNS.items():
        columns[name] = pa.array([*values, None], arrow_type).take(
            random.integers(len(values) + 1, size=ROWS)
        )
    return pa.table(columns)


@pytest.fixture(scope="module")
def graphs():
    with contextlib.ExitStack() as stack:
        named = stack.enter_context(built(edge_table(NAMES), edge_properties=True))
        numbered = stack.enter_context(built(edge_table(NUMBERS), edge_properties=True, directed=False))
        part = named.subgraph(NAMES[1::2]).reverse()
        some = numbered.oriented.filter(numbered.edge_properties["small"] >= 0).reverse()
        forms = {"named": named, "numbered": numbered, "part": part, "some": some, "indices": part.by_index}
        yield {name: (graph, pl.DataFrame(graph.to_arrow())) for name, graph in forms.items()}


@st.composite
def leaves(draw, labels):
    name = draw(st.sampled_from(["source", "target", "source", "target", *COLUMNS]))
    constants = st.sampled_from(COLUMNS[name][2] if name in COLUMNS else labels)
    column = pl.col(name)
    if draw(st.integers(0, 5)) == 0:
        column = column.cast(draw(st.sampled_from(CASTS)), strict=False)
    form = draw(st.sampled_from(["compare", "compare", "mirror", "in", "between", "null", "own", "other"]))
    if form == "compare":
        return draw(st.sampled_from(COMPARISONS))(column, draw(constants))
    if form == "mirror":
        return draw(st.sampled_from(COMPARISONS))(pl.lit(draw(constants)), column)
    if form == "in":
        members = draw(st.lists(constants | st.none(), max_size=4))
        return column.is_in(pl.Series(members, strict=False).implode(), nulls_equal=draw(st.booleans()))
    if form == "between":
        closed = draw(st.sampled_from(["both", "left", "right", "none"]))
        return column.is_between(pl.lit(draw(constants)), pl.lit(draw(constants)), closed)
    if form == "null":
        return column.is_null() if draw(st.booleans()) else column.is_not_null()
    if form == "other":
        return draw(
            st.sampled_from([pl.col("flag"), pl.col("source") < pl.col("target"), pl.lit(None, bool)])
        )
    constant = draw(constants)
    return column.str.starts_with(constant) if isinstance(constant, str) else column.ne_missing(constant)


def filters(labels):
    def combined(inner):
        return st.one_of(
            st.builds(operator.and_, inner, inner),
            st.builds(operator.or_, inner, inner),
            st.builds(operator.invert, inner),
            st.builds(lambda test, yes, no: pl.when(test).then(yes).otherwise(no), inner, inner, inner),
        )

    return st.recursive(leaves(labels), combined, max_leaves=4)


OF_STRINGS = filters([*WORDS, "aa"])
OF_INTEGERS = filters([*NUMBERS, 3, 0.5])


@settings(max_examples=150)
@given(st.data())
def test_a_filter_gives_what_it_gives_on_the_collected_frame(graphs, data):
    graph, whole = graphs[data.draw(st.sampled_from(list(graphs)))]
    test = data.draw(OF_STRINGS if whole["source"].dtype == pl.String else OF_INTEGERS)
    wanted = data.draw(st.lists(st.sampled_from(whole.columns), min_size=1, max_size=3, unique=True))
    try:
        expected = whole.filter(test).select(wanted)
    except pl.exceptions.PolarsError:
        return
    assert_frame_equal(graph.to_polars().filter(test).select(wanted).collect(), expected, check_exact=True)


@pytest.fixture
def read(monkeypatch):
    """The frames that the store gave, before Polars filtered them."""
    frames = []

    def recorded(*arguments, original=polars_frame._frames):
        for frame in original(*arguments):
            frames.append(frame)
            yield frame

    monkeypatch.setattr(polars_frame, "_frames", recorded)
    return frames


@pytest.mark.parametrize(
    ("name", "test"),
    [
        ("named", pl.col("target") == "ab"),
        ("named", pl.col("source").str.starts_with("a") & (pl.col("target") > "b")),
        ("named", ~pl.col("source").is_in(["a", "é", "absent"])),
        ("numbered", pl.col("source").is_between(-1, 3000, "left")),
        ("numbered", pl.col("target").is_in([0, 7, 8]) | (pl.col("source") != 1)),
        ("part", pl.col("source") <= "é"),
        ("some", pl.col("target") == 7),
        ("indices", pl.col("source") == 1),
        ("named", pl.col("small").is_in([0, 127, 1000]) | pl.col("word").is_null()),
        ("named", pl.col("large") > 2**63),
        ("named", pl.col("double") > 0.1),
        ("named", ~pl.col("double").is_in([math.inf, 0.0])),
        ("named", pl.col("single") <= 0.1),
        ("named", ~pl.col("flag") & pl.col("double").is_not_null()),
        ("named", pl.col("word").str.starts_with("\ud7ff")),
        ("named", pl.col("second") > EPOCH),
        ("named", pl.col("nano") < EPOCH),
        ("named", pl.col("zoned") >= pl.lit(INSTANTS[3]).dt.convert_time_zone("Europe/Paris")),
        ("named", pl.col("day") < TIMES[4]),
        ("named", pl.col("length") == LENGTHS[5]),
        ("named", pl.col("clock") > CLOCKS[2]),
    ],
    ids=str,
)
def test_the_store_gives_only_the_rows_that_pass(graphs, read, name, test):
    graph, whole = graphs[name]
    expected = whole.filter(test)
    assert_frame_equal(graph.to_polars().filter(test).collect(), expected)
    assert 0 < sum(map(len, read)) == len(expected) < len(whole)


@pytest.mark.parametrize(
    "where",
    [
        "source = 'ab'",
        "source in ('a', 'é', 'absent') and target >= 'b'",
        "small = 0 or small = 127",
        "large between 1 and 5",
        "word is null",
        "zoned > timestamptz '1970-01-01 01:00:00+01'",
        "day < date '1970-01-01'",
    ],
)
def test_the_filters_of_duckdb_reach_the_store(graphs, read, where):
    graph, whole = graphs["named"]

    def answer(edges):
        return duckdb.sql(f"select source, target from edges where {where} order by all").fetchall()

    expected = answer(whole.to_arrow())
    assert answer(graph.to_polars()) == expected
    assert 0 < sum(map(len, read)) == len(expected) < len(whole)


def test_what_is_not_understood_leaves_the_rest_to_the_store(graphs, read):
    graph, whole = graphs["named"]
    known = pl.col("source") == "a"
    test = known & (pl.col("small") % 2 == 1)
    assert_frame_equal(graph.to_polars().filter(test).collect(), whole.filter(test))
    assert sum(map(len, read)) == len(whole.filter(known))


def test_many_ranges_of_labels_are_covered_by_one(graphs, read):
    graph, whole = graphs["numbered"]
    test = pl.col("source").is_in([-5000, *(label for label in range(3001) if label % 100 < 50)])
    assert_frame_equal(graph.to_polars().filter(test).collect(), whole.filter(test))
    assert sum(map(len, read)) < len(whole)


def test_only_the_columns_that_are_used_are_decoded(graphs, read, monkeypatch):
    graph, whole = graphs["named"]
    monkeypatch.setattr(arrow_stream, "labelled_edges", None)
    assert_frame_equal(graph.to_polars().select("word", "target").collect(), whole.select("word", "target"))
    monkeypatch.setattr(arrow_stream, "scan_with_values", None)
    assert_frame_equal(graph.to_polars().select("day").collect(), whole.select("day"))
    assert {tuple(frame.columns) for frame in read} == {("target", "word"), ("day",)}


@pytest.mark.parametrize("engine", ["in-memory", "streaming"])
@pytest.mark.parametrize(
    "query",
    [
        lambda frame: frame.head(0),
        lambda frame: frame.head(70),
        lambda frame: frame.head(70).filter(pl.col("source") == "a"),
        lambda frame: frame.filter(pl.col("source") == "a").head(7),
        lambda frame: frame.filter(pl.col("source") == "absent"),
        lambda frame: frame.filter(pl.col("flag")).select(pl.len()),
        lambda frame: frame.select(pl.len()),
        lambda frame: frame.with_row_index().filter(pl.col("source") == "a"),
        lambda frame: frame.select("small").sort("small").head(5),
        lambda frame: frame.filter(pl.col("double") < math.inf).select("small").top_k(5, by="small"),
        lambda frame: frame.join(frame.filter(pl.col("small") == 1), on="source").select(pl.len()),
        lambda frame: frame.filter(
            pl.col("small").map_elements(lambda x: bool(str(x).count("1")), pl.Boolean)
        ),
    ],
)
def test_queries_agree_with_those_on_the_collected_frame(graphs, monkeypatch, query, engine):
    monkeypatch.setattr(polars_frame, "BATCH_ROWS", 64)
    graph, whole = graphs["named"]
    assert_frame_equal(query(graph.to_polars()).collect(engine=engine), query(whole.lazy()).collect())


def test_a_head_stops_the_scan(graphs, read, monkeypatch):
    monkeypatch.setattr(polars_frame, "BATCH_ROWS", 16)
    assert len(graphs["named"][0].to_polars().head(20).collect()) == 20
    assert sum(map(len, read)) == 20


def test_columns_with_other_names_and_types():
    columns = {
        "u": [0, 1],
        "v": [1, 2],
        "source": [5, 6],
        "row": pa.array([[1.0, 2.0], None], pa.list_(pa.float32(), 2)),
        "half": pa.array(np.array([0.1, 2], np.float16)),
        "offset": pa.array([0, 10**6], pa.timestamp("us", "+05:30")),
    }
    with built(pa.table(columns), columns=("u", "v"), edge_properties=True) as graph:
        frame = graph.to_polars()
        for test in (
            pl.col("source_") == 6,
            pl.col("row").is_null(),
            pl.col("half") > 1,
            pl.col("offset").dt.epoch() > 0,
        ):
            assert frame.filter(test).collect()["source"].to_list() == [1]
