"""What is exported is read back equal by a user who does as the notices say."""

import ast
import logging
import re
from collections import Counter
from fractions import Fraction

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import pastore
from pastore import InputError
from tests.outputs.test_properties import AWKWARD
from tests.stores import built, path_of

WORDS = [
    *AWKWARD,
    "id",
    "ID",
    "node",
    "x:ID",
    "id:string",
    "w:float",
    "t:int8",
    "label",
    "weight",
    "a b",
    "a\tb",
]
WORDS += [
    "1.0",
    "1e3",
    "+1",
    " 1",
    "0,5",
    "NA",
    "\\N",
    "03:04:05",
    "%x",
    "a;b",
    "a\\",
    "\ufeffa",
    "a\r",
    "{}",
]
STRINGS = st.sampled_from([*WORDS, "x" * 70_000]) | st.text(
    st.characters(codec="utf-8", min_codepoint=1), max_size=3
)
INTEGER_TYPES = [f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)]
NEAR_TICKS = st.integers(-9, 9) | st.integers(-(10**6), 10**6)
ANY_TICKS = NEAR_TICKS | st.integers(-(2**63) + 1, 2**63 - 1)
PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
SECONDS = {"W": 604_800, "D": 86_400, "h": 3600, "m": 60} | {u: Fraction(1, n) for u, n in PER_SECOND.items()}


def masked(dtype, values, row=()):
    """A strategy for NumPy columns with gaps, for a given length."""

    def column(items):
        filled = [np.zeros(row, int) if item is None else item for item in items]
        data = np.array(filled, "int64" if "[" in dtype else dtype).view(dtype).reshape(len(items), *row)
        gaps = np.array([np.full(row, item is None) for item in items], bool).reshape(data.shape)
        return np.ma.MaskedArray(data, gaps)

    return lambda count: gappy(values, count).map(column)


def arrow(arrow_type, values):
    return lambda count: gappy(values, count).map(lambda items: pa.array(items, arrow_type))


def gappy(values, count):
    whole = st.lists(values, min_size=count, max_size=count)
    return whole | st.lists(st.none() | values, min_size=count, max_size=count)


NUMBERS = [
    masked("bool", st.booleans()),
    *(masked(name, st.integers(np.iinfo(name).min, np.iinfo(name).max)) for name in INTEGER_TYPES),
    *(masked(f"float{bits}", st.floats(width=bits)) for bits in (16, 32, 64)),
]


def times(ticks):
    return [
        *(masked(f"M8[{unit}]", ticks) for unit in ["Y", "M", *SECONDS]),
        *(masked(f"m8[{unit}]", ticks) for unit in SECONDS),
        *(
            arrow(pa.timestamp(unit, zone), ticks)
            for unit in PER_SECOND
            for zone in ("UTC", "Asia/Tokyo", "+05:30")
        ),
        *(
            arrow((pa.time32 if count <= 1000 else pa.time64)(unit), st.integers(0, 86_400 * count - 1))
            for unit, count in PER_SECOND.items()
        ),
    ]


TEXTS = [arrow(pa.string(), STRINGS)]
ROWS = [masked("float32", st.tuples(st.floats(width=32), st.just(1)), row=(2,))]
FAMILIES = [NUMBERS, times(ANY_TICKS), TEXTS, ROWS]
LABELS = [
    st.integers(0, 4),
    st.integers(-(2**63), 2**63 - 1),
    st.sampled_from(WORDS),
    st.sampled_from(["1", "2", "03", "4.0"]),
]


def columns(count, families=FAMILIES):
    column = st.sampled_from(families).flatmap(st.sampled_from).flatmap(lambda make: make(count))
    return st.dictionaries(st.sampled_from(["v", *WORDS]), column, max_size=3)


@st.composite
def graphs(draw, edge_families=FAMILIES):
    """The arguments of a build."""
    labels = draw(st.lists(draw(st.sampled_from(LABELS)), min_size=1, max_size=4, unique=True))
    ends = st.sampled_from(labels)
    edges = draw(st.lists(st.tuples(ends, ends), min_size=draw(st.sampled_from([1, 1, 1, 0])), max_size=4))
    return {
        "source": edges,
        "vertices": labels,
        "directed": draw(st.booleans()),
        "edge_properties": draw(columns(len(edges), edge_families)) or None,
        "vertex_properties": draw(columns(len(labels))) or None,
    }


