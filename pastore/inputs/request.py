"""What a caller wants from a source."""

from __future__ import annotations

import re
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from numbers import Integral
from typing import IO, get_args

from pastore._notices import shown
from pastore._types import InputFormat, StrPath
from pastore.errors import InputError
from pastore.inputs.notices import Notice, option_name
from pastore.inputs.options import ReadOptions
from pastore.inputs.recalled import Recalled
from pastore.inputs.selection import Selection

COLUMNS_OPTION = option_name("columns")
_MOST_COLUMNS = 1 << 18
"""Each column up to the last that is asked for gets a name, which takes memory."""
_KEEPING = "edge_properties=True (--edge-properties) keeps the values"


@dataclass(frozen=True)
class ReadRequest:
    """The user's options for reading, and what the build, update or check needs of the result."""

    options: ReadOptions = field(default_factory=ReadOptions)
    directed: bool | None = None
    """If None, the source decides. An undirected source that is read as directed gives each edge twice."""
    num_vertices: int | None = None
    """If set, an edge with a label outside `0..num_vertices-1` is an error that names its line."""
    joins_integers: bool = False
    """Whether the labels join a store's integers. `007` is then an error, as it may not mean 7."""
    scratch: StrPath | None = None
    """The folder for temporary copies, or None for the system's."""
    edge_properties: Selection = field(default_factory=Selection)
    vertex_properties: Selection = field(default_factory=Selection)
    recalled: Recalled = field(default_factory=Recalled)
    """How the store was read that the source joins, or is compared with. The options come before it."""
    memory: int = 0
    """The budget of the whole build. Readers take a few MiB whatever it is, and more only if it is large."""
    threads: int = 1

    @property
    def wants_values(self) -> bool:
        """Whether further columns are read as edge properties, so that a row may be longer than a pair."""
        return self.edge_properties.reads_columns

    @property
    def may_recall_columns(self) -> bool:
        return self.options.columns is None and bool(self.recalled.record.tables)

    def with_columns(self, columns: Sequence[str] | Sequence[int] | None) -> ReadRequest:
        return replace(self, options=replace(self.options, columns=columns))

    def temporary_file(self) -> IO[bytes]:
        return tempfile.TemporaryFile(dir=self.scratch)

    def end_columns(self) -> tuple[str, str] | tuple[int, int] | None:
        """The `columns` option, checked."""
        columns = self.options.columns
        if columns is None:
            return None
        match list(columns) if isinstance(columns, Iterable) and not isinstance(columns, str) else None:
            case [str(first), str(second)]:
                return first, second
            case [Integral() as source, Integral() as target] if min(int(source), int(target)) >= 0:
                if max(int(source), int(target)) >= _MOST_COLUMNS:
                    raise InputError(
                        f"{COLUMNS_OPTION} is {shown(columns)}, but positions end at {_MOST_COLUMNS - 1:,}"
                    )
                return int(source), int(target)
        raise InputError(f"{COLUMNS_OPTION} must be two names or two 0-based positions, not {shown(columns)}")

    def end_names(self) -> list[str]:
        """The names that `columns` gives, if it gives names."""
        return [column for column in self.end_columns() or () if isinstance(column, str)]

    def end_positions(self) -> tuple[int, ...]:
        """The ends among columns that have no names."""
        return tuple(end for end in self.end_columns() or () if isinstance(end, int)) or (0, 1)

    def unstored_values(self, name: str) -> Iterator[Notice]:
        """The notice, if one is due, for a source whose edges have values that are not read."""
        if not self.wants_values:
            yield Notice("values", f"{name}: weights and other values are not stored; {_KEEPING}")

    def unstored_columns(self, place: str, ends: Sequence[str | int], hint: str = "") -> Iterator[Notice]:
        """The notice, if one is due, for a table that has more columns than its `ends`."""
        if not self.wants_values:
            yield Notice(
                "extra columns",
                f"{place}: extra columns are not stored; "
                f"edges run from column {ends[0]!r} to column {ends[1]!r}{hint}; {_KEEPING}",
            )


def check_options(options: ReadOptions) -> None:
    """Refuse the values that no source could make sense of."""

    def is_punctuation(text: object, repeat: str) -> bool:
        return text is None or (isinstance(text, str) and bool(re.fullmatch(f"[!-/:-~]{repeat}", text)))

    for name, is_valid, expected in (
        ("quote", is_punctuation(options.quote, "?"), "one ASCII character, or '' for none"),
        ("comment", is_punctuation(options.comment, "*"), "ASCII characters such as '#%', or '' for none"),
        ("skip_rows", isinstance(options.skip_rows, Integral) and options.skip_rows >= 0, "a count of lines"),
        ("label_type", options.label_type in (None, "int64", "str"), "'int64' or 'str'"),
    ):
        if not is_valid:
            raise InputError(f"{option_name(name)} must be {expected}, not {shown(getattr(options, name))}")
    formats = get_args(InputFormat)
    if options.format not in (None, *formats):
        raise InputError(f"unknown format {options.format!r}; choose from {', '.join(formats)}")
