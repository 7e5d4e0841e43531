"""A column of numbers, as kernels read it: as float64. A null reads as any number, and must not be used.

An edge column is read by edge id. An index's copy of it is read by entry number, which
`edges/index/copies.py` gives for the start of each list.
"""

from __future__ import annotations

import numpy as np

from pastore.columns.kind import Kind
from pastore.native.jit import inlined, kernel, linked
from pastore.native.own_memory import floats_at
from pastore.native.pointers import Record, from_address, words_at
from pastore.native.space import ask_pages, require, space_at
from pastore.native.types import Pointer, Struct, Words, uint64
from pastore.properties.fetch import fields_at, take_fields
from pastore.properties.read import StoredColumn

# How a field becomes a float.
_SIGNED, _UNSIGNED, _FLOAT32, _FLOAT64, _LOOKED_UP = range(5)
_MOST_ASKED = 32 << 20
"""The most bytes that are asked for at once. More might push the first of them out of memory."""


class WeightsRecord(Struct):
    """What a kernel knows of `Weights`."""

    fields: int
    """The address of the record of the column's bit fields."""
    form: int
    unused_bits: int
    """How many high bits of a word a signed integer leaves for its sign to fill."""
    table: int
    """The address of the floats that fields are looked up in."""
    entries: int


weights_at = from_address(WeightsRecord)
_float32_at = from_address(Pointer[np.float32])


def _table_of(column: StoredColumn) -> np.ndarray:
    """The float for each field, if it takes a table to know: for a dictionary's codes, and for float16."""
    if column.layout.encoding.entries:
        return column.dictionary.data.astype(np.float64)
    if column.kind.type == "float16":
        with np.errstate(invalid="ignore"):
            return np.arange(1 << 16, dtype=np.uint16).view(np.float16).astype(np.float64)
    return np.empty(0)


def _form_of(kind: Kind) -> int:
    if kind.type == "float32":
        return _FLOAT32
    if kind.type == "float64":
        return _FLOAT64
    return _SIGNED if kind.type.startswith("int") else _UNSIGNED


class Weights:
    """Owns the record at `address`, which `weights_at` turns into the first argument of the routines."""

    def __init__(self, column: StoredColumn) -> None:
        kind = column.kind
        fields = column.codes or column.items
        assert kind.is_number and fields, "weights are single numbers"
        # The record has only their addresses, so these two must live as long.
        self._column = column
        self._table = _table_of(column)
        self._record = Record(
            WeightsRecord,
            fields=fields.address,
            form=_LOOKED_UP if len(self._table) else _form_of(kind),
            unused_bits=64 - 8 * kind.item_bytes,
            table=self._table.ctypes.data,
            entries=len(self._table),
        )
        self.address = self._record.address

    def ask(self, start: int, stop: int) -> None:
        """`ask_weights`, for Python."""
        _ask(self.address, start, stop)


@inlined
def ask_weights(weights: WeightsRecord, start: int, stop: int) -> None:
    """While the store is cold, start reading the weights at the positions from `start` up to `stop`."""
    fields = fields_at(weights.fields)
    first = fields.offset + (start * fields.bits >> 3)
    end = fields.offset + (stop * fields.bits + 7 >> 3)
    ask_pages(space_at(fields.space), first, min(end, first + _MOST_ASKED))


@kernel
def _ask(address: int, start: int, stop: int) -> None:
    ask_weights(weights_at(address), start, stop)


@inlined
def _as_floats(weights: WeightsRecord, count: int, out: int) -> None:
    """Turn the fields that lie at `out`, a word each, into float64."""
    words = words_at(out)
    floats = floats_at(out)
    fields = fields_at(weights.fields)
    if weights.form == _SIGNED:
        for i in range(count):
            floats[i] = words[i] << weights.unused_bits >> weights.unused_bits
    elif weights.form == _UNSIGNED:
        for i in range(count):
            floats[i] = uint64(words[i])
    elif weights.form == _FLOAT32:
        for i in range(count):
            floats[i] = _float32_at(out)[2 * i]
    elif weights.form == _LOOKED_UP:
        for i in range(count):
            require(space_at(fields.space), words[i] < weights.entries, fields.offset)
            floats[i] = floats_at(weights.table)[words[i]]


@linked
def read_weights(weights: WeightsRecord, positions: Words, count: int, out: int) -> None:
    """Write the weights at `count` positions, which are in range, as float64 from the address `out` on."""
    take_fields(fields_at(weights.fields), positions, count, out, 8)
    _as_floats(weights, count, out)
