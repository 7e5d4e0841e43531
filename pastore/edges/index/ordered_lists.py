"""Finding lists in an order, and reading the positions of their rows.

The order records how many rows and how many bits of positions come before each group of vertices, and the
group's header in the index gives the rest. So a list costs the index's two misses, and two more beside the
first. A row's *rank* is its number within its list.
"""

from __future__ import annotations

from pastore.edges.index.blocks import directory_position, find_list, group_offset, index_at, read_field
from pastore.edges.index.layout import GROUP_SHIFT, GROUP_VERTICES, WIDTH_BITS
from pastore.edges.index.stages import HEADER_BYTES, REMOTE_ROWS, window_size
from pastore.native.bits import at_most, bit_length, low_mask, pick, shift_right
from pastore.native.jit import inlined, linked
from pastore.native.pointers import from_address, load_word, pointer_to
from pastore.native.space import LINE_BYTES, Space, ask, ask_ends, checked_bytes, require, space_at, window
from pastore.native.types import Struct, Words

_HALF_GROUP = GROUP_VERTICES // 2
_MOST_DEGREE_BITS = 50
"""A damaged header's degrees are cut to this width, so that no sum of their bits overflows."""
_STRETCH = 256
"""How many positions are guarded together. They take less than a page."""


class Order(Struct):
    space: int
    index: int  # The address of its `Index`.
    starts: int
    start_bits: int
    offsets: int
    offset_bits: int
    positions: int
    bits: int  # The size of all the positions.


order_at = from_address(Order)


@inlined
def position_bits(degree: int) -> int:
    """The width of each position of a list."""
    return bit_length(max(degree - 1, 0))


@inlined
def _nearer_bound(vertex: int) -> int:
    """The group from whose start a vertex's list is counted: its own, or for the second half the next."""
    return (vertex + _HALF_GROUP) >> GROUP_SHIFT


@inlined
def _from_bound(space: Space, vertex: int, group: int) -> tuple[int, int]:
    """How many rows and how many bits a list starts after its nearer bound. They are negative before it."""
    widths = read_field(space, 8 * group, 2 * WIDTH_BITS)
    degree_width = widths & low_mask(WIDTH_BITS)
    stride = degree_width + (widths >> WIDTH_BITS)
    mask = low_mask(at_most(degree_width, _MOST_DEGREE_BITS))
    own = vertex & (GROUP_VERTICES - 1)
    half = own & _HALF_GROUP
    header = checked_bytes(space, group, group + (2 * WIDTH_BITS + GROUP_VERTICES * stride >> 3))
    # This has a bit for each vertex of the half that counts.
    counted = low_mask(own - half) ^ pick(half, -1, 0)
    rows = 0
    bits = 0
    # The whole half is read, as a loop of a fixed length is quicker than one whose end is mispredicted.
    for other in range(_HALF_GROUP):
        bit = 2 * WIDTH_BITS + (half + other) * stride
        degree = shift_right(load_word(header, bit >> 3), bit & 7) & mask & -((counted >> other) & 1)
        rows += degree
        bits += degree * position_bits(degree)
    return pick(half, -rows, rows), pick(half, -bits, bits)


@inlined
def _count_before(space: Space, counts: int, width: int, bound: int) -> int:
    return read_field(space, 8 * counts + bound * width, width) if width else 0


@linked
def locate_rows(
    order: Order, vertices: Words, count: int, degrees: Words, places: Words, rows: Words, bits: Words
) -> None:
    """Write each vertex's degree, its list's place in the index, its first row, and its first bit."""
    index = index_at(order.index)
    space = space_at(order.space)
    first = 0
    while first < count:
        end = min(first + (REMOTE_ROWS if space.fetch else window_size(index)), count)
        for i in range(first, end):
            bound = _nearer_bound(vertices[i])
            ask(space, directory_position(index, vertices[i]) >> 3)
            ask(space, order.starts + (bound * order.start_bits >> 3))
            if order.bits:
                ask(space, order.offsets + (bound * order.offset_bits >> 3))
        for i in range(first, end):
            places[i] = group_offset(index, vertices[i])
            ask_ends(space, places[i], places[i] + HEADER_BYTES)
        for i in range(first, end):
            bound = _nearer_bound(vertices[i])
            row, bit = _from_bound(space, vertices[i], places[i])
            if bound << GROUP_SHIFT < index.vertices:
                row += _count_before(space, order.starts, order.start_bits, bound)
                bit += _count_before(space, order.offsets, order.offset_bits, bound)
            else:
                row += index.entries
                bit += order.bits
            degree, places[i] = find_list(index, vertices[i], places[i])
            require(space, 0 <= row <= index.entries - degree, order.starts)
            require(space, 0 <= bit <= order.bits - degree * position_bits(degree), order.offsets)
            degrees[i] = degree
            rows[i] = row
            bits[i] = bit
        first = end


