"""The lines of JSON Lines, as Python's objects.

Arrow's reader would take a label such as "2020-01-01" for a time, and round long integers.
"""

from __future__ import annotations

import contextlib
import json
from typing import TypeAlias

from pastore._notices import shown
from pastore.columns.places import Where
from pastore.errors import InputError
from pastore.inputs.text.lines import Text

JsonRecord: TypeAlias = dict[str, object] | list[object]


def parse_records(text: Text, block: bytes, kind: type | None) -> tuple[list[JsonRecord], Where]:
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
    # Some line is wrong, and only parsing each by itself tells which.
    records = []
    for index, line in enumerate(lines):
        try:
            record = json.loads(line)
        except (ValueError, RecursionError) as error:
            cause = getattr(error, "msg", error)
            raise InputError(f"{where(index)}: {shown(line)} is not a line of JSON ({cause})") from None
        kind = kind or type(record)
        if type(record) not in (dict, list) or type(record) is not kind:
            raise InputError(f"{where(index)}: JSON Lines must be all objects or all arrays")
        records.append(record)
    return records, where
