"""Comparisons are exact. The oracle is Python's own comparison of integers, fractions and strings."""

import datetime as dt
import itertools
import math
import operator
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from tests.stores import built

COMPARISONS = [operator.eq, operator.ne, operator.lt, operator.le, operator.gt, operator.ge]
FLOATS = [-math.inf, -2.5, -0.0, 0.0, 0.1, 2.0, 65504.0, math.inf, math.nan]
NUMBERS = {
    "int8": [-128, -3, -1, 0, 1, 2, 3, 126, 127],
    "int64": [-(2**63), -3, 0, 2, 3, 2**53, 2**53 + 1, 2**63 - 2, 2**63 - 1],
    "uint64": [0, 1, 2, 3, 2**53 + 1, 2**63 - 1, 2**63, 2**64 - 2, 2**64 - 1],
    "bool": [True, False, False] * 3,
    "float16": FLOATS,
    "float32": FLOATS,
    "float64": [-math.inf, -0.0, 5e-324, 0.1, 2.0, 2.0**53, 2.0**63, math.inf, math.nan],
}
WORDS = ["", "\0", "a", "a\0", "ab", "z", "é", "\uffff", "\U0001f600"]
TICKS = [-(10**4), -13, -1, 0, 1, 2, 12, 1000, 10**4]
UNITS = ["Y", "M", "W", "D", "h", "s", "ms", "ns"]
NOON = dt.datetime(2026, 1, 1, 12, tzinfo=dt.UTC)


def with_null(values):
    """The last row is null."""
    return np.ma.MaskedArray(np.append(values, values[:1]), [False] * len(values) + [True])


@pytest.fixture(scope="module")
def columns():
    given = {name: with_null(np.array(values, name)) for name, values in NUMBERS.items()}
    given |= {unit: with_null(np.array(TICKS, f"datetime64[{unit}]")) for unit in UNITS}
    given["word"] = [*WORDS, None]
    given["duration"] = with_null(np.array(TICKS, "timedelta64[s]"))
    hours = [NOON + dt.timedelta(hours=hour) for hour in range(9)]
    given["zoned"] = pa.array([*hours, None], pa.timestamp("ms", "Europe/Paris"))
    given["clock"] = pa.array([*(dt.time(hour) for hour in range(9)), None], pa.time64("us"))
    with built([(at, at + 1) for at in range(10)], edge_properties=given) as g:
        assert g.endpoints(np.arange(10))[0].tolist() == list(range(10))
        yield g.edge_properties


def check(condition, expected):
    assert np.asarray(condition).tolist() == [*expected, False], condition
    assert np.asarray(~condition).tolist() == [*(not each for each in expected), False], condition


def check_all(column, held, value, exact):
    for compare in COMPARISONS:
        check(compare(column, value), [compare(each, exact) for each in held])
    check(column.isin([value]), [each == exact for each in held])


@pytest.mark.parametrize("name", NUMBERS)
def test_numbers(columns, name):
    held = np.array(NUMBERS[name], name).tolist()
    integers = [0, -1, True, 127, 128, 2**53 + 1, 2**63, 2**64 - 1, 2**70, -(10**400), Fraction(5, 2)]
    typed = [np.float64(0.1), np.float32(0.1), np.uint64(2**63), np.int8(-3), np.True_]
    for value in [*integers, *typed]:
        check_all(columns[name], held, value, value.item() if isinstance(value, np.generic) else value)
    for value in [-0.0, 0.1, 2.5, 2.0**63, 1e300, math.inf, -math.inf, math.nan]:
        is_rounded = name.startswith("float") and abs(value) <= float(np.finfo(name).max)
        check_all(columns[name], held, value, np.array(value, name).item() if is_rounded else value)
    check(columns[name] > Decimal("2.5"), [each > 2.5 for each in held])


def test_strings_are_in_the_order_of_their_bytes(columns):
    for value in [*WORDS, "aa", np.str_("z")]:
        check_all(columns["word"], [word.encode() for word in WORDS], value, value.encode())


def nanoseconds(time):
    unit = np.datetime_data(time.dtype)[0]
    if unit == "ns":
        return int(time.astype(np.int64))
    return int(time.astype("datetime64[ms]").astype(np.int64)) * 10**6


@pytest.mark.parametrize("unit", UNITS)
def test_times_of_any_unit(columns, unit):
    held = [nanoseconds(np.datetime64(ticks, unit)) for ticks in TICKS]
    values = [
        (dt.date(1971, 1, 1), "1971"),
        (dt.datetime(1969, 12, 31, 23, 59, 59, 999_000), "1969-12-31T23:59:59.999"),
        (pd.Timestamp(1), "1970-01-01T00:00:00.000000001"),
        (np.datetime64(10**4, "Y"), "11970"),
        (np.datetime64(1, "2h"), "1970-01-01T02"),
        ("1970-02", "1970-02"),
        ("1970-01-01 00:00:00.000000012", "1970-01-01T00:00:00.000000012"),
    ]
    for value, text in values:
        check_all(columns[unit], held, value, nanoseconds(np.datetime64(text)))


