"""Turning the text of a flag into the value of its keyword.

A list has commas between its items, and quotes work in it as they do in CSV.
"""

from __future__ import annotations

import argparse
import csv
import json
import os
from pathlib import Path
from typing import TypeAlias

from pastore.storage.location import is_url

ColumnSource: TypeAlias = str | int | Path
"""A column's name or position, or a .npy file."""

Items: TypeAlias = list[str] | bool
"""What a flag with a list has gathered: its items, or True if it had no list."""

ChosenColumns: TypeAlias = list[ColumnSource] | dict[str, ColumnSource] | bool

_PATH_CHARACTERS = frozenset("./*")


def split(text: str) -> list[str]:
    """The items of a list."""
    if "\n" in text:
        return [text]
    return next(csv.reader([text], skipinitialspace=True), [])


def split_unless_file(text: str) -> list[str]:
    """The same, where the text may instead name a file that has a comma in its name."""
    return [text] if _is_file(text) else split(text)


def column_pair(text: str) -> list[str] | list[int]:
    names = [name.strip() for name in text.split(",")]
    if len(names) != 2:
        raise argparse.ArgumentTypeError(
            "give two names or two positions with a comma between, as in from,to or 0,2"
        )
    if all(map(_is_position, names)):
        return [int(name) for name in names]
    return names


def settings(text: str) -> dict[str, object]:
    """NAME=VALUE or a JSON object. The text may be a secret, so no message repeats it."""
    name, equals, value = text.partition("=")
    try:
        if text.lstrip().startswith("{"):
            return dict(json.loads(text))
        if name and equals:
            # A key may be all digits, so a bare number stays text.
            is_json = value in ("true", "false", "null") or value.startswith(("{", "["))
            return {name: json.loads(value) if is_json else value}
    except ValueError:
        raise argparse.ArgumentTypeError("it is not valid JSON") from None
    raise argparse.ArgumentTypeError("give NAME=VALUE, or a JSON object")


def pairs(text: str) -> dict[str, str]:
    """A list of NAME=VALUE. What has no name is the rest of a value with a comma, as in day=%b %d, %Y."""
    items: list[str] = []
    for item in next(csv.reader([text]), []):
        if "=" in item:
            items.append(item.lstrip() if items else item)
        elif items:
            items[-1] += f",{item}"
        else:
            raise argparse.ArgumentTypeError("give NAME=VALUE, or several with commas between")
    return {name: value for name, _, value in (item.rpartition("=") for item in items)}


def rules(text: str) -> str | dict[str, str]:
    """One word, or a word for each name."""
    if "=" not in text:
        return text
    pairs = (item.rpartition("=") for item in split(text))
    return {name: word for name, _, word in pairs}


def chosen_columns(items: Items) -> ChosenColumns:
    """A list of columns, or a dict from new names to columns if any item is NAME=COLUMN."""
    if not isinstance(items, list):
        return items
    if not any("=" in item for item in items):
        return [int(item) if _is_position(item) else item for item in items]
    named: dict[str, ColumnSource] = {}
    for item in items:
        if item.isdecimal():
            raise ValueError(
                f"beside NAME=COLUMN, the column at position {item} needs a name too: NAME={item}"
            )
        name, equals, column = item.partition("=")
        named[name] = _column(column if equals else name)
    return named


def table_or_columns(items: Items) -> str | list[str] | ChosenColumns:
    """The files of a table, or else columns."""
    if not isinstance(items, list) or not items:
        return chosen_columns(items)
    if len(items) == 1 and _looks_like_a_path(items[0]):
        return items[0]
    if all(map(_is_file, items)):
        return items
    return chosen_columns(items)


def file_or_items(items: list[str]) -> str | list[str]:
    """A file that holds a list, or else the list's own items."""
    files = [item for item in items if os.path.isfile(item) or is_url(item) or _looks_like_a_path(item)]
    if len(items) == 1 and (files or items == ["-"]):
        return items[0]
    if files:
        raise ValueError(f"{files[0]} looks like a file, so it cannot be one of several items; give one file")
    return items


def _column(text: str) -> ColumnSource:
    if is_url(text):
        raise ValueError("a property's .npy file must be local; download it first")
    if text.endswith(".npy"):
        return Path(text)
    return int(text) if _is_position(text) else text


def _is_position(text: str) -> bool:
    return text.isascii() and text.isdecimal()


def _is_file(text: str) -> bool:
    return is_url(text) or os.path.exists(text)


def _looks_like_a_path(text: str) -> bool:
    """Patterns and missing files count too, so that the error names the file rather than a column."""
    return "=" not in text and not _PATH_CHARACTERS.isdisjoint(text)