@inlined
def _rows_ahead(space: Space) -> int:
    return REMOTE_ROWS if space.fetch else window(space)


@inlined
def _ask_positions(order: Order, degree: int, bit: int, first: int, stop: int) -> None:
    """Ask for a list's positions from one rank up to another."""
    width = position_bits(degree)
    if width and first < stop:
        start = order.positions + (bit + first * width >> 3)
        ask_ends(space_at(order.space), start, order.positions + (bit + stop * width - 1 >> 3))


@inlined
def _read_stretch(order: Order, degree: int, bit: int, rank: int, count: int, out: Words) -> None:
    """Write 1 to _STRETCH positions of a list, from a rank on."""
    space = space_at(order.space)
    width = position_bits(degree)
    if not width:
        out[0] = 0
        return
    bit += rank * width
    start = order.positions + (bit >> 3)
    data = checked_bytes(space, start, order.positions + (bit + count * width - 1 >> 3))
    bit &= 7
    greatest = 0
    for at in range(count):
        position = shift_right(load_word(data, bit >> 3), bit & 7) & low_mask(width)
        greatest = max(greatest, position)
        out[at] = position
        bit += width
    require(space, greatest < degree, start)


@linked
def positions_in_runs(
    order: Order, degrees: Words, bits: Words, firsts: Words, bounds: Words, count: int, out: Words
) -> None:
    """Write the positions of list i, from the rank `firsts[i]` on, to `out[bounds[i]:bounds[i + 1]]`.

    Each is below its list's degree. Only a damaged order gives one twice.
    """
    ahead = min(_rows_ahead(space_at(order.space)), count)
    for coming in range(count + ahead):
        if coming < count:
            stop = firsts[coming] + bounds[coming + 1] - bounds[coming]
            _ask_positions(order, degrees[coming], bits[coming], firsts[coming], stop)
        if coming >= ahead:
            i = coming - ahead
            for place in range(bounds[i], bounds[i + 1], _STRETCH):
                rank = firsts[i] + place - bounds[i]
                size = min(bounds[i + 1] - place, _STRETCH)
                _read_stretch(order, degrees[i], bits[i], rank, size, pointer_to(out, place))


@inlined
def _ask_ranks(order: Order, degree: int, bit: int, ranks: Words, count: int) -> None:
    width = position_bits(degree)
    if degree * width <= 8 * LINE_BYTES:
        _ask_positions(order, degree, bit, 0, degree if count else 0)
        return
    for at in range(count):
        ask(space_at(order.space), order.positions + (bit + ranks[at] * width >> 3))


@inlined
def _read_ranks(order: Order, degree: int, bit: int, ranks: Words, count: int) -> None:
    space = space_at(order.space)
    width = position_bits(degree)
    if not width or not count:
        # A list of one entry has only the rank 0, which is its position too.
        return
    start = order.positions + (bit >> 3)
    greatest = 0
    if degree <= _STRETCH:
        data = checked_bytes(space, start, order.positions + (bit + degree * width - 1 >> 3))
        for at in range(count):
            own = (bit & 7) + ranks[at] * width
            ranks[at] = shift_right(load_word(data, own >> 3), own & 7) & low_mask(width)
            greatest = max(greatest, ranks[at])
    else:
        for at in range(count):
            ranks[at] = read_field(space, 8 * order.positions + bit + ranks[at] * width, width)
            greatest = max(greatest, ranks[at])
    require(space, greatest < degree, start)


@linked
def positions_of_ranks(
    order: Order, degrees: Words, bits: Words, bounds: Words, count: int, ranks: Words
) -> None:
    """Replace the ranks of list i, which are `ranks[bounds[i]:bounds[i + 1]]`, by their positions.

    Each is below its list's degree. Only a damaged order gives two ranks the same position.
    """
    ahead = min(_rows_ahead(space_at(order.space)), count)
    for coming in range(count + ahead):
        if coming < count:
            size = bounds[coming + 1] - bounds[coming]
            _ask_ranks(order, degrees[coming], bits[coming], pointer_to(ranks, bounds[coming]), size)
        if coming >= ahead:
            i = coming - ahead
            _read_ranks(order, degrees[i], bits[i], pointer_to(ranks, bounds[i]), bounds[i + 1] - bounds[i])
