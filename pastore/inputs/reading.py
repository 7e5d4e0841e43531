"""What the readers of one source share: options, what earlier parts showed, and notices."""

from __future__ import annotations

import dataclasses
import os
import re
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from numbers import Integral
from typing import IO, TYPE_CHECKING, Any, NamedTuple

from pastore._notices import notice, shown
from pastore.errors import InputError
from pastore.inputs.batches import ReadOptions
from pastore.inputs.formats import FORMATS
from pastore.inputs.selection import Selection

if TYPE_CHECKING:
    from pastore.inputs.parts import OpenedPart
    from pastore.inputs.text.layout import Header
    from pastore.inputs.values import ValueSink

MAX_LINE_BYTES = 1 << 20
"""The longest line of an edge list. Lines of METIS files and adjacency lists may have any length."""
_KEEPING = "edge_properties=True (--edge-properties) keeps the values"


class NumbersSeen(NamedTuple):
    """The labels so far, for as long as they may all be numbers."""

    total: int = 0
    any_respelled: bool = False
    """Whether one was written like `20.0`."""
    any_wide: bool = False
    """Whether one is so large that, written as a float, it might have been rounded."""

    def beside(self, other: NumbersSeen) -> NumbersSeen:
        respelled = self.any_respelled or other.any_respelled
        wide = self.any_wide or other.any_wide
        return NumbersSeen(self.total + other.total, respelled, wide)

    @property
    def are_doubtful(self) -> bool:
        return self.any_respelled and self.any_wide


@dataclass
class Reading:
    """One pass over one source, which may be many files."""

    options: ReadOptions
    id_spaces: set[str] = field(default_factory=set)
    """The id spaces that the files' headers name. With more than one, labels carry theirs as a prefix."""
    header: Header | None = None
    """The latest header of a text file. It names the columns of later parts that have none."""
    end_names: tuple[str, ...] = ()
    """The columns that the first table's edges run between."""
    has_labels: bool = False
    """Whether any table of edges has given a vertex."""
    has_strings: bool = False
    """Whether the labels are known to be strings, so that `20.0` is not 20."""
    numbers: NumbersSeen = field(default_factory=NumbersSeen)
    declared_vertices: int = 0
    """How many vertices the input says that it has, where it does not list them."""
    edge_sink: ValueSink | None = None
    vertex_sink: ValueSink | None = None
    """Where the values of properties go. Whoever wants them sets these before reading the batches."""
    read_apart: Callable[[list[OpenedPart]], None] | None = None
    """If set, it reads a source's files in place of the batches, unless one is a pipe."""
    noticed: dict[str, str] = field(default_factory=dict)
    """The notice on each topic."""
    is_part: bool = False
    """Whether it is of one part, so that its notices wait for `absorb`."""
    _skipped: dict[str, tuple[str, int]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        _check(self.options)

    def temporary_file(self) -> IO[bytes]:
        return tempfile.TemporaryFile(dir=self.options.scratch)

    def notice_once(self, topic: str, message: str) -> None:
        if topic not in self.noticed:
            self.noticed[topic] = message
            if not self.is_part:
                notice(message)

    def for_part(self) -> Reading:
        """All that reading one of the files needs, and nothing that must stay in this process."""
        # The vertices' properties are read here. A part only needs to know whether any were asked for.
        described = Selection(everything=self.options.vertex_properties != Selection())
        return dataclasses.replace(
            self,
            options=dataclasses.replace(self.options, vertex_properties=described),
            edge_sink=None,
            vertex_sink=None,
            read_apart=None,
            noticed=dict(self.noticed),
            is_part=True,
            _skipped={},
        )

    def absorb(self, part: Reading) -> None:
        """Go on as if this had read the next part itself."""
        self.has_labels |= part.has_labels
        for topic, message in part.noticed.items():
            self.notice_once(topic, message)
        for reason, (place, count) in part._skipped.items():
            self.skip(count, place, reason)

    @property
    def wants_values(self) -> bool:
        """Whether further columns are read as edge properties, so that a row may be longer than a pair."""
        return self.options.edge_properties.reads_columns

    def vertex_attributes(self, names: Sequence[str], place: str) -> dict[str, str]:
        """Which of a source's own attributes of vertices are wanted, by their names as properties."""
        selection = self.options.vertex_properties
        if self.vertex_sink and selection.reads_columns and selection.table is None and names:
            chosen = self.vertex_sink.choose(names, range(len(names)), place)
            return {name: names[position] for name, position in chosen.items()}
        if names and selection == Selection():
            self.notice_once(
                "vertex values",
                f"{place}: the vertices' attributes are not stored; {option('vertex_properties')} keeps them",
            )
        return {}

    def notice_values(self, name: str) -> None:
        if not self.wants_values:
            self.notice_once("values", f"{name}: weights and other values are not stored; {_KEEPING}")

    def notice_extras(self, place: str, used: list[Any], hint: str = "") -> None:
        if not self.wants_values:
            self.notice_once(
                "extra columns",
                f"{place}: extra columns are not stored; "
                f"edges run from column {used[0]!r} to column {used[1]!r}{hint}; {_KEEPING}",
            )

    def skip(self, count: int, first_place: str, reason: str) -> None:
        """Count lines that could have been edges, for `notice_skipped`. `reason` has a {} for the count."""
        place, earlier = self._skipped.get(reason, (first_place, 0))
        self._skipped[reason] = place, earlier + count

    def notice_skipped(self) -> None:
        if self.is_part:
            return
        told = [
            f"{place}: " + reason.format(f"{count:,} line" + "s in all" * (count > 1))
            for reason, (place, count) in self._skipped.items()
        ]
        self._skipped.clear()
        if told:
            notice("; ".join(told))


def _check(options: ReadOptions) -> None:
    def is_punctuation(text: Any, repeat: str) -> bool:
        return text is None or (isinstance(text, str) and bool(re.fullmatch(f"[!-/:-~]{repeat}", text)))

    for name, is_valid, expected in (
        ("quote", is_punctuation(options.quote, "?"), "one ASCII character, or '' for none"),
        ("comment", is_punctuation(options.comment, "*"), "ASCII characters such as '#%', or '' for none"),
        ("skip_rows", isinstance(options.skip_rows, Integral) and options.skip_rows >= 0, "a count of lines"),
        ("label_type", options.label_type in (None, "int64", "str"), "'int64' or 'str'"),
    ):
        if not is_valid:
            raise InputError(f"{option(name)} must be {expected}, not {shown(getattr(options, name))}")
    if options.format not in (None, *FORMATS):
        raise InputError(f"unknown format {options.format!r}; choose from {', '.join(FORMATS)}")


def option(name: str) -> str:
    """A keyword and its flag, for a message."""
    return f"`{name}` (--{name.replace('_', '-')})"


def is_file(source: Any) -> bool:
    """A path, or a file that is open."""
    return isinstance(source, str | os.PathLike) or (hasattr(source, "read") and hasattr(source, "readline"))
