"""The positions that an order gives for a long list, put in ascending order.

A *window* holds some of them, and nearly always all. If they are few beside the list, it holds them sorted.
Otherwise it holds the marks of a range of the list, which need no sort. Windows lie in one of three places.

- While there is room, a list's window is remembered, so that a walker that comes back finds it.
- After that, a list that is read in several pieces borrows a *bench*, and finds its window there again unless
  other lists have taken all the benches since.
- Any other window is made on the stack, for one use.
"""

from __future__ import annotations

import numpy as np

from pastore.edges.gaps import PIECE_ENTRIES
from pastore.edges.index.ordered_lists import order_at, position_bits, positions_in_runs
from pastore.edges.lists import PLACE, SKIP, TAKE, stretch_at
from pastore.native.bits import pick
from pastore.native.jit import inlined, linked, routine
from pastore.native.own_memory import address_of, fetch_add, load_shared, replace_if, store_shared
from pastore.native.pointers import (
    BUFFER_WORDS,
    Record,
    from_address,
    pointer_to,
    stack_buffer,
    stack_words,
    words_at,
)
from pastore.native.publishing import load_published, publish
from pastore.native.space import ask_pages, require, space_at
from pastore.native.types import Struct, Words, size_of
from pastore.query.views.key_runs import SearchRecord, begin_runs, has_runs, next_runs
from pastore.query.views.marks import (
    BLOCK_WORDS,
    REMEMBERED_ENTRIES,
    MarkMemory,
    count_marks,
    marks_words,
    memory_at,
    recall,
    remember,
    reserve_words,
    set_mark,
    write_kept,
)

BENCH_WORDS = 1 << 16
"""The room on a bench. It takes the marks of two million entries."""
_BENCHES = 8
_BENCHES_A_THREAD = 2
_LEAST_WORDS = 192
"""What a remembered window is charged at least."""
_FEW_ENTRIES = 32
"""So few positions are as quick to read again as to recall."""
_SPARSE = 512
"""If a list has more than so many entries for each that it keeps, to sort those is quicker than to mark."""


class FoundList(Struct):
    vertex: int
    degree: int
    first_row: int
    bit: int
    """Where its positions start."""
    start: int
    stop: int
    """With `start`, the rows of its hull."""
    kept: int


class _Window(Struct):
    room: int
    """The words that follow this record, for the positions or the marks."""
    base: int
    size: int
    """The marks are those of so many entries, from the position `base` on. With 0, it has no marks."""
    before: int
    count: int
    """It holds so many of the kept entries, which follow `before` others."""
    following: int
    """The position of the first kept entry after those."""


class _Windows(Struct):
    memory: int
    benches: int
    bench_room: int
    count: int
    """That of the benches."""
    states: int
    """The address of the count of benches that were taken over, and then of each bench's lock and owner."""


_window_at = from_address(_Window)
_windows_at = from_address(_Windows)
_HEADER_WORDS = size_of(_Window) // 8
_STACK_ROOM = BUFFER_WORDS - _HEADER_WORDS
_LOCK, _OWNER, _STATE_WORDS = range(3)


