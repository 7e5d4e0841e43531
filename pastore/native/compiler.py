"""Numba's side of `jit.py`. It is imported only when a kernel must be compiled, or loaded from the cache.

`cpu.py` says what kernels are compiled for, and `cache.py` how they are kept.
"""

from __future__ import annotations

import contextlib
import ctypes
import fcntl
import functools
import logging
import pickle
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TypeAlias

import llvmlite.binding
import numba.extending
from numba.core import caching, cgutils, compiler, imputils, registry, serialize, types
from numba.core.compiler_lock import global_compiler_lock
from numba.core.typeconv import Conversion
from numba.core.typing import templates
from numpy._core import _multiarray_umath  # type: ignore[attr-defined, unused-ignore]

from pastore.native import cache, operators  # noqa: F401  Importing the operators defines them.
from pastore.native.cpu import TARGET
from pastore.native.ir import NUMPY_TABLE, Builder, Context, Signature, Value
from pastore.native.signatures import NumbaType, Parameters, declared_signatures, numba_type

lock = global_compiler_lock
"""All work in Numba is done under this, which a fork waits for."""
_Emitter: TypeAlias = Callable[..., object]
_Symbols: TypeAlias = Mapping[bytes, Callable[[], int]]
"""For each linked routine's symbol, the function that defines it."""
_OPTIONS = {"nopython": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}

_open_capsule = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)
llvmlite.binding.add_symbol(NUMPY_TABLE, _open_capsule(_multiarray_umath._ARRAY_API, None))


class _Routine(registry.CPUDispatcher):  # type: ignore[misc]
    targetdescr = TARGET


class Dispatcher(_Routine):
    """Compiles a kernel when it is called. One of the package's own takes only what its annotations allow."""

    turns: Path | None = None
    """If set, a folder of locks, by which processes wait for a kernel that another is compiling."""

    def __init__(
        self, function: Callable[..., object], options: Mapping[str, bool], symbols: _Symbols
    ) -> None:
        super().__init__(function, targetoptions={"nogil": True, **_OPTIONS, **options})
        self.name = f"{function.__module__}.{function.__name__}"
        self._is_ours = self.name.startswith("pastore.")
        if self._is_ours:
            self._cache = _KernelCache(self.name, symbols)

    @functools.cached_property
    def declared(self) -> list[Parameters]:
        return declared_signatures(self.py_func)

    def _compile_for_args(self, *arguments: object) -> Callable[..., object]:
        with lock:
            if not self._is_ours:
                return super()._compile_for_args(*arguments)
            given = tuple(map(self.typeof_pyval, arguments))
            parameters = self._signature_for(given)
            entry_point = self.compile(parameters)
            if given != parameters:
                # The next call with these types then goes straight to the same code.
                self._insert([kind._code for kind in given], entry_point, False)
            return entry_point

    def _signature_for(self, given: Parameters) -> Parameters:
        if given in self.declared:
            return given
        for parameters in self.declared:
            if _fits(types.Tuple(given), types.Tuple(parameters)):
                return parameters
        raise TypeError(f"the annotations of {self.name} do not allow {given}")

    def compile(self, sig: Parameters) -> Callable[..., object]:
        with lock, self._turn():
            return super().compile(sig)

    def define_symbol(self, symbol: str) -> int:
        """Compile a linked routine, let other code call it by `symbol`, and give its address."""
        with lock:
            (parameters,) = self.declared
            self.compile(parameters)
            compiled = self.overloads[parameters]
            address = compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)
            llvmlite.binding.add_symbol(symbol, address)
            return int(address)

    @contextlib.contextmanager
    def _turn(self) -> Iterator[None]:
        with contextlib.ExitStack() as stack:
            if self.turns:
                with contextlib.suppress(OSError):
                    lock_file = stack.enter_context((self.turns / self.name).open("w"))
                    fcntl.flock(lock_file, fcntl.LOCK_EX)
            yield


