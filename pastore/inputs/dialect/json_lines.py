"""Sniffing JSON Lines: whether the lines are objects or arrays, and what columns they have."""

from __future__ import annotations

from dataclasses import dataclass

from pastore._notices import shown
from pastore.errors import InputError
from pastore.inputs.dialect.names import unnamed
from pastore.inputs.dialect.record import Dialect
from pastore.inputs.notices import option_name
from pastore.inputs.request import COLUMNS_OPTION, ReadRequest
from pastore.inputs.text.json_records import parse_records
from pastore.inputs.text.lines import SAMPLE_BYTES, Text


@dataclass(frozen=True, kw_only=True)
class JsonDialect(Dialect):
    has_keys: bool
    """Whether the lines are objects, whose keys are `names`. Otherwise they are arrays."""
    names: tuple[str, ...]
    ends: tuple[int, ...] | None = None
    """None leaves the ends to the names."""


def sniff_json_lines(text: Text, request: ReadRequest) -> JsonDialect:
    text.skip_blank_lines()
    sample, _ = parse_records(text, bytes(text.peek(SAMPLE_BYTES)), None)
    if objects := [record for record in sample if isinstance(record, dict)]:
        keys = tuple(dict.fromkeys(key for record in objects for key in record))
        return JsonDialect(format="jsonl", first_line=text.line, has_keys=True, names=keys)
    ends = request.end_positions()
    names = tuple(unnamed(max(map(len, sample), default=0), ends))
    if request.options.columns is None and len(names) > 2 and not request.wants_values:
        raise InputError(f"{text.place()}: {shown(sample[0])} is not a pair; choose {COLUMNS_OPTION}")
    return JsonDialect(format="jsonl", first_line=text.line, has_keys=False, names=names, ends=ends)


def refuse_header(text: Text) -> None:
    """Arrays have no header. If the first could be one, ignoring `header` would make it an edge."""
    sample, _ = parse_records(text, bytes(text.peek(SAMPLE_BYTES)), list)
    if sample and all(isinstance(member, str) for member in sample[0]):
        raise InputError(
            f"{text.place()}: JSON Lines has no {option_name('header')}; "
            f"pass over {shown(sample[0])} with {option_name('skip_rows')}"
        )
