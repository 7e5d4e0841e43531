"""Reading many fields, rows or runs of a stored array, with the next ones asked for ahead.

*Bit fields* are numbers of one width, back to back. Packed values, a dictionary's codes, the offsets of
strings, the bits that mark nulls and the items of a plain array are all read as such.

Each kernel makes one pass in which `coming` is the item that is asked for, and the item `ahead` places before
it is read. So that many cache misses, or reads of the disk, overlap.
"""

from __future__ import annotations

import numpy as np

from pastore.native.bits import shift_right, signed, wrapping_add, wrapping_multiply
from pastore.native.jit import inlined, kernel, linked
from pastore.native.pointers import (
    Record,
    bytes_at,
    copy_bytes,
    from_address,
    load_word,
    pointer_to,
    words_at,
)
from pastore.native.space import (
    LINE_BYTES,
    PAGE_BYTES,
    Space,
    ask,
    ask_ends,
    checked_bytes,
    prefetch,
    space_at,
    window,
)
from pastore.native.types import Int64Array, Pointer, Struct, Words

_STRETCH = 256
"""How many fields are guarded together. They take less than a page."""
_STEP_ITEMS = 128
"""So many items of a long call count as one step towards the space being warm."""
_BLOCK_BYTES = 32
"""Short rows are copied in blocks of this size."""
_AHEAD_BYTES = 2048
"""How many bytes of rows are in flight while the store is warm."""
_AHEAD_LINES = 16
"""So many cache lines of a row are asked for. The processor fetches the rest of a longer one by itself."""


class BitFieldsRecord(Struct):
    """What a kernel knows of `BitFields`."""

    space: int
    offset: int
    bits: int
    mask: int
    base: int
    step: int


fields_at = from_address(BitFieldsRecord)
_uint32_at = from_address(Pointer[np.uint32])
_uint16_at = from_address(Pointer[np.uint16])


class BitFields:
    """A field stands for `base + step * field`, mod 2^64. `bits` is at most 56, or 64.

    Positions must be in range. Each result goes to an item of `out`, and loses the bits that do not fit.
    """

    def __init__(self, space: int, offset: int, bits: int, base: int = 0, step: int = 1) -> None:
        self._record = Record(
            BitFieldsRecord,
            space=space,
            offset=offset,
            bits=bits,
            mask=signed((1 << bits) - 1),
            base=signed(base % (1 << 64)),
            step=signed(step),
        )
        self.address = self._record.address

    def take(self, positions: np.ndarray, out: np.ndarray) -> None:
        """The field at each position goes to the same place in `out`."""
        _take(self.address, positions, out.ctypes.data, out.itemsize)

    def take_runs(self, starts: np.ndarray, bounds: np.ndarray, out: np.ndarray) -> None:
        """The fields from each `starts[i]` on go to `out[bounds[i]:bounds[i + 1]]`."""
        _take_runs(self.address, starts, bounds, out.ctypes.data, out.itemsize)


class ByteRows:
    """Rows of `size` bytes, which are copied as they are. The methods are those of `BitFields`."""

    def __init__(self, space: int, offset: int, size: int) -> None:
        self._space = space
        self._offset = offset
        self._size = size

    def take(self, positions: np.ndarray, out: np.ndarray) -> None:
        _copy_rows(self._space, self._offset, self._size, positions, out.ctypes.data)

    def take_runs(self, starts: np.ndarray, bounds: np.ndarray, out: np.ndarray) -> None:
        _copy_runs(self._space, self._offset, self._size, starts, bounds, out.ctypes.data)


@inlined
def _put(out: int, size: int, place: int, value: int) -> None:
    """Write one item of an array that lies at the address `out`, and whose items have `size` bytes."""
    if size == 8:
        words_at(out)[place] = value
    elif size == 4:
        _uint32_at(out)[place] = value
    elif size == 2:
        _uint16_at(out)[place] = value
    else:
        bytes_at(out)[place] = value


@inlined
def _scaled(base: int, step: int, field: int) -> int:
    return wrapping_add(base, wrapping_multiply(step, field))


@inlined
def _count_step(space: Space, number: int) -> None:
    """A long call must count towards the space being warm as the short steps of other kernels do."""
    if not number & (_STEP_ITEMS - 1):
        window(space)


@linked
def take_fields(fields: BitFieldsRecord, positions: Words, count: int, out: int, size: int) -> None:
    """Write the fields at `count` positions as items of `size` bytes, from the address `out` on."""
    space = space_at(fields.space)
    offset = fields.offset
    bits = fields.bits
    mask = fields.mask
    base = fields.base
    step = fields.step
    ahead = min(2 * window(space), count)
    for coming in range(count + ahead):
        if bits and coming < count:
            _count_step(space, coming + 1)
            ask(space, offset + (positions[coming] * bits >> 3))
        if coming >= ahead:
            bit = positions[coming - ahead] * bits
            word = 0
            if bits:
                data = checked_bytes(space, offset + (bit >> 3), offset + (bit + bits - 1 >> 3))
                word = shift_right(load_word(data, 0), bit & 7)
            _put(out, size, coming - ahead, _scaled(base, step, word & mask))


@inlined
def _ask_span(space: Space, start: int, stop: int) -> None:
    if start < stop:
        ask_ends(space, start, stop - 1)
        for line in range(start + LINE_BYTES, min(stop, start + _AHEAD_LINES * LINE_BYTES), LINE_BYTES):
            prefetch(space, line)


