"""Reading and making Python objects in a kernel that holds the GIL.

Inside a kernel an object is its address. What makes an object gives a new reference, or 0 with Python's error
set. Only Python's stable interface is used, and the fields and functions that NumPy promises to keep.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Concatenate, ParamSpec, get_args

import numpy as np

from pastore.native import ir
from pastore.native.ir import Builder, Context, IrType, Value, call_symbol
from pastore.native.jit import Linked, Primitive, inlined, routine
from pastore.native.own_memory import address_of
from pastore.native.pointers import Record, from_address, stack_words, words_at
from pastore.native.types import Boxed, Pointer, Struct, Words

_P = ParamSpec("_P")

_POINTER, _WORD, _C_INT, _NOTHING = range(4)
"""The types of C functions' parameters and results."""
_HEADER_BYTES = object.__basicsize__
_TYPE_OFFSET = _HEADER_BYTES - 8
_DATA, _DIMENSIONS, _SHAPE, _STRIDES, _BASE, _DTYPE = range(6)
"""The words of an array that follow its header."""
_SCALAR, _NEW_FROM_DTYPE, _SORT = 60, 94, 129
"""Places in the table of NumPy's C interface."""


class Interpreter(Struct):
    """The addresses of this process's objects that kernels need."""

    none: int
    true: int
    false: int
    int_type: int
    str_type: int
    list_type: int
    array_type: int
    int64_type: int
    integer_types: int
    """NumPy's types of integers, and then a zero."""
    int64_dtype: int
    int32_dtype: int
    object_dtype: int


_integer_types = np.array([*(id(np.dtype(code).type) for code in "iIlLqQhHbB"), 0], np.int64)
INTERPRETER = Record(
    Interpreter,
    none=id(None),
    true=id(True),
    false=id(False),
    int_type=id(int),
    str_type=id(str),
    list_type=id(list),
    array_type=id(np.ndarray),
    int64_type=id(np.int64),
    integer_types=_integer_types.ctypes.data,
    int64_dtype=id(np.dtype(np.int64)),
    int32_dtype=id(np.dtype(np.int32)),
    object_dtype=id(np.dtype(object)),
)
interpreter_at = from_address(Interpreter)
_int32_at = from_address(Pointer[np.int32])


@Primitive[[Boxed[object]], int]
def unboxed(context: Context, builder: Builder, argument: Value) -> Value:
    """The address of a kernel's argument, which the kernel only borrows."""
    return builder.ptrtoint(argument, ir.I64)


@Primitive[[int], Boxed[object]]
def boxed(context: Context, builder: Builder, address: Value) -> Value:
    """A new reference, as a kernel returns it."""
    return builder.inttoptr(address, _ir_type(_POINTER))


def _ir_type(kind: int) -> IrType:
    return {_POINTER: ir.I8.as_pointer(), _WORD: ir.I64, _C_INT: ir.I32, _NOTHING: ir.VoidType()}[kind]


def _c_function(function: str | int, result: int, *kinds: int) -> Callable[..., int]:
    """The primitive that calls a function of Python's by its name, or one of NumPy's by its place.

    Its arguments and its result are words.
    """

    def call(context: Context, builder: Builder, *words: Value) -> Value:
        arguments = []
        for word, kind in zip(words, kinds):
            convert = builder.inttoptr if kind == _POINTER else builder.trunc
            arguments.append(convert(word, _ir_type(kind)))
        if isinstance(function, str):
            value = call_symbol(builder, function, _ir_type(result), *arguments)
        else:
            value = ir.call_numpy(builder, function, _ir_type(result), *arguments)
        if result == _NOTHING:
            return ir.I64(0)
        return builder.ptrtoint(value, ir.I64) if result == _POINTER else builder.sext(value, ir.I64)

    operation: Primitive[..., int] = Primitive(call, [int] * len(kinds), int)
    return operation


add_reference = _c_function("Py_IncRef", _NOTHING, _POINTER)
drop_reference = _c_function("Py_DecRef", _NOTHING, _POINTER)
new_int = _c_function("PyLong_FromLongLong", _POINTER, _WORD)
_attribute = _c_function("PyObject_GetAttr", _POINTER, _POINTER, _POINTER)
_clear_error = _c_function("PyErr_Clear", _NOTHING)
_as_word = _c_function("PyLong_AsLongLongAndOverflow", _WORD, _POINTER, _POINTER)
_list_size = _c_function("PyList_Size", _WORD, _POINTER)
_list_item = _c_function("PyList_GetItem", _POINTER, _POINTER, _WORD)
_new_tuple = _c_function("PyTuple_New", _POINTER, _WORD)
_put_in_tuple = _c_function("PyTuple_SetItem", _C_INT, _POINTER, _WORD, _POINTER)
_new_scalar = _c_function(_SCALAR, _POINTER, _POINTER, _POINTER, _POINTER)
_new_array = _c_function(
    _NEW_FROM_DTYPE, _POINTER, _POINTER, _POINTER, _C_INT, _POINTER, _POINTER, _POINTER, _C_INT, _POINTER
)
_sort = _c_function(_SORT, _C_INT, _POINTER, _C_INT, _C_INT)


