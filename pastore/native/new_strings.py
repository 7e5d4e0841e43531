"""Reading and making Python's strings in a kernel, which must hold the GIL.

As in `objects.py`, an object is its address. These primitives leave no exception set.
"""

from __future__ import annotations

from pastore.native import ir
from pastore.native.ir import Builder, Context, Value, call_symbol
from pastore.native.jit import Primitive
from pastore.native.types import Bytes


def _succeeded(context: Context, builder: Builder, result: Value) -> Value:
    """Whether a call gave a result. If it gave none, its exception is dropped."""
    null = result.type(None)
    with builder.if_then(builder.icmp_unsigned("==", result, null), likely=False):
        context.get_python_api(builder).err_clear()
    return builder.icmp_unsigned("!=", result, null)


@Primitive[[int], tuple[Bytes, int]]
def utf8_of(context: Context, builder: Builder, string: Value) -> tuple[Value, Value]:
    """A `str`'s own UTF-8 and its length, which is -1 if it holds a surrogate."""
    pointer = ir.I8.as_pointer()
    with builder.goto_entry_block():
        size = builder.alloca(ir.I64)
    text = call_symbol(builder, "PyUnicode_AsUTF8AndSize", pointer, builder.inttoptr(string, pointer), size)
    return text, builder.select(_succeeded(context, builder, text), builder.load(size), ir.I64(-1))


@Primitive[[Bytes, int], int]
def new_string(context: Context, builder: Builder, text: Value, length: Value) -> Value:
    """A new `str`, or 0 if it cannot be made. Python checks the UTF-8."""
    pointer = ir.I8.as_pointer()
    string = call_symbol(builder, "PyUnicode_DecodeUTF8", pointer, text, length, pointer(None))
    _succeeded(context, builder, string)
    return builder.ptrtoint(string, ir.I64)


@Primitive[[Bytes, int], int]
def new_ascii(context: Context, builder: Builder, text: Value, length: Value) -> Value:
    """Likewise, and quicker, for bytes that are known to be below 128."""
    pointer = ir.I8.as_pointer()
    string = call_symbol(builder, "PyUnicode_New", pointer, length, ir.I32(127))
    with builder.if_then(_succeeded(context, builder, string), likely=True):
        # The characters of such a string are its UTF-8, so this finds them whatever the object's layout is.
        no_size = ir.I64.as_pointer()(None)
        characters = call_symbol(builder, "PyUnicode_AsUTF8AndSize", pointer, string, no_size)
        ir.cgutils.raw_memcpy(builder, characters, text, length, 1)
    return builder.ptrtoint(string, ir.I64)
