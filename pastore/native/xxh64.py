"""The XXH64 hash for kernels, which check a page without going back to Python."""

from __future__ import annotations

from pastore.native import ir
from pastore.native.bits import shift_right, signed, wrapping_add, wrapping_multiply
from pastore.native.ir import Builder, Context, Value, call_symbol
from pastore.native.jit import Primitive, routine
from pastore.native.types import (
    Words,
)

_PRIME_1, _PRIME_2, _PRIME_3, _PRIME_4 = map(
    signed, (0x9E3779B185EBCA87, 0xC2B2AE3D27D4EB4F, 0x165667B19E3779F9, 0x85EBCA77C2B2AE63)
)


@Primitive[[int, int], int]
def _rotate(context: Context, builder: Builder, word: Value, count: Value) -> Value:
    return call_symbol(builder, "llvm.fshl.i64", ir.I64, word, word, count)


@Primitive[[int, int], int]
def _round(context: Context, builder: Builder, state: Value, word: Value) -> Value:
    mixed = builder.add(state, builder.mul(word, ir.I64(_PRIME_2)))
    return builder.mul(_rotate.emit(context, builder, mixed, ir.I64(31)), ir.I64(_PRIME_1))


@routine
def xxh64(words: Words, size: int, seed: int) -> int:
    """The hash of `size` bytes, which must be a positive multiple of 32."""
    b = wrapping_add(seed, _PRIME_2)
    c = seed
    d = wrapping_add(seed, -_PRIME_1)
    a = wrapping_add(b, _PRIME_1)
    for i in range(0, size // 8, 4):
        a = _round(a, words[i])
        b = _round(b, words[i + 1])
        c = _round(c, words[i + 2])
        d = _round(d, words[i + 3])
    state = wrapping_add(
        wrapping_add(_rotate(a, 1), _rotate(b, 7)), wrapping_add(_rotate(c, 12), _rotate(d, 18))
    )
    for lane in (a, b, c, d):
        state = wrapping_add(wrapping_multiply(state ^ _round(0, lane), _PRIME_1), _PRIME_4)
    state = wrapping_add(state, size)
    state = wrapping_multiply(state ^ shift_right(state, 33), _PRIME_2)
    state = wrapping_multiply(state ^ shift_right(state, 29), _PRIME_3)
    return state ^ shift_right(state, 32)
