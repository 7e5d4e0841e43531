"""Finding a number in text that has more digits than its float64 keeps.

A float that is printed with many digits, such as 0.10000000000000001, loses nothing: printed to the same
length, it gives the same text again.
"""

from __future__ import annotations

import math
import re
from decimal import Decimal
from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np

from pastore.columns.arrays import fixed_width
from pastore.columns.numbers import FLOAT, NO_NUMBER, WIDE_INTEGER, classify_numbers
from pastore.columns.spelling import strings_of

if TYPE_CHECKING:
    import pyarrow as pa

SAFE_DIGITS = 15
"""A float64 keeps any number with this many significant digits."""
_PRINTED_DIGITS = 17
"""No float64 needs more."""
_TRIED = 8
"""How many of a piece's long numbers are tried, since that is exact and slow."""
_LONG_NUMBER = re.compile(rb"[:,\[]\s*(-?\d[\d.]{16,400}(?:[eE][-+]?\d{1,3})?)\s*(?=[,\]}])")


def is_rounded(text: str) -> bool:
    """Whether the nearest float is another number, to as many digits as the text has."""
    number = float(text)
    if text == repr(number) or not math.isfinite(number):
        return False
    written = Decimal(text)
    if written == Decimal(repr(number)):
        return False
    if number == 0:
        return True
    _, digits, exponent = written.as_tuple()
    zeros = len(digits) - len(bytes(digits).rstrip(b"\0"))
    last_place = Fraction(10) ** (int(exponent) + zeros)
    return 2 * abs(Fraction(written) - Fraction(number)) > last_place


def first_rounded(
    strings: pa.Array, floats: np.ndarray, digits: np.ndarray, classes: np.ndarray
) -> int | None:
    """A row whose float is not the number that is written. `classify_numbers` gives the last two."""
    is_float = classes == FLOAT
    is_suspect = is_float & ((digits > _PRINTED_DIGITS) | ((floats == 0) & (digits > 0)))
    is_suspect |= classes == WIDE_INTEGER
    if classes.max() == NO_NUMBER:
        is_suspect |= (classes == NO_NUMBER) & (np.abs(floats) >= 10.0**SAFE_DIGITS)
    if rounded := _rounded_among(strings, np.flatnonzero(is_suspect)):
        return rounded[0]
    # Some printers of floats now and then miss the best last digit, so one such number proves nothing.
    long = np.flatnonzero(is_float & (digits > SAFE_DIGITS))
    rounded = _rounded_among(strings, long)
    return rounded[0] if rounded and 3 * len(rounded) >= min(len(long), _TRIED) else None


def _rounded_among(strings: pa.Array, rows: np.ndarray) -> list[int]:
    tried = rows[:: -(-len(rows) // _TRIED) or 1].tolist()
    return [row for row in tried if is_rounded(strings[row].as_py())]


def first_rounded_in(block: bytes) -> str | None:
    """The same for the numbers with a point in some lines of JSON. It gives the number's text."""
    found = [text.decode() for text in _LONG_NUMBER.findall(block) if text.count(b".") == 1]
    if not found:
        return None
    strings = strings_of(found)
    floats = fixed_width(strings.cast("float64"), "float64")
    row = first_rounded(strings, floats, *classify_numbers(strings))
    return None if row is None else found[row]
