"""The one way in: whatever the source, its reader describes it as a table of named columns.

A reader says what its columns are called, and hands over those that are asked for. It does not make labels.
"""

from __future__ import annotations

import dataclasses
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from pastore.errors import InputError
from pastore.inputs.batches import PropertyColumns, TableKey
from pastore.inputs.notices import Remark
from pastore.inputs.selection import Selection

if TYPE_CHECKING:
    from pastore.columns.decimals import ScannedNumbers
    from pastore.columns.kind import Kind
    from pastore.columns.places import Where

FORMAT_NAMES = ("source", "target", "weight")
"""The columns of a format that has a value for each edge."""

Foreign: TypeAlias = Any
"""A user's object of any library, such as a list, an array or a frame. It is known by what it can do."""


class WantedAttributes(NamedTuple):
    """What is wanted of the attributes that a source keeps for its own vertices."""

    selection: Selection = Selection(ignored=True)
    may_lack: bool = False
    """Whether a property that was asked for by name may be missing, since an earlier table had it."""


@dataclass(frozen=True)
class Wanted:
    """The positions of the columns to read."""

    labels: tuple[int, ...]
    """The two ends of an edge, or the one column of a list of vertices. No row may lack them."""
    others: tuple[int, ...] = ()
    attributes: WantedAttributes = field(default_factory=WantedAttributes)
    late: Selection = field(default_factory=Selection)
    """What is wanted of the columns that only later rows show."""

    @property
    def all(self) -> tuple[int, ...]:
        return self.labels + self.others


class Rows(NamedTuple):
    """Consecutive rows, as a column for each of `Wanted.all`.

    A column is a list, or a NumPy, Arrow, pandas or Polars array. It may have any length if that takes no new
    memory, and need stay valid only until the next rows are asked for.
    """

    columns: Sequence[Foreign]
    where: Where | None = None
    """The place of each row. A parser gives it, and thereby says that the columns are bounded and need no
    copy. Without it, rows are counted."""
    late: Mapping[str, Foreign] | None = None
    """Columns that the table does not name, by their names as properties. Only a parser gives them."""
    scanned: Sequence[ScannedNumbers | None] = ()
    """For each of `Wanted.others`, the numbers that its fields spell, if the parser has read those too."""


class Declared(NamedTuple):
    """Vertices that exist whether or not a row names them."""

    labels: Foreign
    """A column, or a range."""
    end: int | None = None
    """0 or 1 if they belong with the sources or the targets, which matters when the sides are kept apart."""
    where: Where | None = None
    values: Mapping[str, Foreign] | None = None
    """Columns of their properties, as `choose_attributes` has chosen and named them."""


class NumberDoubt(NamedTuple):
    """A doubt about a number among the next rows' labels. It lapses if the labels are strings already."""

    message: str
    is_error: bool


Finding: TypeAlias = Rows | Declared | PropertyColumns | NumberDoubt | Remark
"""All that a reader may yield."""

Read: TypeAlias = Callable[[Wanted], Iterable[Finding]]


@dataclass(frozen=True)
class Table:
    """An opened file or object. `read` can be called once."""

    name: str
    names: Sequence[str]
    read: Read
    ends: tuple[int, ...] | None = None
    """The positions of the labels. None leaves them to the names, until `dialect.ends` has chosen."""
    has_named_ends: bool = False
    """Whether the ends of edges were chosen among the names, so that `sides` are id spaces."""
    index: tuple[int, ...] = ()
    """The columns that were a pandas index."""
    blank: tuple[int, ...] = ()
    """The last columns, if they have no heading and begin with no value, as a trailing separator makes."""
    untyped: bool = False
    """Whether strings are fields of text, which may spell numbers."""
    values_untyped: bool = False
    """Whether the strings of the further columns are fields of text, even if the labels are typed."""
    quotes_values: bool = False
    """Whether the format has only strings for times and decimals, as JSON does."""
    directed: bool | None = None
    sides: tuple[str, ...] = ()
    """What sources and targets are called, if the input says."""
    two_sided: str = ""
    """Why sources and targets are different things, if they must be."""
    declared_vertices: int = 0
    """How many vertices the input says that it has, where it does not list them."""
    header_place: str = ""
    unit: str = "row"
    kinds: Mapping[int, Kind] = field(default_factory=dict)
    """What some further columns hold, if the format says."""
    value_names: Mapping[int, str] = field(default_factory=dict)
    """What some further columns are called as properties, where a header marks their names."""
    renamed: Mapping[str, int] = field(default_factory=dict)
    """The columns that the store has as properties of other names, by those names."""
    key: TableKey | None = None
    """Which column of a list of vertices holds the labels."""
    describes: bool = False
    """Whether the further columns of a list of vertices are read as their properties."""

    @property
    def id_spaces(self) -> frozenset[str]:
        return frozenset(self.sides if self.has_named_ends else ())


def ends_apart(read: Read) -> Read:
    """For a format whose ends are its columns 0 and 1, and are not kept as its values are.

    `read` is asked only for later columns as `others`, and for each once. Whoever asks for an end as a
    value, or for one column twice, is served from what it gives.
    """

    def served(wanted: Wanted) -> Iterator[Finding]:
        asked = dataclasses.replace(wanted, others=tuple(dict.fromkeys(at for at in wanted.others if at > 1)))
        for found in read(asked):
            if isinstance(found, Rows) and asked.others != wanted.others:
                yield found._replace(columns=[found.columns[asked.all.index(at)] for at in wanted.all])
            else:
                yield found

    return served


def of_columns(
    name: str,
    names: Sequence[str],
    columns: Sequence[Foreign],
    ends: tuple[int, ...] | None = None,
    unit: str = "row",
) -> Table:
    """A table of columns that are in memory."""

    def read(wanted: Wanted) -> Iterator[Rows]:
        chosen = [_sliceable(columns[position]) for position in wanted.all]
        check_lengths(name, [names[position] for position in wanted.all], list(map(len, chosen)))
        yield Rows(chosen)

    return Table(name, names, read, ends, unit=unit)


def _sliceable(column: Foreign) -> Foreign:
    return list(column) if type(column) is deque or not hasattr(column, "__getitem__") else column


def check_lengths(name: str, names: Sequence[str], lengths: Sequence[int]) -> None:
    for other, length in zip(names, lengths):
        if length != lengths[0]:
            what = "targets" if length == lengths[1] else f"values of {other!r}"
            raise InputError(f"{name}: there are {lengths[0]:,} sources but {length:,} {what}")


def of_matrix(entries: Table, shape: tuple[int, int], first: int) -> Table:
    """The graph of a matrix, from the table of its entries. Rows and columns are numbered from `first`."""

    @ends_apart
    def read(wanted: Wanted) -> Iterator[Finding]:
        yield from entries.read(wanted)
        if entries.directed is False:
            yield Declared(range(first, first + shape[0]))
        else:
            yield from two_ranges(first, shape)

    cause = "" if shape[0] == shape[1] else f"the matrix is rectangular ({shape[0]} x {shape[1]})"
    return dataclasses.replace(entries, read=read, ends=(0, 1), sides=("row", "column"), two_sided=cause)


def two_ranges(first: int, counts: Sequence[int]) -> list[Declared]:
    """The vertices of both sides. The longer goes first, as it may be too long to build."""
    ends = sorted((0, 1), key=lambda end: -counts[end])
    return [Declared(range(first, first + counts[end]), end) for end in ends]
