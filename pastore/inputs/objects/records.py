"""Rows that are Python objects: pairs, longer tuples, named tuples and dicts."""

from __future__ import annotations

import contextlib
import functools
import itertools
import operator
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from pastore._notices import shown
from pastore.errors import InputError
from pastore.inputs import columns
from pastore.inputs.batching import OBJECT_ROWS
from pastore.inputs.reading import Reading
from pastore.inputs.tables import Rows, Table, Wanted


def pieces(values: Iterable[Any]) -> Iterator[list[Any]]:
    remaining = iter(values)
    return iter(lambda: list(itertools.islice(remaining, OBJECT_ROWS)), [])


def column_of(records: list[Any], key: Any) -> list[Any]:
    """Each record's member at a key or a position, or None where it has none."""
    with contextlib.suppress(LookupError):
        return list(map(operator.itemgetter(key), records))
    return [
        record.get(key) if isinstance(record, Mapping) else [*record[key:], None][0] for record in records
    ]


def _ends_and_values(keys: list[Any], record: Any) -> tuple[Any, ...]:
    return record[keys[0]], record[keys[1]], *map(record.get, keys[2:])


def from_records(first: Any, rest: Iterable[Any], seen: int, reading: Reading) -> Table:
    """The first record says what the columns are. `seen` edges came before it."""
    name = "the edges"
    keys = list(first) if isinstance(first, Mapping) and 0 not in first else []
    if keys and reading.wants_values:
        # The first dict may lack a property. Each is copied, as a generator may refill one.
        first = dict(first)
        rest = [dict(record) if isinstance(record, Mapping) else record for record in rest]
        keys = list(dict.fromkeys(key for each in (first, *rest) if type(each) is dict for key in each))
    names = list(map(str, keys or getattr(first, "_fields", [])))
    chosen = columns.requested(reading.options.columns)
    has_telling_names = chosen is None and (len(names) > 2 or columns.named_ends(names))
    by_name = keys or has_telling_names or (names and columns.requested_names(reading))
    ends = None if by_name else columns.positions(reading)
    if ends:
        names = columns.unnamed(max(len(first) if hasattr(first, "__len__") else 0, max(ends) + 1), ends)

    def read(wanted: Wanted) -> Iterator[Rows]:
        found = [keys[at] if keys else at for at in wanted.all]
        # Sequences have no names of their own, but a database's rows may answer to them.
        found[:2] = chosen if chosen and ends else found[:2]
        take: Any = operator.itemgetter(*found)
        only_pairs = chosen is None and ends is not None
        width = len(names) if reading.wants_values else 2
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
                raise InputError(
                    f"{name}, edge {seen + len(rows)}: {shown(record)} is not a pair; pass two arrays as a "
                    f"tuple (sources, targets), or choose two {columns.COLUMNS_OPTION} of longer rows, or "
                    "keep their values with edge_properties=True"
                    if width == 2 or not only_pairs
                    else f"{name}, edge {seen + len(rows)}: {shown(record)} is not as long as the first"
                ) from None
        yield Rows([column_of(rows, at) for at in range(len(found))])

    return Table(name, names, read, ends, unit="edge")
