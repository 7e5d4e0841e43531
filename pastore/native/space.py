"""The one guarded way from a kernel to a store's bytes.

A store's files lie in one range of addresses, the *space*, and kernels name bytes by their offset in it.
Every read tests its page's byte in a table of states. If that is 0, `_admit` checks that the page belongs to
a file and matches its checksum, or raises. So no offset, however wild, leaves the store.

`ask` prefetches a line. While the space is *cold*, that is, for a while after any page was new, it also tells
the operating system to start reading each page that has not been seen in memory.
"""

from __future__ import annotations

import mmap
from collections.abc import Sequence
from typing import Any

import numpy as np
from numba import int64
from numba.core import cgutils, types

from pastore.native.bits import low_mask, signed
from pastore.native.ir import I8, I32, I64, call_symbol, ir, load
from pastore.native.jit import inlined, linked, primitive, routine
from pastore.native.pointers import Bytes, from_address, record_type, words_at
from pastore.native.xxh64 import xxh64

PAGE_SHIFT = 12
PAGE_BYTES = 1 << PAGE_SHIFT
LINE_BYTES = 64
_COLD_STEPS = 64

# The pages' states follow this record: 0, or the era in which a verified page was last seen in memory.
Space = record_type(
    "base",
    "pages",
    "files",
    "file_count",
    "checksums",  # the offset of the first checksum
    "identity",
    "verifying",
    "system_page_bytes",
    "fault",  # the offset of the last read that failed
    "era",
    "cold",  # how many more steps ask the operating system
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
    """Owns the record and page states behind a `Space`. `files` are (start, size, first checksum)."""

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
        self._files = np.array(list(files), File.dtype)
        # The pages of checksums have a second state each, after the others: whether they were requested.
        memory = np.zeros(Space.size + 2 * pages, np.uint8)
        self._record = memory[: Space.size].view(Space.dtype)
        self._record[0] = (
            *(base, pages, self._files.ctypes.data, len(files), checksums),
            *(signed(identity or 0), identity is not None, mmap.PAGESIZE, -1, 1, _COLD_STEPS),
        )
        self.address = memory.ctypes.data

    @property
    def fault(self) -> int:
        return int(self._record["fault"][0])

    def forget_residence(self) -> None:
        """Ask ahead for every page again. Checksums that were verified stay so."""
        self._record["era"] = self._record["era"] % 255 + 1
        self._record["cold"] = _COLD_STEPS


@routine
def _checksum_number(space: Any, page: int) -> int:
    """The place of a page's checksum, or -1 if the page belongs to no file."""
    for i in range(space.file_count):
        file = _file_at(space.files + i * FILE_BYTES)
        if file.start <= page << PAGE_SHIFT < file.start + file.size:
            return file.first_checksum + page - (file.start >> PAGE_SHIFT)
    return -1


@primitive(Bytes, Space)
def _states(context: Any, builder: Any, space: Any) -> Any:
    return builder.gep(builder.bitcast(space, I8.as_pointer()), [I64(Space.size)])


@linked(Space, int64)
def _admit(space: Any, offset: int) -> None:
    page = offset >> PAGE_SHIFT
    number = _checksum_number(space, page)
    require(space, number >= 0, offset)
    if space.verifying:
        # A file's last page is read with the zeros that follow it in memory.
        checksum = xxh64(words_at(space.base + (page << PAGE_SHIFT)), PAGE_BYTES, number)
        if checksum ^ space.identity != words_at(space.base + space.checksums)[number]:
            space.fault = offset
            raise ChecksumFault
    _states(space)[page] = space.era
    space.cold = _COLD_STEPS


@primitive(types.none, Space, int64)
def _will_need(context: Any, builder: Any, space: Any, offset: Any) -> None:
    address = builder.add(_field(builder, space, "base"), offset)
    start = builder.and_(address, builder.neg(_field(builder, space, "system_page_bytes")))
    call_symbol(builder, "posix_madvise", I32, start, I64(1), I32(mmap.MADV_WILLNEED))


@linked(Space, int64, int64)
def _request(space: Any, first: int, last: int) -> None:
    """Start reading the pages that may not be in memory, and the checksums that they will need."""
    states = _states(space)
    for page in range(max(first >> PAGE_SHIFT, 0), min((last >> PAGE_SHIFT) + 1, space.pages)):
        number = -1 if states[page] == space.era else _checksum_number(space, page)
        if number < 0:
            continue
        _will_need(space, page << PAGE_SHIFT)
        space.cold = _COLD_STEPS
        checksum = space.checksums + 8 * number
        if states[page]:
            states[page] = space.era
        elif space.verifying and states[space.pages + (checksum >> PAGE_SHIFT)] != space.era:
            states[space.pages + (checksum >> PAGE_SHIFT)] = space.era
            _will_need(space, checksum)


@inlined
def window(space: Any) -> int:
    """How many items a step should have in flight. Each call counts as a step towards being warm.

    A processor drops prefetches beyond a few dozen lines, while a disk wants a deep queue.
    """
    if space.cold > 0:
        space.cold -= 1
        return 128
    return 32


@inlined
def require(space: Any, condition: bool, offset: int) -> None:
    """Report the store as damaged, near `offset`, unless `condition` holds."""
    if not condition:
        space.fault = offset
        raise StructureFault


def _field(builder: Any, space: Any, name: str) -> Any:
    return load(builder, builder.add(builder.ptrtoint(space, I64), I64(Space.offset(name))), I64)


def _guard(context: Any, builder: Any, space: Any, offset: Any) -> None:
    page = builder.lshr(offset, I64(PAGE_SHIFT))
    inside, slow, done = (builder.append_basic_block(name) for name in ("inside", "admit", "admitted"))
    builder.cbranch(
        builder.icmp_unsigned("<", page, _field(builder, space, "pages")), inside, slow
    ).set_weights([9999, 1])
    builder.position_at_end(inside)
    state = builder.load(builder.gep(_states.emit(context, builder, space), [page]))
    builder.cbranch(builder.icmp_unsigned("!=", state, I8(0)), done, slow).set_weights([9999, 1])
    builder.position_at_end(slow)
    _admit.emit(context, builder, space, offset)
    builder.branch(done)
    builder.position_at_end(done)


def reach(context: Any, builder: Any, space: Any, offset: Any, size: int | None = None) -> Any:
    """Emit the guard for `size` bytes, at most a page, and give their address.

    Leave `size` out only for a read that is aligned to its own size, and so cannot cross a page.
    """
    _guard(context, builder, space, offset)
    if size is not None:
        _guard(context, builder, space, builder.add(offset, I64(size - 1)))
    return builder.add(_field(builder, space, "base"), offset)


def _aligned_reader(kind: Any) -> Any:
    def read(context: Any, builder: Any, space: Any, offset: Any) -> Any:
        offset = builder.and_(offset, I64(-kind.width // 8))
        value = load(builder, reach(context, builder, space, offset), kind)
        return value if kind == I64 else builder.zext(value, I64)

    return primitive(int64, Space, int64)(read)


read_u8, read_u32, read_word = (_aligned_reader(kind) for kind in (I8, I32, I64))


@primitive(int64, Space, int64)
def read_unaligned_word(context: Any, builder: Any, space: Any, offset: Any) -> Any:
    return load(builder, reach(context, builder, space, offset, 8), I64)


@primitive(int64, Space, int64, int64, int64)
def read_bits(context: Any, builder: Any, space: Any, offset: Any, bit: Any, count: Any) -> Any:
    """`count` bits, fewer than 64, from `bit` bits after `offset`. Sixteen bytes must be there."""
    first = builder.add(offset, builder.lshr(bit, I64(3)))
    address = reach(context, builder, space, first, 16)
    low, high = load(builder, address, I64), load(builder, builder.add(address, I64(8)), I64)
    word = call_symbol(builder, "llvm.fshr.i64", I64, high, low, builder.and_(bit, I64(7)))
    return builder.and_(word, low_mask.emit(context, builder, count))


@primitive(types.none, Space, int64)
def prefetch(context: Any, builder: Any, space: Any, offset: Any) -> None:
    """Start fetching a line that may not be needed, so never from the disk. Any offset is safe."""
    pointer = builder.inttoptr(builder.add(_field(builder, space, "base"), offset), I8.as_pointer())
    for_reading, keep, as_data = I32(0), I32(3), I32(1)
    call_symbol(builder, "llvm.prefetch.p0", ir.VoidType(), pointer, for_reading, keep, as_data)


def _ask(context: Any, builder: Any, space: Any, offsets: list[Any]) -> None:
    """Start fetching the lines at ascending offsets."""
    with cgutils.if_unlikely(builder, builder.icmp_signed(">", _field(builder, space, "cold"), I64(0))):
        _request.emit(context, builder, space, offsets[0], offsets[-1])
    for offset in offsets:
        prefetch.emit(context, builder, space, offset)


@primitive(types.none, Space, int64)
def ask(context: Any, builder: Any, space: Any, offset: Any) -> None:
    """Start fetching the line at `offset`."""
    _ask(context, builder, space, [offset])


@primitive(types.none, Space, int64)
def ask_pair(context: Any, builder: Any, space: Any, offset: Any) -> None:
    """Start fetching the line at `offset` and the next."""
    _ask(context, builder, space, [offset, builder.add(offset, I64(LINE_BYTES))])


@primitive(types.none, Space, int64, int64)
def ask_run(context: Any, builder: Any, space: Any, offset: Any, more: Any) -> None:
    """Start fetching the line at `offset` and up to three `more`. Repeats are cheaper than a branch."""
    more = builder.and_(more, I64(3))
    half = builder.lshr(more, I64(1))
    lines = [I64(0), half, builder.sub(more, half), more]
    _ask(context, builder, space, [builder.add(offset, builder.mul(line, I64(LINE_BYTES))) for line in lines])