def attempt(kind: type[Linked[_P]]) -> Callable[Concatenate[int, _P], bool]:
    """As `indirect`, but the routine runs without the GIL, and the primitive tells whether it succeeded.

    The routine's fault is dropped. It must not call Python, so it must not read a remote store.
    """
    (parameters,) = get_args(kind)

    def call(context: Context, builder: Builder, address: Value, *arguments: Value) -> Value:
        from pastore.native import compiler

        prototype = compiler.routine_prototype(context, parameters)
        with builder.goto_entry_block():
            result = builder.alloca(prototype.args[0].pointee)
            error = builder.alloca(prototype.args[1].pointee)
        python = context.get_python_api(builder)
        thread = python.save_thread()
        code = builder.call(builder.inttoptr(address, prototype.as_pointer()), [result, error, *arguments])
        python.restore_thread(thread)
        # The codes of success are even.
        return builder.not_(builder.trunc(code, ir.I1))

    operation: Primitive[..., bool] = Primitive(call, (int, *parameters), bool)
    return operation


@inlined
def shared(address: int) -> int:
    """A new reference to an object."""
    add_reference(address)
    return address


@inlined
def is_false(python: Interpreter, owner: int, name: int) -> bool:
    """Whether an object has the attribute, and that is `False`."""
    value = _attribute(owner, name)
    if not value:
        _clear_error()
    drop_reference(value)
    return value == python.false


@inlined
def type_of(address: int) -> int:
    return words_at(address + _TYPE_OFFSET)[0]


@inlined
def read_natural(python: Interpreter, address: int) -> int:
    """The value of an integer of Python's or NumPy's. It is negative for one beyond int64, or another object.

    Types must be exact, which leaves out `bool` and `timedelta64`.
    """
    kind = type_of(address)
    if kind == python.int64_type:
        return words_at(address + _HEADER_BYTES)[0]
    if kind != python.int_type:
        known = python.integer_types
        while words_at(known)[0] != kind:
            if not words_at(known)[0]:
                return -1
            known += 8
    overflow = stack_words()
    return _as_word(address, address_of(overflow))


@routine
def read_naturals(python: Interpreter, address: int, out: Words, room: int) -> int:
    """Write `read_natural` of each item of a list, or of a flat array of int64 or int32, and count them.

    Gives 0 for any other object, and for one that has more than `room` items.
    """
    if type_of(address) == python.list_type:
        count = _list_size(address)
        if count > room:
            return 0
        for i in range(count):
            out[i] = read_natural(python, _list_item(address, i))
        return count
    if type_of(address) != python.array_type:
        return 0
    fields = words_at(address + _HEADER_BYTES)
    is_wide = fields[_DTYPE] == python.int64_dtype
    is_flat = _int32_at(address + _HEADER_BYTES + 8 * _DIMENSIONS)[0] == 1
    if not is_flat or not (is_wide or fields[_DTYPE] == python.int32_dtype):
        return 0
    count = words_at(fields[_SHAPE])[0]
    stride = words_at(fields[_STRIDES])[0]
    is_aligned = (fields[_DATA] | stride) & (7 if is_wide else 3) == 0
    if count > room or not is_aligned:
        return 0
    for i in range(count):
        item = fields[_DATA] + i * stride
        out[i] = words_at(item)[0] if is_wide else _int32_at(item)[0]
    return count


@routine
def read_objects(python: Interpreter, address: int, out: Words, room: int) -> int:
    """Like `read_naturals`, but it borrows the items of a list or of an object array. An item may be 0."""
    if type_of(address) == python.list_type:
        count = _list_size(address)
        if count > room:
            return 0
        for i in range(count):
            out[i] = _list_item(address, i)
        return count
    if type_of(address) != python.array_type:
        return 0
    fields = words_at(address + _HEADER_BYTES)
    is_flat = _int32_at(address + _HEADER_BYTES + 8 * _DIMENSIONS)[0] == 1
    if not is_flat or fields[_DTYPE] != python.object_dtype:
        return 0
    count = words_at(fields[_SHAPE])[0]
    stride = words_at(fields[_STRIDES])[0]
    if count > room or (fields[_DATA] | stride) & 7:
        return 0
    for i in range(count):
        out[i] = words_at(fields[_DATA] + i * stride)[0]
    return count


@inlined
def new_scalar(python: Interpreter, dtype: int, item: int) -> int:
    """What indexing an array of this dtype would give, for the item at an address."""
    return _new_scalar(item, dtype, 0)


@inlined
def new_empty(python: Interpreter, dtype: int, count: int) -> int:
    """A flat array. If it is of objects, its items start as null."""
    shape = stack_words()
    shape[0] = count
    lengths = address_of(shape)
    return _new_array(python.array_type, shared(dtype), 1, lengths, 0, 0, 0, 0)


@inlined
def data_of(array: int) -> int:
    """The address of an array's first item."""
    return words_at(array + _HEADER_BYTES)[_DATA]


@inlined
def new_words(python: Interpreter, words: Words, count: int) -> int:
    """A copy of `count` words, as an int64 array."""
    array = new_empty(python, python.int64_dtype, count)
    if array:
        items = words_at(data_of(array))
        for i in range(count):
            items[i] = words[i]
    return array


@inlined
def sort_array(python: Interpreter, array: int) -> None:
    """Sort a new array of numbers in place, which takes no memory and so cannot fail."""
    _sort(array, 0, 0)


@inlined
def new_pair(first: int, second: int) -> int:
    """A tuple that takes over two references. Either may be 0."""
    pair = _new_tuple(2) if first and second else 0
    if not pair:
        drop_reference(first)
        drop_reference(second)
        return 0
    _put_in_tuple(pair, 0, first)
    _put_in_tuple(pair, 1, second)
    return pair
