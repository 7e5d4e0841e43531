"""An output for a decoder that also fetches ahead: `out[i] = entry` starts to fetch `values[entry]`.

The misses of a later gather then overlap the arithmetic of decoding, and the decoder need not know of it.
"""

from __future__ import annotations

from pastore.native import ir
from pastore.native.ir import Builder, Context, Value
from pastore.native.jit import Primitive
from pastore.native.types import (
    Floats,
    IntegerOutput,
    Words,
)


@Primitive[[Words, Floats], IntegerOutput]
def prefetching(context: Context, builder: Builder, words: Value, values: Value) -> Value:
    """An output that writes to `words` and fetches from `values`. Any entry is safe."""
    return ir.cgutils.make_anonymous_struct(builder, [words, values])