class Windows:
    """The memory for the windows of one part's lists, which threads share."""

    def __init__(self, entries: int, threads: int) -> None:
        """`entries` bounds the size of all the lists together."""
        count = max(_BENCHES, _BENCHES_A_THREAD * threads)
        room = min(BLOCK_WORDS * (entries // 64 + 1), BENCH_WORDS)
        memory = MarkMemory(entries, _LEAST_WORDS)
        benches = np.empty((count, _HEADER_WORDS + room), np.int64)
        states = np.zeros(1 + count * _STATE_WORDS, np.int64)
        record = Record(
            _Windows,
            memory=memory.address,
            benches=benches.ctypes.data,
            bench_room=room,
            count=count,
            states=states.ctypes.data,
        )
        self.address = record.address
        self._owned = (record, memory, benches, states)


@inlined
def remembered_count(windows: int, vertex: int) -> int:
    """How many entries a list keeps, or 0 if that is not remembered."""
    return recall(memory_at(_windows_at(windows).memory), vertex)[1]


@inlined
def _body_of(window: int) -> int:
    return window + 8 * _HEADER_WORDS


@inlined
def _clear(address: int, room: int) -> None:
    window = _window_at(address)
    window.room = room
    window.before = window.count = window.following = 0


@inlined
def _is_sparse(found: FoundList) -> bool:
    return found.kept * _SPARSE < found.degree


@inlined
def _sift_down(heap: Words, slot: int, size: int, value: int) -> None:
    while 2 * slot + 1 < size:
        child = 2 * slot + 1
        child += heap[min(child + 1, size - 1)] > heap[child]
        if heap[child] <= value:
            break
        heap[slot] = heap[child]
        slot = child
    heap[slot] = value


@routine
def _sort(values: Words, count: int) -> None:
    """A heap sort, which needs no scratch."""
    for slot in range((count >> 1) - 1, -1, -1):
        _sift_down(values, slot, count, values[slot])
    for size in range(count - 1, 0, -1):
        last = values[size]
        values[size] = values[0]
        _sift_down(values, 0, size, last)


@inlined
def _read_positions(search: SearchRecord, found: FoundList, row: int, count: int, out: Words) -> None:
    run = stack_words()
    run[0] = found.degree
    run[1] = found.bit
    run[2] = row - found.first_row
    run[3] = 0
    run[4] = count
    order = order_at(search.order)
    positions_in_runs(order, run, pointer_to(run, 1), pointer_to(run, 2), pointer_to(run, 3), 1, out)


@inlined
def _ask_for_positions(search: SearchRecord, found: FoundList, start: int, stop: int) -> None:
    order = order_at(search.order)
    if space_at(order.space).cold > 0:
        width = position_bits(found.degree)
        first = found.bit + (start - found.first_row) * width
        last = first + (stop - start) * width - 1
        ask_pages(space_at(order.space), order.positions + (first >> 3), order.positions + (last >> 3))


@inlined
def _note(address: int, positions: Words, count: int) -> None:
    """Add some positions to a window."""
    window = _window_at(address)
    body = _body_of(address)
    base = window.base
    size = window.size
    if not size:
        for at in range(count):
            words_at(body)[window.count + at] = positions[at]
        window.count += count
        return
    for at in range(count):
        position = positions[at]
        if position < base:
            window.before += 1
        elif position < base + size:
            set_mark(body, position - base)
            window.count += 1
        else:
            window.following = min(window.following, position)


@linked
def _fill(search: SearchRecord, found: FoundList, address: int, base: int) -> None:
    """Make a window hold as many positions as it can, from `base` on. This reads them all."""
    window = _window_at(address)
    order = order_at(search.order)
    body = _body_of(address)
    is_sorted = _is_sparse(found) and found.kept <= window.room
    window.base = base
    window.size = pick(is_sorted, 0, min(found.degree - base, window.room // BLOCK_WORDS * 64))
    window.before = window.count = 0
    window.following = found.degree
    for word in range(marks_words(window.size)):
        words_at(body)[word] = 0

    tasks = stack_buffer()
    starts = stack_words()
    stops = stack_words()
    positions = stack_buffer()
    seen = 0
    begin_runs(search, found.start, found.stop, tasks)
    while has_runs(tasks):
        for run in range(next_runs(search, tasks, starts, stops)):
            seen += stops[run] - starts[run]
            require(space_at(order.space), seen <= found.kept, order.positions)
            _ask_for_positions(search, found, starts[run], stops[run])
            for row in range(starts[run], stops[run], BUFFER_WORDS):
                count = min(stops[run] - row, BUFFER_WORDS)
                _read_positions(search, found, row, count, positions)
                _note(address, positions, count)
    # A damaged order may give a position twice, which leaves too few marks.
    is_whole = seen == found.kept and (is_sorted or count_marks(body, window.size) == window.count)
    require(space_at(order.space), is_whole, order.positions + (found.bit >> 3))
    if is_sorted:
        _sort(words_at(body), window.count)


@inlined
def _serve(search: SearchRecord, found: FoundList, address: int, stretch: Words, out: Words) -> None:
    window = _window_at(address)
    done = 0
    while done < stretch[TAKE]:
        number = stretch[SKIP] + done - window.before
        if not 0 <= number < window.count:
            _fill(search, found, address, pick(number < 0, 0, window.following))
            continue
        count = min(stretch[TAKE] - done, window.count - number)
        own = pointer_to(out, stretch[PLACE] + done)
        if window.size:
            write_kept(_body_of(address), window.size, number, count, window.base, own)
        else:
            for at in range(count):
                own[at] = words_at(_body_of(address))[number + at]
        done += count


@inlined
def _remembered_window(search: SearchRecord, found: FoundList, windows: _Windows, words: int) -> int:
    """The address of a window that holds all of a list's positions and never changes, or 0."""
    memory = memory_at(windows.memory)
    address, _ = recall(memory, found.vertex)
    if address:
        return address
    address = reserve_words(memory, _HEADER_WORDS + words, found.kept)
    if address:
        _clear(address, words)
        _fill(search, found, address, 0)
        remember(memory, found.vertex, address, found.kept)
    return address


@inlined
def _state_of(windows: _Windows, bench: int) -> Words:
    return pointer_to(words_at(windows.states), 1 + bench * _STATE_WORDS)


@inlined
def _window_on(windows: _Windows, bench: int) -> int:
    return windows.benches + 8 * bench * (_HEADER_WORDS + windows.bench_room)


@inlined
def _try_lock(state: Words) -> bool:
    # The second read makes this thread see all that the bench's last user wrote.
    return replace_if(state, _LOCK, 0, 1) and load_published(state, _LOCK) == 1


@routine
def _borrow(windows: _Windows, vertex: int) -> int:
    """Lock the bench that has a list's window, or else the one whose turn it is. Gives -1 if none is free."""
    # An owner of 0 is no list.
    owner = vertex + 1
    for attempt in range(2 * windows.count):
        is_seeking = attempt < windows.count
        bench = attempt if is_seeking else fetch_add(words_at(windows.states), 0, 1) % windows.count
        state = _state_of(windows, bench)
        if (not is_seeking or load_shared(state, _OWNER) == owner) and _try_lock(state):
            if load_shared(state, _OWNER) != owner:
                store_shared(state, _OWNER, owner)
                _clear(_window_on(windows, bench), windows.bench_room)
            return bench
    return -1


@linked
def write_positions(
    search: SearchRecord, found: FoundList, memory: int, stretches: Words, count: int, out: Words
) -> None:
    """For some stretches of a list's kept entries, write each entry's position where the entry is to go.

    `memory` is the address of a `Windows`. If reading fails, a borrowed bench stays locked, so it is not
    trusted again.
    """
    windows = _windows_at(memory)
    words = pick(_is_sparse(found), found.kept, marks_words(found.degree))
    address = 0
    if found.degree > REMEMBERED_ENTRIES and (found.kept > _FEW_ENTRIES or search.program):
        address = _remembered_window(search, found, windows, words)
    bench = -1
    if not address and (found.kept > PIECE_ENTRIES or words > _STACK_ROOM):
        bench = _borrow(windows, found.vertex)
    if bench >= 0:
        address = _window_on(windows, bench)
    elif not address:
        address = address_of(stack_buffer())
        _clear(address, _STACK_ROOM)
    for number in range(count):
        _serve(search, found, address, stretch_at(stretches, number), out)
    if bench >= 0:
        publish(_state_of(windows, bench), _LOCK, 0)
