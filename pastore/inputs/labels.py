"""Turn typed values into `Labels`, and cut labels into batches."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeAlias

import numpy as np

from pastore.errors import InputError
from pastore.inputs.batches import BATCH_EDGES, BATCH_TEXT_BYTES, Edges, Labels
from pastore.inputs.reading import MAX_LABEL_BYTES, shown

Locate: TypeAlias = Callable[[int], str]
"""Names the place of the i-th value for a message, such as 'edges.csv, line 7'."""

OBJECT_ROWS = 1 << 14
"""How many values of unknown size are converted at a time."""
_INT64_MAX = np.iinfo(np.int64).max


def counting(name: str, unit: str, first: int) -> Locate:
    return lambda index: f"{name}, {unit} {first + index}"


def is_text(labels: Labels) -> bool:
    return not isinstance(labels, np.ndarray)


def to_labels(values: Any, locate: Locate) -> Labels:
    """A copy of a NumPy array, Arrow array, pandas or Polars series, or sequence, with types checked."""
    library = type(values).__module__.partition(".")[0]
    if library == "pyarrow":
        return _from_arrow(values, locate)
    if library == "polars":
        return _from_arrow(values.to_arrow(), locate)
    if library == "pandas":
        return _from_pandas(values, locate)
    if hasattr(values, "__array__"):
        return _from_numpy(np.asanyarray(values), locate)
    return _from_objects(values, locate)


def rows_at_a_time(values: Any) -> int:
    """How many of `values` to convert at once, so that the copy stays small."""
    dtype = getattr(values, "dtype", None)
    if isinstance(dtype, np.dtype) and dtype.kind not in "OT":
        return max(1, min(BATCH_EDGES, BATCH_TEXT_BYTES // max(1, dtype.itemsize)))
    return OBJECT_ROWS


def rows_of(values: Any, start: int, stop: int) -> Any:
    return getattr(values, "iloc", values)[start:stop]


def _missing(locate: Locate, index: int) -> InputError:
    return InputError(f"{locate(index)}: a label is missing (null or NaN); drop or fill such rows")


def _from_numpy(values: np.ndarray, locate: Locate) -> Labels:
    if values.ndim != 1:
        raise InputError(f"{locate(0)}: labels must be in one dimension, not of shape {values.shape}")
    if np.ma.is_masked(values):
        raise _missing(locate, int(np.ma.getmaskarray(values).argmax()))
    kind = values.dtype.kind
    if not len(values):
        return np.empty(0, np.int64)
    if kind == "u" and values.max() > _INT64_MAX:
        return _decimal(np.array(values, np.uint64))
    if kind in "iu":
        return np.array(values, np.int64)
    if kind == "f":
        return _from_floats(values, locate)
    if kind == "U":
        return _from_code_points(values, locate)
    if kind in "OST":
        return _from_objects(values.tolist(), locate)
    raise InputError(f"{locate(0)}: labels must be integers or strings, not {values.dtype}")


def _from_floats(values: np.ndarray, locate: Locate) -> Labels:
    if (missing := np.isnan(values)).any():
        raise _missing(locate, int(missing.argmax()))
    # From here on, neighbouring integers round to one float, so two vertices may have been merged.
    exact_below = 2.0 ** min(np.finfo(values.dtype).nmant + 1, 63)
    if (bad := (values != np.floor(values)) | (np.abs(values) >= exact_below)).any():
        index = int(bad.argmax())
        raise InputError(
            f"{locate(index)}: the float {values[index]} is not an exact integer; "
            "give labels as integers or strings, or choose other `columns`"
        )
    return np.array(values, np.int64)


def _from_code_points(values: np.ndarray, locate: Locate) -> Labels:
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
        raise InputError(f"{locate(index)}: the label is not valid Unicode") from error
    if len(content) > len(points):
        utf8_bytes = np.ones(len(points) + 1, np.int64)
        utf8_bytes[0] = 0
        for first_longer in 0x80, 0x800, 0x10000:
            utf8_bytes[1:] += points >= first_longer
        ends = utf8_bytes.cumsum(out=utf8_bytes)[ends]
    return _within_limit(text_array(np.concatenate([[0], ends], dtype=np.int64), content), locate)


def _from_pandas(series: Any, locate: Locate) -> Labels:
    if (missing := np.asarray(series.isna())).any():
        raise _missing(locate, int(missing.argmax()))
    if hasattr(series.array, "__arrow_array__"):
        return _from_arrow(series.array.__arrow_array__(), locate)
    return _from_numpy(series.to_numpy(), locate)


def _from_arrow(values: Any, locate: Locate) -> Labels:
    import pyarrow as pa

    if not len(values):
        return np.empty(0, np.int64)
    if isinstance(values, pa.ChunkedArray):
        values = pa.concat_arrays(values.chunks)
    if pa.types.is_dictionary(values.type):
        if pa.types.is_string_view(values.type.value_type):  # Arrow cannot take from views.
            values = values.cast(pa.dictionary(values.type.index_type, pa.large_string()))
        values = values.dictionary_decode()
    if values.null_count:
        raise _missing(locate, values.is_null().to_pylist().index(True))
    kind = values.type
    if pa.types.is_integer(kind) or pa.types.is_floating(kind):
        # `to_numpy` would import pandas.
        letter = "f" if pa.types.is_floating(kind) else "i" if pa.types.is_signed_integer(kind) else "u"
        numbers = np.frombuffer(
            values.buffers()[1], f"{letter}{kind.byte_width}", values.offset + len(values)
        )
        return _from_numpy(numbers[values.offset :], locate)
    try:
        if pa.types.is_decimal(kind):
            return _from_arrow(values.cast(pa.int64()), locate)
        if str(kind).removeprefix("large_").removesuffix("_view") in ("string", "binary"):
            return _within_limit(values.cast(pa.large_string()), locate)
    except pa.ArrowInvalid as error:
        raise InputError(f"{locate(0)} or later: {kind} values are not labels: {error}") from error
    raise InputError(f"{locate(0)}: labels must be integers or strings, not {kind}; choose other `columns`")


def _from_objects(values: Sequence[Any], locate: Locate) -> Labels:
    kinds = set(map(type, values))
    if not all(issubclass(kind, int | np.integer | str) and kind is not bool for kind in kinds):
        values = [_plain(value, locate, index) for index, value in enumerate(values)]
        kinds = set(map(type, values))
    if not any(issubclass(kind, str) for kind in kinds):
        try:
            return np.fromiter(map(int, values), np.int64, len(values))
        except OverflowError:
            pass
    if kinds != {str}:
        values = [value if isinstance(value, str) else str(int(value)) for value in values]
    try:
        encoded = list(map(str.encode, values))
    except UnicodeEncodeError as error:
        place = locate(list(values).index(error.object))
        raise InputError(f"{place}: the label {shown(error.object)} is not valid Unicode") from error
    offsets = np.cumsum([0, *map(len, encoded)], dtype=np.int64)
    return _within_limit(text_array(offsets, b"".join(encoded)), locate)


def _plain(value: Any, locate: Locate, index: int) -> int | str:
    if value is None:
        raise _missing(locate, index)
    if isinstance(value, float | np.floating):
        return int(_from_floats(np.array([value]), lambda _: locate(index))[0])
    if isinstance(value, bytes):
        return value.decode(errors="surrogateescape")
    if isinstance(value, str):
        return value
    if isinstance(value, int | np.integer) and not isinstance(value, bool):
        return int(value)
    raise InputError(
        f"{locate(index)}: labels must be integers or strings, but {shown(value)} is a "
        f"{type(value).__name__}; convert the labels first, for example with str()"
    )


def _within_limit(labels: Labels, locate: Locate) -> Labels:
    check_lengths(np.diff(text_offsets(labels)), locate)
    return labels


def check_lengths(lengths: np.ndarray, locate: Locate) -> None:
    if (long := lengths > MAX_LABEL_BYTES).any():
        index = int(long.argmax())
        raise InputError(
            f"{locate(index)}: a label of {lengths[index]:,} bytes is over the limit of {MAX_LABEL_BYTES:,}"
        )


def text_array(offsets: np.ndarray, content: Any) -> Labels:
    import pyarrow as pa

    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(content)]
    return pa.Array.from_buffers(pa.large_string(), len(offsets) - 1, buffers)


def text_offsets(labels: Labels) -> np.ndarray:
    return np.frombuffer(labels.buffers()[1], np.int64, len(labels) + 1, labels.offset * 8)


def _arrow_numbers(numbers: np.ndarray) -> Any:
    """Unlike `pyarrow.array`, this does not import pandas."""
    import pyarrow as pa

    buffers = [None, pa.py_buffer(np.ascontiguousarray(numbers))]
    return pa.Array.from_buffers(pa.from_numpy_dtype(numbers.dtype), len(numbers), buffers)


def _decimal(numbers: np.ndarray) -> Labels:
    return _arrow_numbers(numbers).cast("large_string")


def take(labels: Labels, positions: np.ndarray) -> Labels:
    return labels.take(_arrow_numbers(positions) if is_text(labels) else positions)


def as_text(labels: Labels) -> Labels:
    return labels if is_text(labels) else _decimal(labels)


def on_side(labels: Labels, side: str) -> Labels:
    """`side:label` for each label."""
    import pyarrow.compute as pc

    return pc.binary_replace_slice(as_text(labels), 0, 0, f"{side}:")


def in_batches(*columns: Labels) -> Iterator[list[Labels]]:
    """Cut columns of one kind and length at the same rows, so that each piece is within the limits."""
    count = len(columns[0])
    if not is_text(columns[0]):
        for start in range(0, count, BATCH_EDGES):
            yield [column[start : start + BATCH_EDGES] for column in columns]
        return

    import pyarrow as pa

    bytes_before = np.sum([text_offsets(column) for column in columns], axis=0) if count else np.zeros(1)
    start = 0
    while start < count:
        fitting = int(np.searchsorted(bytes_before, bytes_before[start] + BATCH_TEXT_BYTES, "right")) - 1
        stop = min(fitting, start + BATCH_EDGES)
        # Concatenating one slice copies it, so its buffers start at its first label and end at its last.
        yield [pa.concat_arrays([column[start:stop]]) for column in columns]
        start = stop


def edge_batches(sources: Labels, targets: Labels) -> Iterator[Edges]:
    if is_text(sources) or is_text(targets):
        sources, targets = as_text(sources), as_text(targets)
    return (Edges(*piece) for piece in in_batches(sources, targets))


def typed_edges(sources: Any, targets: Any, locate: Locate) -> Iterator[Edges]:
    return edge_batches(to_labels(sources, locate), to_labels(targets, locate))
