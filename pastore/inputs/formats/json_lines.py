"""JSON Lines: an object or an array on each line.

Arrow's reader would take a label such as "2020-01-01" for a time, and round long integers.
"""

from __future__ import annotations

import contextlib
import itertools
import json
from collections.abc import Iterator
from typing import Any

from pastore._notices import shown
from pastore.errors import InputError
from pastore.inputs import columns
from pastore.inputs.files.streams import InputFile
from pastore.inputs.objects.records import column_of
from pastore.inputs.reading import Reading
from pastore.inputs.tables import Rows, Table, Wanted
from pastore.inputs.text.lines import SAMPLE_BYTES, Text
from pastore.labels.coercion import Where

_BLOCK_BYTES = 1 << 18


def read(file: InputFile, reading: Reading) -> Table:
    text = file.text
    while (line := text.peek_line()) is not None and not line.strip():
        text.read_line()
    sample, _ = _records(text, bytes(text.peek(SAMPLE_BYTES)), None)
    kind = type(sample[0]) if sample else list

    def rows(wanted: Wanted) -> Iterator[Rows]:
        keys = [table.names[position] if kind is dict else position for position in wanted.all]
        while block := bytes(text.peek(_BLOCK_BYTES)):
            records, where = _records(text, block, kind)
            text.advance(len(block), len(block.splitlines()))
            if kind is dict and reading.options.edge_properties.everything and len(wanted.labels) == 2:
                for key in sorted(set(itertools.chain.from_iterable(records)) - set(table.names))[:1]:
                    reading.notice_once(
                        "late columns",
                        f"{where(0)} or later: {shown(key)} is not stored, as the first lines lack that key",
                    )
            yield Rows([column_of(records, key) for key in keys], where)

    if kind is dict:
        table = Table(text.name, list(dict.fromkeys(itertools.chain.from_iterable(sample))), rows)
    else:
        ends = columns.positions(reading)
        table = Table(text.name, columns.unnamed(max(map(len, sample), default=0), ends), rows, ends)
        if reading.options.columns is None and len(table.names) > 2 and not reading.wants_values:
            raise InputError(
                f"{text.place()}: {shown(sample[0])} is not a pair; choose {columns.COLUMNS_OPTION}"
            )
    return table


def _records(text: Text, block: bytes, kind: type | None) -> tuple[list[Any], Where]:
    """The values of the lines of `block`, which is at the cursor. All must be of one `kind`."""
    every_line = block.splitlines()
    first_line = text.line
    lines = list(filter(bytes.strip, every_line))

    def where(index: int) -> str:
        return text.place([at for at, line in enumerate(every_line, first_line) if line.strip()][index])

    with contextlib.suppress(ValueError, RecursionError):
        records = json.loads(b"[" + b",".join(lines) + b"]")
        kinds = set(map(type, records)) | ({kind} if kind else set())
        if len(records) == len(lines) and len(kinds) < 2 and kinds <= {dict, list}:
            return records, where
    records = []
    for line in lines:
        try:
            records.append(json.loads(line))
        except (ValueError, RecursionError) as error:
            cause = getattr(error, "msg", error)
            raise InputError(
                f"{where(len(records))}: {shown(line)} is not a line of JSON ({cause})"
            ) from None
        if type(records[-1]) not in (dict, list) or type(records[-1]) is not (kind or type(records[0])):
            raise InputError(f"{where(len(records) - 1)}: JSON Lines must be all objects or all arrays")
    return records, where