def exact_values(column):
    """A column's type and values, in a form that tells NaN from null, and ignores only the unit of a time."""
    values = column[:]
    gaps = np.ma.getmaskarray(values).reshape(len(values), -1 if len(values) else 1).any(axis=1)
    data = np.ma.getdata(values)
    kind = repr(column).rpartition(" of ")[2].partition(",")[0].rstrip(">")
    if data.dtype.kind in "Mm":
        kind = re.sub(r"\[\w+\]", "", kind)
        items = [in_seconds(time) for time in data]
    else:
        items = [repr(item) for item in data]
    return kind, [None if gap else item for gap, item in zip(gaps, items)]


def in_seconds(time):
    unit, _ = np.datetime_data(time.dtype)
    ticks = int(time.astype(np.int64))
    if unit not in "YM":
        return ticks * SECONDS[unit]
    # The calendar repeats every 400 years, which keeps NumPy from overflowing.
    cycles, months = divmod(ticks * (12 if unit == "Y" else 1), 4800)
    return (cycles * 146_097 + int(np.datetime64(months, "M").astype("M8[D]").astype(np.int64))) * 86_400


def contents(g, edge_names, vertex_names):
    """The types, the edges with their values in no order, and the vertices' values."""
    edge_columns = [exact_values(g.edge_properties[name]) for name in edge_names]
    ends = [pair for batch in g.by_index.edges() for pair in zip(*(end.tolist() for end in batch))]
    pairs = [pair if g.directed else tuple(sorted(pair)) for pair in ends]
    edges = Counter(zip(pairs, *(values for _, values in edge_columns)))
    vertex_columns = [exact_values(g.vertex_properties[name]) for name in vertex_names]
    return g.directed, [kind for kind, _ in edge_columns], edges, vertex_columns


class Advice(logging.Handler):
    """The notices of an export, as a user would act on them."""

    def __init__(self):
        super().__init__()
        self.notices = []

    def emit(self, record):
        self.notices.append(record.getMessage())

    def __enter__(self):
        logging.getLogger("pastore").addHandler(self)
        return self

    def __exit__(self, *details):
        logging.getLogger("pastore").removeHandler(self)

    def found(self, pattern):
        return [match for notice in self.notices if (match := re.search(pattern, notice))]

    def options(self):
        options = {"directed": False} if self.found("directed=False") else {}
        for match in self.found(r"with (types|edge_properties)=(\{.*\})"):
            options[match[1]] = options.get(match[1], {}) | ast.literal_eval(match[2])
        return options

    def lost(self):
        lists = self.found(r"are left out: (.*); Parquet keeps all")
        lists += self.found(r"the type of ('.*'|\".*\"), .*, is lost")
        return {name for match in lists for name in ast.literal_eval(f"[{match[1]}]")}

    def heading(self, name, labels):
        renamed = self.found(f"the property {re.escape(repr(name))} is the column (.*), as it .*{labels}")
        return ast.literal_eval(renamed[0][1]) if renamed else name


def check_round_trip(arguments, edge_suffix, vertex_suffix):
    with built(**arguments) as g:
        edges = path_of(g).with_name(f"e.{edge_suffix}")
        table = path_of(g).with_name(f"v.{vertex_suffix}")
        try:
            with Advice() as advice:
                pastore.export(g, edges, vertices=table)
        except InputError as error:
            assert re.search("the property .* beyond what (Parquet|text) can hold", str(error))
            return
        edge_names = [name for name in g.edge_properties if name not in advice.lost()]
        vertex_names = [name for name in g.vertex_properties if name not in advice.lost()]
        options = {"edge_properties": True, "vertex_properties": table} | advice.options()
        with built(edges, **options) as again:
            numbered = advice.found("the labels as '(.*)'")
            labels = again.vertex_properties[numbered[0][1]][:] if numbered else again.vertices()
            assert labels.tolist() == g.vertices().tolist()
            edge_headings = [advice.heading(name, "edges") for name in edge_names]
            vertex_headings = [advice.heading(name, "labels") for name in vertex_names]
            assert contents(again, edge_headings, vertex_headings) == contents(g, edge_names, vertex_names)


TABLES = ["csv", "tsv", "parquet"]


@pytest.mark.parametrize("suffix", TABLES)
@settings(max_examples=25)
@given(graphs())
def test_tables(suffix, arguments):
    check_round_trip(arguments, suffix, suffix)