@inlined
def _take_stretch(
    fields: BitFieldsRecord, position: int, first: int, stop: int, room: int, out: int, size: int
) -> None:
    """Write the fields from a position on as items `first..stop-1`, which are at most _STRETCH.

    The items after those, up to `room`, may be overwritten.
    """
    bits = fields.bits
    mask = fields.mask
    base = fields.base
    step = fields.step
    if not bits:
        for place in range(first, stop):
            _put(out, size, place, base)
        return
    bit = position * bits
    last = fields.offset + (bit + (stop - first) * bits - 1 >> 3)
    data = checked_bytes(space_at(fields.space), fields.offset + (bit >> 3), last)
    bit &= 7
    if size == 8 and 8 * bits <= 56 and stop + 8 <= room:
        # Eight narrow fields lie in one word, and make one vector.
        for place in range(first, stop, 8):
            word = shift_right(load_word(data, bit >> 3), bit & 7)
            items = words_at(out + 8 * place)
            for lane in range(8):
                items[lane] = _scaled(base, step, shift_right(word, lane * bits) & mask)
            bit += 8 * bits
        return
    for place in range(first, stop):
        field = shift_right(load_word(data, bit >> 3), bit & 7) & mask
        _put(out, size, place, _scaled(base, step, field))
        bit += bits


@linked
def take_field_runs(
    fields: BitFieldsRecord, starts: Words, bounds: Words, count: int, out: int, size: int
) -> None:
    """For each of `count` runs, write the fields from `starts[i]` on as items `bounds[i]..bounds[i+1]-1`."""
    space = space_at(fields.space)
    offset = fields.offset
    bits = fields.bits
    ahead = min(window(space), count)
    for coming in range(count + ahead):
        if coming < count:
            _count_step(space, coming + 1)
            end = starts[coming] + bounds[coming + 1] - bounds[coming]
            _ask_span(space, offset + (starts[coming] * bits >> 3), offset + (end * bits + 7 >> 3))
        if coming >= ahead:
            run = coming - ahead
            for first in range(bounds[run], bounds[run + 1], _STRETCH):
                stop = min(first + _STRETCH, bounds[run + 1])
                position = starts[run] + first - bounds[run]
                _take_stretch(fields, position, first, stop, bounds[count], out, size)


@kernel
def _take(address: int, positions: Int64Array, out: int, size: int) -> None:
    take_fields(fields_at(address), pointer_to(positions, 0), len(positions), out, size)


@kernel
def _take_runs(address: int, starts: Int64Array, bounds: Int64Array, out: int, size: int) -> None:
    take_field_runs(fields_at(address), pointer_to(starts, 0), pointer_to(bounds, 0), len(starts), out, size)


@inlined
def _copy(space: Space, start: int, stop: int, out: int, end: int) -> None:
    """Copy bytes to the address `out`. What follows them, up to the address `end`, may be overwritten."""
    if 0 < stop - start <= _AHEAD_LINES * LINE_BYTES and out + stop - start + _BLOCK_BYTES <= end:
        # Blocks of a fixed size need no call.
        data = checked_bytes(space, start, stop - 1)
        for at in range(0, stop - start, _BLOCK_BYTES):
            copy_bytes(bytes_at(out + at), pointer_to(data, at), _BLOCK_BYTES)
        return
    for first in range(start, stop, PAGE_BYTES):
        size = min(stop - first, PAGE_BYTES)
        copy_bytes(bytes_at(out + first - start), checked_bytes(space, first, first + size - 1), size)


@kernel
def _copy_rows(space_address: int, offset: int, size: int, rows: Int64Array, out: int) -> None:
    space = space_at(space_address)
    count = len(rows)
    positions = pointer_to(rows, 0)
    in_flight = window(space) if space.cold > 0 else min(max(_AHEAD_BYTES // size, 2), 32)
    ahead = min(in_flight, count)
    for coming in range(count + ahead):
        if coming + 3 * ahead < count:
            # Touching a much later row has the processor translate its page's address in time.
            prefetch(space, offset + positions[coming + 3 * ahead] * size)
        if coming < count:
            _count_step(space, coming + 1)
            _ask_span(space, offset + positions[coming] * size, offset + (positions[coming] + 1) * size)
        if coming >= ahead:
            start = offset + positions[coming - ahead] * size
            _copy(space, start, start + size, out + (coming - ahead) * size, out + count * size)


@kernel
def _copy_runs(
    space_address: int, offset: int, size: int, runs: Int64Array, places: Int64Array, out: int
) -> None:
    space = space_at(space_address)
    count = len(runs)
    starts = pointer_to(runs, 0)
    bounds = pointer_to(places, 0)
    ahead = min(window(space), count)
    for coming in range(count + ahead):
        if coming < count:
            _count_step(space, coming + 1)
            start = offset + starts[coming] * size
            _ask_span(space, start, start + (bounds[coming + 1] - bounds[coming]) * size)
        if coming >= ahead:
            run = coming - ahead
            start = offset + starts[run] * size
            length = (bounds[run + 1] - bounds[run]) * size
            _copy(space, start, start + length, out + bounds[run] * size, out + bounds[count] * size)
