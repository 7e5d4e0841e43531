"""Returning a new NumPy array from a kernel, which saves a single query a third of its time.

The kernel must hold the GIL: declare it with `holding_gil`, and do its work in a `linked` routine's
`releasing_gil`, so that a read from the disk stops no other thread.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import ParamSpec, TypeVar

import numpy as np

from pastore.native import ir
from pastore.native.ir import Builder, Context, Value, load
from pastore.native.jit import Kernel, Primitive, kernel
from pastore.native.types import (
    Boxed,
    Int64Array,
    Words,
)

_P = ParamSpec("_P")
_R = TypeVar("_R")

_ARRAY_TYPE, _ARRAY_NEW = 2, 93
"""Places in the table of NumPy's C interface, which NumPy promises to keep."""


def holding_gil(function: Callable[_P, _R]) -> Kernel[_P, _R]:
    """A kernel that keeps the GIL, and so may make Python objects."""
    return kernel(function, nogil=False)


@Primitive[[Words, int], Boxed[Int64Array]]
def new_array(context: Context, builder: Builder, words: Value, count: Value) -> Value:
    """A copy of `count` words, as an int64 array."""
    pointer = ir.I8.as_pointer()
    null = pointer(None)
    kind = ir.numpy_entry(builder, _ARRAY_TYPE)
    shape = ir.cgutils.alloca_once_value(builder, count)
    number = ir.I32(np.dtype(np.int64).num)
    array = ir.call_numpy(
        builder,
        _ARRAY_NEW,
        pointer,
        kind,
        ir.I32(1),
        shape,
        number,
        null,
        null,
        ir.I32(0),
        ir.I32(0),
        null,
    )
    with ir.cgutils.if_likely(builder, ir.cgutils.is_not_null(builder, array)):
        # An array's first field after the object's header points to its data.
        data = load(
            builder, builder.add(builder.ptrtoint(array, ir.I64), ir.I64(object.__basicsize__)), pointer
        )
        ir.cgutils.raw_memcpy(builder, data, words, count, 8)
    return array


@Primitive[[int], Boxed[int]]
def new_integer(context: Context, builder: Builder, value: Value) -> Value:
    return context.get_python_api(builder).long_from_longlong(value)
