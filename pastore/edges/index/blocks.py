"""Finding and decoding one list of an index, in the steps that the queries interleave.

Sixteen vertices form a *group*, which the directory finds. A group's header gives each vertex's degree and
where its list ends. The short lists follow, and only then the long ones, so that a hub moves none of its
neighbours off the header's page. A long list has *skips*, which give the first entry and the end of each
block of 32. A list is its first entry and then its gaps, in the codes of `codes.py`.

The header and directory take about 18 bits a vertex, and the skips about half a bit an entry. A short list
costs three misses: the directory, the header and the list. The last two are mostly on one page.

Positions here count bits from the start of the space. A *place* packs a position with a small number: a
short list's size in bits, or the width of the ends in a long list's skips.
"""

from __future__ import annotations

from pastore.edges.index.codes import CLASS_BITS, FIRST, GAP, MASKS, STARTS, WIDTHS, code_row
from pastore.edges.index.layout import (
    BLOCK_ENTRIES,
    BLOCK_SHIFT,
    GROUP_SHIFT,
    GROUP_VERTICES,
    SHORT_ENTRIES,
    WIDTH_BITS,
)
from pastore.native.bits import at_most, low_mask, pick, shift_right
from pastore.native.jit import inlined, routine
from pastore.native.pointers import from_address, load_word
from pastore.native.space import Space, checked_bytes, require, space_at
from pastore.native.types import (
    Bytes,
    IntegerOutput,
    Struct,
    Words,
)


class Index(Struct):
    space: int
    vertices: int
    vertex_bits: int
    entries: int
    lists: int
    directory: int
    offset_bits: int
    table: int  # The address of the codes' rows.
    relative: int


index_at = from_address(Index)

PLACE_SHIFT = 12
_SMALL = (1 << PLACE_SHIFT) - 1


@inlined
def _place(position: int, small: int) -> int:
    return position << PLACE_SHIFT | small


@inlined
def _bits_from(data: Bytes, bit: int) -> int:
    """The bits from one on. At least 56 of them are valid."""
    return shift_right(load_word(data, bit >> 3), bit & 7)


@inlined
def _checked(index: Index, position: int, size: int) -> Bytes:
    """A pointer to the byte of a position, with `size` bits checked from there. They are at most _SMALL."""
    return checked_bytes(space_at(index.space), position >> 3, (position + size) >> 3)


@inlined
def read_field(space: Space, position: int, width: int) -> int:
    data = checked_bytes(space, position >> 3, (position + width) >> 3)
    return _bits_from(data, position & 7) & low_mask(width)


@inlined
def _field(index: Index, position: int, width: int) -> int:
    return read_field(space_at(index.space), position, width)


@inlined
def _row(index: Index, table: int, row: int, value_width: int, end_width: int) -> tuple[int, int, int]:
    """From a table of values and running ends: a row's value, the end before it, and its own end."""
    before = pick(row, end_width, 0)
    position = table + row * (value_width + end_width) - before
    data = _checked(index, position, before + value_width + end_width)
    bit = position & 7
    return (
        _bits_from(data, bit + before) & low_mask(value_width),
        _bits_from(data, bit) & low_mask(before),
        _bits_from(data, bit + before + value_width) & low_mask(end_width),
    )


@inlined
def directory_position(index: Index, vertex: int) -> int:
    return 8 * index.directory + (vertex >> GROUP_SHIFT) * index.offset_bits


@inlined
def group_offset(index: Index, vertex: int) -> int:
    """The byte at which a vertex's group starts."""
    return index.lists + _field(index, directory_position(index, vertex), index.offset_bits)


@inlined
def find_list(index: Index, vertex: int, group: int) -> tuple[int, int]:
    """A vertex's degree and its list's place."""
    widths = _field(index, 8 * group, 2 * WIDTH_BITS)
    table = 8 * group + 2 * WIDTH_BITS
    degree_width = widths & low_mask(WIDTH_BITS)
    end_width = widths >> WIDTH_BITS
    degree, start, end = _row(index, table, vertex & (GROUP_VERTICES - 1), degree_width, end_width)
    body = table + GROUP_VERTICES * (degree_width + end_width)
    if degree <= SHORT_ENTRIES:
        return degree, _place(body + start, at_most(end - start, _SMALL))
    require(space_at(index.space), degree <= index.entries, group)
    # Among the short lists, a long one has only a stub, which says where it lies.
    stub = _field(index, body + start, (end - start) & 63)
    long_lists = (body + _field(index, body - end_width, end_width) + 7) & -8
    return degree, _place(long_lists + 8 * (stub >> WIDTH_BITS), stub & low_mask(WIDTH_BITS))


