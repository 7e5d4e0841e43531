"""How an option is declared: once, as a field of a frozen record beside the code that obeys it.

The keywords of the public functions, their documentation and the flags of the commands are all made from
these fields. `python -m tools.interface` writes the part of that which editors and the manual read.
"""

from __future__ import annotations

import dataclasses
import enum
from typing import TYPE_CHECKING, NamedTuple, TypeVar

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

Value = TypeVar("Value")


class Form(enum.Enum):
    """How the command line spells an option's value."""

    TEXT = enum.auto()
    INTEGER = enum.auto()
    SWITCH = enum.auto()
    """The flag alone means True."""
    YES_OR_NO = enum.auto()
    """`--name` means True, and its opposite means False."""
    OPPOSITE = enum.auto()
    """There is only the opposite flag, which means False."""
    COLUMN_PAIR = enum.auto()
    NAMES = enum.auto()
    """A list with commas. The flag may be repeated."""
    NAMES_OR_ALL = enum.auto()
    """As NAMES, and the flag alone means True."""
    COLUMNS = enum.auto()
    """As NAMES_OR_ALL, where an item may also be a position, NAME=COLUMN or NAME=FILE.npy."""
    TABLE_OR_COLUMNS = enum.auto()
    RULES = enum.auto()
    """One word, or a list of NAME=WORD."""
    PAIRS = enum.auto()
    """A list of NAME=VALUE. The flag may be repeated."""
    INPUTS = enum.auto()
    """Any number of files after the flag."""
    FILE_OR_ITEMS = enum.auto()
    """A file, or a list with commas. The flag may be repeated to give more items."""
    REPEATED = enum.auto()
    """One file for each use of the flag."""
    SETTINGS = enum.auto()
    """NAME=VALUE or a JSON object. The flag may be repeated."""


class Flag(NamedTuple):
    """An option as the command line has it."""

    metavar: str | None = None
    form: Form = Form.TEXT
    choices: tuple[str, ...] | None = None
    help: str | None = None
    """Only where the option's meaning speaks of Python's values."""
    name: str | None = None
    """Only where it is not the keyword with dashes."""
    opposite: str | None = None
    """The flag that means False, where it is not `--no-` and the name."""


class Option(NamedTuple):
    """What a field declares. `annotation` is its type, as it is written."""

    name: str
    annotation: str
    default: object
    meaning: str
    flag: Flag


def option(default: Value, meaning: str, flag: Flag) -> Value:
    """Declare a field of a dataclass as an option. A record does not show its values, as some are secrets."""
    return dataclasses.field(default=default, repr=False, metadata={"meaning": meaning, "flag": flag})


def options_of(record: type[DataclassInstance]) -> list[Option]:
    """A record's options, with its own before those that it inherits."""
    fields = sorted(dataclasses.fields(record), key=lambda field: field.name not in record.__annotations__)
    return [
        Option(field.name, str(field.type), field.default, field.metadata["meaning"], field.metadata["flag"])
        for field in fields
    ]
