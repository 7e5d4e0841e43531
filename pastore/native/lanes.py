"""Eight int64 side by side, for arithmetic that a kernel would otherwise repeat for each item of a batch.

`Lanes` take +, -, *, &, ^, << and >> with each other or with an integer on the right. These wrap, shift by
their count mod 64, and keep the sign. So `x >> 63` is a mask of the negative lanes, which serves for choices.
"""

from __future__ import annotations

import operator
from typing import Any

from numba import int64
from numba.core import imputils, types
from numba.core.typing import templates
from numba.extending import models, register_model

from pastore.native.ir import I64, WORD_LANES, call_llvm, ir, lanes, minimum, splat, to_mask
from pastore.native.jit import inlined, primitive
from pastore.native.pointers import Words

LANES = 8


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__("pastore.Lanes")


Lanes = _LanesType()
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, WORD_LANES))


def _define(function: Any, instruction: str) -> None:
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        left, right = arguments
        right = right if signature.args[1] == Lanes else splat(builder, right, WORD_LANES)
        if instruction in ("shl", "ashr"):
            right = builder.and_(right, lanes(WORD_LANES, 63))
        return getattr(builder, instruction)(left, right)

    cases = {"key": function, "cases": [Lanes(Lanes, right) for right in (Lanes, int64)]}
    templates.infer_global(function, types.Function(type(instruction, (templates.ConcreteTemplate,), cases)))
    for right in (Lanes, int64):
        imputils.lower_builtin(function, Lanes, right)(lower)


_define(operator.add, "add")
_define(operator.sub, "sub")
_define(operator.mul, "mul")
_define(operator.and_, "and_")
_define(operator.xor, "xor")
_define(operator.lshift, "shl")
_define(operator.rshift, "ashr")


def _eight_from(builder: Any, words: Any, index: Any) -> Any:
    return builder.bitcast(builder.gep(words, [index]), WORD_LANES.as_pointer())


@primitive(Lanes, Words, int64)
def load_lanes(context: Any, builder: Any, words: Any, index: Any) -> Any:
    """Eight words from `index` on. A lane that was never written must decide nothing."""
    return builder.load(_eight_from(builder, words, index), align=8)


@primitive(types.none, Words, int64, Lanes)
def store_lanes(context: Any, builder: Any, words: Any, index: Any, values: Any) -> None:
    builder.store(values, _eight_from(builder, words, index), align=8)


@primitive(Lanes, int64)
def in_all_lanes(context: Any, builder: Any, value: Any) -> Any:
    return splat(builder, value, WORD_LANES)


@primitive(Lanes, int64)
def counting_from(context: Any, builder: Any, first: Any) -> Any:
    return builder.add(splat(builder, first, WORD_LANES), lanes(WORD_LANES, range(LANES)))


@primitive(types.boolean, Lanes)
def all_zero(context: Any, builder: Any, values: Any) -> Any:
    nonzero = to_mask(builder, builder.icmp_unsigned("!=", values, lanes(WORD_LANES, 0)))
    return builder.icmp_unsigned("==", nonzero, I64(0))


@inlined
def same_eight(words: Any, index: int, count: int) -> bool:
    """Whether eight of `count` words lie from `index` on, and are equal."""
    return index + LANES <= count and all_zero(load_lanes(words, index) ^ words[index])


@primitive(Lanes, Lanes, Lanes)
def lesser(context: Any, builder: Any, left: Any, right: Any) -> Any:
    """The unsigned minimum."""
    return minimum(builder, left, right)


@primitive(Lanes, Lanes, Lanes)
def quotient(context: Any, builder: Any, dividend: Any, divisor: Any) -> Any:
    """Of the low 52 bits, for which a division of doubles is exact. A divisor of zero counts as one."""
    doubles = ir.VectorType(ir.DoubleType(), LANES)
    low = lanes(WORD_LANES, (1 << 52) - 1)
    divisor = call_llvm(builder, "umax", WORD_LANES, builder.and_(divisor, low), lanes(WORD_LANES, 1))
    exact = builder.fdiv(
        builder.sitofp(builder.and_(dividend, low), doubles), builder.sitofp(divisor, doubles)
    )
    return builder.fptosi(exact, WORD_LANES)
