"""The short call that tests one edge, by searching one end's list for the other end."""

from __future__ import annotations

from typing import TypeAlias

from pastore.edges.index.blocks import index_at
from pastore.edges.index.query import contains_pairs
from pastore.edges.lists import JoinedLists, read_one
from pastore.native.jit import Linked, inlined, linked
from pastore.native.new_array import holding_gil
from pastore.native.objects import attempt, boxed, shared, unboxed
from pastore.native.pointers import Record, from_address, pointer_to, stack_bytes, stack_words
from pastore.native.types import Boxed, Struct, Words
from pastore.query.edge_tests import Search
from pastore.query.short.scope import declined, is_open, python_of, read_row, scope_at

_MOST_DECODED = 32
"""Without an index, the structures test an edge sooner than they decode a longer list."""
_ABSENT, _PRESENT, _UNKNOWN = range(3)

_SearchList: TypeAlias = Linked[[int, int, int, Words]]
_try_search = attempt(_SearchList)


class _Tests(Struct):
    scope: int
    search: int
    searched: int
    from_source: int
    from_target: int
    only_down: int


_tests_at = from_address(_Tests)


def tests_record(scope: Record, lists: JoinedLists, search: Search) -> Record:
    """What `one_test` takes. `lists` are those of the search's direction, and must fit the stack."""
    routine = _search_index if lists.only_index else _search_parts
    return Record(
        _Tests,
        scope=scope.address,
        search=routine.address(),
        searched=lists.only_index or lists.address,
        from_source=search.from_source,
        from_target=search.from_target,
        only_down=search.only_down,
    )


@linked
def _search_index(index: int, vertex: int, wanted: int, verdict: Words) -> None:
    pair = stack_words()
    found = stack_bytes()
    pair[0] = vertex
    pair[1] = wanted
    found[0] = 0
    contains_pairs(index_at(index), pair, pointer_to(pair, 1), 1, found)
    verdict[0] = _PRESENT if found[0] else _ABSENT


@linked
def _search_parts(parts: int, vertex: int, wanted: int, verdict: Words) -> None:
    entries = stack_words()
    size = stack_words()
    read_one(parts, vertex, 0, entries, _MOST_DECODED, 1, size)
    if size[0] > _MOST_DECODED:
        verdict[0] = _UNKNOWN
        return
    verdict[0] = _ABSENT
    for at in range(size[0]):
        if entries[at] == wanted:
            verdict[0] = _PRESENT


@inlined
def _verdict(tests: _Tests, vertex: int, wanted: int) -> int:
    verdict = stack_words()
    return verdict[0] if _try_search(tests.search, tests.searched, vertex, wanted, verdict) else _UNKNOWN


@holding_gil
def one_test(address: int, source: Boxed[object], target: Boxed[object]) -> Boxed[object]:
    tests = _tests_at(address)
    scope = scope_at(tests.scope)
    tail = read_row(scope, unboxed(source))
    head = read_row(scope, unboxed(target))
    if tail < 0 or head < 0:
        return boxed(declined(scope))
    verdict = _ABSENT
    if tests.from_source and not (tests.only_down and tail < head):
        verdict = _verdict(tests, tail, head)
    if tests.from_target and verdict == _ABSENT:
        verdict = _verdict(tests, head, tail)
    if verdict == _UNKNOWN or not is_open(scope):
        return boxed(declined(scope))
    python = python_of(scope)
    return boxed(shared(python.true if verdict == _PRESENT else python.false))
