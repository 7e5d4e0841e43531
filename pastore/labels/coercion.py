"""The labels that a build is given, as `Labels`. Whatever the rule refuses is an error here."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np

from pastore._notices import shown
from pastore.errors import InputError
from pastore.labels.arrays import Labels, as_text, text_array, text_offsets
from pastore.labels.containers import Values, unwrap, value_at
from pastore.labels.rule import INT64, Refusal, read_all

Where: TypeAlias = Callable[[int], str]
"""Names the place of the i-th value for a message, such as 'edges.csv, line 7'."""

MAX_LABEL_BYTES = 1 << 16
"""The longest label, in UTF-8."""


def counting(name: str, unit: str, first: int) -> Where:
    return lambda index: f"{name}, {unit} {first + index}"


def to_labels(values: Any, where: Where) -> Labels:
    """A copy of a NumPy array, Arrow array, pandas or Polars series, or sequence, with types checked."""
    values = unwrap(values)
    if isinstance(values, np.ndarray) and values.ndim != 1:
        raise InputError(f"{where(0)}: labels must be in one dimension, not of shape {values.shape}")
    labels, refusals = read_all(values)
    if refusals is not None:
        index = int(np.flatnonzero(refusals)[0])
        raise InputError(f"{where(index)}: {_complaint(Refusal(refusals[index]), values, index)}")
    if not isinstance(labels, np.ndarray):
        return _from_arrow(labels, where) if hasattr(labels, "cast") else _from_objects(labels, where)
    if labels.dtype.kind == "U":
        return _from_code_points(labels, where)
    if labels.dtype.kind == "u" and int(labels.max()) not in INT64:
        return as_text(np.array(labels, np.uint64))
    return np.array(labels, np.int64)


def _complaint(refusal: Refusal, values: Values, index: int) -> str:
    if refusal is Refusal.MISSING:
        return "a label is missing (null or NaN); drop or fill such rows"
    value = value_at(values, index)
    if refusal in (Refusal.FRACTION, Refusal.ROUNDED):
        return (
            f"the {'float' if isinstance(value, float) else 'number'} {value} is not an exact integer; "
            "give labels as integers or strings, or choose other `columns`"
        )
    kind = str(getattr(values, "dtype", getattr(values, "type", "object")))
    if kind != "object":
        return f"labels must be integers or strings, not {kind}; choose other `columns`"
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
    points = padded.view("<u4").reshape(-1, width)[np.arange(width) < lengths[:, None]]
    ends: np.ndarray = np.cumsum(lengths)
    try:
        content = points.tobytes().decode("utf-32-le").encode()
    except UnicodeDecodeError as error:
        index = int(np.searchsorted(ends, error.start // 4, "right"))
        raise InputError(f"{where(index)}: the label is not valid Unicode") from error
    if len(content) > len(points):
        utf8_bytes = np.ones(len(points) + 1, np.int64)
        utf8_bytes[0] = 0
        for first_longer in 0x80, 0x800, 0x10000:
            utf8_bytes[1:] += points >= first_longer
        ends = utf8_bytes.cumsum(out=utf8_bytes)[ends]
    return _within_limit(text_array(np.concatenate([[0], ends], dtype=np.int64), content), where)


def _from_arrow(values: Any, where: Where) -> Labels:
    import pyarrow as pa

    try:
        return _within_limit(values.cast(pa.large_string()), where)
    except pa.ArrowInvalid as error:
        raise InputError(f"{where(0)} or later: binary values are not labels: {error}") from error


def _from_objects(values: Sequence[Any], where: Where) -> Labels:
    if set(map(type, values)) != {str}:
        values = [value if isinstance(value, str) else str(value) for value in values]
    try:
        encoded = list(map(str.encode, values))
    except UnicodeEncodeError as error:
        place = where(list(values).index(error.object))
        raise InputError(f"{place}: the label {shown(error.object)} is not valid Unicode") from error
    offsets = np.cumsum([0, *map(len, encoded)], dtype=np.int64)
    return _within_limit(text_array(offsets, b"".join(encoded)), where)


def _within_limit(labels: Labels, where: Where) -> Labels:
    check_lengths(np.diff(text_offsets(labels)), where)
    return labels


def check_lengths(lengths: np.ndarray, where: Where) -> None:
    if (long := lengths > MAX_LABEL_BYTES).any():
        index = int(long.argmax())
        raise InputError(
            f"{where(index)}: a label of {lengths[index]:,} bytes is over the limit of {MAX_LABEL_BYTES:,}"
        )
