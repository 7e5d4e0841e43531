"""What every short call shares: which arguments it takes, and how it declines.

A *short call* is a kernel that takes the user's own arguments, and gives either the finished result or None.
None *declines*, and the general query then answers. A short call raises none of the package's errors. It
declines an argument that is unusual or wrong, a result that is large, and a store that is damaged or closed,
so the general query alone says what each of those means. It reads the store without the GIL.
"""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Concatenate, NamedTuple, ParamSpec, TypeAlias, TypeVar

from pastore.native.jit import Kernel, Linked, indirect, inlined
from pastore.native.objects import (
    INTERPRETER,
    Interpreter,
    interpreter_at,
    is_false,
    read_natural,
    read_naturals,
    shared,
)
from pastore.native.pointers import Record, from_address, stack_words
from pastore.native.types import Struct, Words
from pastore.storage.mapped import MappedStore

_P = ParamSpec("_P")
_R = TypeVar("_R")

MOST_ROWS = 128
"""The most vertices or ids of one call. Beyond it, the general query's overhead matters little."""
MOST_ENTRIES = 1 << 17
"""A longer result is decoded in steps, which threads share."""
_WATCHED_EVERY = 256
"""One batch in so many is declined, as only the general query notices that pages have been evicted."""
_CLOSED = "closed"


class Scope(Struct):
    """The integers from `first` on, which is not negative, stand for the `count` rows of a mapped store.

    If there are `labels`, those stand for the rows instead. `Translation` describes the last four fields.
    """

    python: int
    store: int
    closed_name: int
    first: int
    count: int
    batches: int
    labels: int
    find_rows: int
    new_labels: int
    most_entries: int


class Translation(NamedTuple):
    """How to get from labels to rows and back. The routines are given by their addresses."""

    labels: Record | None = None
    find_rows: int = 0
    """It writes the row of each label in an argument, or -1, and then their number, or 0 to decline."""
    new_labels: int = 0
    """It makes the label of one row, or an array of those of several, or declines. The rows are used up."""
    most_entries: int = MOST_ENTRIES


_FindRows: TypeAlias = Linked[[Scope, int, int, Words, int, Words]]
_NewLabels: TypeAlias = Linked[[Scope, Words, int, int, Words]]
_call_find_rows = indirect(_FindRows)
_call_new_labels = indirect(_NewLabels)
scope_at = from_address(Scope)


def scope_of(store: MappedStore, first: int, count: int, translation: Translation) -> Record:
    """The store and the translation must outlive the record."""
    return Record(
        Scope,
        python=INTERPRETER.address,
        store=id(store),
        closed_name=id(_CLOSED),
        first=first,
        count=count,
        batches=0,
        labels=translation.labels.address if translation.labels else 0,
        find_rows=translation.find_rows,
        new_labels=translation.new_labels,
        most_entries=translation.most_entries,
    )


@functools.cache
def _entry_point(kernel: Kernel[..., _R]) -> Callable[..., _R]:
    """Each new view needs it, and Numba is slow to look it up."""
    return kernel.entry_point()


def bound(kernel: Kernel[Concatenate[int, _P], _R], record: Record, *owned: object) -> Callable[_P, _R]:
    """A kernel with its record. The result keeps alive what the record points to, which is `owned`."""
    call = functools.partial(_entry_point(kernel), record.address)
    vars(call)["owned"] = (record, owned)
    return call


@inlined
def python_of(scope: Scope) -> Interpreter:
    return interpreter_at(scope.python)


@inlined
def declined(scope: Scope) -> int:
    return shared(python_of(scope).none)


@inlined
def is_open(scope: Scope) -> bool:
    """Ask this after the last read, since a store that is being closed reads as zeros."""
    return is_false(python_of(scope), scope.store, scope.closed_name)


@inlined
def _row(scope: Scope, number: int) -> int:
    return number - scope.first if number >= scope.first and number - scope.first < scope.count else -1


@inlined
def _find_rows(scope: Scope, argument: int, is_one: int, rows: Words, room: int) -> int:
    found = stack_words()
    _call_find_rows(scope.find_rows, scope, argument, is_one, rows, room, found)
    return found[0]


@inlined
def new_labels(scope: Scope, rows: Words, count: int, is_one: int) -> int:
    """The result for rows of a scope that has labels."""
    made = stack_words()
    _call_new_labels(scope.new_labels, scope, rows, count, is_one, made)
    return made[0]


@inlined
def read_row(scope: Scope, argument: int) -> int:
    """The row that an object stands for, or -1."""
    if scope.labels:
        row = stack_words()
        return _row(scope, row[0]) if _find_rows(scope, argument, 1, row, 1) else -1
    return _row(scope, read_natural(python_of(scope), argument))


@inlined
def read_rows(scope: Scope, argument: int, rows: Words, room: int) -> int:
    """Write the rows that a small batch stands for, and count them. Gives 0 if the call must decline."""
    if scope.labels:
        count = _find_rows(scope, argument, 0, rows, room)
    else:
        count = read_naturals(python_of(scope), argument, rows, room)
    for i in range(count):
        rows[i] = _row(scope, rows[i])
        if rows[i] < 0:
            return 0
    scope.batches += 1
    return count if scope.batches % _WATCHED_EVERY else 0
