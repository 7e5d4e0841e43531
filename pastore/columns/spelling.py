"""What `nulls` and `decimal` say of a text, and numbers as people write them."""

from __future__ import annotations

import contextlib
import dataclasses
import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from pastore.columns.arrays import text_array, text_offsets
from pastore.columns.times import as_mask
from pastore.columns.values import Values

if TYPE_CHECKING:
    import pyarrow as pa

_SPACES = " \N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}"
_APOSTROPHES = "'\N{RIGHT SINGLE QUOTATION MARK}"


class Spelling(NamedTuple):
    """How a source writes the values of all its properties."""

    nulls: tuple[str, ...] = ()
    decimal: str | None = None
    """The decimal mark, if the user has named it. Only then may the other mark stand between thousands."""


def strings_of(words: Sequence[str]) -> pa.Array:
    """A few words as Arrow's strings. Arrow's own conversion would import pandas."""
    encoded = [word.encode(errors="replace") for word in words]
    return text_array(np.cumsum([0, *map(len, encoded)], dtype=np.int64), b"".join(encoded))


def with_nulls_at(values: Values, is_null: np.ndarray) -> Values:
    """The values, with some more of them null."""
    if not is_null.any():
        return values
    present = values.presence() & ~is_null
    return dataclasses.replace(values, present=None).take(np.flatnonzero(present)).spread(present)


def without_empties(fields: Values) -> Values:
    """Among values that are no strings, an empty field is a null even if it had quotes."""
    offsets = text_offsets(fields.strings)
    is_empty = offsets[1:] == offsets[:-1]
    if np.count_nonzero(is_empty) == fields.nulls:
        return fields
    return with_nulls_at(fields, is_empty)


def without_null_words(values: Values, words: tuple[str, ...]) -> Values:
    """A word such as -999 also makes that number null where the numbers are typed."""
    if not words or values.kind.row:
        return values
    if values.is_text:
        import pyarrow.compute as pc

        return with_nulls_at(values, as_mask(pc.is_in(values.strings, strings_of(words))))
    if values.kind.family not in ("int", "float"):
        return values
    is_null = np.zeros(len(values), np.bool_)
    for word in words:
        with contextlib.suppress(ValueError, FloatingPointError), np.errstate(over="raise"):
            number = int(word) if values.kind.family == "int" else float(word)
            is_null |= values.data == number if number == number else np.isnan(values.data)
    return with_nulls_at(values, is_null)


def with_decimal_point(strings: pa.Array, decimal: str | None) -> pa.Array:
    """Numbers with a decimal point and nothing between thousands. What is no number does not become one."""
    import pyarrow.compute as pc

    if decimal is None:
        return strings
    other = "." if decimal == "," else ","
    if pc.match_substring(strings, other).true_count:
        strings = pc.replace_substring(_ungrouped(strings, re.escape(other), decimal), other, "?")
    return pc.replace_substring(strings, ",", ".") if decimal == "," else strings


def bare_numbers(strings: pa.Array, decimal: str | None, sign: str | None) -> pa.Array:
    """The same for strings that are known to be numbers, which may also have spaces and a `sign`."""
    import pyarrow.compute as pc

    if sign:
        escaped = "".join(f"\\x{{{ord(character):x}}}" for character in sign)
        strings = pc.replace_substring_regex(
            strings, f"^([-+]?){escaped}[{_SPACES}]?|[{_SPACES}]?{escaped}$", r"\1"
        )
    strings = pc.replace_substring(strings, "\N{MINUS SIGN}", "-")
    strings = _ungrouped(strings, f"[{_SPACES}{_APOSTROPHES}]", decimal or ".")
    return with_decimal_point(strings, decimal)


def _ungrouped(strings: pa.Array, separator: str, decimal: str) -> pa.Array:
    """Remove the separators that stand rightly between thousands."""
    import pyarrow.compute as pc

    grouped = rf"^[-+]?[1-9]\d{{0,2}}({separator}\d{{3}})+({re.escape(decimal)}\d*)?$"
    is_grouped = pc.match_substring_regex(strings, grouped)
    if not is_grouped.true_count:
        return strings
    return pc.if_else(is_grouped, pc.replace_substring_regex(strings, separator, ""), strings)
