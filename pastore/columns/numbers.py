"""The one scanner of numbers in text, and the two questions that are put to it.

A number is a sign, digits, a point with more digits, and an exponent, of which any may be absent. For a
label, `parse_integers` asks which integer a field is, and how it is spelled. For a property,
`classify_numbers` asks which types hold the field exactly.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pastore.columns.arrays import Array, buffers_of
from pastore.native.bits import shift_right, trailing_zeros, wrapping_multiply
from pastore.native.jit import inlined, kernel, routine
from pastore.native.types import Int32Array, Int64Array, UInt8Array, int64, uint64

# The spellings of an integer, from the strictest on.
CANONICAL = 0
"""Exactly how that int64 prints, so no two such texts give one value."""
WHOLE_FLOAT = 1
"""A whole number below 2^53 with a fraction or an exponent, such as `20.0` or `2e+01`."""
LOOSE = 2
"""Either of those with a plus sign or leading zeros, or `-0`."""
WORD = 3
"""Anything else."""

# The classes of a number, by the types that hold it.
SMALL_INTEGER = 0
"""Both int64 and float64 hold it."""
WIDE_INTEGER = 1
"""An int64 that no float64 holds."""
FLOAT = 2
"""It has a point or an exponent."""
NAMED_FLOAT = 3
"""NaN or infinity, in letters."""
NO_NUMBER = 4
"""Anything else, such as an integer beyond int64, or digits with a leading zero, as in a postal code."""

EXACT_INTEGERS = 2**53
"""From here on, a float64 stands for several integers."""

_PLUS, _MINUS, _POINT, _ZERO, _LOWER_E = b"+-.0e"
_LOWER_CASE = 0x20
"""The bit that makes an ASCII letter lower case."""
_NAMES = tuple(int.from_bytes(name, "big") for name in (b"nan", b"inf", b"infinity"))
_INT64_MAX = uint64(2**63 - 1)
_MOST_DIGITS = 19
"""No int64 has more digits, and any number of this many fits a uint64."""
_MAX_EXPONENT = 400
"""Beyond this, all exponents give the same verdict."""


def parse_integers(text: np.ndarray, starts: np.ndarray, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The value and the spelling of each chosen field. Field i is `text[starts[i] : starts[i + 1]]`.

    The value of a `WORD` is arbitrary.
    """
    values = np.empty(len(chosen), np.int64)
    spellings = np.empty(len(chosen), np.uint8)
    _parse(text, np.asarray(starts, np.int32), np.array(chosen, np.int32), values, spellings)
    return values, spellings


def classify_numbers(strings: Array) -> tuple[np.ndarray, np.ndarray]:
    """The value and the class of each string. In place of its value, a `FLOAT` has its significant digits."""
    offsets, text = buffers_of(strings)
    values = np.empty(len(strings), np.int64)
    classes = np.empty(len(strings), np.uint8)
    _classify(text, offsets, values, classes)
    return values, classes


class _Whole(NamedTuple):
    """The sign and the digits that a field starts with."""

    sign: int
    """`_PLUS`, `_MINUS` or 0."""
    first: int
    end: int
    """The digits lie from `first` up to here."""
    has_leading_zero: bool
    fits: bool
    """Whether there are digits, and an int64 holds them."""
    value: int


class _Tail(NamedTuple):
    """The fraction and the exponent that follow the whole part."""

    fraction: int
    fraction_end: int
    """The digits after the point lie from `fraction` up to here."""
    exponent: int
    end: int
    """The position after all that belongs to the number."""


@inlined
def _byte(text: UInt8Array, at: int, stop: int) -> int:
    """The byte at a position, or 0 from `stop` on. An unsigned index spares the test for a negative one."""
    return int64(text[uint64(at)]) if at < stop else 0


@inlined
def _digit(text: UInt8Array, at: int) -> int:
    return int64(text[uint64(at)]) - _ZERO


@inlined
def _has_digit(text: UInt8Array, at: int, stop: int) -> bool:
    return at < stop and 0 <= _digit(text, at) <= 9


@inlined
def _digits_end(text: UInt8Array, at: int, stop: int) -> int:
    while _has_digit(text, at, stop):
        at += 1
    return at


@inlined
def _sign(text: UInt8Array, at: int, stop: int) -> int:
    byte = _byte(text, at, stop)
    return byte if (byte == _PLUS) | (byte == _MINUS) else 0


@inlined
def _scan_whole(text: UInt8Array, start: int, stop: int) -> _Whole:
    sign = _sign(text, start, stop)
    first = start + (sign != 0)
    end = first
    magnitude = uint64(0)
    while _has_digit(text, end, stop):
        magnitude = magnitude * uint64(10) + uint64(_digit(text, end))
        end += 1
    # The magnitude has overflowed unless all but its last digits are zeros.
    fits = end > first and magnitude <= _INT64_MAX + uint64(sign == _MINUS)
    for at in range(first, end - _MOST_DIGITS):
        fits &= _digit(text, at) == 0
    has_leading_zero = end > first + 1 and _digit(text, first) == 0
    value = wrapping_multiply(int64(magnitude), -1 if sign == _MINUS else 1)
    return _Whole(sign, first, end, has_leading_zero, fits, value)


