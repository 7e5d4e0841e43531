"""How kernels are compiled.

Kernels are serial, release the GIL and run without Numba's runtime, so callers pass their buffers in. That
keeps reference counting out of hot loops, and compile and load times short. The one way for a kernel to make
an array is `new_array.py`, which a short query uses for its result.
`cpu.py` says what they are compiled for, and `cache.py` how they are kept.
"""

from __future__ import annotations

import contextlib
import fcntl
import functools
import logging
import pickle
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import (
    TYPE_CHECKING,
    Concatenate,
    Generic,
    ParamSpec,
    TypeAlias,
    TypeVar,
    cast,
    get_args,
)

import llvmlite.binding
from numba.core import caching, cgutils, compiler, imputils, registry, serialize, types
from numba.core.compiler_lock import global_compiler_lock
from numba.core.typing import templates

from pastore.native import cache
from pastore.native.cpu import TARGET
from pastore.native.ir import Builder, Context, Signature, Value
from pastore.native.signatures import Parameters, declared_signatures, numba_type

_P = ParamSpec("_P")
_R = TypeVar("_R")
Emitter: TypeAlias = Callable[..., Value | tuple[Value, ...] | None]
"""A function of (context, builder, *arguments) that writes an operation's IR, and gives its result."""

_OPTIONS = {"nopython": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_symbols: dict[bytes, Callable[[], int]] = {}
KERNELS: list[Kernel[..., object]] = []
"""Every kernel and linked routine of the package's modules that have been imported."""


class _Routine(registry.CPUDispatcher):  # type: ignore[misc]
    targetdescr = TARGET


class Kernel(_Routine, Generic[_P, _R]):
    """A function that is compiled when Python first calls it.

    All its work in Numba is done under the compiler's lock, which a fork waits for.
    """

    turns: Path | None = None
    """If set, a folder of locks, by which processes wait for a kernel that another is compiling."""
    parameters: Parameters | None = None
    """A linked routine's one signature."""

    @property
    def name(self) -> str:
        return f"{self.py_func.__module__}.{self.py_func.__name__}"

    if TYPE_CHECKING:

        def __call__(self, *arguments: _P.args, **keywords: _P.kwargs) -> _R: ...

    def entry_point(self) -> Callable[_P, _R]:
        """The machine code for the kernel's annotations. A call is quicker, since it checks no types."""
        (parameters,) = declared_signatures(self.py_func)
        return self.compile(parameters)

    def _compile_for_args(self, *arguments: object) -> Callable[_P, _R]:
        with global_compiler_lock:
            return super()._compile_for_args(*arguments)

    def compile(self, sig: Parameters) -> Callable[_P, _R]:
        with global_compiler_lock, self._turn():
            return super().compile(sig)

    @contextlib.contextmanager
    def _turn(self) -> Iterator[None]:
        with contextlib.ExitStack() as stack:
            if self.turns:
                with contextlib.suppress(OSError):
                    lock_file = stack.enter_context((self.turns / self.name).open("w"))
                    fcntl.flock(lock_file, fcntl.LOCK_EX)
            yield


def kernel(function: Callable[_P, _R], **options: bool) -> Kernel[_P, _R]:
    """An entry point, which Python calls. Annotate it with the exact types of `types.py`.

    The package's own kernels are cached on disk.
    """
    dispatcher: Kernel[_P, _R] = Kernel(function, targetoptions={"nogil": True, **_OPTIONS, **options})
    if dispatcher.name.startswith("pastore."):
        dispatcher._cache = _KernelCache(dispatcher.name)
        KERNELS.append(cast("Kernel[..., object]", dispatcher))
    return dispatcher


def routine(function: Callable[_P, _R], **options: bool) -> Callable[_P, _R]:
    """A function that only kernels call. It is compiled once for its argument types, not their values."""
    dispatcher = _Routine(function, targetoptions={**_OPTIONS, "no_cpython_wrapper": True, **options})
    resolve = dispatcher.get_call_template
    # Numba would compile a routine again for each constant that a caller passes.
    dispatcher.get_call_template = lambda args, kws: resolve([types.unliteral(arg) for arg in args], kws)
    return dispatcher


def inlined(function: Callable[_P, _R]) -> Callable[_P, _R]:
    """A small routine on a hot path, which LLVM must inline."""
    return routine(function, forceinline=True)


class Primitive(Generic[_P, _R]):
    """An operation written in LLVM IR, which only kernels can call.

    Decorate its emitter with the types of its parameters and result, as in `@Primitive[[Words, int], int]`.
    One emitter can use another primitive through its `emit`.
    """

    def __init__(self, emit: Emitter, parameters: Sequence[object] = (), result: object = None) -> None:
        self.emit: Callable[..., Value] = emit
        self.__name__ = emit.__name__
        signature = numba_type(result)(*map(numba_type, parameters))
        template = type(emit.__name__, (templates.ConcreteTemplate,), {"key": self, "cases": [signature]})
        # Numba reads this attribute when it meets the object in a kernel.
        self._numba_type_ = types.Function(template)
        imputils.lower_builtin(self, *signature.args)(functools.partial(_lower, emit))

    def __class_getitem__(cls, signature: tuple[Sequence[object], object]) -> object:
        parameters, result = signature
        return functools.partial(cls, parameters=parameters, result=result)

    def __call__(self, *arguments: _P.args, **keywords: _P.kwargs) -> _R:
        raise TypeError(f"only a kernel can call {self.__name__}")

    def __repr__(self) -> str:
        return f"<primitive {self.__name__} at {id(self):#x}>"


def _lower(
    emit: Emitter, context: Context, builder: Builder, signature: Signature, arguments: Sequence[Value]
) -> Value:
    value = emit(context, builder, *arguments)
    if isinstance(value, tuple):
        return context.make_tuple(builder, signature.return_type, value)
    return context.get_dummy_value() if value is None else value


class Linked(Generic[_P]):
    """A large routine with no result, compiled and cached on its own and called through a symbol.

    Numba copies a routine into each caller and compiles it again there, which this avoids.
    """

    def __init__(self, function: Callable[_P, None]) -> None:
        (parameters,) = declared_signatures(function)
        self._symbol = f"<{function.__module__}.{function.__name__}>"
        self._parameters = parameters
        self._kernel = kernel(function, no_cpython_wrapper=True)
        self._kernel.parameters = parameters
        self._address = 0
        _symbols[self._symbol.encode()] = self.address
        self._numba_type_ = Primitive(self.emit, parameters)._numba_type_
        self.releasing_gil: Primitive[_P, None] = Primitive(self._emit_releasing_gil, parameters)
        """The routine as a kernel that holds the GIL must call it."""

    def __call__(self, *arguments: _P.args, **keywords: _P.kwargs) -> None:
        raise TypeError(f"only a kernel can call {self._symbol}")

    def address(self) -> int:
        """Compile the routine, and give the address by which a record can name it for `indirect`."""
        if not self._address:
            self._define_symbol()
        return self._address

    def _define_symbol(self) -> None:
        with global_compiler_lock:
            self._kernel.compile(self._parameters)
            compiled = self._kernel.overloads[self._parameters]
            address = compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)
            llvmlite.binding.add_symbol(self._symbol, address)
            self._address = int(address)

    def emit(self, context: Context, builder: Builder, *arguments: Value, holding_gil: bool = False) -> None:
        self.address()
        prototype = context.call_conv.get_function_type(types.none, self._parameters)
        callee = cgutils.get_or_insert_function(builder.module, prototype, self._symbol)
        _emit_call(context, builder, callee, arguments, holding_gil)

    def _emit_releasing_gil(self, context: Context, builder: Builder, *arguments: Value) -> None:
        self.emit(context, builder, *arguments, holding_gil=True)


