"""From tables to batches: the one place that chooses the ends, makes labels and applies the options."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from pastore.errors import InputError
from pastore.inputs import columns
from pastore.inputs.batches import Batch, DescribedVertices, Edges, NumberedVertices, VertexRange, Vertices
from pastore.inputs.batching import in_batches, slices
from pastore.inputs.reading import Reading, option
from pastore.inputs.spellings import Piece, Spellings
from pastore.inputs.tables import Declared, Table, Wanted
from pastore.labels.arrays import Labels, as_text, is_text, on_side
from pastore.labels.coercion import Where, counting, to_labels

_PREFIXED_ROWS = 1 << 15
_WATCHED_ROWS = 1 << 11
"""How many ids of each batch are compared between the two sides."""
_WATCHED_IDS = 1 << 16


def with_ends(table: Table, reading: Reading) -> Table:
    """Choose the ends where the format leaves them to the names, and register their id spaces."""
    if table.ends is None:
        place = table.header_place or table.name
        table.ends = columns.choose(table.names, table.index, reading, place)
        names = [table.names[end] for end in table.ends]
        if len(table.names) > 2 and reading.options.columns is None:
            reading.notice_extras(place, names)
        table.sides = columns.id_spaces(names)
        reading.id_spaces.update(table.sides)
    return table


def batches(
    vertex_tables: Iterable[Table], edge_tables: Iterable[Table], reading: Reading
) -> Iterator[Batch]:
    spellings = Spellings(reading)
    counts = Counter[tuple[str, str]]()
    tables = itertools.chain(vertex_tables, edge_tables)

    def pieces() -> Iterator[Piece]:
        for table in tables:
            for piece in _pieces(table, spellings, counts, reading):
                reading.has_labels |= len(table.ends or ()) == 2
                yield piece

    for piece in spellings.settled(pieces()):
        yield from _finished(piece, reading.options.label_type == "str")
    reading.notice_skipped()


def _sides(table: Table, reading: Reading) -> tuple[str, ...]:
    """The prefix of each end's labels, if they have one. Every file has registered its id spaces by now."""
    cause = table.two_sided
    if len(reading.id_spaces) > 1 and table.sides and reading.id_spaces.issuperset(table.sides):
        cause = "the columns name more than one id space"
    if len(table.ends or ()) == 1:
        return table.sides if cause else ()
    if reading.options.bipartite:
        return table.sides if len(set(table.sides)) == 2 else ("left", "right")
    if cause:
        reading.notice_once(
            "sides",
            f"{table.name}: {cause}, so the sides are kept apart with labels such as "
            f"'{table.sides[0]}:1' and '{table.sides[1]}:1'",
        )
    return table.sides if cause else ()


def _pieces(
    table: Table, spellings: Spellings, counts: Counter[tuple[str, str]], reading: Reading
) -> Iterator[Piece]:
    """`counts` numbers rows on through tables of one name, such as the items of an iterator."""
    assert table.ends is not None
    sides = _sides(table, reading)
    ranges = []
    if sides and reading.options.joins_integers:
        raise InputError(
            f"{table.name} has two sides, whose labels are strings, and the store's labels are integers; "
            f"set {option('label_type')} to str to make them all strings"
        )
    mirrored = bool(reading.options.directed) and table.directed is False and len(table.ends) == 2
    overlap = _Overlap(table, reading) if not sides and columns.name_two_things(table) else None

    sink = reading.edge_sink if len(table.ends) == 2 else reading.vertex_sink if table.describes else None
    chosen = sink.choose_in(table, reading) if sink else {}
    describes = table.describes and bool(chosen)

    def labelled(
        values: Any, ends: int, where: Where | None, unit: str
    ) -> Iterator[tuple[Piece, Any, Where]]:
        """The labels in the first `ends` columns, each piece with its rows of the others and their place."""
        # A reader that knows places has bounded its rows.
        for part in [values] if where else slices(values):
            place = where or counting(table.name, unit, counts[table.name, unit])
            counts[table.name, unit] += len(part[0])
            if len(part[0]):
                labels = [each if where and _is_new(each) else to_labels(each, place) for each in part[:ends]]
                yield spellings.read(labels, place, table.untyped), part[ends:], place

    for rows in table.read(Wanted(table.ends, tuple(chosen.values()))):
        if not isinstance(rows, Declared):
            for piece, others, place in labelled(rows.columns, len(table.ends), rows.where, table.unit):
                if overlap:
                    overlap.watch(piece.numbers or piece.columns)
                if sink and (describes or not table.describes):
                    again = _have_reverses(piece, sides, place) if mirrored else None
                    sink.add_rows(table, chosen, others, place, len(piece.columns[0]), again)
                yield piece._replace(sides=sides, mirrored=mirrored, described=describes)
            continue
        if sides and rows.end is None and (rows.labels if isinstance(rows.labels, range) else True):
            raise InputError(f"{table.name} has one set of vertices, so {option('bipartite')} does not apply")
        side = sides[rows.end or 0 :][:1]
        attributes = rows.values or {}
        if not isinstance(rows.labels, range):
            for piece, others, place in labelled([rows.labels, *attributes.values()], 1, rows.where, "entry"):
                if attributes and reading.vertex_sink:
                    named = dict.fromkeys(attributes, -1)
                    reading.vertex_sink.add_rows(table, named, others, place, len(piece.columns[0]))
                yield piece._replace(sides=side, described=bool(attributes))
        elif (
            rows.labels and (rows.labels, side) not in ranges
        ):  # A square matrix declares its vertices twice.
            ranges.append((rows.labels, side))
            yield Piece([rows.labels], side)


