"""The decorators for kernels. They only register a function, and load no compiler.

Kernels are serial, release the GIL and run without Numba's runtime, so callers pass their buffers in. That
keeps reference counting out of hot loops, and compile and load times short. The one way for a kernel to make
an array is `new_array.py`, which a short query uses for its result.
A kernel's machine code comes from `extension.py` if that has it, and otherwise from `compiler.py`.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Concatenate, Generic, ParamSpec, TypeAlias, TypeVar, cast, get_args

from pastore.native import extension, ir
from pastore.native.ir import Builder, Context, Value

if TYPE_CHECKING:
    from pastore.native.compiler import Dispatcher
    from pastore.native.signatures import NumbaType

_P = ParamSpec("_P")
_R = TypeVar("_R")
Emitter: TypeAlias = Callable[..., Value | tuple[Value, ...] | None]
"""A function of (context, builder, *arguments) that writes an operation's IR, and gives its result."""

_symbols: dict[bytes, Callable[[], int]] = {}
KERNELS: list[Kernel[..., object]] = []
"""Every kernel and linked routine of the package's modules that have been imported."""


class Kernel(functools.partial[_R], Generic[_P, _R]):
    """A function whose machine code is found when Python first calls it. Arguments go by position.

    It is a `partial` because that passes a call on with no Python frame, and can be given a new target.
    """

    def __init__(self, function: Callable[_P, _R]) -> None:
        self.py_func = function
        self.__name__ = function.__name__
        self.__module__ = function.__module__
        self.name = f"{function.__module__}.{function.__name__}"
        self.options: dict[str, bool] = {}
        self._dispatcher: Dispatcher | None = None
        # A `partial` does not hold on to its target during a call, and this one is replaced during its own.
        self._first_target = self._call_first
        self._aim_at(self._first_target)

    if TYPE_CHECKING:

        def __call__(self, *arguments: _P.args, **keywords: _P.kwargs) -> _R: ...

    def __reduce__(self) -> str:
        return self.__name__

    def __repr__(self) -> str:
        return f"<kernel {self.name}>"

    def _aim_at(self, target: Callable[..., object]) -> None:
        self.__setstate__((target, (), None, self.__dict__))  # type: ignore[attr-defined]

    def _call_first(self, *arguments: object) -> object:
        target = extension.kernel(self.name) or self.dispatcher
        self._aim_at(target)
        return target(*arguments)

    @property
    def is_linked(self) -> bool:
        """Whether this is the body of a `Linked` routine, which Python cannot call."""
        return "no_cpython_wrapper" in self.options

    @property
    def dispatcher(self) -> Dispatcher:
        """The kernel as Numba compiles it."""
        from pastore.native import compiler

        with compiler.lock:
            if self._dispatcher is None:
                self._dispatcher = compiler.Dispatcher(self.py_func, self.options, _symbols)
            return self._dispatcher

    @property
    def _numba_type_(self) -> NumbaType:
        return self.dispatcher._numba_type_

    def entry_point(self) -> Callable[_P, _R]:
        """The machine code for the kernel's annotations. A call is quicker, but may check no types."""
        found = extension.kernel(self.name)
        if found is None:
            (parameters,) = self.dispatcher.declared
            found = self.dispatcher.compile(parameters)
        return cast("Callable[_P, _R]", found)


def kernel(function: Callable[_P, _R], **options: bool) -> Kernel[_P, _R]:
    """An entry point, which Python calls. Annotate it with the exact types of `types.py`."""
    registered: Kernel[_P, _R] = Kernel(function)
    registered.options = options
    if registered.name.startswith("pastore."):
        KERNELS.append(cast("Kernel[..., object]", registered))
    return registered


class _Operation(Generic[_P, _R]):
    """Something that only kernels can call. Numba learns of it when it first meets it in one."""

    def __init__(self, function: Callable[..., object]) -> None:
        self.__name__ = function.__name__
        self._function = function
        self._type: NumbaType | None = None

    def _make_type(self) -> NumbaType:
        raise NotImplementedError

    @property
    def _numba_type_(self) -> NumbaType:
        """Numba reads this, under its lock."""
        if self._type is None:
            self._type = self._make_type()
        return self._type

    def __call__(self, *arguments: _P.args, **keywords: _P.kwargs) -> _R:
        raise TypeError(f"only a kernel can call {self.__name__}")

    def __repr__(self) -> str:
        return f"<operation {self.__name__} at {id(self):#x}>"


