"""The one guarded way from a kernel to a store's bytes.

A store's files lie in one range of addresses, the *space*, and kernels name bytes by their offset in it.
Every read tests its page's byte in a table of states. If that is 0, `_admit` checks that the page belongs to
a file and matches its checksum, or raises. So no offset, however wild, leaves the store.

`ask` prefetches a line. While the space is *cold*, that is, for a while after any page was new, it also tells
the operating system to start reading each page that has not been seen in memory.

A remote store's space is memory that Python fills. There `ask` only queues a page, and `_admit` calls Python,
which fetches the queue with it. `fetched_space.py` has that side, and says when pages may go again.
"""

from __future__ import annotations

import mmap
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from pastore.native import ir
from pastore.native.bits import low_mask, signed
from pastore.native.ir import Builder, Context, Value, call_symbol, load, prefetch_line
from pastore.native.jit import Primitive, inlined, linked, routine
from pastore.native.pointers import from_address, records, words_at
from pastore.native.space_records import File
from pastore.native.space_records import Space as Space
from pastore.native.types import (
    Bytes,
    dtype_of,
    fields_of,
    size_of,
)
from pastore.native.xxh64 import xxh64

PAGE_SHIFT = 12
PAGE_BYTES = 1 << PAGE_SHIFT
LINE_BYTES = 64
_COLD_STEPS = 64
_RUN_PAGES = 32
"""Linux reads no more than the device's read-ahead window for one call, which is usually this."""
QUEUE_PAGES = 1 << 15


space_at = from_address(Space)


class ChecksumFault(Exception):
    """The page at `Space.fault` does not match its checksum."""


class StructureFault(Exception):
    """Stored values contradict each other, near `Space.fault`."""


class GuardedFile(NamedTuple):
    """A file in the space. Its page p hashes, with the seed `seed + p`, to its checksum xor `key`."""

    start: int
    size: int
    checksums: int
    """The offset in the space of its first page's checksum."""
    seed: int
    key: int


FILE_BYTES = size_of(File)
_file_at = from_address(File)


