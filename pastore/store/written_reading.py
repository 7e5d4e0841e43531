"""The record of how the input was read, as a manifest has it. formats/v3.md specifies it."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TypeAlias, TypeVar

from pastore.store.reading import ReadingRecord, TableRecord
from pastore.succinct.layout import DescriptionError

_Value = TypeVar("_Value")
_Check: TypeAlias = Callable[[object], _Value]
"""Gives a written value back with its type, or raises DescriptionError."""


def written_record(record: ReadingRecord) -> dict[str, object]:
    """Names are sorted, so that the order in which they were given does not reach the store."""
    fields = {
        "tables": [_written_table(table) for table in record.tables],
        "sides": list(record.sides),
        "id_spaces": list(record.id_spaces),
        "vertex_keys": list(record.vertex_keys),
        "vertex_properties": dict(sorted(record.vertex_properties.items())),
        "types": dict(sorted(record.types.items())),
    }
    return _without_empty(fields)


def _written_table(table: TableRecord) -> dict[str, object]:
    optional = {
        "names": list(table.names),
        "overrules": table.overrules,
        "in_memory": table.in_memory,
        "sides": list(table.sides),
        "properties": dict(sorted(table.properties.items())),
    }
    return {"positions": list(table.positions), "width": table.width, **_without_empty(optional)}


def _without_empty(fields: Mapping[str, object]) -> dict[str, object]:
    return {name: value for name, value in fields.items() if value}


def read_record(written: object) -> ReadingRecord:
    """A malformed record raises DescriptionError or LookupError."""
    fields = _object(written)
    return ReadingRecord(
        tables=_each(fields.get("tables", []), _read_table),
        sides=_pair(fields["sides"], _prefix) if "sides" in fields else (),
        id_spaces=_each(fields.get("id_spaces", []), _prefix),
        vertex_keys=_each(fields.get("vertex_keys", []), _text),
        vertex_properties=_by_name(fields.get("vertex_properties", {}), _text),
        types=_by_name(fields.get("types", {}), _text),
    )


def _read_table(written: object) -> TableRecord:
    fields = _object(written)
    return TableRecord(
        positions=_pair(fields["positions"], _count),
        width=_count(fields["width"]),
        names=_pair(fields["names"], _text) if "names" in fields else (),
        overrules=_boolean(fields.get("overrules", False)),
        in_memory=_boolean(fields.get("in_memory", False)),
        sides=_pair(fields["sides"], _prefix) if "sides" in fields else (),
        properties=_by_name(fields.get("properties", {}), _column),
    )


def _malformed(value: object, expected: str) -> DescriptionError:
    return DescriptionError(f"the record of the input has {value!a:.40} in the place of {expected}")


def _object(value: object) -> dict[str, object]:
    if type(value) is not dict:
        raise _malformed(value, "an object")
    return value


def _by_name(values: object, check: _Check[_Value]) -> dict[str, _Value]:
    return {name: check(value) for name, value in _object(values).items()}


def _each(values: object, check: _Check[_Value]) -> tuple[_Value, ...]:
    if type(values) is not list:
        raise _malformed(values, "a list")
    return tuple(map(check, values))


def _pair(values: object, check: _Check[_Value]) -> tuple[_Value, ...]:
    pair = _each(values, check)
    if len(pair) != 2:
        raise _malformed(values, "a pair")
    return pair


def _text(value: object) -> str:
    if type(value) is not str:
        raise _malformed(value, "a string")
    return value


def _prefix(value: object) -> str:
    """It goes into labels, so it must have a form in UTF-8."""
    text = _text(value)
    try:
        text.encode()
    except UnicodeError:
        raise _malformed(value, "a prefix") from None
    return text


def _boolean(value: object) -> bool:
    if type(value) is not bool:
        raise _malformed(value, "a boolean")
    return value


def _count(value: object) -> int:
    if type(value) is not int or not 0 <= value < 1 << 48:
        raise _malformed(value, "a count")
    return value


def _column(value: object) -> str | int:
    """A heading or a position."""
    return value if type(value) is str else _count(value)
