"""What a column of strings might have been meant as. These guesses only ever make a notice."""

from __future__ import annotations

import contextlib
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from pastore.columns.numbers import NO_NUMBER, classify_numbers
from pastore.columns.spelling import bare_numbers, with_decimal_point
from pastore.columns.times import MONTHS, WEEKDAYS, matching, name_pattern, read_times
from pastore.columns.type_names import value_type

if TYPE_CHECKING:
    import pyarrow as pa

_NUMBER = r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?|(?i:[-+]?(nan|inf|infinity))"
_SIGN = re.compile(r"[-+]?([A-Z]{0,2}[$€£¥₹₽₩])\s?[-+]?[\d.].*|.*\d\s?([%‰$€£¥₹₽₩])")
_CLOCK = re.compile(
    r"(?<![\d+-])\d\d?:\d\d(?P<second>:\d\d(?P<fraction>[.,]\d+)?)?(?P<half> ?[ap]m\b)?"
    r"(?:(?P<gap> ?)(?P<offset>[+-]\d\d(?::?\d\d)?\b|Z\b))?",
    re.IGNORECASE,
)
_SWAPPABLE = re.compile(
    r"(?<![\d.])(?:\d\d?([-/.])\d\d?\1(\d{4})|\d\d?([-/])\d\d?\3\d\d|\d\d(\.)\d\d\.\d\d)(?![\d.])"
)
_DATES = (
    (r"\b\d{4}([-/.])\d\d?\1\d\d?(?!\d)", r"%Y\1%m\1%d"),
    (r"^\d{4}-\d\d$", "%Y-%m"),
    (r"\b\d\d?(\.?[-/ ]?%b[-/ ]?)\d\d(?!\d)", r"%d\1%y"),
    (r"(?<!\d)\d{4}(?!\d)", "%Y"),
    (r"(?<!\d)\d\d?(?!\d)(?=.*%b)|(?<=%b)(?P<gap>\W+)\d\d?(?!\d)", r"\g<gap>%d"),
)
"""Patterns for the numbers of a date, each with the directives that take its place."""
_EXAMPLES = 8


class Lookalike(NamedTuple):
    """One way to read a column."""

    what: str
    """What the values are then, for a message."""
    type: str | None = None
    """What `types` must say. With None, the values are spelled so plainly that they are guessed."""
    decimal: str | None = None

    def fits(self, strings: pa.Array) -> np.ndarray:
        """Which of the strings can be read so."""
        import pyarrow.compute as pc

        if self.type is None:
            return self._plainly_fits(strings)
        wanted = value_type(self.type)
        trimmed = pc.utf8_trim_whitespace(strings)
        if wanted.kind.family == "bool":
            return matching(trimmed, "(?i)true|false")
        if wanted.kind.is_temporal:
            return read_times(trimmed, wanted)[1]
        numbers = bare_numbers(trimmed, self.decimal, wanted.sign)
        if wanted.kind.type == "uint64":
            return matching(numbers, r"\d{1,19}|1[0-7]\d{18}|18[0-3]\d{17}|184[0-3]\d{16}")
        if wanted.kind.family == "int":
            return matching(numbers, r"[-+]?0*\d{1,18}")
        return matching(numbers, _NUMBER) & ~matching(numbers, r"[-+]?\d{16,}|.*[eE]\+?\d{3,}")

    def _plainly_fits(self, strings: pa.Array) -> np.ndarray:
        if self.what == "booleans":
            return matching(strings, "(?i)true|false")
        if self.what == "numbers":
            return classify_numbers(with_decimal_point(strings, self.decimal))[1] != NO_NUMBER
        is_clock = self.what == "times of day"
        is_plain = matching(strings, r"\d\d:[\d:.]+" if is_clock else r"\d{4}-[\d-]+([T ]\d\d:[\d:.+Z-]+)?")
        return is_plain & read_times(strings, value_type("time" if is_clock else "datetime"))[1]


def lookalikes(sample: Sequence[str], decimal: str | None) -> Iterator[list[Lookalike]]:
    """Ways to read a column that has these strings, the plainest first. Those in one list are rivals."""
    marks = [mark for mark in ",." if mark != decimal]
    yield [Lookalike("numbers", decimal=decimal)]
    yield [Lookalike("booleans")]
    yield [Lookalike("times")]
    yield [Lookalike("times of day")]
    yield [Lookalike("numbers", decimal=mark) for mark in marks]
    signs = Counter(match[1] or match[2] for text in sample if (match := _SIGN.fullmatch(text.strip())))
    suffix = f" in {signs.most_common(1)[0][0]}" if signs else ""
    for name in ("int64", "uint64", "float64"):
        yield [Lookalike("numbers", name + suffix, decimal)]
    yield [Lookalike("numbers", "float64" + suffix, mark) for mark in marks]
    yield [Lookalike("booleans", "bool")]
    yield [Lookalike("times", "date")]
    yield [Lookalike("times", "datetime")]
    yield [Lookalike("times", "datetime in UTC")]
    examples = sample[:: 1 + len(sample) // _EXAMPLES]
    for formats in dict.fromkeys(_formats_like(example.strip()) for example in examples):
        if formats:
            yield [Lookalike("times", format) for format in formats]
    yield [Lookalike("times of day", "time")]
    yield [Lookalike("durations", "duration")]


def _formats_like(example: str) -> tuple[str, ...]:
    """The strptime formats that a string may have. There are two if its parts could be swapped."""
    if re.fullmatch(r"\d\d?:\d\d", example):
        return "%H:%M", "%M:%S"
    text = _CLOCK.sub(_clock_format, example.replace("%", "%%"), count=1)
    for names, directive in ((MONTHS, "%b"), (WEEKDAYS, "%a"), (("utc", "gmt"), "%Z")):
        text = re.sub(f"(?i)(?<![a-z%])(?:{name_pattern(names)})(?![a-z])", directive, text, count=1)
    if date := _SWAPPABLE.search(text):
        separator = date[1] or date[3] or date[4]
        year = "%Y" if date[2] else "%y"
        orders = [("%d", "%m", year), ("%m", "%d", year)]
        if not date[2]:
            orders.append((year, "%m", "%d"))
        formats = [text.replace(date[0], separator.join(order), 1) for order in orders]
    else:
        for pattern, directives in _DATES:
            text = re.sub(pattern, directives, text, count=1)
        formats = [text]
    return tuple(filter(_is_format_of_time, formats))


def _clock_format(clock: re.Match[str]) -> str:
    format = "%I:%M" if clock["half"] else "%H:%M"
    if clock["second"]:
        format += ":%S"
    if clock["fraction"]:
        format += clock["fraction"][0] + "%f"
    if clock["half"]:
        format += clock["half"][:-2] + "%p"
    if clock["offset"]:
        format += clock["gap"] + "%z"
    return format


def _is_format_of_time(format: str) -> bool:
    """A year alone is no time, and neither is a name or a sentence with a date in it."""
    literal = re.sub("%.", "", format)
    if re.fullmatch(r"[-/.,: T]*", literal) and re.search("%[mbHI]", format):
        with contextlib.suppress(ValueError):
            value_type(format)
            return True
    return False
