"""Finding the runs of an order's rows whose keys pass some tests.

A key's test is some *spans* of its values, which ascend. A span has two *cuts*, and a binary search finds
where a cut divides some rows. A list's *hull* is the one run that its first keys narrow it to, in searches
that a whole batch takes together. Often the hull holds just the rows that pass. Otherwise a long hull is
searched for each span, and one with few rows for each run that it may hold is tested by a program.
"""

from __future__ import annotations

from pastore.edges.index.ordered_fields import key_at
from pastore.edges.index.ordered_keys import ends_of_levels, ends_of_values
from pastore.edges.index.ordered_text import ends_of_text
from pastore.native.jit import inlined, linked, routine
from pastore.native.pointers import STACK_WORDS, from_address, pointer_to, stack_bytes, words_at
from pastore.native.types import Struct, Words, size_of
from pastore.query.conditions.evaluate import keep_run, program_at

# A cut is two words. The second is one of these, or else the size of the string whose address is the first.
NO_CUT = -1
AFTER_LEVEL = -2
_CUT_WORDS = 2
_SPAN_WORDS = 2 * _CUT_WORDS

MOST_KEYS = 8
"""The tasks of so many keys fit in a buffer, however many spans each has."""
_TESTED_ROWS = STACK_WORDS - 2
"""So many rows are tested at a time."""


class KeyTest(Struct):
    key: int
    cuts: int
    spans: int
    is_fixed: int
    """Whether each span holds one value."""


class SearchRecord(Struct):
    order: int
    tests: int
    keys: int
    hull_keys: int
    """How many keys the hull is narrowed by. Each of them but the last has one span, of one value."""
    program: int
    """The address of a program that tests the order's rows, or 0 if every row of a hull passes."""
    tested_rows: int
    """A hull of up to so many rows is tested, and not searched."""


search_at = from_address(SearchRecord)
_test_at = from_address(KeyTest)
_TEST_BYTES = size_of(KeyTest)

# A *task* is to find some spans of a key in a run of rows. The tasks that wait follow their number.
_KEY, _START, _STOP, _FIRST_SPAN, _END_SPAN, _TASK_WORDS = range(6)
# In place of the first span, these say that the rows are to be split by their values, tested, or all taken.
_SPLIT, _TEST, _TAKE = range(-3, 0)


@inlined
def _test_of(search: SearchRecord, key: int) -> KeyTest:
    return _test_at(search.tests + key * _TEST_BYTES)


@inlined
def _find_cut(test: KeyTest, cut: Words, starts: Words, stops: Words, count: int, ends: Words) -> None:
    if cut[1] == AFTER_LEVEL:
        ends_of_levels(key_at(test.key), starts, stops, cut, 0, count, ends)
    elif cut[1] != NO_CUT:
        ends_of_text(key_at(test.key), starts, stops, cut[0], cut[1], count, ends)


@inlined
def _narrow(test: KeyTest, first: int, last: int, starts: Words, stops: Words, count: int) -> None:
    """Cut each run down to what lies from the start of one span to the end of another."""
    cuts = words_at(test.cuts)
    _find_cut(test, pointer_to(cuts, last * _SPAN_WORDS + _CUT_WORDS), starts, stops, count, stops)
    _find_cut(test, pointer_to(cuts, first * _SPAN_WORDS), starts, stops, count, starts)


@linked
def narrow_to_hulls(search: SearchRecord, starts: Words, stops: Words, count: int) -> None:
    """The runs are whole lists."""
    # All the searches of a few lists come before those of the next few, as they read much the same lines.
    for first in range(0, count, STACK_WORDS):
        runs = min(count - first, STACK_WORDS)
        for key in range(search.hull_keys):
            test = _test_of(search, key)
            _narrow(test, 0, test.spans - 1, pointer_to(starts, first), pointer_to(stops, first), runs)


@inlined
def _push(tasks: Words, key: int, start: int, stop: int, first_span: int, end_span: int) -> None:
    """A task with no rows or no spans is dropped."""
    task = pointer_to(tasks, 1 + tasks[0] * _TASK_WORDS)
    task[_KEY] = key
    task[_START] = start
    task[_STOP] = stop
    task[_FIRST_SPAN] = first_span
    task[_END_SPAN] = end_span
    tasks[0] += start < stop and first_span < end_span


@inlined
def begin_runs(search: SearchRecord, start: int, stop: int, tasks: Words) -> None:
    """Start on a hull. `tasks` is a buffer."""
    tasks[0] = 0
    if not search.program:
        _push(tasks, 0, start, stop, _TAKE, 0)
    elif stop - start <= search.tested_rows:
        _push(tasks, 0, start, stop, _TEST, 0)
    else:
        key = search.hull_keys - 1
        _push(tasks, key, start, stop, 0, _test_of(search, key).spans)


@inlined
def has_runs(tasks: Words) -> bool:
    """Whether `next_runs` may give any more."""
    return tasks[0] > 0


@inlined
def _tested_runs(search: SearchRecord, start: int, stop: int, starts: Words, stops: Words) -> int:
    kept = stack_bytes()
    keep_run(program_at(search.program), starts, starts, start, stop - start, kept)
    runs = 0
    was_kept = False
    for at in range(stop - start):
        is_kept = kept[at] != 0
        starts[runs] = start + at
        runs += is_kept and not was_kept
        if is_kept:
            stops[runs - 1] = start + at + 1
        was_kept = is_kept
    return runs


@routine
def next_runs(search: SearchRecord, tasks: Words, starts: Words, stops: Words) -> int:
    """Write some more of the runs that pass, in no order. Gives how many, which is 0 only at the end."""
    while tasks[0]:
        tasks[0] -= 1
        task = pointer_to(tasks, 1 + tasks[0] * _TASK_WORDS)
        key = task[_KEY]
        start = task[_START]
        stop = task[_STOP]
        first = task[_FIRST_SPAN]
        end = task[_END_SPAN]
        test = _test_of(search, key)
        starts[0] = start
        stops[0] = stop
        if first == _TAKE:
            return 1
        if first == _TEST:
            _push(tasks, key, start + _TESTED_ROWS, stop, _TEST, 0)
            runs = _tested_runs(search, start, min(stop, start + _TESTED_ROWS), starts, stops)
            if runs:
                return runs
        elif first == _SPLIT:
            if not test.is_fixed:
                ends_of_values(key_at(test.key), starts, stops, 1, stops)
            _push(tasks, key, stops[0], stop, _SPLIT, 0)
            _push(tasks, key + 1, start, stops[0], 0, _test_of(search, key + 1).spans)
        else:
            # The middle span divides both the rows and the other spans, so spans with no rows cost little.
            middle = (first + end) >> 1
            _narrow(test, middle, middle, starts, stops, 1)
            _push(tasks, key, stops[0], stop, middle + 1, end)
            _push(tasks, key, start, starts[0], first, middle)
            _push(tasks, key, starts[0], stops[0], _TAKE if key == search.keys - 1 else _SPLIT, 0)
    return 0