class GuardedSpace:
    """Owns the record and page states behind a `Space`."""

    def __init__(self, base: int, size: int, files: Sequence[GuardedFile], verifying: bool) -> None:
        """Unless `verifying`, pages are held to their bounds but not to their checksums."""
        pages = -(-size // PAGE_BYTES)
        self._files = records(File, [file._replace(key=signed(file.key))._asdict() for file in sorted(files)])
        # Each page has a second state, after the others. In a mapped space, it says whether a page of
        # checksums was requested. In a fetched one, it says whether a page has ever been there.
        memory = np.zeros(size_of(Space) + 2 * pages, np.uint8)
        self._record = memory[: size_of(Space)].view(dtype_of(Space))
        self._page_states = memory[size_of(Space) :].reshape(2, pages)
        fields = dict.fromkeys(fields_of(Space), 0) | {
            "base": base,
            "pages": pages,
            "files": self._files.ctypes.data,
            "file_count": len(files),
            "verifying": verifying,
            "system_page_bytes": mmap.PAGESIZE,
            "fault": -1,
            "era": 1,
            "cold": _COLD_STEPS,
        }
        self._record[:] = records(Space, [fields])
        self.address = memory.ctypes.data

    @property
    def fault(self) -> int:
        return int(self._record["fault"][0])

    def forget_residence(self) -> None:
        """Ask ahead for every page again. Checksums that were verified stay so."""
        self._record["era"] = self._record["era"] % 255 + 1
        self._record["cold"] = _COLD_STEPS


@Primitive[[Space], Bytes]
def _states(context: Context, builder: Builder, space: Value) -> Value:
    return builder.gep(builder.bitcast(space, ir.I8.as_pointer()), [ir.I64(size_of(Space))])


@routine
def _file_of(space: Space, page: int) -> int:
    """The address of the record of the file that a page belongs to, or 0."""
    address = space.files
    count = space.file_count
    while count > 1:
        middle = address + (count >> 1) * FILE_BYTES
        address = middle if _file_at(middle).start >> PAGE_SHIFT <= page else address
        count -= count >> 1
    if count and 0 <= (page << PAGE_SHIFT) - _file_at(address).start < _file_at(address).size:
        return address
    return 0


@Primitive[[int, int], None]
def _call_python(context: Context, builder: Builder, function: Value, number: Value) -> None:
    """Call the Python function at an address. The kernel leaves with any exception that it raises."""
    python = context.get_python_api(builder)
    gil = python.gil_ensure()
    python.leave_kernel()
    argument = python.long_from_longlong(number)
    result = python.call_function_objargs(builder.inttoptr(function, python.pyobj), [argument])
    python.decref(argument)
    python.decref(result)
    python.enter_kernel()
    python.gil_release(gil)
    with ir.cgutils.if_unlikely(builder, ir.cgutils.is_null(builder, result)):
        context.call_conv.return_exc(builder)


@Primitive[[], None]
def allow_eviction(context: Context, builder: Builder) -> None:
    """A kernel whose work has no bound must pass here often, or every remote store would wait for its end."""
    context.get_python_api(builder).renew_kernel()


@inlined
def _was_evicted(space: Space, page: int) -> bool:
    return _states(space)[space.pages + page] != 0 and _states(space)[page] == 0


@inlined
def _fetch(space: Space, page: int) -> None:
    """Have Python bring a page, and the pages beside it if they were evicted.

    Pages may go while Python runs, and a read that crosses two pages has already passed the guard of one.
    """
    _call_python(space.fetch, page)
    while _states(space)[page] == 0 or _was_evicted(space, page - 1) or _was_evicted(space, page + 1):
        _call_python(space.fetch, page)


@linked
def _admit(space: Space, offset: int) -> None:
    page = offset >> PAGE_SHIFT
    address = _file_of(space, page)
    require(space, address != 0, offset)
    if space.fetch:
        _fetch(space, page)
        return
    if space.verifying:
        file = _file_at(address)
        number = page - (file.start >> PAGE_SHIFT)
        # A file's last page is read with the zeros that follow it in memory.
        checksum = xxh64(words_at(space.base + (page << PAGE_SHIFT)), PAGE_BYTES, file.seed + number)
        if checksum ^ file.key != words_at(space.base + file.checksums)[number]:
            space.fault = offset
            raise ChecksumFault
    _states(space)[page] = space.era
    space.cold = _COLD_STEPS


@Primitive[[Space, int, int], None]
def _will_need(context: Context, builder: Builder, space: Value, offset: Value, size: Value) -> None:
    address = builder.add(_field(builder, space, "base"), offset)
    start = builder.and_(address, builder.neg(_field(builder, space, "system_page_bytes")))
    length = builder.add(builder.sub(address, start), size)
    call_symbol(builder, "posix_madvise", ir.I32, start, length, ir.I32(mmap.MADV_WILLNEED))


@inlined
def _note_request(space: Space, page: int) -> bool:
    """Whether a page may not be in memory. If it will need its checksum, this asks for that."""
    states = _states(space)
    address = 0 if states[page] == space.era else _file_of(space, page)
    if not address:
        return False
    checksum = _file_at(address).checksums + 8 * (page - (_file_at(address).start >> PAGE_SHIFT))
    if states[page]:
        states[page] = space.era
    elif space.verifying and states[space.pages + (checksum >> PAGE_SHIFT)] != space.era:
        states[space.pages + (checksum >> PAGE_SHIFT)] = space.era
        _will_need(space, checksum, 8)
    return True


@inlined
def _enqueue(space: Space, start: int, stop: int) -> None:
    """Threads may overwrite each other's entries, which only costs a round trip."""
    queue = words_at(space.queue)
    queued = space.queued
    for page in range(start, stop):
        wanted = space.evicting or _states(space)[page] == 0
        if wanted and (queued == 0 or queue[queued - 1 & QUEUE_PAGES - 1] != page):
            queue[queued & QUEUE_PAGES - 1] = page
            queued += 1
            space.queued = queued


@linked
def _request(space: Space, first: int, last: int) -> None:
    """Start reading the pages that may not be in memory, a run of them to a system call."""
    stop = min((last >> PAGE_SHIFT) + 1, space.pages)
    run = 0
    if space.fetch:
        _enqueue(space, max(first >> PAGE_SHIFT, 0), stop)
        return
    for page in range(max(first >> PAGE_SHIFT, 0), stop):
        wanted = _note_request(space, page)
        run += wanted
        if run and (not wanted or run == _RUN_PAGES or page == stop - 1):
            _will_need(space, (page + wanted - run) << PAGE_SHIFT, run << PAGE_SHIFT)
            space.cold = _COLD_STEPS
            run = 0


@inlined
def ask_pages(space: Space, start: int, stop: int) -> None:
    """While the space is cold, start reading the pages of a long range of bytes."""
    if space.cold > 0 and start < stop:
        _request(space, start, stop - 1)


@inlined
def ask_likely(space: Space, start: int, stop: int) -> None:
    """Queue a range that is only a guess, if the store is remote. There a round trip costs many pages."""
    if space.fetch:
        _request(space, start, stop - 1)


@inlined
def window(space: Space) -> int:
    """How many items a step should have in flight. Each call counts as a step towards being warm.

    A processor drops prefetches beyond a few dozen lines, while a disk wants a deep queue.
    """
    if space.cold > 0:
        space.cold -= 1
        return 128
    return 32


@inlined
def require(space: Space, condition: bool, offset: int) -> None:
    """Report the store as damaged, near `offset`, unless `condition` holds."""
    if not condition:
        space.fault = offset
        raise StructureFault


def _field(builder: Builder, space: Value, name: str) -> Value:
    offset = 8 * fields_of(Space).index(name)
    return load(builder, builder.add(builder.ptrtoint(space, ir.I64), ir.I64(offset)), ir.I64)


def _guard(context: Context, builder: Builder, space: Value, offset: Value) -> None:
    page = builder.lshr(offset, ir.I64(PAGE_SHIFT))
    inside, slow, done = (builder.append_basic_block(name) for name in ("inside", "admit", "admitted"))
    in_range = builder.icmp_unsigned("<", page, _field(builder, space, "pages"))
    builder.cbranch(in_range, inside, slow).set_weights([9999, 1])
    builder.position_at_end(inside)
    state = builder.load(builder.gep(_states.emit(context, builder, space), [page]))
    builder.cbranch(builder.icmp_unsigned("!=", state, ir.I8(0)), done, slow).set_weights([9999, 1])
    builder.position_at_end(slow)
    _admit.emit(context, builder, space, offset)
    builder.branch(done)
    builder.position_at_end(done)


def reach(context: Context, builder: Builder, space: Value, offset: Value, size: int | None = None) -> Value:
    """Emit the guard for `size` bytes, at most a page, and give their address.

    Leave `size` out only for a read that is aligned to its own size, and so cannot cross a page.
    """
    _guard(context, builder, space, offset)
    if size is not None:
        _guard(context, builder, space, builder.add(offset, ir.I64(size - 1)))
    return builder.add(_field(builder, space, "base"), offset)


def _aligned_reader(bits: int) -> Callable[[Space, int], int]:
    def read(context: Context, builder: Builder, space: Value, offset: Value) -> Value:
        kind = ir.IntType(bits)
        offset = builder.and_(offset, ir.I64(-bits // 8))
        value = load(builder, reach(context, builder, space, offset), kind)
        return value if kind == ir.I64 else builder.zext(value, ir.I64)

    return Primitive[[Space, int], int](read)


read_u8 = _aligned_reader(8)
read_u32 = _aligned_reader(32)
read_word = _aligned_reader(64)


@Primitive[[Space, int, int, int], int]
def read_bits(
    context: Context, builder: Builder, space: Value, offset: Value, bit: Value, count: Value
) -> Value:
    """`count` bits, fewer than 64, from `bit` bits after `offset`. Sixteen bytes must be there."""
    first = builder.add(offset, builder.lshr(bit, ir.I64(3)))
    address = reach(context, builder, space, first, 16)
    low = load(builder, address, ir.I64)
    high = load(builder, builder.add(address, ir.I64(8)), ir.I64)
    word = call_symbol(builder, "llvm.fshr.i64", ir.I64, high, low, builder.and_(bit, ir.I64(7)))
    return builder.and_(word, low_mask.emit(context, builder, count))


@Primitive[[Space, int, int], Bytes]
def checked_bytes(context: Context, builder: Builder, space: Value, offset: Value, last: Value) -> Value:
    """A pointer to the bytes from `offset` to `last`, which must be less than a page apart.

    Reading up to a page past them does no harm, but must not decide an answer of a valid store. Be done with
    the pointer before the next guarded read, in which a remote store may evict its page.
    """
    with ir.cgutils.if_unlikely(
        builder, builder.icmp_unsigned(">=", builder.xor(offset, last), ir.I64(PAGE_BYTES))
    ):
        _guard(context, builder, space, last)
    return builder.inttoptr(reach(context, builder, space, offset), ir.I8.as_pointer())


@Primitive[[Space, int], None]
def prefetch(context: Context, builder: Builder, space: Value, offset: Value) -> None:
    """Start fetching a line that may not be needed, so never from the disk. Any offset is safe."""
    pointer = builder.inttoptr(builder.add(_field(builder, space, "base"), offset), ir.I8.as_pointer())
    prefetch_line(builder, pointer)


def _ask(context: Context, builder: Builder, space: Value, offsets: list[Value]) -> None:
    """Start fetching the lines at ascending offsets."""
    with ir.cgutils.if_unlikely(builder, builder.icmp_signed(">", _field(builder, space, "cold"), ir.I64(0))):
        _request.emit(context, builder, space, offsets[0], offsets[-1])
    for offset in offsets:
        prefetch.emit(context, builder, space, offset)


@Primitive[[Space, int], None]
def ask(context: Context, builder: Builder, space: Value, offset: Value) -> None:
    """Start fetching the line at `offset`."""
    _ask(context, builder, space, [offset])


@Primitive[[Space, int], None]
def ask_pair(context: Context, builder: Builder, space: Value, offset: Value) -> None:
    """Start fetching the line at `offset` and the next."""
    _ask(context, builder, space, [offset, builder.add(offset, ir.I64(LINE_BYTES))])


@Primitive[[Space, int, int], None]
def ask_ends(context: Context, builder: Builder, space: Value, first: Value, last: Value) -> None:
    """Start fetching the lines at the two ends of a short run of bytes."""
    _ask(context, builder, space, [first, last])


@Primitive[[Space, int, int], None]
def ask_run(context: Context, builder: Builder, space: Value, first: Value, last: Value) -> None:
    """Start fetching the lines from one to another, or four of them. Repeats are cheaper than a branch."""
    half = builder.lshr(builder.sub(last, first), ir.I64(1))
    second = builder.add(first, half)
    third = builder.sub(last, builder.and_(half, ir.I64(-LINE_BYTES)))
    _ask(context, builder, space, [first, second, third, last])
