"""An output for a decoder that also fetches ahead: `out[i] = entry` starts to fetch `values[entry]`.

The misses of a later gather then overlap the arithmetic of decoding, and the decoder need not know of it.
"""

from __future__ import annotations

import operator
from collections.abc import Mapping, Sequence

from numba.core import cgutils, imputils, types
from numba.core.typing import templates

from pastore.native.ir import I8, Builder, Context, Signature, Value, prefetch_line
from pastore.native.jit import Primitive
from pastore.native.signatures import NumbaType, numba_type
from pastore.native.types import (
    Floats,
    IntegerOutput,
    Words,
)

_OUTPUT = numba_type(IntegerOutput)


@Primitive[[Words, Floats], IntegerOutput]
def prefetching(context: Context, builder: Builder, words: Value, values: Value) -> Value:
    """An output that writes to `words` and fetches from `values`. Value entry is safe."""
    return cgutils.make_anonymous_struct(builder, [words, values])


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
