"""The types that kernels are annotated with. They need no Numba, and `signatures.py` translates them for it.

In a kernel, `int` is a signed 64-bit integer, `float` is a double and `bool` is a flag. An array is
contiguous and aligned. It has one dimension and is writable, unless its type says otherwise. A tuple or a
NamedTuple of such types is exact too.
"""

from __future__ import annotations

import enum
import inspect
from typing import TYPE_CHECKING, Annotated, ClassVar, Generic, Protocol, TypeAlias, TypeVar, overload

import numpy as np
from numpy.typing import NDArray

_T = TypeVar("_T")
_Item = TypeVar("_Item", bound=np.generic, covariant=True)


class Mark(enum.Enum):
    """What an annotation tells the compiler beyond what it tells a type checker."""

    READ_ONLY = enum.auto()
    MATRIX = enum.auto()
    BOXED = enum.auto()


ReadOnly: TypeAlias = Annotated[_T, Mark.READ_ONLY]
"""An array that need not be writable, as in `ReadOnly[UInt8Array]`. A writable one will do too."""
Matrix: TypeAlias = Annotated[_T, Mark.MATRIX]
"""An array with two dimensions, stored row by row, as in `Matrix[Int64Array]`."""
Boxed: TypeAlias = Annotated[_T, Mark.BOXED]
"""A new Python object, which a kernel can do nothing with but return."""

BoolArray: TypeAlias = NDArray[np.bool_]
Int8Array: TypeAlias = NDArray[np.int8]
Int16Array: TypeAlias = NDArray[np.int16]
Int32Array: TypeAlias = NDArray[np.int32]
Int64Array: TypeAlias = NDArray[np.int64]
UInt8Array: TypeAlias = NDArray[np.uint8]
UInt16Array: TypeAlias = NDArray[np.uint16]
UInt32Array: TypeAlias = NDArray[np.uint32]
UInt64Array: TypeAlias = NDArray[np.uint64]
Float32Array: TypeAlias = NDArray[np.float32]
Float64Array: TypeAlias = NDArray[np.float64]


class Pointer(Generic[_Item]):
    """The address of a run of numbers, such as `Pointer[np.uint32]`. It has no length and checks nothing."""

    if TYPE_CHECKING:

        @overload
        def __getitem__(self: Pointer[np.integer], index: int) -> int: ...
        @overload
        def __getitem__(self: Pointer[np.floating], index: int) -> float: ...
        @overload
        def __getitem__(self: Pointer[np.bool_], index: int) -> bool: ...
        def __getitem__(self, index: int) -> float: ...
        def __setitem__(self, index: int, value: float) -> None: ...


Words: TypeAlias = Pointer[np.int64]
Bytes: TypeAlias = Pointer[np.uint8]
Floats: TypeAlias = Pointer[np.float64]


class Integers(Protocol):
    """Any array of integers or pointer to them. A routine is compiled for each kind that it is given."""

    def __getitem__(self, index: int, /) -> int: ...
    def __setitem__(self, index: int, value: int, /) -> None: ...


class IntegerOutput(Protocol):
    """Like `Integers`, for a routine that only writes. It takes the result of `prefetching` too."""

    def __setitem__(self, index: int, value: int, /) -> None: ...


class Lanes:
    """Eight integers side by side. `lanes.py` has their operations."""

    if TYPE_CHECKING:

        def __add__(self, other: Lanes | int) -> Lanes: ...
        def __sub__(self, other: Lanes | int) -> Lanes: ...
        def __mul__(self, other: Lanes | int) -> Lanes: ...
        def __and__(self, other: Lanes | int) -> Lanes: ...
        def __xor__(self, other: Lanes | int) -> Lanes: ...
        def __lshift__(self, other: Lanes | int) -> Lanes: ...
        def __rshift__(self, other: Lanes | int) -> Lanes: ...


class Struct:
    """A subclass declares the fields of a record that Python and kernels share. Every field is an `int`.

    It has no instances in Python, which fills its memory with `pointers.Record` or `pointers.records`.
    A kernel is given the address, and gets the record from a function that `pointers.from_address` makes.
    """

    _dtype: ClassVar[np.dtype[np.void]]

    def __init_subclass__(cls) -> None:
        cls._dtype = np.dtype([(name, np.int64) for name in inspect.get_annotations(cls)], align=True)


def dtype_of(kind: type[Struct]) -> np.dtype[np.void]:
    return kind._dtype


def fields_of(kind: type[Struct]) -> tuple[str, ...]:
    """The names of a record's fields, in the order of their places in memory."""
    return dtype_of(kind).names or ()


def size_of(kind: type[Struct]) -> int:
    """The bytes of one record."""
    return dtype_of(kind).itemsize


# Casts. They are NumPy's scalar types, but in a kernel their results behave as plain numbers.
if TYPE_CHECKING:

    def int64(value: float | np.number, /) -> int: ...
    def uint64(value: float | np.number, /) -> int: ...
    def float64(value: float | np.number, /) -> float: ...

else:
    int64 = np.int64
    uint64 = np.uint64
    float64 = np.float64
