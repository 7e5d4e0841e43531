"""Rows that are Python objects: pairs, longer tuples, named tuples and dicts."""

from __future__ import annotations

import contextlib
import functools
import itertools
import operator
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import TypeVar

from pastore._notices import shown
from pastore.errors import InputError
from pastore.inputs.batching import OBJECT_ROWS
from pastore.inputs.dialect.names import (
    named_ends,
    unnamed,
)
from pastore.inputs.request import COLUMNS_OPTION, ReadRequest
from pastore.inputs.tables import Finding, Foreign, Rows, Table, Wanted

Item = TypeVar("Item")

_NAME = "the edges"


def pieces(values: Iterable[Item]) -> Iterator[list[Item]]:
    remaining = iter(values)
    return iter(lambda: list(itertools.islice(remaining, OBJECT_ROWS)), [])


def column_of(records: Sequence[Foreign], key: Foreign) -> list[Foreign]:
    """Each record's member at a key or a position, or None where it has none."""
    with contextlib.suppress(LookupError):
        return list(map(operator.itemgetter(key), records))
    return [
        record.get(key) if isinstance(record, Mapping) else [*record[key:], None][0] for record in records
    ]


def _ends_and_values(keys: list[object], record: Mapping[object, object]) -> tuple[object, ...]:
    return record[keys[0]], record[keys[1]], *map(record.get, keys[2:])


def from_records(first: Foreign, rest: Iterable[Foreign], earlier: int, request: ReadRequest) -> Table:
    """The first record says what the columns are. `earlier` edges came before it."""
    name = _NAME
    if type(first) in (tuple, list) and request.wants_values:
        # Any row may be the first to have attributes. Each is copied, as a generator may refill one.
        first = _copied(first)
        rest = list(map(_copied, rest))
        if any(map(ends_in_dict, (first, *rest))):
            return _with_attributes([first, *rest], earlier, request)
    elif ends_in_dict(first) and request.options.columns is None:
        return _with_attributes([_copied(first), *map(_copied, rest)], earlier, request)
    keys = list(first) if isinstance(first, Mapping) and 0 not in first else []
    if keys and request.wants_values:
        # The first dict may lack a property. Each is copied, as a generator may refill one.
        first = dict(first)
        rest = [dict(record) if isinstance(record, Mapping) else record for record in rest]
        keys = list(dict.fromkeys(key for each in (first, *rest) if type(each) is dict for key in each))
    names = list(map(str, keys or getattr(first, "_fields", [])))
    chosen = request.end_columns()
    has_telling_names = chosen is None and (len(names) > 2 or named_ends(names))
    by_name = keys or has_telling_names or (names and request.end_names())
    ends = None if by_name else request.end_positions()
    if ends:
        names = unnamed(max(len(first) if hasattr(first, "__len__") else 0, max(ends) + 1), ends)

    def read(wanted: Wanted) -> Iterator[Rows]:
        found = [keys[at] if keys else at for at in wanted.all]
        # Sequences have no names of their own, but a database's rows may answer to them.
        if chosen and ends:
            found[:2] = chosen
        take: Callable[[Foreign], tuple[object, ...]] = operator.itemgetter(*found)
        only_pairs = chosen is None and ends is not None
        width = len(names) if request.wants_values else 2
        if keys and wanted.others:
            take = functools.partial(_ends_and_values, found)
        rows = []
        # A generator may refill one list, so each record is taken apart as it comes.
        for record in itertools.chain([first], rest):
            try:
                if isinstance(record, str | bytes) or (only_pairs and len(record) != width):
                    raise TypeError
                rows.append(take(record))
            except (TypeError, LookupError):
                if only_pairs and width != 2:
                    cause = "is not as long as the first"
                else:
                    cause = (
                        "is not a pair; pass two arrays as a tuple (sources, targets), or choose two "
                        f"{COLUMNS_OPTION} of longer rows, or keep their values with edge_properties=True"
                    )
                raise InputError(f"{name}, edge {earlier + len(rows)}: {shown(record)} {cause}") from None
        yield Rows([column_of(rows, at) for at in range(len(found))])

    return Table(name, names, read, ends, has_named_ends=bool(ends and request.end_names()), unit="edge")


def ends_in_dict(record: Foreign) -> bool:
    """Whether it is an edge as NetworkX writes it: the two ends, perhaps more, and a dict of attributes."""
    return type(record) in (tuple, list) and len(record) > 2 and isinstance(record[-1], Mapping)


def _copied(record: Foreign) -> Foreign:
    if ends_in_dict(record):
        return (*record[:-1], dict(record[-1]))
    return list(record) if type(record) is list else record


def _with_attributes(records: list[Foreign], earlier: int, request: ReadRequest) -> Table:
    """Rows of which some end in a dict. Its keys name further columns."""
    rows = [record[:-1] if ends_in_dict(record) else record for record in records]
    attributes: list[Foreign] = [record[-1] if ends_in_dict(record) else {} for record in records]
    for at, row in enumerate(rows):
        if not isinstance(row, tuple | list) or len(row) != len(rows[0]) or len(row) < 2:
            cause = "does not have as many values before its dict as the first row"
            raise InputError(f"{_NAME}, edge {earlier + at}: {shown(records[at])} {cause}")
    keys = list(dict.fromkeys(itertools.chain.from_iterable(attributes)))
    width = len(rows[0])
    ends = None if request.end_names() else request.end_positions()
    names = unnamed(width, ends or (0, 1))
    if names[2:] == ["weight"] and _is_key(rows[0][2], keys, request):
        names[2] = "key"

    def read(wanted: Wanted) -> Iterator[Finding]:
        if keys or width > 2:
            yield from request.unstored_values(_NAME)
        yield Rows(
            [
                column_of(rows, at) if at < width else column_of(attributes, keys[at - width])
                for at in wanted.all
            ]
        )

    if ends and max(ends) >= width:
        raise InputError(f"{_NAME}: {COLUMNS_OPTION} asks for {max(ends)}, but a row has only {width} values")
    return Table(_NAME, [*names, *map(str, keys)], read, ends, unit="edge")


def _is_key(third: object, attributes: Sequence[object], request: ReadRequest) -> bool:
    """Whether a value between the ends and the dict is a multigraph's key, and not a weight."""
    if "weight" in attributes:
        return True
    selection = request.edge_properties
    asked = [*selection.optional, *(column for _, column in selection.columns)]
    return "key" in asked or not (isinstance(third, float) or "weight" in asked or 2 in asked)
