"""Returning a new NumPy array from a kernel, which saves a single query a third of its time.

The kernel must hold the GIL: declare it with `holding_gil`, and do its work in a `linked` routine's
`releasing_gil`, so that a read from the disk stops no other thread.
"""

from __future__ import annotations

import ctypes
from collections.abc import Callable
from typing import ParamSpec, TypeVar

import llvmlite.binding
import numpy as np
from numba.core import cgutils
from numpy._core import _multiarray_umath  # type: ignore[attr-defined, unused-ignore]

from pastore.native.ir import I8, I32, I64, Builder, Context, Value, call_symbol, load
from pastore.native.jit import Kernel, Primitive, kernel
from pastore.native.types import (
    Boxed,
    Int64Array,
    Words,
)

_P = ParamSpec("_P")
_R = TypeVar("_R")

_POINTER = I8.as_pointer()
_ARRAY_TYPE, _ARRAY_NEW = 2, 93
"""Places in the table of NumPy's C interface, which NumPy promises to keep."""


def _define_symbols() -> None:
    prototype = ctypes.PYFUNCTYPE(ctypes.POINTER(ctypes.c_void_p), ctypes.py_object, ctypes.c_char_p)
    table = prototype(("PyCapsule_GetPointer", ctypes.pythonapi))(_multiarray_umath._ARRAY_API, None)
    llvmlite.binding.add_symbol("pastore.PyArray_Type", table[_ARRAY_TYPE])
    llvmlite.binding.add_symbol("pastore.PyArray_New", table[_ARRAY_NEW])


_define_symbols()


def holding_gil(function: Callable[_P, _R]) -> Kernel[_P, _R]:
    """A kernel that keeps the GIL, and so may make Python objects."""
    return kernel(function, nogil=False)


@Primitive[[Words, int], Boxed[Int64Array]]
def new_array(context: Context, builder: Builder, words: Value, count: Value) -> Value:
    """A copy of `count` words, as an int64 array."""
    null = _POINTER(None)
    kind = context.get_c_value(builder, I8, "pastore.PyArray_Type")
    shape = cgutils.alloca_once_value(builder, count)
    number = I32(np.dtype(np.int64).num)
    array = call_symbol(
        builder,
        "pastore.PyArray_New",
        _POINTER,
        kind,
        I32(1),
        shape,
        number,
        null,
        null,
        I32(0),
        I32(0),
        null,
    )
    with cgutils.if_likely(builder, cgutils.is_not_null(builder, array)):
        # An array's first field after the object's header points to its data.
        data = load(builder, builder.add(builder.ptrtoint(array, I64), I64(object.__basicsize__)), _POINTER)
        cgutils.raw_memcpy(builder, data, words, count, 8)
    return array


@Primitive[[int], Boxed[int]]
def new_integer(context: Context, builder: Builder, value: Value) -> Value:
    return context.get_python_api(builder).long_from_longlong(value)
