"""JSON Lines: an object or an array on each line."""

from __future__ import annotations

import itertools
from collections.abc import Generator, Iterator, Mapping, Sequence

from pastore._notices import shown
from pastore.columns.places import Where
from pastore.columns.rounding import first_rounded_in
from pastore.inputs.dialect.json_lines import JsonDialect
from pastore.inputs.dialect.names import unnamed
from pastore.inputs.files.streams import InputFile
from pastore.inputs.late_columns import LateColumns
from pastore.inputs.notices import Notice, Skipped
from pastore.inputs.objects.records import column_of
from pastore.inputs.request import ReadRequest
from pastore.inputs.tables import Finding, Rows, Table, Wanted
from pastore.inputs.text.json_records import JsonRecord, parse_records
from pastore.inputs.text.lines import Text

_BLOCK_BYTES = 1 << 18


def read(file: InputFile, dialect: JsonDialect, request: ReadRequest) -> Table:
    text = file.text_from(dialect.first_line)

    def rows(wanted: Wanted) -> Iterator[Finding]:
        keys = [dialect.names[position] if dialect.has_keys else position for position in wanted.all]
        late = LateColumns(wanted)
        is_bare_pair = len(dialect.names) == 2 == len(wanted.labels) and request.options.columns is None
        while block := bytes(text.peek(_BLOCK_BYTES)):
            records, where = parse_records(text, block, dict if dialect.has_keys else list)
            if wanted.others:
                yield from _doubt_digits(block, text)
            text.advance(len(block), len(block.splitlines()))
            taken = {}
            if late.are_sought:
                taken = yield from _late_members(records, where, dialect, late)
            elif is_bare_pair and max(map(len, records), default=0) > 2:
                first = next(at for at, record in enumerate(records) if len(record) > 2)
                yield from request.unstored_columns(where(first), keys[:2])
            yield Rows([column_of(records, key) for key in keys], where, taken)

    return Table(text.name, dialect.names, rows, dialect.ends, quotes_values=True)


def _doubt_digits(block: bytes, text: Text) -> Iterator[Notice]:
    """JSON's numbers with a point become floats as they are parsed. The block is at the cursor."""
    if number := first_rounded_in(block):
        place = text.place(text.line + block.count(b"\n", 0, block.index(number.encode())))
        cause = "has more digits than a float keeps, and is rounded; in quotes it would be kept as a string"
        yield Notice("rounded", f"{place}: {shown(number)} {cause}")


def _late_keys(records: Sequence[JsonRecord], dialect: JsonDialect) -> Mapping[object, str]:
    """The keys or positions that the first lines lack, each with its heading."""
    if dialect.has_keys:
        known = set(dialect.names)
        found = dict.fromkeys(itertools.chain.from_iterable(records))
        return {key: str(key) for key in found if key not in known}
    headings = unnamed(max(map(len, records), default=0), dialect.ends or ())
    return {at: headings[at] for at in range(len(dialect.names), len(headings))}


def _late_members(
    records: Sequence[JsonRecord], where: Where, dialect: JsonDialect, late: LateColumns
) -> Generator[Skipped, None, dict[str, list[object]]]:
    """The late properties of these lines. A member that is itself an object or an array makes none."""
    taken: dict[str, list[object]] = {}
    left_out = set()
    for key, heading in _late_keys(records, dialect).items():
        names = late.properties_of(heading, key if isinstance(key, int) else None)
        if not names:
            if late.are_missed:
                left_out.add(key)
            continue
        column = column_of(records, key)
        if {dict, list}.isdisjoint(map(type, column)):
            taken |= dict.fromkeys(names, column)
        else:
            left_out.add(key)
    if left_out and (lost := [at for at, record in enumerate(records) if _has_any(record, left_out)]):
        yield late.left_out(len(lost), where(lost[0]))
    return taken


def _has_any(record: JsonRecord, keys: set[object]) -> bool:
    members = record.items() if isinstance(record, dict) else enumerate(record)
    return any(key in keys and value is not None for key, value in members)
