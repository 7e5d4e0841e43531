"""Numba's types for the annotations of `types.py`."""

from __future__ import annotations

import inspect
import itertools
from collections.abc import Callable
from types import NoneType, UnionType
from typing import Annotated, TypeAlias, TypeVar, Union, get_args, get_origin, get_type_hints

import numba
import numpy as np
from numba.core import types
from numba.extending import NativeValue, box, models, register_model, unbox
from numpy.typing import NDArray

from pastore.native.ir import WORD_LANES
from pastore.native.types import IntegerOutput, Lanes, Mark, Pointer, Struct, dtype_of

NumbaType: TypeAlias = types.Type
Parameters: TypeAlias = tuple[NumbaType, ...]


class _LanesType(types.Type):  # type: ignore[misc]
    """A vector of eight words."""


class _PrefetchingType(types.Type):  # type: ignore[misc]
    """The words that are written, and the floats that are fetched ahead."""


class _BoxedType(types.Opaque):  # type: ignore[misc]
    """A borrowed argument, or a result: a new reference, or null after an error."""


_PREFETCHING_MEMBERS = [("words", types.CPointer(types.int64)), ("values", types.CPointer(types.float64))]
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, WORD_LANES))
register_model(_PrefetchingType)(
    lambda manager, kind: models.StructModel(manager, kind, _PREFETCHING_MEMBERS)
)
register_model(_BoxedType)(models.OpaqueModel)
box(_BoxedType)(lambda kind, value, context: value)
unbox(_BoxedType)(lambda kind, value, context: NativeValue(value))

_known: dict[object, NumbaType] = {
    None: types.none,
    NoneType: types.none,
    bool: types.boolean,
    int: types.int64,
    float: types.float64,
    Lanes: _LanesType("pastore.Lanes"),
    IntegerOutput: _PrefetchingType("pastore.PrefetchingOutput"),
}


def numba_type(annotation: object) -> NumbaType:
    """The one type that an annotation stands for. Raises TypeError if it is not exact."""
    if isinstance(annotation, types.Type):
        return annotation
    if annotation not in _known:
        _known[annotation] = _translate(annotation)
    return _known[annotation]


def _translate(annotation: object) -> NumbaType:
    origin = get_origin(annotation)
    arguments = get_args(annotation)
    if origin is Annotated:
        return _marked_type(arguments[0], arguments[1:])
    if origin is Pointer:
        return types.CPointer(numba_type(arguments[0]))
    if origin is tuple:
        return types.BaseTuple.from_types([numba_type(member) for member in arguments])
    # NDArray is an alias of its own in some releases of NumPy, and expands to ndarray in others.
    if origin is NDArray:
        return types.Array(numba_type(arguments[0]), 1, "C")
    if origin is np.ndarray:
        (item,) = get_args(arguments[1])
        return types.Array(numba_type(item), 1, "C")
    if isinstance(annotation, type) and issubclass(annotation, Struct):
        return numba.from_dtype(dtype_of(annotation))
    if isinstance(annotation, type) and issubclass(annotation, tuple) and hasattr(annotation, "_fields"):
        members = get_type_hints(annotation, include_extras=True).values()
        return types.BaseTuple.from_types([numba_type(member) for member in members], annotation)
    if annotation in np.sctypeDict.values():
        return numba.from_dtype(np.dtype(annotation))  # type: ignore[call-overload]
    raise TypeError(f"{annotation} is not an exact type of pastore.native.types")


def _marked_type(annotation: object, marks: tuple[object, ...]) -> NumbaType:
    if Mark.BOXED in marks:
        return _BoxedType("new object")
    item = numba_type(annotation).dtype
    dimensions = 2 if Mark.MATRIX in marks else 1
    return types.Array(item, dimensions, "C", readonly=Mark.READ_ONLY in marks)


def declared_signatures(function: Callable[..., object]) -> list[Parameters]:
    """Each list of parameter types that a function's annotations allow.

    A union allows any of its members. So does a TypeVar with constraints, but the parameters that share it
    have the same member.
    """
    annotations = inspect.get_annotations(function, eval_str=True)
    code = function.__code__
    # A choice is named by its TypeVar, or else by the one parameter that makes it.
    choices: dict[object, list[NumbaType]] = {}
    chosen_by: list[object] = []
    for name in code.co_varnames[: code.co_argcount]:
        annotation = annotations.get(name, object)
        choice = annotation if isinstance(annotation, TypeVar) else name
        chosen_by.append(choice)
        try:
            choices[choice] = [numba_type(member) for member in _members(annotation)]
        except TypeError as error:
            raise TypeError(f"{function.__module__}.{function.__name__}, {name}: {error}") from None
    signatures = []
    for members in itertools.product(*choices.values()):
        chosen = dict(zip(choices, members))
        signatures.append(tuple(chosen[choice] for choice in chosen_by))
    return signatures


def _members(annotation: object) -> tuple[object, ...]:
    if isinstance(annotation, TypeVar) and annotation.__constraints__:
        return annotation.__constraints__
    if get_origin(annotation) in (Union, UnionType):
        return get_args(annotation)
    return (annotation,)
