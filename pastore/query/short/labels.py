"""How a short call finds labels that are strings or have gaps, and how it makes them.

These routines hold the GIL, and give it up while they read the store. `scope.py` says what each must do.
"""

from __future__ import annotations

from typing import TypeAlias

from pastore.labels.stored import IntegerLabels, StoredLabels, StringLabels
from pastore.labels.strings import FEW_BYTES, FEW_STRINGS, put_strings
from pastore.native.jit import Linked, inlined, linked
from pastore.native.new_strings import utf8_of
from pastore.native.objects import (
    attempt,
    data_of,
    drop_reference,
    new_empty,
    new_int,
    new_words,
    read_natural,
    read_naturals,
    read_objects,
    type_of,
)
from pastore.native.own_memory import address_of
from pastore.native.pointers import (
    Record,
    bytes_at,
    copy_bytes,
    from_address,
    pointer_to,
    stack_buffer,
    stack_words,
    words_at,
)
from pastore.native.types import Bytes, Struct, Words
from pastore.query.short.scope import MOST_ENTRIES, Scope, Translation, declined, is_open, python_of
from pastore.succinct.elias_fano import find_values, replace_by_values
from pastore.succinct.front_coded_find import find_strings
from pastore.succinct.front_coded_read import decode_strings

_MOST_STRINGS = 1 << 12
_MOST_BYTES = 1 << 20
"""The general query makes a string once however often it repeats, which pays in a longer result."""

_FindStrings: TypeAlias = Linked[[int, Words, Bytes, int, Words]]
_DecodeStrings: TypeAlias = Linked[[int, Words, int, Words, Bytes, int, Words]]
_FindValues: TypeAlias = Linked[[int, Words, int, Words]]
_ReplaceByValues: TypeAlias = Linked[[int, Words, int]]
_try_find_strings = attempt(_FindStrings)
_try_decode_strings = attempt(_DecodeStrings)
_try_find_values = attempt(_FindValues)
_try_replace_by_values = attempt(_ReplaceByValues)


class _Labels(Struct):
    structure: int
    find: int
    take: int


_labels_at = from_address(_Labels)


def translation_of(labels: StoredLabels) -> Translation:
    """The labels must outlive the result."""
    if isinstance(labels, StringLabels):
        structure = labels.dictionary.address
        record = Record(
            _Labels, structure=structure, find=find_strings.address(), take=decode_strings.address()
        )
        return Translation(record, _find_strings.address(), _new_strings.address(), _MOST_STRINGS)
    assert isinstance(labels, IntegerLabels)
    structure = labels.sequence.address
    record = Record(
        _Labels, structure=structure, find=find_values.address(), take=replace_by_values.address()
    )
    return Translation(record, _find_integers.address(), _new_integers.address(), MOST_ENTRIES)


@linked
def _find_strings(scope: Scope, argument: int, is_one: int, rows: Words, room: int, found: Words) -> None:
    python = python_of(scope)
    labels = _labels_at(scope.labels)
    strings = stack_words()
    offsets = stack_words()
    # The text is copied, since another thread may empty the batch once the GIL is free.
    text = bytes_at(address_of(stack_buffer()))
    found[0] = 0
    strings[0] = argument
    count = 1 if is_one else read_objects(python, argument, strings, room)
    offsets[0] = 0
    for i in range(count):
        if not strings[i] or type_of(strings[i]) != python.str_type:
            return
        utf8, length = utf8_of(strings[i])
        if not 0 <= length <= FEW_BYTES - offsets[i]:
            return
        copy_bytes(pointer_to(text, offsets[i]), utf8, length)
        offsets[i + 1] = offsets[i] + length
    if count and _try_find_strings(labels.find, labels.structure, offsets, text, count, rows):
        found[0] = count


@inlined
def _fill_strings(scope: Scope, indices: Words, count: int, items: Words) -> bool:
    labels = _labels_at(scope.labels)
    offsets = stack_words()
    decoded = stack_words()
    text = bytes_at(address_of(stack_buffer()))
    done = 0
    size = 0
    while done < count:
        rest = pointer_to(indices, done)
        step = min(count - done, FEW_STRINGS)
        if not _try_decode_strings(
            labels.take, labels.structure, rest, step, offsets, text, FEW_BYTES, decoded
        ):
            return False
        if not decoded[0] or put_strings(pointer_to(items, done), offsets, text, decoded[0]) < decoded[0]:
            return False
        done += decoded[0]
        size += offsets[decoded[0]]
        if size > _MOST_BYTES:
            return False
    return is_open(scope)


@linked
def _new_strings(scope: Scope, indices: Words, count: int, is_one: int, made: Words) -> None:
    python = python_of(scope)
    made[0] = 0 if is_one else new_empty(python, python.object_dtype, count)
    if not (is_one or made[0]):
        return
    items = made if is_one else words_at(data_of(made[0]))
    if not _fill_strings(scope, indices, count, items):
        drop_reference(made[0])
        made[0] = declined(scope)


@linked
def _find_integers(scope: Scope, argument: int, is_one: int, rows: Words, room: int, found: Words) -> None:
    labels = _labels_at(scope.labels)
    values = stack_words()
    found[0] = 0
    values[0] = read_natural(python_of(scope), argument)
    count = 1 if is_one else read_naturals(python_of(scope), argument, values, room)
    for i in range(count):
        # This may be a negative label, but it is also what any other object reads as.
        if values[i] < 0:
            return
    if count and _try_find_values(labels.find, labels.structure, values, count, rows):
        found[0] = count


@linked
def _new_integers(scope: Scope, indices: Words, count: int, is_one: int, made: Words) -> None:
    labels = _labels_at(scope.labels)
    if not (_try_replace_by_values(labels.take, labels.structure, indices, count) and is_open(scope)):
        made[0] = declined(scope)
    elif is_one:
        made[0] = new_int(indices[0])
    else:
        made[0] = new_words(python_of(scope), indices, count)
