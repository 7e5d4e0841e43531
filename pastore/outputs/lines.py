"""Turn columns of strings into lines of text, with no Python loop over the rows."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pastore.columns.arrays import text_offsets
from pastore.outputs.destinations import Output


def prefixed(strings: pa.Array, prefix: str) -> pa.Array:
    """Each string with `prefix` before it."""
    return pc.binary_replace_slice(strings, 0, 0, prefix)


def suffixed(strings: pa.Array, suffix: str) -> pa.Array:
    """Each string with `suffix` after it."""
    past_any_end = 2**31
    return pc.binary_replace_slice(strings, past_any_end, past_any_end, suffix)


def write_lines(output: Output, columns: Sequence[pa.Array], delimiter: str) -> int:
    """Write a line for each row, in which a null is an empty field. Give the bytes of the longest."""
    if not len(columns[0]):
        return 0
    separator = pa.scalar(delimiter, pa.large_string())
    fields = (column.fill_null("") if column.null_count else column for column in columns)
    lines = suffixed(pc.binary_join_element_wise(*fields, separator), "\n")
    offsets = text_offsets(lines)
    _, _, text = lines.buffers()
    output.write(memoryview(text)[offsets[0] : offsets[-1]])
    return int(np.diff(offsets).max())
