"""The parts of a Polars expression, read from its JSON form.

Polars does not promise to keep that form. So each part is matched whole, and any other gives None.
"""

from __future__ import annotations

import json
from typing import NamedTuple

import numpy as np
import polars as pl

_TIME_UNITS = {"Milliseconds": "ms", "Microseconds": "us", "Nanoseconds": "ns"}
_NUMBER_TYPES = {
    f"{family}{bits}": getattr(pl, f"{family}{bits}")
    for family in ("Int", "UInt")
    for bits in (8, 16, 32, 64)
} | {"Float64": pl.Float64}


class Operand(NamedTuple):
    """A column, perhaps under a cast that keeps the order of its values."""

    heading: str
    dtype: pl.DataType
    """The type in which it is compared."""
    is_cast: bool = False


def tree_of(expression: pl.Expr) -> object:
    try:
        return json.loads(expression.meta.serialize(format="json"))
    except (pl.exceptions.PolarsError, RecursionError):
        # It holds a Python function that does not pickle, say.
        return None


def operand_of(node: object, schema: pl.Schema) -> Operand | None:
    match node:
        case {"Column": str(heading)} if heading in schema:
            return Operand(heading, schema[heading])
        case {
            "Cast": {
                "expr": {"Column": str(heading)},
                "dtype": {"Literal": target},
                "options": "Strict" | "NonStrict",
            }
        } if heading in schema:
            dtype = _cast_type(schema[heading], target)
        case {
            "Function": {
                "input": [{"Column": str(heading)}],
                "function": {"TemporalExpr": {"CastTimeUnit": str(unit)}},
            }
        } if unit in _TIME_UNITS and schema.get(heading) == pl.Datetime:
            dtype = pl.Datetime(_TIME_UNITS[unit], schema[heading].time_zone)
        case _:
            return None
    return None if dtype is None else Operand(heading, dtype, is_cast=True)


def _cast_type(dtype: pl.DataType, target: object) -> pl.DataType | None:
    """The type that a cast gives, if it changes nothing in a value but a time's unit."""
    match target:
        case str(name) if name in _NUMBER_TYPES:
            number = _NUMBER_TYPES[name]()
            if (dtype.is_integer() and number.is_integer()) or (dtype.is_float() and number.is_float()):
                return number
        case {"Datetime": [str(unit), None]} if unit in _TIME_UNITS:
            if dtype == pl.Date or (dtype == pl.Datetime and dtype.time_zone is None):
                return pl.Datetime(_TIME_UNITS[unit])
        case {"Datetime": [str(unit), {"inner": str(zone)}]} if unit in _TIME_UNITS:
            if dtype == pl.Datetime and dtype.time_zone is not None:
                return pl.Datetime(_TIME_UNITS[unit], zone)
        case {"Duration": str(unit)} if unit in _TIME_UNITS and dtype == pl.Duration:
            return pl.Duration(_TIME_UNITS[unit])
    return None


def literal_of(node: object) -> pl.Series | None:
    """A literal's values, in its own type. JSON has lost a scalar that is infinite or NaN."""
    match node:
        # Polars' own reading of JSON may miss a float's last bit.
        case {"Literal": {"Scalar": {"Float64": number}}}:
            return pl.Series([number], dtype=pl.Float64) if isinstance(number, float) else None
        case {"Literal": {"Scalar": {"Float32": number}}}:
            is_exact = isinstance(number, float) and float(str(np.float32(number))) == number
            return pl.Series([number], dtype=pl.Float32) if is_exact else None
        case {"Literal": {"Scalar": _} | {"Series": _}}:
            try:
                return pl.select(pl.Expr.deserialize(json.dumps(node).encode(), format="json")).to_series()
            except pl.exceptions.PolarsError:
                return None
    return None


def members_of(node: object) -> pl.Series | None:
    """The values that `is_in` was given, which come as a series or as one list."""
    values = literal_of(node)
    if values is None or values.dtype != pl.List:
        return values
    return values[0] if len(values) == 1 else None
