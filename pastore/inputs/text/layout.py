"""How the rows of a text are written. `dialect` works it out, and the readers here obey it."""

from __future__ import annotations

import dataclasses
import re
from dataclasses import dataclass
from typing import NamedTuple

from pastore.inputs.options import ReadOptions

_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|\.\d+)(e[-+]?\d+)?", re.IGNORECASE)


def is_number(word: str) -> bool:
    return bool(_NUMBER.fullmatch(word))


@dataclass(frozen=True)
class Syntax:
    """How a line is split into fields."""

    delimiter: str = " "
    """A space stands for any run of spaces and tabs."""
    quote: str = '"'
    comment: str = "#%"
    """The characters that start a comment at the start of a line."""
    inline: str = "#"
    """The characters that start a comment at the start of any field."""
    url_labels: bool = True
    """Whether a line that starts like `%C3%81` holds a label."""
    split_comments: bool = False
    """Whether comments are split into fields too, since they may prove to be rows."""
    escapes: bool = False
    """Whether a backslash protects a quote, as Spark writes it. Any block of the text may show that."""

    def told(self, options: ReadOptions) -> Syntax:
        """This syntax, but for what the user has said."""
        told = self if options.quote is None else dataclasses.replace(self, quote=options.quote)
        if options.comment is None:
            return told
        return dataclasses.replace(told, comment=options.comment, inline=options.comment, url_labels=False)


NUMBERS = Syntax(quote="", url_labels=False)
"""The syntax of Matrix Market, METIS, DIMACS and KONECT."""


class Header(NamedTuple):
    delimiter: str
    written: tuple[str, ...]
    """Its fields, as the file has them."""
    names: tuple[str, ...]
    """One for each column, even if the header leaves one out."""
    line: int
    """0 if the header is not in this file."""
    quoted: bool = False
    binding: bool = True
    """Whether a row with more fields than there are names is an error."""
    alone: bool = False
    """Whether its file has no rows."""


class DirectionColumn(NamedTuple):
    """Gephi's Type column, which says of each edge whether it is directed."""

    position: int
    directed: bool
    """What the first row says."""


@dataclass(frozen=True)
class Layout:
    syntax: Syntax
    header: Header | None = None
    widths: frozenset[int] = frozenset()
    """How many fields the first rows below the header have."""
    word_columns: frozenset[int] = frozenset()
    """The columns in which those rows have anything but numbers."""
    filled_width: int | None = None
    """How many columns those rows have, up to the last that holds any text. None if that is not known."""
    closes_gaps: bool = False
    """Whether those rows have tabs that were taken for padding, though they could hold empty columns."""
    numbered: bool = False
    """Whether the format allows only integers."""
    strings: bool = False
    """Whether the file is marked as holding only strings, which may then be empty."""
    guarded: bool = False
    """Whether one leading `marks.GUARD` is not part of a label."""
    guarded_values: frozenset[int] = frozenset()
    """The further columns whose strings have such a guard."""
    exported: bool = False
    """Whether pastore wrote the file, so that nothing in it is doubted."""
    watch_extras: bool = False
    """Whether a third field gets a notice."""
    direction: DirectionColumn | None = None
