"""The C through which Python calls a compiled kernel, in Numba's convention for calls."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numba.core import types, typing

_OBJECT = "new object"
"""The name of the type of anything `Boxed`."""
_TAKERS = {
    types.int64: ("int64_t", "take_integer"),
    types.float64: ("double", "take_float"),
    types.boolean: ("uint8_t", "take_flag"),
}


class Variant(NamedTuple):
    """One signature of a kernel, and the slot that holds its code."""

    slot: int
    signature: typing.Signature


class _Arguments:
    """The tests of Python's arguments, and the plain values that they are passed as."""

    def __init__(self, parameters: tuple[types.Type, ...]) -> None:
        self.variables: list[str] = []
        self.tests = [f"count == {len(parameters)}"]
        self.passed: list[tuple[str, str]] = []
        for place, kind in enumerate(parameters):
            self._add(kind, f"given[{place}]")

    def _add(self, kind: types.Type, source: str) -> None:
        if isinstance(kind, types.Array):
            self._add_array(kind, source)
        elif isinstance(kind, types.BaseTuple):
            self.tests.append(f"is_tuple({source}, {len(kind)})")
            for place, member in enumerate(kind):
                self._add(member, f"PyTuple_GetItem({source}, {place})")
        elif kind.name == _OBJECT:
            self.passed.append(("PyObject *", source))
        elif kind in _TAKERS:
            c_type, taker = _TAKERS[kind]
            variable = f"value_{len(self.variables)}"
            self.variables.append(f"{c_type} {variable};")
            self.tests.append(f"{taker}({source}, &{variable})")
            self.passed.append((c_type, variable))
        else:
            raise TypeError(f"Python cannot pass a {kind} to a kernel")

    def _add_array(self, kind: types.Array, source: str) -> None:
        item = np.dtype(str(kind.dtype))
        flags = "NPY_ARRAY_C_CONTIGUOUS" + (" | NPY_ARRAY_WRITEABLE" if kind.mutable else "")
        self.tests.append(f"is_array({source}, NPY_{item.name.upper()}, {kind.ndim}, {flags})")
        shape = [f"PyArray_DIM(ARRAY({source}), {axis})" for axis in range(kind.ndim)]
        strides = [f"PyArray_STRIDE(ARRAY({source}), {axis})" for axis in range(kind.ndim)]
        # An array starts with its two owners, which only Numba's runtime would use.
        self.passed += [("void *", "NULL"), ("void *", "NULL")]
        self.passed += [("int64_t", " * ".join(shape)), ("int64_t", str(item.itemsize))]
        self.passed.append(("void *", f"PyArray_DATA(ARRAY({source}))"))
        self.passed += [("int64_t", size) for size in shape + strides]


def _scalar_result(kind: types.Type, field: str) -> tuple[str, str]:
    """The declaration of a field of the result, and the Python object that is made of it."""
    kind = types.unliteral(kind)
    value = f"result.{field}"
    if kind == types.none:
        return f"void *{field};", "Py_NewRef(Py_None)"
    if kind == types.boolean:
        return f"uint8_t {field};", f"PyBool_FromLong({value} & 1)"
    if isinstance(kind, types.Integer):
        maker = "PyLong_FromLongLong" if kind.signed else "PyLong_FromUnsignedLongLong"
        return f"{kind}_t {field};", f"{maker}({value})"
    if kind == types.float64:
        return f"double {field};", f"PyFloat_FromDouble({value})"
    if kind.name == _OBJECT:
        return f"PyObject *{field};", value
    raise TypeError(f"a kernel cannot return a {kind} to Python")


def _result(kind: types.Type) -> tuple[str, str]:
    if not isinstance(kind, types.BaseTuple):
        return _scalar_result(kind, "only")
    members = [_scalar_result(member, f"member_{place}") for place, member in enumerate(kind)]
    fields, objects = zip(*members)
    return " ".join(fields), f'Py_BuildValue("({"N" * len(members)})", {", ".join(objects)})'


def _attempt(variant: Variant, releases_gil: bool) -> str:
    """A block that returns the kernel's result, if the arguments fit this signature."""
    arguments = _Arguments(variant.signature.args)
    fields, result = _result(variant.signature.return_type)
    c_types = ["void *", "Exception **", *(c_type for c_type, _ in arguments.passed)]
    # Another thread may reshape an array once the GIL is given up, so everything is read first.
    copies = [f"{c_type} passed_{place} = {value};" for place, (c_type, value) in enumerate(arguments.passed)]
    passed = ["&result", "&exception", *(f"passed_{place}" for place in range(len(copies)))]
    return f"""
    {{
        {" ".join(arguments.variables)}
        if ({" && ".join(arguments.tests)}) {{
            struct {{ {fields} }} result;
            Exception *exception = NULL;
            {" ".join(copies)}
            {"PyThreadState *thread = release_gil();" if releases_gil else ""}
            int status = ((int (*)({", ".join(c_types)}))chosen[{variant.slot}])({", ".join(passed)});
            {"take_gil(thread);" if releases_gil else ""}
            return LIKELY(!(status & 1)) ? {result} : raise_from(status, exception);
        }}
        if (PyErr_Occurred())
            return NULL;
    }}"""


def wrapper(symbol: str, name: str, variants: list[Variant], releases_gil: bool) -> str:
    # An integer will do for a float, so a signature that takes it as it is must be tried first.
    ordered = sorted(variants, key=lambda variant: variant.signature.args.count(types.float64))
    try:
        attempts = "".join(_attempt(variant, releases_gil) for variant in ordered)
    except TypeError as error:
        raise TypeError(f"{name}: {error}") from None
    return f"""
static PyObject *{symbol}(PyObject *module, PyObject *const *given, Py_ssize_t count) {{{attempts}
    return refuse("{name}");
}}"""
