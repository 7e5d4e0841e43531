"""Kernels between a dictionary of labels and Python's strings. They read the store without the GIL."""

from __future__ import annotations

from pastore.native.jit import inlined
from pastore.native.new_array import holding_gil
from pastore.native.new_strings import new_ascii, new_string, utf8_of
from pastore.native.objects import data_of, drop_reference, unboxed
from pastore.native.own_memory import address_of
from pastore.native.pointers import (
    BUFFER_WORDS,
    STACK_WORDS,
    bytes_at,
    pointer_to,
    stack_buffer,
    stack_words,
    words_at,
)
from pastore.native.types import Boxed, Bytes, Int64Array, ReadOnly, UInt8Array, Words
from pastore.succinct.front_coded_find import find_strings
from pastore.succinct.front_coded_read import decode_strings

FEW_STRINGS = STACK_WORDS - 1
FEW_BYTES = 8 * BUFFER_WORDS
"""So many strings, of so many bytes in all, are decoded on the stack."""

_find_releasing_gil = find_strings.releasing_gil
_decode_releasing_gil = decode_strings.releasing_gil


@inlined
def put_strings(items: Words, offsets: Words, text: Bytes, count: int) -> int:
    """Make strings the items of an object array. Gives how many could be made."""
    bits = 0
    for at in range(offsets[0], offsets[count]):
        bits |= text[at]
    for i in range(count):
        start = pointer_to(text, offsets[i])
        length = offsets[i + 1] - offsets[i]
        # Python keeps one object for each string of one character, which only decoding gives.
        string = new_ascii(start, length) if bits < 128 and length > 1 else new_string(start, length)
        if not string:
            return i
        if items[i]:
            drop_reference(items[i])
        items[i] = string
    return count


@holding_gil
def fill_strings(array: Boxed[object], first: int, offsets: Int64Array, text: UInt8Array) -> int:
    """Put strings in a contiguous object array, from `first` on. Gives how many could be made."""
    items = pointer_to(words_at(data_of(unboxed(array))), first)
    return put_strings(items, pointer_to(offsets, 0), pointer_to(text, 0), len(offsets) - 1)


@holding_gil
def fill_few(dictionary: int, indices: ReadOnly[Int64Array], array: Boxed[object]) -> bool:
    """Likewise for the labels of up to FEW_STRINGS indices. It fails if they are long or are not text."""
    offsets = stack_words()
    decoded = stack_words()
    text = bytes_at(address_of(stack_buffer()))
    _decode_releasing_gil(dictionary, pointer_to(indices, 0), len(indices), offsets, text, FEW_BYTES, decoded)
    return put_strings(words_at(data_of(unboxed(array))), offsets, text, decoded[0]) == len(indices)


@holding_gil
def find_string(dictionary: int, string: Boxed[object]) -> int:
    """The index of a `str`, or -1."""
    text, length = utf8_of(unboxed(string))
    if length < 0:
        return -1
    offsets = stack_words()
    index = pointer_to(offsets, 2)
    offsets[0] = 0
    offsets[1] = length
    _find_releasing_gil(dictionary, offsets, text, 1, index)
    return index[0]
