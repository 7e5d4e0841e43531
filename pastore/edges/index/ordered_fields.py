"""A key of an order as kernels see it, and the *level* of each of its rows.

A level is an int64 that orders as the key's values do, whatever their coding:

- An integer, a boolean or a time is its own level. A uint64 is its level plus 2^63.
- A float's level is the magnitude of its bits, with its sign. So -0.0 is 0.0. NaN is one above infinity.
- A string of a dictionary has its code. Plain strings have no levels, and `ordered_text.py` searches them.

A null lies after every level. An int64 leaves no number free for it, so searches read the marks of nulls too.
"""

from __future__ import annotations

from pastore.native.bits import low_mask, pick, shift_right, wrapping_add, wrapping_multiply
from pastore.native.jit import inlined
from pastore.native.pointers import from_address, load_word, words_at
from pastore.native.space import ask_ends, checked_bytes, require, space_at, window
from pastore.native.types import Bytes, Struct

LEAST_LEVEL = -(1 << 63)
GREATEST_LEVEL = (1 << 63) - 1

# The forms of a key, which say how a stored field gives a level.
SCALED = 0
TABLED = 1
FLOATING = 2
PLAIN_TEXT = 3

_REMOTE_RUNS = 512
"""How many runs of a remote store share a round trip. The stack has room for no more."""


class Key(Struct):
    space: int
    form: int
    offset: int  # Of the codes, of the plain items, or of the offsets of plain strings.
    bits: int
    mask: int
    sign: int  # The sign bit of a signed field, or 0.
    base: int
    step: int
    table: int  # The address of the level of each entry of a dictionary.
    entries: int
    nan_level: int
    has_nulls: int
    present: int  # The offset of the bits that are clear for nulls.
    text: int
    text_bytes: int


key_at = from_address(Key)


@inlined
def runs_in_step(key: Key) -> int:
    """How many searches take each step together. It counts as a step towards the space being warm."""
    space = space_at(key.space)
    return _REMOTE_RUNS if space.fetch else 2 * window(space)


@inlined
def level_of(key: Key, field: int) -> int:
    if key.form == SCALED:
        return wrapping_add(key.base, wrapping_multiply(key.step, field ^ key.sign))
    if key.form == TABLED:
        require(space_at(key.space), field < key.entries, key.offset)
        return words_at(key.table)[field]
    magnitude = field & ~key.sign
    if magnitude >= key.nan_level:
        return key.nan_level
    return pick(field & key.sign, -magnitude, magnitude)


@inlined
def field_in(key: Key, data: Bytes, bit: int) -> int:
    return shift_right(load_word(data, bit >> 3), bit & 7) & key.mask


@inlined
def checked_fields(key: Key, row: int, count: int) -> Bytes:
    """A pointer to the byte in which a row's field starts, with `count` fields checked. They have bits."""
    first = key.offset + (row * key.bits >> 3)
    return checked_bytes(space_at(key.space), first, key.offset + ((row + count) * key.bits - 1 >> 3))


@inlined
def field_at(key: Key, row: int) -> int:
    if not key.bits:
        return 0
    return field_in(key, checked_fields(key, row, 1), row * key.bits & 7)


@inlined
def presence(key: Key, row: int, count: int) -> int:
    """A bit for each of 1 to 56 rows, which is clear if it is null."""
    if not key.has_nulls:
        return low_mask(count)
    data = checked_bytes(space_at(key.space), key.present + (row >> 3), key.present + (row + count - 1 >> 3))
    return shift_right(load_word(data, 0), row & 7) & low_mask(count)


@inlined
def ask_rows(key: Key, first: int, last: int) -> None:
    """Ask for the fields at the two ends of a short run of rows, and for their marks of nulls."""
    space = space_at(key.space)
    if key.bits:
        ask_ends(space, key.offset + (first * key.bits >> 3), key.offset + ((last + 1) * key.bits - 1 >> 3))
    if key.has_nulls:
        ask_ends(space, key.present + (first >> 3), key.present + (last >> 3))