def test_zones_durations_and_times_of_day(columns):
    two_hours_on = NOON + dt.timedelta(hours=2)
    in_tokyo = pd.Timestamp(two_hours_on).tz_convert("Asia/Tokyo")
    for value in [two_hours_on, in_tokyo, "2026-01-01T14:00Z", "2026-01-01 08:30:00-05:30"]:
        check_all(columns["zoned"], range(9), value, 2)
    for value in [dt.timedelta(seconds=12), np.timedelta64(12_000, "ms"), "PT12S", "00:00:12"]:
        check_all(columns["duration"], TICKS, value, 12)
    check_all(columns["duration"], TICKS, pd.Timedelta(-1), -1e-9)
    for value in [dt.time(2, 30), "02:30", np.timedelta64(150, "m")]:
        check_all(columns["clock"], range(9), value, 2.5)


def test_two_columns(columns):
    numbers = {name: np.array(values, name).tolist() for name, values in NUMBERS.items()}
    times = {unit: [nanoseconds(np.datetime64(ticks, unit)) for ticks in TICKS] for unit in UNITS}
    for held in (numbers, times, {"word": WORDS}):
        for left, right in itertools.product(held, held):
            for compare in (operator.eq, operator.lt):
                check(compare(columns[left], columns[right]), list(map(compare, held[left], held[right])))


@pytest.mark.parametrize("name", ["int8", "uint64", "float32", "word"])
def test_tests_of_one_column_combine(columns, name):
    column = columns[name]
    held = column[:].tolist()[:-1]
    random = np.random.default_rng(0)
    for _ in range(60):
        first, second = random.choice(COMPARISONS, 2)
        low, high = (held[at] for at in random.integers(0, 9, 2))
        pairs = [(first(each, low), second(each, high)) for each in held]
        check(first(column, low) & second(column, high), list(map(all, pairs)))
        check(first(column, low) | second(column, high), list(map(any, pairs)))


def test_isin_takes_any_container(columns):
    values = [2, 3, -128, 1000]
    expected = [each in values for each in NUMBERS["int8"]]
    makers = [tuple, set, iter, dict.fromkeys, np.array, np.float32, pa.array, pd.Series, pd.Index]
    for make in makers:
        check(columns["int8"].isin(make(values)), expected)
    check(columns["int8"].isin([]), [False] * 9)
    check(columns["int64"].isin(np.arange(0, 20_000, 2)), [each in (0, 2) for each in NUMBERS["int64"]])
    for name in [*NUMBERS, "word", "ns", "Y", "duration"]:
        held = columns[name][:].compressed()
        check(columns[name].isin(held), (held == held).tolist())
    check(columns["float32"].isin(np.array([0.1, 2, 1e300])), [each == 2 for each in FLOATS])
    check(columns["s"].isin(np.array([-1000, 1500], "datetime64[ms]")), [each == -1 for each in TICKS])
    check(columns["zoned"].isin(columns["zoned"].to_arrow()[:2]), [True] * 2 + [False] * 7)


def test_a_scalar_may_come_first(columns):
    pairs = [
        ("int8", np.float32(1)),
        ("float32", np.float64(0.1)),
        ("float32", 0.1),
        ("s", np.datetime64(2000, "ms")),
        ("s", pd.Timestamp(0)),
        ("duration", np.timedelta64(1, "s")),
        ("word", np.str_("a")),
    ]
    for name, value in pairs:
        column = columns[name]
        check(value < column, np.asarray(column > value).tolist()[:-1])
        check(value >= column, np.asarray(column <= value).tolist()[:-1])
        check(value == column, np.asarray(column == value).tolist()[:-1])


@pytest.mark.parametrize(
    ("name", "value", "error", "message"),
    [
        ("int8", "1", TypeError, "not a number"),
        ("int8", np.timedelta64(1, "s"), TypeError, "not a number"),
        ("int8", [1, 2], TypeError, "isin"),
        ("word", 1, TypeError, "not a string"),
        ("word", b"a", TypeError, "not a string"),
        ("word", "\ud800", ValueError, "surrogate"),
        ("s", np.datetime64("NaT", "s"), TypeError, "is_null"),
        ("s", pd.NaT, TypeError, "is_null"),
        ("s", 5, TypeError, "ISO time"),
        ("s", "2026-02-30", ValueError, "ISO time"),
        ("s", "2026-01-01+02:00", ValueError, "ISO time"),
        ("s", NOON, TypeError, "it has a time zone"),
        ("s", "2026-01-01T00:00Z", TypeError, "it has a time zone"),
        ("zoned", "2026-01-01", TypeError, "no time zone"),
        ("zoned", dt.datetime(2026, 1, 1), TypeError, "no time zone"),
        ("zoned", np.datetime64("2026-01-01"), TypeError, "no time zone"),
        ("duration", np.timedelta64(1, "M"), TypeError, "no fixed length"),
        ("duration", "soon", ValueError, "a duration"),
    ],
)
def test_a_value_of_the_wrong_sort_is_refused(columns, name, value, error, message):
    with pytest.raises(error, match=f"the property '{name}'.*{message}"):
        operator.eq(columns[name], value)
    with pytest.raises(error, match=message):
        columns[name].isin([value])
