"""Show how build would read an input, and the flags that leave nothing to guess."""

from __future__ import annotations

import argparse
import csv
import io
import json
import os
import shlex
from collections.abc import Iterable, Iterator, Mapping

import pastore
from pastore._options import Form, Option, options_of
from pastore.cli import flags
from pastore.cli.printing import print_json
from pastore.inputs.options import ReadOptions
from pastore.inputs.preview.options import PreviewOptions
from pastore.inputs.preview.result import summary

_RECORDS = (PreviewOptions, ReadOptions)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "inputs",
        nargs="+",
        metavar="INPUT",
        help="Files that make one graph, a store, or - for standard input.",
    )
    flags.add_json(parser)
    flags.add_options(parser, *_RECORDS)


def run(arguments: argparse.Namespace) -> None:
    seen = pastore.preview(arguments.inputs, **flags.keywords(arguments, *_RECORDS))
    # Storage options may be secrets.
    options = {name: value for name, value in seen.options.items() if name != "storage_options"}
    if seen.types:
        # The flags are pasted as they are, so they must keep the properties that are shown.
        options.setdefault("edge_properties", True)
    declared = {option.name: option for record in _RECORDS for option in options_of(record)}
    words = [word for name, value in options.items() for word in _as_flags(declared[name], value)]
    if arguments.json:
        # A property's array is given as a path.
        options = json.loads(json.dumps(options, default=os.fspath))
        print_json({**vars(seen), "options": options, "flags": words})
    else:
        print(*summary(seen), f"flags: {shlex.join(words) or 'none'}", sep="\n")


def _as_flags(option: Option, value: object) -> Iterator[str]:
    """The words that give an option this value."""
    flag = "--" + option.name.replace("_", "-")
    if isinstance(value, bool):
        yield flag if value else option.flag.opposite or f"--no-{flag[2:]}"
        return
    for text in _texts(option.flag.form, value):
        # On its own, a value that begins with a dash would be taken for a flag.
        yield from [f"{flag}={text}"] if text.startswith("-") else [flag, text]


def _texts(form: Form, value: object) -> list[str]:
    """The text of each use of a flag."""
    if isinstance(value, Mapping):
        items = [f"{name}={each}" for name, each in value.items()]
        return [_joined([item]) for item in items]
    if isinstance(value, list | tuple):
        return [",".join(map(str, value)) if form is Form.COLUMN_PAIR else _joined(value)]
    return [str(value)]


def _joined(items: Iterable[object]) -> str:
    line = io.StringIO()
    csv.writer(line, lineterminator="").writerow(items)
    return line.getvalue()
