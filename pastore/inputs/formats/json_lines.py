"""JSON Lines: an object or an array on each line."""

from __future__ import annotations

import itertools
from collections.abc import Iterator

from pastore._notices import shown
from pastore.inputs.dialect.json_lines import JsonDialect
from pastore.inputs.files.streams import InputFile
from pastore.inputs.notices import Notice
from pastore.inputs.objects.records import column_of
from pastore.inputs.request import ReadRequest
from pastore.inputs.tables import Finding, Rows, Table, Wanted
from pastore.inputs.text.json_records import parse_records

_BLOCK_BYTES = 1 << 18


def read(file: InputFile, dialect: JsonDialect, request: ReadRequest) -> Table:
    text = file.text_from(dialect.first_line)

    def rows(wanted: Wanted) -> Iterator[Finding]:
        keys = [dialect.names[position] if dialect.has_keys else position for position in wanted.all]
        wants_every_key = dialect.has_keys and request.edge_properties.everything and len(wanted.labels) == 2
        while block := bytes(text.peek(_BLOCK_BYTES)):
            records, where = parse_records(text, block, dict if dialect.has_keys else list)
            text.advance(len(block), len(block.splitlines()))
            if wants_every_key and (late := set(itertools.chain.from_iterable(records)) - set(dialect.names)):
                key = min(map(str, late))
                yield Notice(
                    "late columns",
                    f"{where(0)} or later: {shown(key)} is not stored, as the first lines lack that key",
                )
            yield Rows([column_of(records, key) for key in keys], where)

    return Table(text.name, dialect.names, rows, dialect.ends)