def _is_new(column: Any) -> bool:
    """Rows that come with their places were parsed, so their integers are labels already and need no copy."""
    return isinstance(column, np.ndarray) and column.dtype == np.int64


def _finished(piece: Piece, all_text: bool) -> Iterator[Batch]:
    first = piece.columns[0]
    if isinstance(first, range):
        if piece.sides or all_text:
            yield from _numbered(first, piece.sides)
        else:
            yield VertexRange(first.start, first.stop)
        return
    for labels in _bounded(piece.columns, piece.sides, all_text):
        yield (DescribedVertices if piece.described else Vertices if len(labels) == 1 else Edges)(*labels)
    for labels in _bounded(piece.columns, piece.sides, all_text) if piece.mirrored else ():
        if len((reverse := _reversed(*labels)).sources):
            yield reverse


def _bounded(labels: list[Labels], sides: tuple[str, ...], all_text: bool) -> Iterator[list[Labels]]:
    if sides:
        for start in range(0, len(labels[0]), _PREFIXED_ROWS):
            rows = slice(start, start + _PREFIXED_ROWS)
            yield from in_batches([on_side(column[rows], side) for column, side in zip(labels, sides)])
    else:
        yield from in_batches(list(map(as_text, labels)) if all_text or any(map(is_text, labels)) else labels)


def _numbered(numbers: range, sides: tuple[str, ...]) -> Iterator[Vertices]:
    for start in numbers[::_PREFIXED_ROWS]:
        for labels in _bounded([np.arange(start, min(start + _PREFIXED_ROWS, numbers.stop))], sides, True):
            batch = NumberedVertices(*labels)
            batch.declared = len(numbers)
            yield batch


def _have_reverses(piece: Piece, sides: tuple[str, ...], where: Where) -> np.ndarray:
    """Which edges `_reversed` will give a second arc."""
    if len(set(sides)) == 2:
        return np.ones(len(piece.columns[0]), np.bool_)
    if not any(map(is_text, piece.columns)):
        return piece.columns[0] != piece.columns[1]

    import pyarrow.compute as pc

    proper = pc.not_equal(*map(as_text, piece.columns)).to_numpy(zero_copy_only=False)
    if piece.numbers and (doubtful := proper != (piece.numbers[0] != piece.numbers[1])).any():
        raise InputError(
            f"{where(int(doubtful.argmax()))}: the two ends are one number spelled in two ways; "
            f"say what the labels are with {option('label_type')}"
        )
    return proper


def _reversed(sources: Labels, targets: Labels) -> Edges:
    """The second arc of each undirected edge. A self-loop has none."""
    if not is_text(sources):
        proper = sources != targets
        return Edges(targets[proper], sources[proper])

    import pyarrow.compute as pc

    proper = pc.not_equal(sources, targets)
    return Edges(targets.filter(proper), sources.filter(proper))


class _Overlap:
    """Looks for an id on both sides, in a sample of bounded size."""

    def __init__(self, table: Table, reading: Reading) -> None:
        self._table = table
        self._reading = reading
        self._seen: tuple[set[Any], set[Any]] = (set(), set())

    def watch(self, ends: list[Labels]) -> None:
        if "overlap" in self._reading.noticed:
            return
        for labels, own, other in zip(ends, self._seen, self._seen[::-1]):
            sample = labels[:: 1 + len(labels) // _WATCHED_ROWS].tolist()
            if len(own) < _WATCHED_IDS and len(str(sample[0])) < 100:
                own.update(sample)
            if shared := other.intersection(sample):
                names = [self._table.names[end] for end in self._table.ends or ()]
                self._reading.notice_once(
                    "overlap",
                    f"{self._table.name}: {min(shared)!r} is in both {names[0]!r} and {names[1]!r}, and is "
                    "read as one vertex; if these are different things, pass bipartite=True (--bipartite)",
                )
