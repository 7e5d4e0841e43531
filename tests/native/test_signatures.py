"""Annotations as Numba's types, and the rules that let kernels be compiled from their annotations alone."""

import ast
from typing import NamedTuple, TypeVar

import numba
import numpy as np
import pytest

from pastore.native.jit import KERNELS, Linked, indirect, kernel, linked
from pastore.native.pointers import Record, from_address, pointer_to
from pastore.native.signatures import declared_signatures, numba_type
from pastore.native.types import (
    BoolArray,
    Bytes,
    Float32Array,
    Int32Array,
    Int64Array,
    Integers,
    Matrix,
    Pointer,
    ReadOnly,
    Struct,
    UInt8Array,
    UInt64Array,
    Words,
)
from pastore.warming.worker import all_kernels
from tests.stores import ROOT, run_python


class Pair(Struct):
    size: int
    first: int


class Rules(NamedTuple):
    limit: int
    strict: bool


@pytest.mark.parametrize(
    ("annotation", "value"),
    [
        (int, 1),
        (float, 0.5),
        (bool, True),
        (tuple[int, int], (1, 2)),
        (tuple[int, float], (1, 0.5)),
        (Rules, Rules(3, False)),
        (BoolArray, np.zeros(2, bool)),
        (Int32Array, np.zeros(2, np.int32)),
        (Float32Array, np.zeros(2, np.float32)),
        (Matrix[UInt64Array], np.zeros((2, 3), np.uint64)),
        (ReadOnly[UInt8Array], np.frombuffer(b"ab", np.uint8)),
        (ReadOnly[Matrix[UInt8Array]], np.frombuffer(b"abcd", np.uint8).reshape(2, 2)),
        (Pair, np.zeros(1, np.dtype([("size", np.int64), ("first", np.int64)], align=True))[0]),
    ],
)
def test_an_annotation_has_the_type_that_numba_gives_its_values(annotation, value):
    assert numba_type(annotation) == numba.typeof(value)


def test_pointers_have_the_type_of_their_items():
    pointers = [numba_type(annotation) for annotation in (Words, Bytes, Pointer[np.float32])]
    assert pointers == [numba.types.CPointer(item) for item in (numba.int64, numba.uint8, numba.float32)]


@pytest.mark.parametrize("annotation", [np.ndarray, Integers, Pointer, Pointer[np.integer], object, str])
def test_an_inexact_annotation_is_refused_by_name(annotation):
    def vague(values):
        pass

    vague.__annotations__ = {"values": annotation}
    with pytest.raises(TypeError, match=r"vague, values: .* is not an exact type"):
        linked(vague).address()


def test_unions_vary_apart_and_type_variables_together():
    Either = TypeVar("Either", Int32Array, Int64Array)

    def copy(source: Either, fill: int | float, out: Either):
        pass

    arrays = numba.int32[::1], numba.int64[::1]
    expected = {(array, fill, array) for array in arrays for fill in (numba.int64, numba.float64)}
    assert set(declared_signatures(copy)) == expected


def test_a_linked_routine_takes_its_signature_from_its_annotations():
    pair_at = from_address(Pair)
    call = indirect(Linked[[Pair, Words]])

    @linked
    def add_stop(pair: Pair, out: Words) -> None:
        out[0] += pair.first + pair.size

    @kernel
    def both_ways(routine: int, pair: int, out: Int64Array) -> None:
        add_stop(pair_at(pair), pointer_to(out, 0))
        call(routine, pair_at(pair), pointer_to(out, 1))

    pair = Record(Pair, first=30, size=4)
    out = np.array([100, 200])
    both_ways.entry_point()(add_stop.address(), pair.address, out)
    assert out.tolist() == [134, 234]


def test_every_kernel_has_exact_annotations():
    kernels = all_kernels()
    inexact = []
    for each in kernels:
        try:
            declared_signatures(each.py_func)
        except (TypeError, NameError) as error:
            inexact.append(str(error))
    assert kernels and inexact == []


def test_a_kernel_takes_only_what_its_annotations_allow():
    def total(values: ReadOnly[Int64Array], more: int):
        return values[0] + more

    total.__module__ = "pastore.native.types"
    checked = kernel(total)
    KERNELS.remove(checked)
    checked.dispatcher._cache = numba.core.caching.NullCache()
    assert checked(np.array([3]), 4) == checked(np.frombuffer(np.int64(3).tobytes(), int), np.uint8(4)) == 7
    assert len(checked.dispatcher.overloads) == 1
    for arguments in [(np.array([3.0]), 4), (np.arange(4)[::2], 4), (np.array([3]), 4.5)]:
        with pytest.raises(TypeError, match="do not allow"):
            checked(*arguments)


def test_defining_kernels_loads_no_compiler():
    script = """
        import importlib, sys
        for name in sys.argv[1:]:
            importlib.import_module(name)
        print({"numba", "llvmlite"} & set(sys.modules))
    """
    modules = {each.py_func.__module__ for each in all_kernels()}
    assert run_python(script, *modules) == "set()\n"


def imported_packages(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield node.module.partition(".")[0]


def test_only_native_imports_the_compiler():
    package = ROOT / "pastore"
    users = [path for path in package.rglob("*.py") if {"numba", "llvmlite"} & set(imported_packages(path))]
    outside = [str(path.relative_to(package)) for path in users if path.parent != package / "native"]
    assert users and outside == []
