"""The one way in: whatever the source, its reader describes it as a table of named columns.

A reader says what its columns are called, and hands over those that are asked for. It does not make labels.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from pastore.errors import InputError

if TYPE_CHECKING:
    from pastore.labels.coercion import Where
    from pastore.properties.layout import Kind

FORMAT_NAMES = ("source", "target", "weight")
"""The columns of a format that has a value for each edge."""


class Wanted(NamedTuple):
    """The positions of the columns to read."""

    labels: tuple[int, ...]
    """The two ends of an edge, or the one column of a list of vertices. No row may lack them."""
    others: tuple[int, ...] = ()

    @property
    def all(self) -> tuple[int, ...]:
        return self.labels + self.others


class Rows(NamedTuple):
    """Consecutive rows, as a column for each of `Wanted.all`.

    A column is a list, or a NumPy, Arrow, pandas or Polars array. It may have any length if that takes no new
    memory, and need stay valid only until the next rows are asked for.
    """

    columns: Sequence[Any]
    where: Where | None = None
    """The place of each row, from a parser, whose columns are bounded and its to give away. Without it,
    rows are counted."""


class Declared(NamedTuple):
    """Vertices that exist whether or not a row names them."""

    labels: Any
    """A column, or a range."""
    end: int | None = None
    """0 or 1 if they belong with the sources or the targets, which matters when the sides are kept apart."""
    where: Where | None = None
    values: Mapping[str, Any] | None = None
    """Columns of their properties, as `Reading.vertex_attributes` has chosen and named them."""


Read: TypeAlias = Callable[[Wanted], Iterable[Rows | Declared]]


@dataclass
class Table:
    """An opened file or object. `read` can be called once."""

    name: str
    names: Sequence[str]
    read: Read
    ends: tuple[int, ...] | None = None
    """The positions of the labels. None leaves them to the names, until `edges.with_ends` has chosen."""
    index: tuple[int, ...] = ()
    """The columns that were a pandas index."""
    untyped: bool = False
    """Whether strings are fields of text, which may spell numbers."""
    values_untyped: bool = False
    """Whether those of the further columns are, even if the labels are not."""
    directed: bool | None = None
    sides: tuple[str, ...] = ()
    """What sources and targets are called, if the input says."""
    two_sided: str = ""
    """Why sources and targets are different things, if they must be."""
    header_place: str = ""
    unit: str = "row"
    paths: list[Path] = field(default_factory=list)
    kinds: dict[int, Kind] = field(default_factory=dict)
    """What some further columns hold, if the format says."""
    value_names: dict[int, str] = field(default_factory=dict)
    """What some further columns are called as properties, where a header marks their names."""
    describes: bool = False
    """Whether the further columns of a list of vertices are read as their properties."""


class Source(NamedTuple):
    """The tables that make one graph. Each has its `ends`, and is read before the next is asked for."""

    name: str
    tables: Iterable[Table]
    directed: bool | None
    paths: list[Path]


def ends_apart(read: Read) -> Read:
    """For a format whose ends are its columns 0 and 1, and are not kept as its values are.

    `read` is asked only for later columns as `others`, and for each once. Whoever asks for an end as a
    value, or for one column twice, is served from those.
    """

    def served(wanted: Wanted) -> Iterator[Rows | Declared]:
        asked = Wanted(wanted.labels, tuple(dict.fromkeys(at for at in wanted.others if at > 1)))
        for rows in read(asked):
            if isinstance(rows, Rows) and asked != wanted:
                yield Rows([rows.columns[asked.all.index(at)] for at in wanted.all], rows.where)
            else:
                yield rows

    return served


def of_columns(name: str, names: Sequence[str], columns: Sequence[Any], **details: Any) -> Table:
    """A table of columns that are in memory."""

    def read(wanted: Wanted) -> Iterator[Rows]:
        chosen = [columns[position] for position in wanted.all]
        chosen = [
            [*each] if type(each) is deque or not hasattr(each, "__getitem__") else each for each in chosen
        ]
        check_lengths(name, [names[position] for position in wanted.all], list(map(len, chosen)))
        yield Rows(chosen)

    return Table(name, names, read, **details)


def check_lengths(name: str, names: Sequence[str], lengths: Sequence[int]) -> None:
    for other, length in zip(names, lengths):
        if length != lengths[0]:
            unequal = f"{lengths[0]:,} sources but {length:,}"
            what = "targets" if length == lengths[1] else f"values of {other!r}"
            raise InputError(f"{name}: there are {unequal} {what}")


def of_matrix(name: str, shape: tuple[int, int], first: int, entries: Read, **details: Any) -> Table:
    """The graph of a matrix whose rows and columns are numbered from `first`."""

    @ends_apart
    def read(wanted: Wanted) -> Iterator[Rows | Declared]:
        yield from entries(wanted)
        if details.get("directed") is False:
            yield Declared(range(first, first + shape[0]))
        else:
            yield from two_ranges(first, shape)

    cause = "" if shape[0] == shape[1] else f"the matrix is rectangular ({shape[0]} x {shape[1]})"
    details.setdefault("names", FORMAT_NAMES)
    return Table(name, read=read, ends=(0, 1), sides=("row", "column"), two_sided=cause, **details)


def two_ranges(first: int, counts: Sequence[int]) -> list[Declared]:
    """The vertices of both sides. The longer goes first, as it may be too long to build."""
    ends = sorted((0, 1), key=lambda end: -counts[end])
    return [Declared(range(first, first + counts[end]), end) for end in ends]
