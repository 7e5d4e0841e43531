"""The scanner's classes are held to Python's own reading of numbers."""

import re

import pyarrow as pa
from hypothesis import example, given
from hypothesis import strategies as st

from pastore.columns import numbers

EDGES = [str(2**bits + offset) for bits in (53, 63, 64) for offset in (-1, 0, 1)]
PARTS = ["+", "-", "0", "7", "20", ".", ".5", "e", "E-3", "nan", "INF", "Infinity", "x", *EDGES]


def class_of(word):
    if not word or "x" in word or re.match(r"[-+]?0\d", word):
        return numbers.NO_NUMBER
    try:
        as_float = float(word)
    except ValueError:
        return numbers.NO_NUMBER
    if not re.fullmatch(r"[-+]?\d+", word):
        return numbers.FLOAT if re.search(r"\d", word) else numbers.NAMED_FLOAT
    if not -(2**63) <= int(word) < 2**63:
        return numbers.NO_NUMBER
    return numbers.SMALL_INTEGER if as_float == int(word) else numbers.WIDE_INTEGER


@given(st.lists(st.lists(st.sampled_from(PARTS), max_size=4).map("".join), min_size=1))
@example([sign + digits for sign in ("", "-") for digits in EDGES])
@example(["", ".", "1.", ".5", "1e", "1e+", "1.e5", "-nan", "007"])
def test_classes_agree_with_python(words):
    values, classes = numbers.classify_numbers(pa.array(words, pa.large_string()))
    assert classes.tolist() == [class_of(word) for word in words]
    for word, value, found in zip(words, values.tolist(), classes):
        if found <= numbers.WIDE_INTEGER:
            assert value == int(word)