@inlined
def entries_from_bound(index: Index, vertex: int, group: int) -> int:
    """How many entries a vertex's list starts after its group's, or if negative, before the next group's.

    It counts from the start for the first half of a group's vertices, and from the end for the second.
    """
    widths = _field(index, 8 * group, 2 * WIDTH_BITS)
    own = vertex & (GROUP_VERTICES - 1)
    degree_width = widths & low_mask(WIDTH_BITS)
    half = own & (GROUP_VERTICES // 2)
    stride = degree_width + (widths >> WIDTH_BITS)
    mask = low_mask(at_most(degree_width, 56))
    total = 0
    data = _checked(index, 8 * group, 2 * WIDTH_BITS + GROUP_VERTICES * stride)
    bit = 2 * WIDTH_BITS + half * stride
    # This has a bit for each row of the half that counts.
    counted = low_mask(own - half) ^ pick(half, -1, 0)
    # The whole half is read, as a loop of a fixed length is quicker than one whose end is mispredicted.
    for row in range(GROUP_VERTICES // 2):
        degree = _bits_from(data, bit + row * stride) & mask
        total += degree & -((counted >> row) & 1)
    return pick(half, -total, total)


@inlined
def _add_gaps(
    index: Index, code: Words, data: Bytes, bit: int, gaps: int, entry: int, count: int, out: IntegerOutput
) -> int:
    """Write `entry` and what follows it, `count` in all, from a run of `gaps`. Gives the last."""
    class_bits = code[CLASS_BITS]
    class_mask = low_mask(class_bits)
    places = bit + gaps * class_bits
    out[0] = entry
    for i in range(1, count):
        kind = _bits_from(data, bit) & class_mask
        entry += code[STARTS + kind] + (_bits_from(data, places) & code[MASKS + kind])
        bit += class_bits
        places += code[WIDTHS + kind]
        out[i] = entry
    return entry


@inlined
def decode_short(index: Index, vertex: int, degree: int, place: int, count: int, out: IntegerOutput) -> None:
    """Write the first `count` entries of a short list, one at least."""
    position = place >> PLACE_SHIFT
    code = code_row(index.table, degree, FIRST)
    data = _checked(index, position, place & _SMALL)
    bit = position & 7
    word = _bits_from(data, bit)
    kind = word & low_mask(code[CLASS_BITS])
    first = code[STARTS + kind] + (shift_right(word, code[CLASS_BITS]) & code[MASKS + kind])
    if index.relative:
        # The lowest bit is the sign.
        first = vertex + ((first >> 1) ^ -(first & 1))
    bit += code[CLASS_BITS] + code[WIDTHS + kind]
    last = _add_gaps(index, code_row(index.table, degree, GAP), data, bit, degree - 1, first, count, out)
    require(space_at(index.space), (first >= 0) & (last < index.vertices), position >> 3)


@inlined
def block_count(degree: int) -> int:
    return (degree + BLOCK_ENTRIES - 1) >> BLOCK_SHIFT


@inlined
def skip_bits(index: Index, place: int) -> int:
    """The size of each skip of a long list. A skip begins with its block's first entry."""
    return index.vertex_bits + (place & _SMALL)


@inlined
def skip_position(index: Index, place: int, block: int) -> int:
    return (place >> PLACE_SHIFT) + block * skip_bits(index, place)


@inlined
def find_block(index: Index, degree: int, place: int, block: int) -> tuple[int, int]:
    """A block's first entry, and the place of its gaps."""
    first, start, end = _row(index, place >> PLACE_SHIFT, block, index.vertex_bits, place & _SMALL)
    blocks = skip_position(index, place, block_count(degree))
    return first, _place(blocks + start, at_most(end - start, _SMALL))


@routine
def decode_block(index: Index, degree: int, place: int, block: int, count: int, out: IntegerOutput) -> None:
    """Write the first `count` entries of a block of a long list, one at least."""
    first, gaps_place = find_block(index, degree, place, block)
    position = gaps_place >> PLACE_SHIFT
    gaps = min(degree - (block << BLOCK_SHIFT), BLOCK_ENTRIES) - 1
    data = _checked(index, position, gaps_place & _SMALL)
    code = code_row(index.table, degree, GAP)
    last = _add_gaps(index, code, data, position & 7, gaps, first, count, out)
    require(space_at(index.space), last < index.vertices, position >> 3)


@inlined
def first_byte(place: int) -> int:
    return place >> (PLACE_SHIFT + 3)


@inlined
def last_byte(place: int) -> int:
    """The last byte of a short list or of a block's gaps."""
    return ((place >> PLACE_SHIFT) + (place & _SMALL)) >> 3
