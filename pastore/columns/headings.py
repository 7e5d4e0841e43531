"""Headings that give a type after a colon, such as Neo4j's `weight:float`. This module loads no library."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Collection
from typing import NamedTuple

from pastore.columns.kind import FLOAT64, INT64, STRING, Kind
from pastore.columns.type_names import value_type


def _in_each_unit(name: str, zone: str | None = None) -> tuple[Kind, ...]:
    return tuple(Kind(f"{name}[{unit}]", zone=zone) for unit in ("s", "ms", "us", "ns"))


# Neo4j's narrow types get our widest, which is what their columns get with no type in the heading.
_NEO4J_TYPES: dict[str, tuple[Kind, ...]] = {
    **dict.fromkeys(("byte", "short", "int", "long"), (INT64,)),
    **dict.fromkeys(("float", "double"), (FLOAT64,)),
    **dict.fromkeys(("string", "char"), (STRING,)),
    **dict.fromkeys(("boolean", "bool"), (Kind("bool"),)),
    **dict.fromkeys(("time", "localtime"), _in_each_unit("time64")),
    "date": (Kind("datetime64[D]"),),
    "localdatetime": _in_each_unit("datetime64"),
    "datetime": _in_each_unit("datetime64") + _in_each_unit("datetime64", "UTC"),
    "duration": _in_each_unit("timedelta64"),
}
_HEADING = re.compile(r"(?P<name>.+):(?P<type>[\w\[\]]+(?: in .+)?)", re.DOTALL)


class Heading(NamedTuple):
    """A heading that has a type."""

    name: str
    kinds: tuple[Kind, ...]
    """The column gets the first of these that holds its values."""
    is_ours: bool
    """Whether the type is spelled as we spell it. Then it is no part of the property's name."""


def typed_heading(heading: str) -> Heading | None:
    """None if the heading does not end in a type."""
    match = _HEADING.fullmatch(heading)
    if match is None:
        return None
    word = match["type"]
    if word.lower() in _NEO4J_TYPES:
        return Heading(match["name"], _NEO4J_TYPES[word.lower()], is_ours=word == "string")
    with contextlib.suppress(ValueError):
        kind = value_type(word).kind
        if str(kind) == word and not kind.row:
            return Heading(match["name"], (kind,), is_ours=True)
    return None


def bare_name(heading: str) -> str:
    """The heading without its type, if it has one."""
    typed = typed_heading(heading)
    return typed.name if typed else heading


def known_as(name: object, known: Collection[str]) -> str | None:
    """The one of the `known` properties that answers to a name, with or without the type of its heading."""
    if not isinstance(name, str):
        return None
    if name in known:
        return name
    typed = typed_heading(name)
    if typed and typed.is_ours and typed.name in known:
        return typed.name
    unmarked, _, mark = name.rpartition(":")
    if mark in ("guarded", "value") and unmarked in known:  # These are the other marks of an export.
        return unmarked
    found = [each for each in known if each.startswith(f"{name}:") and bare_name(each) == name]
    return found[0] if len(found) == 1 else None
