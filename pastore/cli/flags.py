"""The flags that records of options declare, and those that several commands share."""

from __future__ import annotations

import argparse
import inspect
import re
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

from pastore._options import Form, Option, options_of
from pastore.cli import values
from pastore.storage.location import Location
from pastore.storage.options import RemoteOptions

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

Record: TypeAlias = "type[DataclassInstance]"
Flags: TypeAlias = argparse._ActionsContainer
"""A parser, or a group of its flags."""

Keywords: TypeAlias = dict[str, Any]
"""Arguments for a public function, which checks their types itself."""


class _Gather(argparse.Action):
    """Gathers the items of every use of a flag. A use with no list means all."""

    split = staticmethod(values.split)

    def __call__(
        self,
        parser: argparse.ArgumentParser,
        namespace: argparse.Namespace,
        text: str | Sequence[object] | None,
        option_string: str | None = None,
    ) -> None:
        earlier = getattr(namespace, self.dest)
        if isinstance(text, str) and earlier is not True:
            setattr(namespace, self.dest, [*(earlier or []), *self.split(text)])
        else:
            setattr(namespace, self.dest, True)


class _GatherWithFiles(_Gather):
    split = staticmethod(values.split_unless_file)


_ARGPARSE_SETTINGS: dict[Form, Keywords] = {
    Form.TEXT: {},
    Form.INTEGER: {"type": int},
    Form.SWITCH: {"action": "store_true"},
    Form.YES_OR_NO: {"action": argparse.BooleanOptionalAction},
    Form.OPPOSITE: {"action": "store_false"},
    Form.COLUMN_PAIR: {"type": values.column_pair},
    Form.NAMES: {"action": _Gather},
    Form.NAMES_OR_ALL: {"action": _Gather, "nargs": "?"},
    Form.COLUMNS: {"action": _Gather, "nargs": "?"},
    Form.TABLE_OR_COLUMNS: {"action": _GatherWithFiles, "nargs": "?"},
    Form.RULES: {},
    Form.PAIRS: {"action": "append", "type": values.pairs},
    Form.INPUTS: {"action": "extend", "nargs": "+"},
    Form.FILE_OR_ITEMS: {"action": _GatherWithFiles},
    Form.REPEATED: {"action": "append"},
    Form.SETTINGS: {"action": "append", "type": values.settings},
}


def _merged(settings: list[dict[str, object]]) -> dict[str, object]:
    return {name: value for each in settings for name, value in each.items()}


# These forms need all the uses of their flag, so they are finished after parsing.
_FINISHERS: dict[Form, Callable[..., object]] = {
    Form.COLUMNS: values.chosen_columns,
    Form.TABLE_OR_COLUMNS: values.table_or_columns,
    Form.RULES: values.rules,
    Form.FILE_OR_ITEMS: values.file_or_items,
    Form.PAIRS: _merged,
    Form.SETTINGS: _merged,
}


def add_options(parser: argparse.ArgumentParser, *records: Record) -> None:
    """Add a group of flags for each record, headed by its docstring. Records may share an option."""
    added: set[str] = set()
    for record in records:
        heading = inspect.cleandoc(record.__doc__ or "").rstrip(".")
        group = parser.add_argument_group(heading[0].lower() + heading[1:])
        for option in options_of(record):
            if option.name not in added:
                added.add(option.name)
                _add_flag(group, option)


def keywords(arguments: argparse.Namespace, *records: Record) -> Keywords:
    """The parsed flags of these records, as keywords."""
    found: Keywords = {}
    for record in records:
        for option in options_of(record):
            value = getattr(arguments, option.name)
            finish = _FINISHERS.get(option.flag.form)
            if value is None:
                found[option.name] = option.default
            else:
                found[option.name] = finish(value) if finish else value
    return found


def _spelled(keyword: str) -> str:
    return "--" + keyword.replace("_", "-")


def _add_flag(group: Flags, option: Option) -> None:
    flag = option.flag
    name = flag.name or _spelled(option.name)
    settings: Keywords = {"dest": option.name, "default": None, "help": _help(option)}
    if flag.form is Form.YES_OR_NO and flag.opposite:
        either = group.add_mutually_exclusive_group()
        either.add_argument(name, action="store_true", **settings)
        settings["help"] = f"The opposite of {name}."
        either.add_argument(flag.opposite, action="store_false", **settings)
        return
    if flag.metavar:
        settings["metavar"] = flag.metavar
    if flag.choices:
        settings["choices"] = flag.choices
    group.add_argument(flag.opposite or name, **settings, **_ARGPARSE_SETTINGS[flag.form])


def _help(option: Option) -> str:
    flag = option.flag
    text = flag.help or re.sub(r"`([a-z_]+)`", lambda keyword: _spelled(keyword[1]), option.meaning)
    if flag.choices and flag.metavar:
        text += f" One of {', '.join(flag.choices)}."
    if isinstance(option.default, str):
        text += f" By default, {option.default}."
    # argparse takes a help text for a format.
    return text.replace("%", "%%")


def add_store(parser: argparse.ArgumentParser) -> None:
    """The arguments of a command that only reads its store."""
    parser.add_argument("store", metavar="STORE", help="A path or a URL.")
    add_options(parser, RemoteOptions)


def store_keywords(arguments: argparse.Namespace) -> Keywords:
    """What `add_store` added, as keywords of `pastore.open`."""
    return {"path": arguments.store, **keywords(arguments, RemoteOptions)}


def store_location(arguments: argparse.Namespace) -> Location:
    """What `add_store` added, for a command that does without a `Graph`."""
    return Location.of(**store_keywords(arguments))


def add_names(parser: argparse.ArgumentParser, flag: str, help: str) -> None:
    """A flag with a list of names, which gives True if it has no list."""
    parser.add_argument(flag, metavar="NAMES", help=help, **_ARGPARSE_SETTINGS[Form.NAMES_OR_ALL])


def add_json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="Print JSON.")
