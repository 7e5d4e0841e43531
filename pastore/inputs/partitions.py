"""The columns that a partitioned table keeps in the names of its folders, as in `day=1`."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Iterator

import numpy as np

from pastore.columns.arrays import take
from pastore.columns.places import counting
from pastore.inputs.batching import slices
from pastore.inputs.files.finding import FoundFile, Keys
from pastore.inputs.tables import Finding, Foreign, Rows, Table, Wanted
from pastore.labels.coercion import to_labels


def with_typed_keys(files: list[FoundFile]) -> list[FoundFile]:
    """A key is an integer only if it is one in every folder, so `month=10` beside `month=09` is text."""
    given = {(name, value) for file in files for name, value in file.keys.items() if value is not None}
    texts = {name for name, value in given if not re.fullmatch("0|-?[1-9][0-9]*", str(value))}

    def typed(keys: Keys) -> Keys:
        return {name: value if value is None or name in texts else int(value) for name, value in keys.items()}

    # The files of one folder have the same columns, even if some lie outside the partitions.
    absent: dict[str | None, Keys] = {}
    for file in files:
        absent.setdefault(file.folder, {}).update(dict.fromkeys(file.keys) if file.folder else {})
    return [file._replace(keys=absent[file.folder] | typed(file.keys)) for file in files]


def with_keys(table: Table, keys: Keys) -> Table:
    """The table, with a further column for each key that its file lacks."""
    keys = {name: value for name, value in keys.items() if name not in table.names}
    if not keys or (table.ends is not None and not table.names):
        return table
    width = len(table.names)
    values = list(keys.values())

    def repeated(value: str | int | None, count: int) -> Foreign:
        if value is None:
            return [None] * count
        return take(to_labels([value], counting(table.name, "row", 0)), np.zeros(count, np.int64))

    def read(wanted: Wanted) -> Iterator[Finding]:
        # If both ends are keys, some column must still be read to count the rows.
        labels = table.ends or tuple(at for at in wanted.labels if at < width) or (0,)
        others = tuple(at for at in wanted.others if at < width)
        stored = dataclasses.replace(wanted, labels=labels, others=others)
        for found in table.read(stored):
            if not isinstance(found, Rows):
                yield found
                continue
            for piece in [found.columns] if found.where else slices(found.columns):
                columns = dict(zip(stored.all, piece))
                for at in set(wanted.all) - set(stored.all):
                    columns[at] = repeated(values[at - width], len(piece[0]))
                yield found._replace(columns=[columns[at] for at in wanted.all])

    return dataclasses.replace(table, names=[*table.names, *keys], read=read)
