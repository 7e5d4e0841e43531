"""Reading and making Python's strings in a kernel, which must hold the GIL.

An object is named by its address, as `id` gives it. Whoever passes one in must keep it alive meanwhile.
"""

from __future__ import annotations

from pastore.native import ir
from pastore.native.ir import Builder, Context, Value, call_symbol, load
from pastore.native.jit import Primitive
from pastore.native.types import Bytes, Words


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


@Primitive[[int], Words]
def items_of(context: Context, builder: Builder, array: Value) -> Value:
    """The items of a contiguous array. Its first field after the object's header points to them."""
    return load(builder, builder.add(array, ir.I64(object.__basicsize__)), ir.I64.as_pointer())


@Primitive[[Words, int, Bytes, int], bool]
def put_string(
    context: Context, builder: Builder, items: Value, index: Value, text: Value, length: Value
) -> Value:
    """Make an object array's item a new `str`. Python checks the UTF-8, and a failure leaves the item."""
    pointer = ir.I8.as_pointer()
    string = call_symbol(builder, "PyUnicode_DecodeUTF8", pointer, text, length, pointer(None))
    made = _succeeded(context, builder, string)
    with builder.if_then(made, likely=True):
        item = builder.gep(items, [index])
        former = builder.load(item)
        builder.store(builder.ptrtoint(string, ir.I64), item)
        with builder.if_then(builder.icmp_unsigned("!=", former, ir.I64(0))):
            context.get_python_api(builder).decref(builder.inttoptr(former, pointer))
    return made