def _fits(given: NumbaType, declared: NumbaType) -> bool:
    """Whether a value is taken for a declared type. The extension has the same rules."""
    if isinstance(declared, types.BaseTuple):
        is_as_long = isinstance(given, types.BaseTuple) and len(given) == len(declared)
        return is_as_long and all(map(_fits, given, declared))
    if isinstance(given, types.Integer) and isinstance(declared, types.Integer | types.Float):
        return True
    conversion = TARGET.typing_context.can_convert(given, declared)
    return conversion is not None and conversion <= Conversion.safe


def routine_type(function: Callable[..., object], options: Mapping[str, bool]) -> NumbaType:
    dispatcher = _Routine(function, targetoptions={**_OPTIONS, "no_cpython_wrapper": True, **options})
    resolve = dispatcher.get_call_template
    # Numba would compile a routine again for each constant that a caller passes.
    dispatcher.get_call_template = lambda args, kws: resolve([types.unliteral(arg) for arg in args], kws)
    kind = types.Dispatcher(dispatcher)
    kind.kept = dispatcher  # The type itself has only a weak reference.
    return kind


def primitive_type(key: object, emit: _Emitter, parameters: Sequence[object], result: object) -> NumbaType:
    signature = numba_type(result)(*map(numba_type, parameters))
    template = type(emit.__name__, (templates.ConcreteTemplate,), {"key": key, "cases": [signature]})
    imputils.lower_builtin(key, *signature.args)(functools.partial(_lower, emit))
    TARGET.target_context.refresh()
    return types.Function(template)


def overloaded_type(choose: Callable[..., object]) -> NumbaType:
    intrinsic = numba.extending.intrinsic(choose)
    TARGET.typing_context.refresh()
    kind = TARGET.typing_context.resolve_value_type(intrinsic)
    kind.kept = intrinsic
    return kind


def _lower(
    emit: _Emitter, context: Context, builder: Builder, signature: Signature, arguments: Sequence[Value]
) -> Value:
    value = emit(context, builder, *arguments)
    if isinstance(value, tuple):
        return context.make_tuple(builder, signature.return_type, value)
    return context.get_dummy_value() if value is None else value


def routine_prototype(context: Context, parameters: Sequence[object]) -> Value:
    return context.call_conv.get_function_type(types.none, tuple(map(numba_type, parameters)))


def emit_call(
    context: Context, builder: Builder, callee: Value, arguments: Sequence[Value], holding_gil: bool = False
) -> None:
    convention = context.call_conv
    # Numba's own call zeroes its result and error slots on entry, even for a call on a cold path.
    with builder.goto_entry_block():
        result = builder.alloca(callee.function_type.args[0].pointee)
        error = builder.alloca(callee.function_type.args[1].pointee)
    python = context.get_python_api(builder) if holding_gil else None
    thread = python.save_thread() if python else None
    code = builder.call(callee, [result, error, *arguments])
    if python:
        python.restore_thread(thread)
    # The code is 1 for a kernel's exception and -1 for one that Python has set. Those of success are even.
    with cgutils.if_unlikely(builder, builder.trunc(code, cgutils.bool_t)):
        convention.return_status_propagate(
            builder, convention._get_return_status(builder, code, builder.load(error))
        )


@functools.cache
def _announce_compiling() -> None:
    logging.getLogger("pastore.kernels").warning(
        "compiling kernels for this machine; each compiles once, in a few seconds, and is cached "
        "(`pastore warm` compiles them all)"
    )


class _KernelCache(caching.NullCache):  # type: ignore[misc]
    def __init__(self, name: str, symbols: _Symbols) -> None:
        self._name = name
        self._symbols = symbols

    def _file_name(self, signature: Parameters) -> str | None:
        return cache.file_name(self._name, (signature, llvmlite.binding.get_process_triple()))

    def load_overload(self, sig: Parameters, target_context: Context) -> compiler.CompileResult | None:
        name = self._file_name(sig)
        payload = cache.load(name) if name else None
        if payload:
            # The linked routines that the code calls must be defined before it is loaded.
            for symbol, define in list(self._symbols.items()):
                if symbol in payload:
                    define()
            return compiler.CompileResult._rebuild(target_context, *pickle.loads(payload))
        _announce_compiling()
        return None

    def save_overload(self, sig: Parameters, data: compiler.CompileResult) -> None:
        if name := self._file_name(sig):
            cache.save(name, serialize.dumps(data._reduce()))