def linked(function: Callable[_P, None]) -> Linked[_P]:
    """Make a `Linked` routine. Its annotations are its one signature, so they must be exact."""
    return Linked(function)


def indirect(kind: type[Linked[_P]]) -> Callable[Concatenate[int, _P], None]:
    """The primitive that takes the address of a routine of this kind and its arguments, and calls it."""
    (annotations,) = get_args(kind)
    parameters = tuple(map(numba_type, annotations))

    def call(context: Context, builder: Builder, address: Value, *arguments: Value) -> None:
        prototype = context.call_conv.get_function_type(types.none, parameters)
        _emit_call(context, builder, builder.inttoptr(address, prototype.as_pointer()), arguments)

    operation: Primitive[..., None] = Primitive(call, (int, *parameters))
    return operation


def _emit_call(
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
    def __init__(self, name: str) -> None:
        self._name = name

    def _file_name(self, signature: Parameters) -> str | None:
        return cache.file_name(self._name, (signature, llvmlite.binding.get_process_triple()))

    def load_overload(self, sig: Parameters, target_context: Context) -> compiler.CompileResult | None:
        name = self._file_name(sig)
        payload = cache.load(name) if name else None
        if payload:
            # The linked routines that the code calls must be defined before it is loaded.
            for symbol, define in list(_symbols.items()):
                if symbol in payload:
                    define()
            return compiler.CompileResult._rebuild(target_context, *pickle.loads(payload))
        _announce_compiling()
        return None

    def save_overload(self, sig: Parameters, data: compiler.CompileResult) -> None:
        if name := self._file_name(sig):
            cache.save(name, serialize.dumps(data._reduce()))
