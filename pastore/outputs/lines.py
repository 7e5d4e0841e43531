"""Turn columns of strings into lines of text, with no Python loop over the rows."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from pastore.labels.arrays import text_offsets


def prefixed(strings: Any, prefix: str) -> Any:
    return pc.binary_replace_slice(strings, 0, 0, prefix)


def suffixed(strings: Any, suffix: str) -> Any:
    past_any_end = 2**31
    return pc.binary_replace_slice(strings, past_any_end, past_any_end, suffix)


def write_lines(output: Any, columns: Sequence[Any], delimiter: str) -> None:
    """A null is an empty field."""
    if not len(columns[0]):
        return
    separator = pa.scalar(delimiter, pa.large_string())
    fields = (column.fill_null("") if column.null_count else column for column in columns)
    lines = suffixed(pc.binary_join_element_wise(*fields, separator), "\n")
    offsets = text_offsets(lines)
    output.write(memoryview(lines.buffers()[2])[offsets[0] : offsets[-1]])
