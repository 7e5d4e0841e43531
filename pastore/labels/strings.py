"""Kernels between a dictionary of labels and Python's strings. They read the store without the GIL."""

from __future__ import annotations

from pastore.native.jit import inlined
from pastore.native.new_array import holding_gil
from pastore.native.new_strings import items_of, put_string, utf8_of
from pastore.native.own_memory import address_of
from pastore.native.pointers import BUFFER_WORDS, STACK_WORDS, bytes_at, pointer_to, stack_buffer, stack_words
from pastore.native.types import Bytes, Int64Array, ReadOnly, UInt8Array, Words
from pastore.succinct.front_coded_read import decode_strings, find_strings

FEW_STRINGS = STACK_WORDS - 1
FEW_BYTES = 8 * BUFFER_WORDS
"""So many strings, of so many bytes in all, are decoded on the stack."""

_find_releasing_gil = find_strings.releasing_gil
_decode_releasing_gil = decode_strings.releasing_gil


@inlined
def put_strings(items: Words, offsets: Words, text: Bytes, count: int) -> int:
    """Make strings the items of an object array. Gives how many could be made."""
    for i in range(count):
        if not put_string(items, i, pointer_to(text, offsets[i]), offsets[i + 1] - offsets[i]):
            return i
    return count


@holding_gil
def fill_strings(array: int, first: int, offsets: Int64Array, text: UInt8Array) -> int:
    """Put strings in the object array with this `id`, from `first` on. Gives how many could be made."""
    items = pointer_to(items_of(array), first)
    return put_strings(items, pointer_to(offsets, 0), pointer_to(text, 0), len(offsets) - 1)


@holding_gil
def fill_few(dictionary: int, indices: ReadOnly[Int64Array], array: int) -> bool:
    """Likewise for the labels of up to FEW_STRINGS indices. It fails if they are long or are not text."""
    offsets = stack_words()
    decoded = stack_words()
    text = bytes_at(address_of(stack_buffer()))
    _decode_releasing_gil(dictionary, pointer_to(indices, 0), len(indices), offsets, text, FEW_BYTES, decoded)
    return put_strings(items_of(array), offsets, text, decoded[0]) == len(indices)


@holding_gil
def find_string(dictionary: int, string: int) -> int:
    """The index of the `str` with this `id`, or -1."""
    text, length = utf8_of(string)
    if length < 0:
        return -1
    offsets = stack_words()
    index = pointer_to(offsets, 2)
    offsets[0] = 0
    offsets[1] = length
    _find_releasing_gil(dictionary, offsets, text, 1, index)
    return index[0]
