"""How kernels are compiled.

Kernels are serial, release the GIL and run without Numba's runtime: they allocate nothing, so callers
pass every buffer in. That keeps reference counting out of hot loops, and compile and load times short.
`cpu.py` says what they are compiled for, and `cache.py` how they are kept.
"""

from __future__ import annotations

import contextlib
import fcntl
import functools
import logging
import pickle
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import llvmlite.binding
import numba
from numba.core import caching, cgutils, compiler, imputils, registry, serialize, types
from numba.core.compiler_lock import global_compiler_lock
from numba.core.typing import templates

from pastore.native import cache
from pastore.native.cpu import TARGET

_OPTIONS = {"nopython": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_symbols: dict[bytes, Callable[[], Any]] = {}
KERNELS: list[Kernel] = []
"""Every kernel and linked routine of the package's modules that have been imported."""


class _Routine(registry.CPUDispatcher):
    targetdescr = TARGET


class Kernel(_Routine):
    """All its work in Numba is under the compiler's lock, which a fork waits for."""

    turns: Path | None = None
    """If set, a folder of locks, by which processes wait for a kernel that another is compiling."""
    parameters: tuple[Any, ...] | None = None
    """A linked routine's one signature."""

    @property
    def name(self) -> str:
        return f"{self.py_func.__module__}.{self.py_func.__name__}"

    @global_compiler_lock
    def _compile_for_args(self, *arguments: Any) -> Any:
        return super()._compile_for_args(*arguments)

    @global_compiler_lock
    def compile(self, sig: Any) -> Any:
        with self._turn():
            return super().compile(sig)

    @contextlib.contextmanager
    def _turn(self) -> Iterator[None]:
        with contextlib.ExitStack() as stack:
            if self.turns:
                with contextlib.suppress(OSError):
                    fcntl.flock(stack.enter_context((self.turns / self.name).open("w")), fcntl.LOCK_EX)
            yield


def kernel(function: Callable[..., Any], **options: bool) -> Any:
    """An entry point: called from Python, and cached on disk. Only the package's own kernels are cached."""
    dispatcher = Kernel(function, targetoptions={"nogil": True, **_OPTIONS, **options})
    if dispatcher.name.startswith("pastore."):
        dispatcher._cache = _KernelCache(dispatcher.name)
        KERNELS.append(dispatcher)
    return dispatcher


def routine(function: Callable[..., Any], **options: bool) -> Any:
    """A function that only kernels call. It is compiled once for its argument types, not their values."""
    options = {"no_cpython_wrapper": True, **options}
    return _widen_literals(_Routine(function, targetoptions={**_OPTIONS, **options}))


def inlined(function: Callable[..., Any]) -> Any:
    """A small routine on a hot path, which LLVM must inline."""
    return routine(function, forceinline=True)


def _widen_literals(dispatcher: Any) -> Any:
    # Numba would compile a routine again for each constant that a caller passes.
    resolve = dispatcher.get_call_template
    dispatcher.get_call_template = lambda args, kws: resolve([numba.types.unliteral(a) for a in args], kws)
    return dispatcher


def primitive(result: Any, *parameters: Any) -> Callable[[Callable[..., Any]], Any]:
    """An operation written in LLVM IR, by a function of (context, builder, *arguments)."""

    def decorate(emit: Callable[..., Any]) -> Any:
        def name() -> None:
            """Stands for the operation in kernels, and does nothing in Python."""

        def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            value = emit(context, builder, *arguments)
            if isinstance(value, tuple):
                return context.make_tuple(builder, result, value)
            return context.get_dummy_value() if value is None else value

        name.__name__ = name.__qualname__ = emit.__name__
        cases = {"key": name, "cases": [result(*parameters)]}
        templates.infer_global(
            name, types.Function(type(emit.__name__, (templates.ConcreteTemplate,), cases))
        )
        imputils.lower_builtin(name, *parameters)(lower)
        # So that one primitive can emit another.
        name.emit = emit  # type: ignore[attr-defined]
        return name

    return decorate


def linked(*parameters: Any) -> Callable[[Callable[..., Any]], Any]:
    """A large routine with no result, compiled and cached on its own and called through a symbol.

    Numba copies a routine into each caller and compiles it again there, which this avoids. Its `address()`
    lets a record name it, for `indirect`. A kernel that holds the GIL calls its `releasing_gil`.
    """

    def decorate(function: Callable[..., Any]) -> Any:
        symbol = f"<{function.__module__}.{function.__name__}>"
        dispatcher = kernel(function, no_cpython_wrapper=True)
        dispatcher.parameters = parameters

        @functools.cache
        @global_compiler_lock
        def define_symbol() -> int:
            dispatcher.compile(parameters)
            compiled = dispatcher.overloads[parameters]
            address = compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)
            llvmlite.binding.add_symbol(symbol, address)
            return int(address)

        def call(context: Any, builder: Any, *arguments: Any, holding_gil: bool = False) -> None:
            define_symbol()
            prototype = context.call_conv.get_function_type(types.none, parameters)
            callee = cgutils.get_or_insert_function(builder.module, prototype, symbol)
            _emit_call(context, builder, callee, arguments, holding_gil)

        def call_unlocked(*arguments: Any) -> None:
            call(*arguments, holding_gil=True)

        _symbols[symbol.encode()] = define_symbol
        operation = primitive(types.none, *parameters)(call)
        operation.address = define_symbol
        operation.releasing_gil = primitive(types.none, *parameters)(call_unlocked)
        return operation

    return decorate


def indirect(*parameters: Any) -> Any:
    """The primitive that takes the address of a `linked` routine and its arguments, and calls it."""

    def call(context: Any, builder: Any, address: Any, *arguments: Any) -> None:
        prototype = context.call_conv.get_function_type(types.none, parameters)
        _emit_call(context, builder, builder.inttoptr(address, prototype.as_pointer()), arguments)

    return primitive(types.none, types.int64, *parameters)(call)


def _emit_call(context: Any, builder: Any, callee: Any, arguments: Any, holding_gil: bool = False) -> None:
    convention = context.call_conv
    # Numba's own call zeroes its result and error slots on entry, even for a call on a cold path.
    with builder.goto_entry_block():
        result, error = (builder.alloca(slot.pointee) for slot in callee.function_type.args[:2])
    python = context.get_python_api(builder) if holding_gil else None
    thread = python and python.save_thread()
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


class _KernelCache(caching.NullCache):
    def __init__(self, name: str) -> None:
        self._name = name

    def _file_name(self, signature: Any) -> str | None:
        return cache.file_name(self._name, (signature, llvmlite.binding.get_process_triple()))

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        if (name := self._file_name(sig)) and (payload := cache.load(name)):
            for symbol, define in list(_symbols.items()):
                if symbol in payload:
                    define()
            return compiler.CompileResult._rebuild(target_context, *pickle.loads(payload))
        _announce_compiling()
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        if name := self._file_name(sig):
            cache.save(name, serialize.dumps(data._reduce()))
