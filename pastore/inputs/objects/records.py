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
from pastore.inputs.tables import Foreign, Rows, Table, Wanted

Item = TypeVar("Item")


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
    name = "the edges"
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

    return Table(name, names, read, ends, unit="edge")
