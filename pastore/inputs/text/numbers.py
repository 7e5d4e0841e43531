"""Read fields as integers, exactly, and tell how each is spelled."""

from __future__ import annotations

from typing import Any

import numpy as np

from pastore.native.jit import inlined, kernel, routine

CANONICAL = 0
"""Exactly how that int64 prints, so no two such texts give one value."""
WHOLE_FLOAT = 1
"""A whole number below 2^53 with a fraction or an exponent, such as `20.0` or `2e+01`."""
LOOSE = 2
"""Either of those with a plus sign or leading zeros, or `-0`."""
WORD = 3

_PLUS, _MINUS, _POINT, _ZERO, _LOWER_E = b"+-.0e"
_EXACT = 2**53
_INT64_MAX = np.uint64(2**63 - 1)
_TENTH = np.uint64(2**63 // 10)
_MAX_EXPONENT = 400


def parse_integers(text: np.ndarray, starts: np.ndarray, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The value and the spelling of each chosen field. Field i is `text[starts[i] : starts[i + 1]]`."""
    values = np.empty(len(chosen), np.int64)
    kinds = np.empty(len(chosen), np.uint8)
    _parse(text, np.asarray(starts, np.int32), np.array(chosen, np.int32), values, kinds)
    return values, kinds


@inlined
def _byte(text: Any, at: int, stop: int) -> int:
    return np.int64(text[np.uint64(at)]) if at < stop else 0  # type: ignore[return-value]


@inlined
def _digit(text: Any, at: int, stop: int) -> int:
    digit = _byte(text, at, stop) - _ZERO
    return digit if digit <= 9 else -1


@routine
def _scaled(text: Any, at: int, stop: int, value: int) -> int:
    """`value` with the fraction and the exponent at `at`, or -1 if that is no whole number below 2^53."""
    scale = 0
    if _byte(text, at, stop) == _POINT:
        at += 1
        if _digit(text, at, stop) < 0:
            return -1
        point = at
        while _digit(text, at, stop) >= 0:
            at += 1
        last = at
        while last > point and _digit(text, last - 1, stop) == 0:  # These add nothing, however many.
            last -= 1
        for position in range(point, last):
            value = min(10 * value + _digit(text, position, stop), _EXACT)
        scale = point - last
    if _byte(text, at, stop) | 0x20 == _LOWER_E:
        sign = _byte(text, at + 1, stop)
        at += 2 if sign == _PLUS or sign == _MINUS else 1  # noqa: SIM109
        if _digit(text, at, stop) < 0:
            return -1
        exponent = 0
        while _digit(text, at, stop) >= 0:
            exponent = min(10 * exponent + _digit(text, at, stop), _MAX_EXPONENT)
            at += 1
        scale += -exponent if sign == _MINUS else exponent
    while scale and 0 < value < _EXACT:
        if scale < 0 and value % 10:
            return -1
        value = value * 10 if scale > 0 else value // 10
        scale += -1 if scale > 0 else 1
    return value if at == stop and value < _EXACT else -1


@kernel
def _parse(text: Any, starts: Any, chosen: Any, values: Any, kinds: Any) -> None:
    for index in range(len(chosen)):
        at = np.int64(starts[chosen[index]])
        stop = np.int64(starts[chosen[index] + 1])
        sign = _byte(text, at, stop)
        negative = sign == _MINUS
        at += negative or sign == _PLUS
        first = at
        magnitude = np.uint64(0)
        while _digit(text, at, stop) >= 0 and magnitude <= _TENTH:
            magnitude = magnitude * np.uint64(10) + np.uint64(_digit(text, at, stop))
            at += 1
        loose = sign == _PLUS or (at > first + 1 and _byte(text, first, stop) == _ZERO)
        value: Any = np.int64(magnitude)
        if at == first or magnitude > _INT64_MAX + np.uint64(negative):
            kind = WORD
        elif at == stop:
            kind = LOOSE if loose or (negative and not value) else CANONICAL
        else:
            value = _scaled(text, at, stop, value) if 0 <= value < _EXACT else -1
            kind = WORD if value < 0 else LOOSE if loose else WHOLE_FLOAT
        values[index] = -value if negative else value
        kinds[index] = kind
