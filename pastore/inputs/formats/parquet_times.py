"""The two kinds of time in Parquet that Arrow does not read rightly: INT96 and INTERVAL."""

from __future__ import annotations

import numpy as np
import pyarrow as pa

from pastore.columns.arrays import fixed_width, null_mask, with_nulls
from pastore.columns.places import UnfitError

_MILLION = 1_000_000
_MOST_MILLISECONDS = np.iinfo(np.int64).max // 1000 - 1
"""Beyond this, about 292,000 years from 1970, microseconds overflow too."""


def unwrapped_times(nanoseconds: pa.Array, milliseconds: pa.Array) -> pa.Array:
    """INT96 times, from two readings. Nanoseconds wrap outside 1677 to 2262, and milliseconds never do.

    The times stay nanoseconds if all fit, and are otherwise microseconds, as Spark has them.
    """
    missing = null_mask(nanoseconds)
    fine = fixed_width(nanoseconds, "int64")
    coarse = fixed_width(milliseconds, "int64")
    if missing is not None:
        fine = np.where(missing, 0, fine)
        coarse = np.where(missing, 0, coarse)
    if (fine // _MILLION == coarse).all():
        return nanoseconds
    # Both terms wrap alike, so their difference is exact.
    micros, rest = np.divmod(fine - coarse * _MILLION, 1000)
    unfit = (rest != 0) | (np.abs(coarse) > _MOST_MILLISECONDS)
    if unfit.any():
        raise UnfitError(
            int(unfit.argmax()),
            "no one unit holds its times: some lie outside the years 1677 to 2262, and this one does not "
            "fit microseconds",
        )
    return with_nulls(pa.timestamp("us", nanoseconds.type.tz), coarse * 1000 + micros, missing)


def intervals(column: pa.Array) -> pa.Array:
    """Arrow gives an INTERVAL as its 12 bytes, which count months, days and milliseconds."""
    counts = fixed_width(column, "V12").view("<i4").reshape(-1, 3)
    fields = np.empty(len(column), [("months", "i4"), ("days", "i4"), ("nanoseconds", "i8")])
    fields["months"] = counts[:, 0]
    fields["days"] = counts[:, 1]
    fields["nanoseconds"] = counts[:, 2].view("<u4").astype(np.int64) * _MILLION
    return with_nulls(pa.month_day_nano_interval(), fields.view("V16"), null_mask(column))
