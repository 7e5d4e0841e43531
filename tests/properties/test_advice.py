"""Text that looks like values but stays strings gets a notice, and following the notice works."""

import io
import re
import shlex

import pytest

from pastore.cli import flags, make_parser
from pastore.inputs.options import ReadOptions
from tests.inputs.test_value_types import column_of, read
from tests.stores import built

REMEDY = re.compile(r"((?:types|nulls|decimal)=.*?) \((--.*?)\)(?= |$)")


def remedies(message):
    """The keywords that a notice offers. Its flags must say the same."""
    for keywords, spelled in REMEDY.findall(message):
        options = eval(f"dict({keywords})")
        parsed = flags.keywords(
            make_parser().parse_args(["build", "a", "b", *shlex.split(spelled)]), ReadOptions
        )
        for name, value in options.items():
            assert parsed[name] == ([value] if name == "nulls" and isinstance(value, str) else value)
        yield options


@pytest.mark.parametrize(
    ("fields", "kind", "ways"),
    [
        (["1", "NA"], "int64", 1),
        (["NA", r"\N", "-", "--", "2.5"], "float64", 1),
        (["TRUE", "NA", "FALSE"], "bool", 1),
        (["2020-01-01", "2020-02-30"], "datetime64[D]", 1),
        (["2020-01-01 10:00:00", "NULL"], "datetime64[s]", 1),
        (["0,5", "1.234,5"], "float64", 1),
        (["0,5", "n/a"], "float64", 1),
        (["1,234.5", "12"], "float64", 1),
        (["1,234,567", "1,000"], "int64", 1),
        (["1 234", " 5"], "int64", 1),
        (["5%", "7.5%"], "float64", 1),
        (["$1,200.50", "$3"], "float64", 1),
        (["1,50 €", "2 €"], "float64", 1),
        (["1", "10000000000000000000"], "uint64", 1),
        (["23:59:00", "25:10:00"], "timedelta64[s]", 1),
        (["0 days 00:01:30", "1 days 00:00:00.500000"], "timedelta64[ms]", 1),
        (["9:05:00", "10:00:00"], "time64[s]", 1),
        (["2020-01-02T00:00:00", "2020-01-02T00:00:00Z"], "datetime64[s] in UTC", 1),
        (["2020-01-02 00:00:00 UTC"], "datetime64[s] in UTC", 1),
        (["31/12/2020", "01/02/2021"], "datetime64[D]", 1),
        (["01/02/2021"] * 600 + ["12/31/2020"], "datetime64[D]", 1),
        (["01/02/2021", "03/04/2021"], "datetime64[D]", 2),
        (["31.12.2020 23:59", "NA"], "datetime64[s]", 1),
        (["12/31/2020 1:05:00 PM"], "datetime64[s]", 1),
        (["2020/01/02"], "datetime64[D]", 1),
        (["Jan 2, 2020", "March 13, 2021"], "datetime64[D]", 1),
        (["02-Jan-20", "13-MAR-21"], "datetime64[D]", 1),
        (["10/Oct/2000:13:55:36 -0700"], "datetime64[s] in UTC", 1),
        (["Wed Oct 10 20:19:24 +0000 2018"], "datetime64[s] in UTC", 1),
        (["Tue, 15 Nov 1994 08:12:31 GMT"], "datetime64[s] in UTC", 1),
        (["9007199254740993", "0.5"], "string", 1),
        (["5", "123456789012345678901234"], "string", 1),
    ],
    ids=lambda value: value[-1] if isinstance(value, list) else "",
)
def test_following_a_notice_works(caplog, fields, kind, ways):
    assert read(fields) == ("string", fields)
    (message,) = caplog.messages
    caplog.clear()
    offered = list(remedies(message))
    assert len(offered) == ways, message
    for options in offered:
        assert read(fields, **options)[0] == kind, message
    assert not caplog.messages


def test_a_leading_zero_among_numbers_may_be_kept_or_dropped(caplog):
    fields = ["10001", "02134"]
    read(fields)
    assert [read(fields, **options)[1] for options in remedies(caplog.messages[0])] == [fields, [10001, 2134]]


def test_a_comma_that_may_mark_thousands_is_not_guessed(caplog):
    read(["1,200"])
    assert [read(["1,200"], **options)[1] for options in remedies(caplog.messages[0])] == [[1.2], [1200]]


@pytest.mark.parametrize(
    "fields",
    [
        ["ann", "bob", "NA"],
        ["NA", "-"],
        ["1984", "Heat", "Alien"],
        ["02134", "00501", "10001"],
        ["10.0.0.1", "192.168.1.20"],
        ["1.2.3", "1.2.10", "2.0.11"],
        ["555-123-4567", "555-987-6543"],
        ["12 Main St", "7 May Road"],
        ["report 2020-01-02", "report 2020-01-03"],
        ["A1", "B2"],
        ["May", "June"],
        ["yes", "no"],
        ["2:1", "0:0"],
    ],
    ids=str,
)
def test_real_text_gets_no_notice(caplog, fields):
    assert read(fields) == ("string", fields)
    assert not caplog.messages


@pytest.mark.parametrize(
    ("good", "bad"), [("2020-01-31", "2020-02-30"), ("31.01.2020", "30.02.2020"), ("0,5", "O,5")]
)
def test_one_bad_value_among_many_is_named(caplog, good, bad):
    lines = ["from;to;p", *[f"0;1;{good}"] * 40_000]
    lines[100] = lines[30_000] = ""
    lines[30_100] = f"0;1;{bad}"
    with built(io.StringIO("\n".join(lines)), edge_properties=True) as g:
        assert column_of(g)[0] == "string"
    assert f"line 30101: '{bad}' is not" in caplog.text


@pytest.mark.parametrize(
    ("fields", "kind"),
    [
        (["2002-12-25 03:07:57.008096+00"], "datetime64[us] in UTC"),
        (["13:18:19.065535", "13:18:19"], "time64[us]"),
        (["3087-02-21"], "datetime64[D]"),
        (["4.32", "1"], "float64"),
        (["432", "007"], None),
        (["ann"], None),
    ],
)
def test_the_strings_of_json(caplog, fields, kind):
    def read_json(**options):
        text = "".join(f'{{"source": 0, "target": 1, "p": "{field}"}}\n' for field in fields)
        with built(io.StringIO(text), format="jsonl", edge_properties=True, **options) as g:
            return column_of(g)

    assert read_json() == ("string", fields)
    offered = [options for message in caplog.messages for options in remedies(message)]
    assert [read_json(**options)[0] for options in offered] == ([kind] if kind else [])