class _Routine(_Operation[_P, _R]):
    def __init__(self, function: Callable[_P, _R], options: dict[str, bool]) -> None:
        super().__init__(function)
        self._options = options

    def _make_type(self) -> NumbaType:
        from pastore.native import compiler

        return compiler.routine_type(self._function, self._options)


def routine(function: Callable[_P, _R], **options: bool) -> Callable[_P, _R]:
    """A function that only kernels call. It is compiled once for its argument types, not their values."""
    return _Routine(function, options)


def inlined(function: Callable[_P, _R]) -> Callable[_P, _R]:
    """A small routine on a hot path, which LLVM must inline."""
    return routine(function, forceinline=True)


class Primitive(_Operation[_P, _R]):
    """An operation written in LLVM IR, which only kernels can call.

    Decorate its emitter with the types of its parameters and result, as in `@Primitive[[Words, int], int]`.
    One emitter can use another primitive through its `emit`.
    """

    def __init__(self, emit: Emitter, parameters: Sequence[object] = (), result: object = None) -> None:
        super().__init__(emit)
        self.emit: Callable[..., Value] = emit
        self._parameters = parameters
        self._result = result

    def __class_getitem__(cls, signature: tuple[Sequence[object], object]) -> object:
        parameters, result = signature
        return functools.partial(cls, parameters=parameters, result=result)

    def _make_type(self) -> NumbaType:
        from pastore.native import compiler

        return compiler.primitive_type(self, self.emit, self._parameters, self._result)


class Overloaded(_Operation[..., None]):
    """A primitive for many types. Its function takes the arguments' types, as a Numba `intrinsic` does."""

    def _make_type(self) -> NumbaType:
        from pastore.native import compiler

        return compiler.overloaded_type(self._function)


class Linked(_Operation[_P, None], Generic[_P]):
    """A large routine with no result, compiled and cached on its own and called through a symbol.

    Numba copies a routine into each caller and compiles it again there, which this avoids.
    """

    def __init__(self, function: Callable[_P, None]) -> None:
        super().__init__(function)
        self._kernel = kernel(function, no_cpython_wrapper=True)
        self._symbol = f"<{self._kernel.name}>"
        self._address = 0
        self._jit_address = 0
        _symbols[self._symbol.encode()] = self._define_symbol
        self.releasing_gil: Callable[_P, None] = _ReleasingGil(self, self._kernel)
        """The routine as a kernel that holds the GIL must call it."""

    def _make_type(self) -> NumbaType:
        (parameters,) = self._kernel.dispatcher.declared
        return Primitive(self.emit, parameters)._numba_type_

    def address(self) -> int:
        """The address by which a record can name the routine for `indirect`."""
        if not self._address:
            self._address = extension.routine_address(self._kernel.name) or self._define_symbol()
        return self._address

    def _define_symbol(self) -> int:
        if not self._jit_address:
            self._jit_address = self._kernel.dispatcher.define_symbol(self._symbol)
        return self._jit_address

    def emit(self, context: Context, builder: Builder, *arguments: Value, holding_gil: bool = False) -> None:
        from pastore.native import compiler

        self._define_symbol()
        (parameters,) = self._kernel.dispatcher.declared
        prototype = compiler.routine_prototype(context, parameters)
        callee = ir.cgutils.get_or_insert_function(builder.module, prototype, self._symbol)
        compiler.emit_call(context, builder, callee, arguments, holding_gil)


class _ReleasingGil(_Operation[_P, None]):
    def __init__(self, routine: Linked[_P], body: Kernel[_P, None]) -> None:
        super().__init__(body)
        self._routine = routine
        self._body = body

    def _emit(self, context: Context, builder: Builder, *arguments: Value) -> None:
        self._routine.emit(context, builder, *arguments, holding_gil=True)

    def _make_type(self) -> NumbaType:
        (parameters,) = self._body.dispatcher.declared
        return Primitive(self._emit, parameters)._numba_type_


def linked(function: Callable[_P, None]) -> Linked[_P]:
    """Make a `Linked` routine. Its annotations are its one signature, so they must be exact."""
    return Linked(function)


def indirect(kind: type[Linked[_P]]) -> Callable[Concatenate[int, _P], None]:
    """The primitive that takes the address of a routine of this kind and its arguments, and calls it."""
    (parameters,) = get_args(kind)

    def call(context: Context, builder: Builder, address: Value, *arguments: Value) -> None:
        from pastore.native import compiler

        prototype = compiler.routine_prototype(context, parameters)
        compiler.emit_call(context, builder, builder.inttoptr(address, prototype.as_pointer()), arguments)

    operation: Primitive[..., None] = Primitive(call, (int, *parameters))
    return operation
