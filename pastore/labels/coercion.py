"""The labels that a build is given, as `Labels`. Whatever the rule refuses is an error here."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, cast

import numpy as np

from pastore._notices import shown
from pastore.columns.arrays import text_array, text_offsets
from pastore.columns.containers import Unwrapped, is_arrow_array, type_name, unwrap, value_at
from pastore.columns.places import Where
from pastore.errors import InputError
from pastore.labels.arrays import Labels, as_text
from pastore.labels.rule import INT64_RANGE, Refusal, read_all

if TYPE_CHECKING:
    import pyarrow as pa

MAX_LABEL_BYTES = 1 << 16
"""The longest label, in UTF-8."""
_LONGER_IN_UTF8 = (0x80, 0x800, 0x10000)
"""From each of these code points on, a character takes one more byte."""


def to_labels(column: object, where: Where) -> Labels:
    """The labels in any library's column. Integers are always copied."""
    try:
        values = unwrap(column)
    except (TypeError, ValueError, RuntimeError) as error:
        raise InputError(f"{where(0)}: the labels cannot be read: {error}") from error
    if isinstance(values, np.ndarray) and values.ndim != 1:
        raise InputError(f"{where(0)}: labels must be in one dimension, not of shape {values.shape}")
    labels, refusals = read_all(values)
    if refusals is not None:
        index = int(np.flatnonzero(refusals)[0])
        raise InputError(f"{where(index)}: {_complaint(Refusal(refusals[index]), values, index)}")
    if not isinstance(labels, np.ndarray):
        return _from_arrow(labels, where) if is_arrow_array(labels) else _from_objects(labels, where)
    if labels.dtype.kind == "U":
        return _from_code_points(labels, where)
    if labels.dtype.kind == "u" and int(labels.max()) not in INT64_RANGE:
        return as_text(np.array(labels, np.uint64))
    return np.array(labels, np.int64)


def _complaint(refusal: Refusal, values: Unwrapped, index: int) -> str:
    if refusal is Refusal.MISSING:
        return "a label is missing (null or NaN); drop or fill such rows"
    value = value_at(values, index)
    if refusal in (Refusal.FRACTION, Refusal.ROUNDED):
        noun = "float" if isinstance(value, float) else "number"
        return (
            f"the {noun} {value} is not an exact integer; "
            "give labels as integers or strings, or choose other `columns`"
        )
    if type_name(values) != "object":
        return f"labels must be integers or strings, not {type_name(values)}; choose other `columns`"
    if isinstance(value, int) and refusal is Refusal.OTHER_TYPE:
        return f"an integer of {value.bit_length():,} bits is too long for a label"
    return (
        f"labels must be integers or strings, but {shown(value)} is a {type(value).__name__}; "
        "convert the labels first, for example with str()"
    )


def _from_code_points(values: np.ndarray, where: Where) -> Labels:
    """NumPy's strings are UTF-32, padded to one width."""
    width = max(1, values.dtype.itemsize // 4)
    padded = np.ascontiguousarray(values, f"<U{width}")
    lengths = np.strings.str_len(padded)
    is_used = np.arange(width) < lengths[:, None]
    points = padded.view("<u4").reshape(-1, width)[is_used]
    ends: np.ndarray = np.cumsum(lengths)
    try:
        content = points.tobytes().decode("utf-32-le").encode()
    except UnicodeDecodeError as error:
        index = int(np.searchsorted(ends, error.start // 4, "right"))
        raise InputError(f"{where(index)}: the label is not valid Unicode") from error
    if len(content) > len(points):
        # The ends count characters, and must count bytes.
        utf8_bytes = np.ones(len(points) + 1, np.int64)
        utf8_bytes[0] = 0
        for first_longer in _LONGER_IN_UTF8:
            utf8_bytes[1:] += points >= first_longer
        ends = utf8_bytes.cumsum(out=utf8_bytes)[ends]
    offsets = np.concatenate([[0], ends], dtype=np.int64)
    return _within_limit(text_array(offsets, content), where)


def _from_arrow(values: pa.Array, where: Where) -> Labels:
    import pyarrow as pa

    try:
        return _within_limit(values.cast(pa.large_string()), where)
    except pa.ArrowInvalid as error:
        raise InputError(f"{where(0)} or later: binary values are not labels: {error}") from error


def _from_objects(labels: Sequence[int | str], where: Where) -> Labels:
    strings = cast("Sequence[str]", labels)
    if set(map(type, labels)) != {str}:
        strings = [label if isinstance(label, str) else str(label) for label in labels]
    try:
        encoded = list(map(str.encode, strings))
    except UnicodeEncodeError as error:
        place = where(list(strings).index(error.object))
        raise InputError(f"{place}: the label {shown(error.object)} is not valid Unicode") from error
    offsets = np.cumsum([0, *map(len, encoded)], dtype=np.int64)
    return _within_limit(text_array(offsets, b"".join(encoded)), where)


def _within_limit(labels: Labels, where: Where) -> Labels:
    check_lengths(np.diff(text_offsets(labels)), where)
    return labels


def check_lengths(lengths: np.ndarray, where: Where) -> None:
    """Refuse a label that has too many bytes."""
    too_long = lengths > MAX_LABEL_BYTES
    if too_long.any():
        index = int(too_long.argmax())
        raise InputError(
            f"{where(index)}: a label of {lengths[index]:,} bytes is over the limit of {MAX_LABEL_BYTES:,}"
        )
