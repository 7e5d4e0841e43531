"""What reading yields: first batches of rows, and from those, batches of labels."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

if TYPE_CHECKING:
    import numpy as np

    from pastore.columns.given import Given
    from pastore.columns.kind import Kind
    from pastore.inputs.selection import Owner
    from pastore.labels.arrays import Labels

BATCH_EDGES = 1 << 18
"""The most edges or labels in a `LabelBatch`, which also holds at most `BATCH_TEXT_BYTES` of strings."""
BATCH_TEXT_BYTES = 4 << 20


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


class Seen(NamedTuple):
    """What a source has shown up to some row. It is all that the reading of later rows depends on."""

    id_spaces: frozenset[str] = frozenset()
    """The id spaces that headers name. With more than one, labels carry theirs as a prefix."""
    has_labels: bool = False
    """Whether any table of edges has given a vertex."""
    has_strings: bool = False
    """Whether the labels are known to be strings, so that `20.0` is not 20."""
    numbers: NumbersSeen = NumbersSeen()
    has_columns: frozenset[Owner] = frozenset()
    """Whose properties have been looked for in a table. A later table may lack the ones that were named."""


class TableKey(NamedTuple):
    """Where the labels of a list or a table of vertices are read from."""

    table: str
    column: str
    is_chosen: bool
    """Whether the caller has named the column."""
    describes: bool
    """Whether the further columns are properties, if there are any."""
    sides: tuple[str, ...]
    """The graph's prefixes. A label that has one is whole."""


class RowBatch(NamedTuple):
    """Consecutive rows of a source: edges or vertices, with their values."""

    labels: Sequence[Labels]
    """The sources and the targets; or one column of vertices, which may be a range."""
    values: Mapping[str, Given]
    """A column for each property that these rows have. It is valid until the next batch is asked for."""
    seen: Seen
    """What the source has shown, these rows included."""
    numbers: Sequence[np.ndarray] | None = None
    """What the labels are if every label of the source proves to be a whole number."""
    sides: tuple[str, ...] = ()
    """The prefix of each column of labels, if they have one."""
    mirrored: bool = False
    """Whether each edge stands for an arc in both directions. The second arcs follow all the first."""
    has_reverse: np.ndarray | None = None
    """Which rows give a second arc. It is set only where the edges are mirrored and values are wanted."""
    described: bool = False
    """Whether these are vertices with values."""
    key: TableKey | None = None
    """It is set for the vertices that come beside a source, and not for the source's own."""

    @property
    def owner(self) -> Owner:
        return "edge" if len(self.labels) == 2 else "vertex"


class PropertyColumns(NamedTuple):
    """The properties that a table has. It comes before the table's rows, of which there may be none."""

    owner: Owner
    kinds: Mapping[str, Kind | None]
    """The name of each property, and its kind if the format states it."""
    place: str
    headings: Mapping[str, str] = {}
    """The heading of each property's column, where a table has the columns."""
    headed: Mapping[str, tuple[Kind, ...]] = {}
    """The kinds that such a heading names, if it ends in a type."""
    quotes_values: bool = False
    """Whether the table's strings may stand for times and decimals, which its format lacks."""


Content: TypeAlias = RowBatch | PropertyColumns


class SeenSoFar:
    """Follows the batches of a source, to tell what it has shown so far."""

    def __init__(self, start: Seen) -> None:
        self.seen = start

    def watch(self, batches: Iterable[Content]) -> Iterator[Content]:
        for batch in batches:
            if isinstance(batch, RowBatch):
                self.seen = batch.seen
            yield batch


class Edges(NamedTuple):
    """Edges from `sources[i]` to `targets[i]`. Both sides are of one kind."""

    sources: Labels
    targets: Labels


class Vertices(NamedTuple):
    """Vertices that exist whether or not an edge names them. Repeats are harmless."""

    labels: Labels


class NumberedVertices(Vertices):
    """Some of `declared` vertices that are made from their numbers. A build may find them too many."""

    declared: int


class DescribedVertices(Vertices):
    """The vertices of the next rows of the vertex properties."""


class VertexRange(NamedTuple):
    """The integers `start..stop-1`, as vertices that exist whether or not an edge names them."""

    start: int
    stop: int


LabelBatch: TypeAlias = Edges | Vertices | VertexRange
