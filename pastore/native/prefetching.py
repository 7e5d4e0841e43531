"""An output for a decoder that also fetches ahead: `out[i] = entry` starts to fetch `values[entry]`.

The misses of a later gather then overlap the arithmetic of decoding, and the decoder need not know of it.
"""

from __future__ import annotations

import operator
from typing import Any

from numba import float64, int64
from numba.core import cgutils, imputils, types
from numba.core.typing import templates
from numba.extending import models, register_model

from pastore.native.jit import primitive
from pastore.native.own_memory import prefetch_item
from pastore.native.pointers import Words

_Floats = types.CPointer(float64)


class _OutputType(types.Type):
    def __init__(self) -> None:
        super().__init__("pastore.PrefetchingOutput")


_Output = _OutputType()
register_model(_OutputType)(
    lambda manager, kind: models.StructModel(manager, kind, [("words", Words), ("values", _Floats)])
)


@primitive(_Output, Words, _Floats)
def prefetching(context: Any, builder: Any, words: Any, values: Any) -> Any:
    """It writes to `words`, and cannot be read. Any entry is safe."""
    return cgutils.make_anonymous_struct(builder, [words, values])


@templates.infer_global(operator.setitem)
class _SetItem(templates.AbstractTemplate):
    def generic(self, arguments: Any, keywords: Any) -> Any:
        return types.none(_Output, int64, int64) if arguments[0] == _Output else None


@imputils.lower_builtin(operator.setitem, _Output, int64, int64)
def _set_item(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    output, index, entry = arguments
    words, values = cgutils.unpack_tuple(builder, output, 2)
    builder.store(entry, builder.gep(words, [index]))
    kind = context.typing_context.resolve_value_type(prefetch_item)
    call = kind.get_call_type(context.typing_context, (_Floats, int64), {})
    return context.get_function(kind, call)(builder, [values, entry])
