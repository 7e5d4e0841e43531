"""The short call that reads one value of a column, or a few."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from pastore.native.jit import Linked, inlined, linked
from pastore.native.new_array import holding_gil
from pastore.native.objects import (
    add_reference,
    attempt,
    boxed,
    data_of,
    new_empty,
    new_scalar,
    shared,
    unboxed,
)
from pastore.native.own_memory import address_of
from pastore.native.pointers import Record, bytes_at, copy_bytes, from_address, stack_words
from pastore.native.space import require, space_at
from pastore.native.types import Boxed, Struct, Words
from pastore.properties.fetch import fields_at, take_fields
from pastore.properties.read import StoredColumn
from pastore.query.short.scope import (
    MOST_ROWS,
    bound,
    declined,
    is_open,
    python_of,
    read_row,
    read_rows,
    scope_at,
)

_ReadItems: TypeAlias = Linked[[int, Words, int, Words, Words]]
_try_read = attempt(_ReadItems)


class _Column(Struct):
    scope: int
    read: int
    fields: int
    present: int
    """The fields that mark which rows have a value, or 0 if all have."""
    masked: int
    dictionary: int
    """The items that the fields are the numbers of, or 0 if the fields are the items."""
    entries: int
    dtype: int
    item_bytes: int
    holds_objects: int


_column_at = from_address(_Column)


def values_call(scope: Record, column: StoredColumn) -> Callable[[object], object] | None:
    """None unless each of the column's values is one field. This reads the dictionary, if there is one."""
    fields = column.codes or column.items
    if column.kind.row or not fields:
        return None
    dtype = np.dtype(column.kind.dtype)
    entries = column.layout.encoding.entries
    dictionary = np.ascontiguousarray(column.dictionary_array) if entries else None
    record = Record(
        _Column,
        scope=scope.address,
        read=_read_items.address(),
        fields=fields.address,
        present=column.present.address if column.present else 0,
        masked=id(np.ma.masked) if column.present else 0,
        dictionary=0 if dictionary is None else dictionary.ctypes.data,
        entries=entries,
        dtype=id(dtype),
        item_bytes=dtype.itemsize,
        holds_objects=dtype.hasobject,
    )
    return bound(_values, record, scope, column, dtype, dictionary)


@linked
def _read_items(address: int, rows: Words, count: int, items: Words, present: Words) -> None:
    """Write the rows' items as an array would hold them. A column with nulls is asked for only one row."""
    column = _column_at(address)
    fields = fields_at(column.fields)
    size = column.item_bytes
    out = address_of(items)
    present[0] = 1
    if column.present:
        take_fields(fields_at(column.present), rows, 1, address_of(present), 8)
    if not column.dictionary:
        take_fields(fields, rows, count, out, size)
        return
    codes = stack_words()
    take_fields(fields, rows, count, address_of(codes), 8)
    for i in range(count):
        require(space_at(fields.space), 0 <= codes[i] < column.entries, fields.offset)
        copy_bytes(bytes_at(out + i * size), bytes_at(column.dictionary + codes[i] * size), size)


@inlined
def _new_values(column: _Column, items: Words, count: int) -> int:
    array = new_empty(python_of(scope_at(column.scope)), column.dtype, count)
    if not array:
        return 0
    copy_bytes(bytes_at(data_of(array)), bytes_at(address_of(items)), count * column.item_bytes)
    if column.holds_objects:
        for i in range(count):
            add_reference(items[i])
    return array


@holding_gil
def _values(address: int, key: Boxed[object]) -> Boxed[object]:
    column = _column_at(address)
    scope = scope_at(column.scope)
    rows = stack_words()
    items = stack_words()
    present = stack_words()
    rows[0] = read_row(scope, unboxed(key))
    is_one = rows[0] >= 0
    count = 1 if is_one else read_rows(scope, unboxed(key), rows, MOST_ROWS)
    # Several rows of a column with nulls make a masked array, which only Python can.
    if not count or (column.present and not is_one):
        return boxed(declined(scope))
    if not (_try_read(column.read, address, rows, count, items, present) and is_open(scope)):
        return boxed(declined(scope))
    if not present[0]:
        return boxed(shared(column.masked))
    if is_one:
        return boxed(new_scalar(python_of(scope), column.dtype, address_of(items)))
    return boxed(_new_values(column, items, count))
