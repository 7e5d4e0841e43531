"""The one guarded way from a kernel to a store's bytes.

A store's files lie in one range of addresses, the *space*, and kernels name bytes by their offset in it.
Every read tests its page's bit in the `ready` bitmap. If the bit is clear, `_admit` checks that the page
belongs to a file and matches its checksum, or raises. So no offset, however wild, leaves the store.

`ready` also means "probably in memory": `ask` prefetches a ready page's lines, and tells the operating
system to start reading any other page. Threads set bits without a lock, as a lost bit costs only a
second check.
"""

from __future__ import annotations

import mmap
from collections.abc import Sequence
from typing import Any

import numpy as np
from numba import int64
from numba.core import cgutils, types

from pastore.native.bits import low_mask, shift_right, signed, wrapping_add, wrapping_multiply
from pastore.native.ir import I8, I16, I32, I64, call_symbol, ir, load, minimum
from pastore.native.jit import inlined, linked, primitive, routine
from pastore.native.pointers import bytes_at, from_address, record_type, words_at

PAGE_SHIFT = 12
PAGE_BYTES = 1 << PAGE_SHIFT
LINE_BYTES = 64

Space = record_type(
    "base",
    "pages",  # bit `pages` of the bitmaps exists and is never set
    "ready",
    "verified",
    "files",
    "file_count",
    "checksums",  # the offset of the first checksum
    "identity",
    "verifying",
    "system_page_bytes",
    "fault",  # the offset of the last read that failed
    "cold",  # whether a page had to be requested since `lead` last looked
)
File = record_type("start", "size", "first_checksum")
FILE_BYTES = File.size
space_at = from_address(Space)
_file_at = from_address(File)


class ChecksumFault(Exception):
    """The page at `Space.fault` does not match its checksum."""


class StructureFault(Exception):
    """Stored values contradict each other, near `Space.fault`."""


