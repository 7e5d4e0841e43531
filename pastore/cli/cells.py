"""The values of properties, as JSON has them. Times, and floats that are not finite, are strings."""

from __future__ import annotations

import numpy as np

from pastore.api.types import ValueArray


def cells(values: ValueArray, type_name: str, zone: str | None) -> list[object]:
    """One cell for each row, and None for a null."""
    missing = np.ma.getmaskarray(values)
    if values.ndim > 1:
        missing = missing[:, 0]
    plain = _plain(np.ma.getdata(values), type_name, zone)
    return [None if is_null else cell for cell, is_null in zip(plain.tolist(), missing)]


def _plain(data: ValueArray, type_name: str, zone: str | None) -> ValueArray:
    if not len(data):
        return data
    if data.dtype.kind == "f":
        # The way through text gives a float32 its own shortest digits.
        words = data.astype(str)
        return np.where(np.isfinite(data), words.astype(float).astype(object), words.astype(object))
    if type_name.startswith("time64"):
        on_the_first_day = (np.datetime64(0, "s") + data).astype(str)
        return np.strings.replace(on_the_first_day, "1970-01-01T", "")
    if data.dtype.kind == "m":
        # `astype(str)` would cut a duration off after 21 characters.
        return np.array([str(duration) for duration in data])
    if data.dtype.kind == "M":
        return np.strings.add(data.astype(str), "Z" if zone else "")
    return data
