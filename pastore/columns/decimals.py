"""The fast path for plainly written numbers: from their text to the nearest float64, in one pass.

It takes only what `numbers` calls a small integer or a float, and declines whatever is unusual. Short
numbers need one exact multiplication or division. Longer ones are multiplied by 128 bits of a power of ten,
after Eisel and Lemire, and are declined if that leaves the rounding in doubt.
"""

from __future__ import annotations

import functools
from typing import NamedTuple

import numpy as np

from pastore.native.bits import (
    bit_length,
    low_mask,
    scale,
    shift_right,
    signed,
    wrapping_add,
    wrapping_multiply,
)
from pastore.native.jit import inlined, routine
from pastore.native.types import Bytes, Float64Array, Int64Array, float64, int64, uint64

_PLUS, _MINUS, _POINT, _ZERO, _LOWER_E = b"+-.0e"
_LOWER_CASE = 0x20
_FLOAT_BITS = 53
_EXACT_POWER = 22
"""No higher power of ten is a float64."""
_MOST_POWER = 250
"""Within this power of ten, no step overflows or loses bits to underflow."""
_MOST_DIGITS = 19
"""Any number of this many digits fits 64 bits."""
_MOST_EXPONENT_DIGITS = 3


class ScannedNumbers(NamedTuple):
    """What some fields spell, all of which are plainly written numbers."""

    floats: np.ndarray
    digits: np.ndarray
    """The significant digits of each that has a point or an exponent, and -1 for each integer."""


class Powers(NamedTuple):
    """The powers of ten from `-_MOST_POWER` on. Each is about `(high + low / 2^64) * unit`."""

    high: Int64Array
    low: Int64Array
    unit: Float64Array
    exact: Float64Array
    """The powers from 0 to `_EXACT_POWER` themselves."""


@functools.cache
def powers_of_ten() -> Powers:
    """The first 128 bits of each power, rounded down."""
    high = []
    low = []
    unit = []
    for power in range(-_MOST_POWER, _MOST_POWER + 1):
        # The shift is wide enough to leave 128 bits of the least power.
        shift = 4 * _MOST_POWER + 128
        widened = (10 ** max(power, 0) << shift) // 10 ** max(-power, 0)
        dropped = widened.bit_length() - 128
        upper, lower = divmod(widened >> dropped, 1 << 64)
        high.append(signed(upper))
        low.append(signed(lower))
        unit.append(2.0 ** (dropped + 64 - shift))
    exact = [float(10**power) for power in range(_EXACT_POWER + 1)]
    return Powers(np.array(high, np.int64), np.array(low, np.int64), np.array(unit), np.array(exact))


@inlined
def _is_digit(text: Bytes, at: int) -> bool:
    return uint64(int64(text[at]) - _ZERO) <= uint64(9)


@inlined
def _with_digits(text: Bytes, at: int, value: int) -> tuple[int, int]:
    """`value` with the digits from `at` on appended, mod 2^64, and the position after them."""
    while _is_digit(text, at):
        value = wrapping_add(wrapping_multiply(value, 10), int64(text[at]) - _ZERO)
        at += 1
    return value, at


@routine
def _nearest(digits: int, power: int, powers: Powers) -> float:
    """The float nearest to the unsigned `digits`, not zero, times a power of ten. It is -1 if in doubt."""
    row = power + _MOST_POWER
    spare = 64 - bit_length(digits)
    word = int64(uint64(digits) << uint64(spare))
    carried = scale(word, powers.low[row])
    low = wrapping_add(wrapping_multiply(word, powers.high[row]), carried)
    high = wrapping_add(scale(word, powers.high[row]), int64(uint64(low) < uint64(carried)))
    # The true product exceeds these 128 bits by less than 2, which matters only next to a tie.
    dropped = bit_length(high) - _FLOAT_BITS
    rest = high & low_mask(dropped)
    half = 1 << (dropped - 1)
    if (rest == half and low == 0) or (rest == half - 1 and low == -1):
        return -1.0
    kept = shift_right(high, dropped) + int64(rest >= half)
    # Every factor but the first is a power of two, so nothing is rounded again.
    length = 2.0 * float64(uint64(1) << uint64(63 - spare))
    return float64(kept) * float64(1 << dropped) * length * powers.unit[row]


@inlined
def scan_decimal(text: Bytes, start: int, powers: Powers) -> tuple[float, int, int]:
    """The number at `start`, its digits as `ScannedNumbers` has them, and the position after it.

    That position is `start` if the number is declined. Some byte that is no part of it must follow.
    """
    is_negative = text[start] == _MINUS
    first = start + int64(is_negative)
    digits, point = _with_digits(text, first, 0)
    if point == first or (text[first] == _ZERO and point > first + 1):
        return 0.0, 0, start
    end = point
    power = 0
    if text[point] == _POINT:
        digits, end = _with_digits(text, point + 1, digits)
        power = point + 1 - end
    # The point comes before the digits in ASCII, so it is passed over like a zero.
    while first < end and text[first] <= _ZERO:
        first += 1
    if end - first - int64(first < point < end) > _MOST_DIGITS:
        return 0.0, 0, start
    last = end
    while first < last and text[last - 1] <= _ZERO:
        last -= 1
    significant = last - first - int64(first < point < last)

    if text[end] | _LOWER_CASE == _LOWER_E:
        sign = text[end + 1]
        after_sign = end + 1 + int64((sign == _PLUS) | (sign == _MINUS))
        exponent, end = _with_digits(text, after_sign, 0)
        if not 0 < end - after_sign <= _MOST_EXPONENT_DIGITS:
            return 0.0, 0, start
        power += -exponent if sign == _MINUS else exponent

    is_integer = end == point
    if shift_right(digits, _FLOAT_BITS) == 0 and abs(power) <= _EXACT_POWER:
        exact = powers.exact[abs(power)]
        value = float64(digits) / exact if power < 0 else float64(digits) * exact
    elif is_integer or digits == 0 or abs(power) > _MOST_POWER:
        return 0.0, 0, start
    else:
        value = _nearest(digits, power, powers)
        if value < 0:
            return 0.0, 0, start
    return (-value if is_negative else value), (-1 if is_integer else significant), end
