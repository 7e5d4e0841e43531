"""Open strips as kernels see them, and the way from a target to the strip that holds it."""

from __future__ import annotations

from pastore.native.bits import pick
from pastore.native.jit import inlined, linked
from pastore.native.pointers import (
    STACK_WORDS,
    from_address,
    stack_words,
)
from pastore.native.space import require, space_at
from pastore.native.types import (
    Struct,
    Words,
    size_of,
)
from pastore.succinct.level import rank_level, select_level
from pastore.succinct.level_record import READ, level_at


class Strip(Struct):
    first: int
    stop: int
    edges: int
    cells: int
    top: int
    bottom: int
    first_id: int
    id_step: int


class AllStrips(Struct):
    space: int
    vertices: int
    strips: int
    strip_count: int
    popularity: int


strip_at = from_address(Strip)
all_strips_at = from_address(AllStrips)
STRIP_BYTES = size_of(Strip)


RANGES = STACK_WORDS // 2
"""How many ranges, of two bounds each, go down the matrices together."""


@linked
def to_stored(whole: AllStrips, targets: Words, count: int, stored: Words) -> None:
    """What the strips hold for each of up to STACK_WORDS targets."""
    levels = stack_words()
    classes = stack_words()
    for i in range(count):
        levels[i] = whole.popularity
        stored[i] = targets[i]
    if whole.popularity:
        rank_level(space_at(whole.space), levels, stored, classes, count, READ)


@linked
def restore(whole: AllStrips, targets: Words, count: int) -> None:
    """The inverse of `to_stored`, in place, for a store that has a popularity level."""
    space = space_at(whole.space)
    levels = stack_words()
    following = stack_words()
    for i in range(count):
        levels[i] = whole.popularity
    select_level(space, levels, targets, following, count)
    for i in range(count):
        require(space, 0 <= targets[i] < whole.vertices, level_at(whole.popularity).directory)


@inlined
def strip_of(whole: AllStrips, target: int) -> int:
    """The address of the strip that holds a target, or 0 if no edge goes near it."""
    address = whole.strips
    count = whole.strip_count
    while count > 1:
        middle = address + (count >> 1) * STRIP_BYTES
        address = pick(strip_at(middle).first <= target, middle, address)
        count -= count >> 1
    if count and strip_at(address).first <= target < strip_at(address).stop:
        return address
    return 0


@inlined
def id_at(strip: Strip, position: int) -> int:
    return strip.first_id + strip.id_step * position
