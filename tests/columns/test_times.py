"""Times by a format, against Python's own strptime."""

import datetime

import pyarrow as pa
from hypothesis import given, seed, settings
from hypothesis import strategies as st

from pastore.columns.times import read_times
from pastore.columns.type_names import value_type

FORMATS = ["%d.%m.%Y", "%m/%d/%y %I:%M %p", "%Y-%j %H:%M:%S.%f", "%a %d %B %Y", "%Y%m%d%H%M%S"]
TIMES = st.datetimes(datetime.datetime(1000, 1, 1))


def read(texts, type):
    values, fits = read_times(pa.array(texts, pa.large_string()), value_type(type))
    times = values.to_numpy()
    times = times.astype(f"{times.dtype.kind}8[us]").tolist()
    return [time if is_read else None for time, is_read in zip(times, fits)]


def by_python(text, format):
    try:
        return datetime.datetime.strptime(text, format)
    except ValueError:
        return None


@seed(0)
@settings(max_examples=50, deadline=None)
@given(st.lists(TIMES, min_size=1), st.sampled_from(FORMATS))
def test_what_strftime_writes(times, format):
    texts = [time.strftime(format) for time in times]
    assert read(texts, format) == [by_python(text, format) for text in texts]


def test_only_the_days_of_the_calendar():
    texts = [
        f"{day}.{month}.{year}" for day in range(33) for month in range(14) for year in (1900, 2000, 2023)
    ]
    assert read(texts, "%d.%m.%Y") == [by_python(text, "%d.%m.%Y") for text in texts]


@seed(0)
@settings(max_examples=50, deadline=None)
@given(st.lists(st.timedeltas(datetime.timedelta(-9999), datetime.timedelta(9999)), min_size=1))
def test_durations_as_python_prints_them(durations):
    assert read(list(map(str, durations)), "duration") == durations
