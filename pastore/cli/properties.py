"""The flags that choose properties. Each takes a list with commas, in which quotes work as they do in CSV."""

from __future__ import annotations

import argparse
import csv
import os
from pathlib import Path
from typing import Any

from pastore.storage.location import is_url


def _is_file(text: str) -> bool:
    return is_url(text) or os.path.exists(text)


def _items(text: str) -> list[str]:
    return next(csv.reader([text], skipinitialspace=True), []) if "\n" not in text else [text]


class _Names(argparse.Action):
    """Gathers the items of every use of a flag. With no list, it means all."""

    def __call__(self, parser: Any, namespace: Any, values: Any, option_string: Any = None) -> None:
        earlier = getattr(namespace, self.dest)
        is_all = values is None or earlier is True
        setattr(namespace, self.dest, is_all or [*(earlier or []), *self.items(values)])

    def items(self, text: str) -> list[str]:
        return _items(text)


class _NamesOrFiles(_Names):
    def items(self, text: str) -> list[str]:
        return [text] if _is_file(text) else _items(text)


def add_names(parser: Any, flag: str, help: str) -> None:
    parser.add_argument(flag, action=_Names, nargs="?", metavar="NAMES", help=help)


def add_sources(parser: argparse.ArgumentParser) -> Any:
    group = parser.add_argument_group("properties")
    add_names(
        group, "--edge-properties", "columns to keep, or NAME=COLUMN or NAME=FILE.npy; with no list, all"
    )
    group.add_argument(
        "--vertex-properties",
        action=_NamesOrFiles,
        nargs="?",
        metavar="FILE",
        help="a table with a column of labels, NAME=FILE.npy, or the input's own names; with no list, all",
    )
    return group


def add_choices(parser: argparse.ArgumentParser) -> Any:
    """The flags that `build` and `update` share."""
    group = add_sources(parser)
    add_names(
        group, "--index-properties", "edge properties that the index copies; with no list, all; '' for none"
    )
    group.add_argument(
        "--combine",
        metavar="RULE",
        help="how merged edges get a value: first (default), last, sum, min or max; or NAME=RULE,...",
    )
    return group


def add_drop(parser: Any) -> None:
    parser.add_argument("--drop", action=_Names, default=(), metavar="NAMES", help="properties to remove")


def _column(text: str) -> Any:
    if is_url(text):
        raise ValueError("a property's .npy file must be local; download it first")
    if text.endswith(".npy"):
        return Path(text)
    return int(text) if text.isascii() and text.isdecimal() else text


def _chosen(items: list[str] | bool | None) -> Any:
    if not isinstance(items, list):
        return items
    if not any("=" in item for item in items):
        return [_column(item) if item.isdecimal() else item for item in items]
    for item in filter(str.isdecimal, items):
        raise ValueError(f"beside NAME=COLUMN, the column at position {item} needs a name too: NAME={item}")
    pairs = (item.partition("=") for item in items)
    return {name: _column(column if equals else name) for name, equals, column in pairs}


def as_keywords(arguments: argparse.Namespace) -> dict[str, Any]:
    """The keywords of those flags whose values need more than splitting."""
    vertex = arguments.vertex_properties
    combine = getattr(arguments, "combine", None)
    is_file = isinstance(vertex, list) and vertex and all(map(_is_file, vertex))
    if isinstance(vertex, list) and len(vertex) == 1 and "=" not in vertex[0] and set("./*") & set(vertex[0]):
        is_file, vertex = True, vertex[0]  # A pattern, or a file that is missing.
    if combine and "=" in combine:
        combine = {name: rule for name, _, rule in (item.rpartition("=") for item in _items(combine))}
    return {
        "edge_properties": _chosen(arguments.edge_properties),
        "vertex_properties": vertex if is_file else _chosen(vertex),
        **({"combine": combine} if combine is not None else {}),
    }
