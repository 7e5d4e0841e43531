"""Python's operators on the types of `lanes.py` and `prefetching.py`."""

from __future__ import annotations

import operator
from collections.abc import Callable, Mapping, Sequence

from numba.core import cgutils, imputils, types
from numba.core.typing import templates

from pastore.native.ir import I8, WORD_LANES, Builder, Context, Signature, Value, lanes, prefetch_line, splat
from pastore.native.signatures import NumbaType, numba_type
from pastore.native.types import IntegerOutput, Lanes

_OUTPUT = numba_type(IntegerOutput)
_LANES_TYPE = numba_type(Lanes)


def _define(function: Callable[..., object], instruction: str) -> None:
    def lower(context: Context, builder: Builder, signature: Signature, arguments: Sequence[Value]) -> Value:
        left, right = arguments
        if signature.args[1] != _LANES_TYPE:
            right = splat(builder, right, WORD_LANES)
        if instruction in ("shl", "ashr"):
            right = builder.and_(right, lanes(WORD_LANES, 63))
        return getattr(builder, instruction)(left, right)

    cases = [_LANES_TYPE(_LANES_TYPE, right) for right in (_LANES_TYPE, types.int64)]
    template = type(instruction, (templates.ConcreteTemplate,), {"key": function, "cases": cases})
    templates.infer_global(function, types.Function(template))
    for case in cases:
        imputils.lower_builtin(function, *case.args)(lower)


_define(operator.add, "add")
_define(operator.sub, "sub")
_define(operator.mul, "mul")
_define(operator.and_, "and_")
_define(operator.xor, "xor")
_define(operator.lshift, "shl")
_define(operator.rshift, "ashr")


@templates.infer_global(operator.setitem)
class _SetItem(templates.AbstractTemplate):  # type: ignore[misc]
    def generic(self, arguments: Sequence[NumbaType], keywords: Mapping[str, NumbaType]) -> Signature | None:
        return types.none(_OUTPUT, types.int64, types.int64) if arguments[0] == _OUTPUT else None


def _set_item(context: Context, builder: Builder, signature: Signature, arguments: Sequence[Value]) -> Value:
    output, index, entry = arguments
    words, values = cgutils.unpack_tuple(builder, output, 2)
    builder.store(entry, builder.gep(words, [index]))
    prefetch_line(builder, builder.bitcast(builder.gep(values, [entry]), I8.as_pointer()))
    return context.get_dummy_value()


imputils.lower_builtin(operator.setitem, _OUTPUT, types.int64, types.int64)(_set_item)