@pytest.mark.parametrize("suffix", TABLES)
@pytest.mark.parametrize("count", [0, 2])
@settings(max_examples=3, phases=[Phase.generate])  # Shrinking so many columns takes minutes.
@given(st.data())
def test_every_kind_at_once(suffix, count, data):
    makers = [*NUMBERS, *times(NEAR_TICKS), *TEXTS, *ROWS]
    values = {f"c{at}": data.draw(make(count)) for at, make in enumerate(makers)}
    arguments = {"source": [(0, 1)] * count, "edge_properties": values, "vertex_properties": values}
    check_round_trip(arguments, suffix, suffix)


@pytest.mark.parametrize("suffix", ["mtx", "npz"])
@settings(max_examples=10)
@given(graphs([NUMBERS]), st.sampled_from(TABLES))
def test_matrices(suffix, arguments, vertex_suffix):
    check_round_trip(arguments, suffix, vertex_suffix)


@pytest.mark.parametrize(
    ("column", "written"),
    [
        (np.array([1_700_000_000_000, 0], "M8[s]"), ["55840-11-08T22:13:20", "1970-01-01T00:00:00"]),
        (np.array(["-0001-02", "40000-01"], "M8[M]"), ["-0001-02-01", "40000-01-01"]),
        (pa.array([2**62, None], pa.timestamp("ms", "UTC")), ["146140482-04-24T15:36:27.904Z", ""]),
    ],
)
def test_far_times_are_written_as_they_are(tmp_path, caplog, column, written):
    with built([(1, 2)] * 2, edge_properties={"t": column}) as g:
        pastore.export(g, tmp_path / "e.csv")
    assert (tmp_path / "e.csv").read_text().split() == ["source,target,t", *(f"1,2,{t}" for t in written)]
    assert "types={'t': 'datetime64[" in caplog.text


def test_a_duration_keeps_its_form_and_gets_a_notice(tmp_path, caplog):
    with built([(1, 2)], edge_properties={"took": np.array([5], "m8[m]")}) as g:
        pastore.export(g, tmp_path / "e.csv")
    assert (tmp_path / "e.csv").read_text() == "source,target,took\n1,2,5\n"
    assert "types={'took': 'timedelta64[m]'}" in caplog.text


@pytest.mark.parametrize("suffix", TABLES)
def test_plain_columns_get_no_notice(tmp_path, caplog, suffix):
    values = {
        "n": [1, None],
        "x": [0.5, 2.0],
        "ok": [True, False],
        "s": ["a", "1"],
        "t": np.array([1, 2], "M8[s]"),
    }
    with built([("a", "b")] * 2, edge_properties=values, vertex_properties=values) as g:
        caplog.clear()
        pastore.export(g, tmp_path / f"e.{suffix}", vertices=tmp_path / f"v.{suffix}")
    assert not caplog.text


def test_no_type_is_advised_that_would_misread_a_namesake(tmp_path, caplog):
    sizes = np.array([1], np.int8)
    with built([(1, 1)], edge_properties={"size": sizes}, vertex_properties={"size": ["large"]}) as g:
        pastore.export(g, tmp_path / "e.csv", vertices=tmp_path / "v.csv")
    assert "the type of 'size', int8, is lost" in caplog.text
    assert "types=" not in caplog.text


def test_a_row_too_long_to_read_gets_a_notice(tmp_path, caplog):
    with built([(1, 2)], edge_properties={"s": ["x" * 2**20]}) as g:
        pastore.export(g, tmp_path / "e.csv")
    assert "a row takes 1,048,581 bytes" in caplog.text


@pytest.mark.parametrize(
    ("name", "column"),
    [
        ("e.parquet", np.array([2**31], "M8[D]")),
        ("e.parquet", np.array([2**62], "M8[s]")),
        ("e.parquet", np.array([-(2**62)], "m8[h]")),
        ("e.csv", np.array([2**62], "M8[W]")),
        ("e.csv", pa.array([90_000], pa.int32()).view(pa.time32("s"))),
    ],
)
def test_a_time_that_the_format_cannot_hold_is_refused(tmp_path, name, column):
    with built([(1, 2)], edge_properties={"t": column}) as g, pytest.raises(InputError, match="property 't'"):
        pastore.export(g, tmp_path / name)