class GuardedSpace:
    """Owns the record and bitmaps behind a `Space`. `files` are (start, size, first checksum)."""

    def __init__(
        self,
        base: int,
        size: int,
        files: Sequence[tuple[int, int, int]],
        checksums: int,
        identity: int | None,
    ) -> None:
        """With no `identity`, pages are held to their bounds but not to their checksums."""
        pages = -(-size // PAGE_BYTES)
        self._ready = np.zeros(pages // 8 + 1, np.uint8)
        self._verified = np.zeros(len(self._ready), np.uint8)
        self._files = np.array(list(files), File.dtype)
        self._record = np.zeros(1, Space.dtype)
        self._record[0] = (
            *(base, pages, self._ready.ctypes.data, self._verified.ctypes.data),
            *(self._files.ctypes.data, len(files), checksums),
            *(signed(identity or 0), identity is not None, mmap.PAGESIZE, -1, 1),
        )
        self.address = self._record.ctypes.data

    @property
    def fault(self) -> int:
        return int(self._record["fault"][0])

    def forget_residence(self) -> None:
        """Ask ahead for every page again. Checksums that were verified stay so."""
        self._ready[:] = 0


_PRIME_1, _PRIME_2, _PRIME_3, _PRIME_4 = map(
    signed, (0x9E3779B185EBCA87, 0xC2B2AE3D27D4EB4F, 0x165667B19E3779F9, 0x85EBCA77C2B2AE63)
)


@primitive(int64, int64, int64)
def _rotate(context: Any, builder: Any, word: Any, count: Any) -> Any:
    return call_symbol(builder, "llvm.fshl.i64", I64, word, word, count)


@primitive(int64, int64, int64)
def _round(context: Any, builder: Any, state: Any, word: Any) -> Any:
    mixed = builder.add(state, builder.mul(word, I64(_PRIME_2)))
    return builder.mul(_rotate.emit(context, builder, mixed, I64(31)), I64(_PRIME_1))


@routine
def _page_checksum(words: Any, seed: int) -> int:
    """XXH64 of one page. A file's last page is read with the zeros that follow it in memory."""
    b, c, d = wrapping_add(seed, _PRIME_2), seed, wrapping_add(seed, -_PRIME_1)
    a = wrapping_add(b, _PRIME_1)
    for i in range(0, PAGE_BYTES // 8, 4):
        a, b = _round(a, words[i]), _round(b, words[i + 1])
        c, d = _round(c, words[i + 2]), _round(d, words[i + 3])
    state = wrapping_add(
        wrapping_add(_rotate(a, 1), _rotate(b, 7)), wrapping_add(_rotate(c, 12), _rotate(d, 18))
    )
    for lane in (a, b, c, d):
        state = wrapping_add(wrapping_multiply(state ^ _round(0, lane), _PRIME_1), _PRIME_4)
    state = wrapping_add(state, PAGE_BYTES)
    state = wrapping_multiply(state ^ shift_right(state, 33), _PRIME_2)
    state = wrapping_multiply(state ^ shift_right(state, 29), _PRIME_3)
    return state ^ shift_right(state, 32)


@routine
def _checksum_number(space: Any, page: int) -> int:
    """The place of a page's checksum, or -1 if the page belongs to no file."""
    for i in range(space.file_count):
        file = _file_at(space.files + i * FILE_BYTES)
        if file.start <= page << PAGE_SHIFT < file.start + file.size:
            return file.first_checksum + page - (file.start >> PAGE_SHIFT)
    return -1


@linked(Space, int64, int64)
def _admit(space: Any, first: int, last: int) -> None:
    for offset in (first, last):
        page = offset >> PAGE_SHIFT
        number = _checksum_number(space, page)
        if number < 0:
            space.fault = offset
            raise StructureFault
        verified, bit = bytes_at(space.verified), 1 << (page & 7)
        if space.verifying and not verified[page >> 3] & bit:
            checksum = _page_checksum(words_at(space.base + (page << PAGE_SHIFT)), number)
            if checksum ^ space.identity != words_at(space.base + space.checksums)[number]:
                space.fault = offset
                raise ChecksumFault
            verified[page >> 3] |= bit
        bytes_at(space.ready)[page >> 3] |= bit


@primitive(types.none, int64, int64)
def _will_need(context: Any, builder: Any, address: Any, size: Any) -> None:
    call_symbol(builder, "posix_madvise", I32, address, size, I32(mmap.MADV_WILLNEED))


@linked(Space, int64, int64)
def _request(space: Any, first: int, last: int) -> None:
    """Start reading the pages that are not ready, and the checksums that they will need."""
    for page in range(first >> PAGE_SHIFT, (last >> PAGE_SHIFT) + 1):
        number = _checksum_number(space, page)
        if number >= 0 and not bytes_at(space.ready)[page >> 3] >> (page & 7) & 1:
            _will_need((space.base + (page << PAGE_SHIFT)) & -space.system_page_bytes, 1)
            space.cold = 1
            checksum = space.checksums + 8 * number
            # No read names a page of checksums, so its `verified` bit is free to mean "requested".
            requested, bit = bytes_at(space.verified), checksum >> PAGE_SHIFT
            if space.verifying and not requested[bit >> 3] >> (bit & 7) & 1:
                requested[bit >> 3] |= 1 << (bit & 7)
                _will_need((space.base + checksum) & -space.system_page_bytes, 1)


@inlined
def lead(space: Any) -> int:
    """How many items ahead to `ask`.

    A processor drops prefetches beyond some two dozen lines in flight, while a disk wants a deep queue.
    """
    if space.cold:
        space.cold = 0
        return 64
    return 6


@inlined
def require(space: Any, condition: bool, offset: int) -> None:
    """Report the store as damaged, near `offset`, unless `condition` holds."""
    if not condition:
        space.fault = offset
        raise StructureFault


def _constant_field(builder: Any, space: Any, name: str) -> Any:
    value = load(builder, builder.add(builder.ptrtoint(space, I64), I64(Space.offset(name))), I64)
    value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return value


def _unless_ready(context: Any, builder: Any, space: Any, first: Any, last: Any, slow_path: Any) -> Any:
    ready = I64(1)
    for offset in [first] if last is first else [first, last]:
        page = minimum(
            builder, builder.lshr(offset, I64(PAGE_SHIFT)), _constant_field(builder, space, "pages")
        )
        holder = builder.add(_constant_field(builder, space, "ready"), builder.lshr(page, I64(3)))
        bits = builder.zext(load(builder, holder, I8), I64)
        ready = builder.and_(ready, builder.lshr(bits, builder.and_(page, I64(7))))
    with cgutils.if_unlikely(builder, builder.icmp_unsigned("==", ready, I64(0))):
        slow_path.emit(context, builder, space, first, last)
    return builder.add(_constant_field(builder, space, "base"), first)


def reach(context: Any, builder: Any, space: Any, offset: Any, size: Any = None) -> Any:
    """Emit the guard for `size` bytes, at most a page, and give their address.

    Leave `size` out only for a read that is aligned to its own size, and so cannot cross a page.
    """
    last = offset if size is None else builder.add(offset, builder.sub(size, I64(1)))
    return _unless_ready(context, builder, space, offset, last, _admit)


def _aligned_reader(kind: Any) -> Any:
    def read(context: Any, builder: Any, space: Any, offset: Any) -> Any:
        offset = builder.and_(offset, I64(-kind.width // 8))
        value = load(builder, reach(context, builder, space, offset), kind)
        return value if kind == I64 else builder.zext(value, I64)

    return primitive(int64, Space, int64)(read)


read_u8, read_u16, read_u32, read_word = (_aligned_reader(kind) for kind in (I8, I16, I32, I64))


@primitive(int64, Space, int64)
def read_unaligned_word(context: Any, builder: Any, space: Any, offset: Any) -> Any:
    return load(builder, reach(context, builder, space, offset, I64(8)), I64)


@primitive(int64, Space, int64, int64, int64)
def read_bits(context: Any, builder: Any, space: Any, offset: Any, bit: Any, count: Any) -> Any:
    """`count` bits, fewer than 64, from `bit` bits after `offset`. Sixteen bytes must be there."""
    first = builder.add(offset, builder.lshr(bit, I64(3)))
    address = reach(context, builder, space, first, I64(16))
    low, high = load(builder, address, I64), load(builder, builder.add(address, I64(8)), I64)
    word = call_symbol(builder, "llvm.fshr.i64", I64, high, low, builder.and_(bit, I64(7)))
    return builder.and_(word, low_mask.emit(context, builder, count))


def _prefetch(builder: Any, address: Any) -> None:
    for_reading, keep, as_data = I32(0), I32(3), I32(1)
    pointer = builder.inttoptr(address, I8.as_pointer())
    call_symbol(builder, "llvm.prefetch.p0", ir.VoidType(), pointer, for_reading, keep, as_data)


@primitive(types.none, Space, int64)
def ask(context: Any, builder: Any, space: Any, offset: Any) -> None:
    """Start fetching the line at `offset`."""
    _prefetch(builder, _unless_ready(context, builder, space, offset, offset, _request))


@primitive(types.none, Space, int64, int64)
def ask_lines(context: Any, builder: Any, space: Any, offset: Any, count: Any) -> None:
    """Start fetching one to four lines from `offset` on."""
    farthest = builder.mul(builder.sub(count, I64(1)), I64(LINE_BYTES))
    address = _unless_ready(context, builder, space, offset, builder.add(offset, farthest), _request)
    for line in range(4):
        _prefetch(builder, builder.add(address, minimum(builder, I64(line * LINE_BYTES), farthest)))
