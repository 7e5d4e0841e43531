"""A column of numbers without nulls, as kernels read it: as float64.

An edge column is read by edge id. An index's copy of it is read by entry number, which
`edges/index/copies.py` gives for the start of each list.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numba import int64, types

from pastore.native.jit import inlined, kernel, linked
from pastore.native.own_memory import floats_at
from pastore.native.pointers import Record, Words, from_address, record_type, words_at
from pastore.native.space import ask_pages, require, space_at
from pastore.properties.fields import fields_at, take_fields
from pastore.properties.read import StoredColumn

_Weights = record_type("fields", "form", "unused_bits", "table", "entries")
weights_at = from_address(_Weights)
_singles_at = from_address(types.CPointer(types.float32))
_SIGNED, _UNSIGNED, _FLOAT32, _FLOAT64, _LOOKED_UP = range(5)
_MOST_ASKED = 32 << 20
"""Bytes. More might push the first of them out of memory."""


class Weights:
    """Owns the record at `address`, which `weights_at` turns into the first argument of the routines."""

    def __init__(self, column: StoredColumn) -> None:
        kind = column.kind
        fields = column.codes or column.items
        assert kind.is_number and fields and not column.layout.nulls, "weights are single numbers"
        self._column = column
        self._table = np.empty(0)
        if column.layout.encoding.entries:
            self._table = column.dictionary.data.astype(np.float64)
        elif kind.type == "float16":
            with np.errstate(invalid="ignore"):
                self._table = np.arange(1 << 16, dtype=np.uint16).view(np.float16).astype(np.float64)
        forms = {"float32": _FLOAT32, "float64": _FLOAT64, "bool": _UNSIGNED}
        form = forms.get(kind.type, _UNSIGNED if kind.type[0] == "u" else _SIGNED)
        self._record = Record(
            _Weights,
            fields=fields.address,
            form=_LOOKED_UP if len(self._table) else form,
            unused_bits=64 - 8 * kind.item_bytes,
            table=self._table.ctypes.data,
            entries=len(self._table),
        )
        self.address = self._record.address

    def ask(self, start: int, stop: int) -> None:
        _ask(self.address, start, stop)


@inlined
def ask_weights(weights: Any, start: int, stop: int) -> None:
    """While the store is cold, start reading the weights at the positions from `start` up to `stop`."""
    fields = fields_at(weights.fields)
    first = fields.offset + (start * fields.bits >> 3)
    end = fields.offset + (stop * fields.bits + 7 >> 3)
    ask_pages(space_at(fields.space), first, min(end, first + _MOST_ASKED))


@kernel
def _ask(address: int, start: int, stop: int) -> None:
    ask_weights(weights_at(address), start, stop)


@inlined
def _as_floats(weights: Any, count: int, out: int) -> None:
    """Turn the fields that lie at `out`, a word each, into float64."""
    words = words_at(out)
    floats = floats_at(out)
    fields = fields_at(weights.fields)
    if weights.form == _SIGNED:
        for i in range(count):
            floats[i] = words[i] << weights.unused_bits >> weights.unused_bits
    elif weights.form == _UNSIGNED:
        for i in range(count):
            floats[i] = np.uint64(words[i])
    elif weights.form == _FLOAT32:
        for i in range(count):
            floats[i] = _singles_at(out)[2 * i]
    elif weights.form == _LOOKED_UP:
        for i in range(count):
            require(space_at(fields.space), words[i] < weights.entries, fields.offset)
            floats[i] = floats_at(weights.table)[words[i]]


@linked(_Weights, Words, int64, int64)
def read_weights(weights: Any, positions: Any, count: int, out: int) -> None:
    """Write the weights at `count` positions, which are in range, as float64 from the address `out` on."""
    take_fields(fields_at(weights.fields), positions, count, out, 8)
    _as_floats(weights, count, out)