@inlined
def _scan_tail(text: UInt8Array, at: int, stop: int) -> _Tail:
    """An `e` that no digits follow is no part of the number."""
    fraction = at + (_byte(text, at, stop) == _POINT)
    fraction_end = _digits_end(text, fraction, stop)
    exponent = 0
    end = fraction_end
    if _byte(text, end, stop) | _LOWER_CASE == _LOWER_E:
        sign = _sign(text, end + 1, stop)
        at = end + 1 + (sign != 0)
        while _has_digit(text, at, stop):
            exponent = min(10 * exponent + _digit(text, at), _MAX_EXPONENT)
            at += 1
            end = at
        if sign == _MINUS:
            exponent = -exponent
    return _Tail(fraction, fraction_end, exponent, end)


@routine
def _scaled(text: UInt8Array, at: int, stop: int, magnitude: int) -> int:
    """`magnitude` with the tail that starts at `at`, or -1 if that makes no whole number below 2^53."""
    tail = _scan_tail(text, at, stop)
    has_bare_point = at < tail.fraction == tail.fraction_end
    if tail.end < stop or has_bare_point:
        return -1
    # Zeros at the end of the fraction add nothing, however many they are.
    last = tail.fraction_end
    while last > tail.fraction and _digit(text, last - 1) == 0:
        last -= 1
    scale = tail.exponent - (last - tail.fraction)
    if last > tail.fraction and scale < 0:
        return -1
    for position in range(tail.fraction, last):
        magnitude = min(10 * magnitude + _digit(text, position), EXACT_INTEGERS)
    while scale > 0 and 0 < magnitude < EXACT_INTEGERS:
        magnitude *= 10
        scale -= 1
    while scale < 0 and 0 < magnitude < EXACT_INTEGERS:
        if magnitude % 10:
            return -1
        magnitude //= 10
        scale += 1
    return magnitude if magnitude < EXACT_INTEGERS else -1


@kernel
def _parse(
    text: UInt8Array, starts: Int32Array, chosen: Int32Array, values: Int64Array, spellings: UInt8Array
) -> None:
    for index in range(len(chosen)):
        start = int64(starts[chosen[index]])
        stop = int64(starts[chosen[index] + 1])
        whole = _scan_whole(text, start, stop)
        is_negative = whole.sign == _MINUS
        is_loose = whole.sign == _PLUS or whole.has_leading_zero
        value = whole.value
        spelling = WORD
        if whole.fits and whole.end == stop:
            spelling = LOOSE if is_loose or (is_negative and value == 0) else CANONICAL
        elif whole.fits and -EXACT_INTEGERS < value < EXACT_INTEGERS:
            magnitude = _scaled(text, whole.end, stop, abs(value))
            value = -magnitude if is_negative else magnitude
            if magnitude >= 0:
                spelling = LOOSE if is_loose else WHOLE_FLOAT
        values[index] = value
        spellings[index] = spelling


@inlined
def _is_exact_as_float(value: int) -> bool:
    """A float64 has 53 bits for what lies between an integer's highest and lowest set bits."""
    magnitude = wrapping_multiply(value, -1 if value < 0 else 1)
    odd_part = shift_right(magnitude, trailing_zeros(magnitude) & 63)
    return odd_part < EXACT_INTEGERS


@inlined
def _is_named(text: UInt8Array, first: int, stop: int) -> bool:
    if stop - first > 8:
        return False
    letters = 0
    for at in range(first, stop):
        letters = letters << 8 | _byte(text, at, stop) | _LOWER_CASE
    return letters in _NAMES


@inlined
def _significant_digits(text: UInt8Array, whole: _Whole, tail: _Tail) -> int:
    """How many digits lie from the first that is not zero to the last."""
    first = whole.first
    end = tail.fraction_end
    # The point comes before the digits in ASCII, so it is passed over like a zero.
    while first < end and _digit(text, first) <= 0:
        first += 1
    while first < end and _digit(text, end - 1) <= 0:
        end -= 1
    spans_point = first < whole.end < end
    return end - first - spans_point


@inlined
def _class_of(text: UInt8Array, whole: _Whole, stop: int) -> tuple[int, int]:
    """The class, and the value as `classify_numbers` gives it."""
    if whole.has_leading_zero:
        return NO_NUMBER, 0
    if whole.end == stop:
        if not whole.fits:
            return NO_NUMBER, 0
        return (SMALL_INTEGER if _is_exact_as_float(whole.value) else WIDE_INTEGER), whole.value
    tail = _scan_tail(text, whole.end, stop)
    has_digits = whole.end > whole.first or tail.fraction_end > tail.fraction
    if has_digits and tail.end == stop:
        return FLOAT, _significant_digits(text, whole, tail)
    return (NAMED_FLOAT if _is_named(text, whole.first, stop) else NO_NUMBER), 0


@kernel
def _classify(text: UInt8Array, offsets: Int64Array, values: Int64Array, classes: UInt8Array) -> None:
    for row in range(len(classes)):
        stop = offsets[row + 1]
        found, value = _class_of(text, _scan_whole(text, offsets[row], stop), stop)
        classes[row] = found
        values[row] = value
