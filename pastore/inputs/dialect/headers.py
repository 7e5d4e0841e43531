"""Tell whether an edge list has a header, and on which line. Whatever is only likely gets a notice."""

from __future__ import annotations

import re

from pastore._notices import shown
from pastore.errors import InputError
from pastore.inputs.dialect.delimiters import TITLE_ROWS, SampleRow
from pastore.inputs.dialect.names import (
    find_column,
    is_attribute,
    named_ends,
)
from pastore.inputs.notices import Notice, Noting
from pastore.inputs.request import COLUMNS_OPTION, ReadRequest
from pastore.inputs.text.layout import Header, is_number
from pastore.inputs.text.lines import Text

_AS_EDGE = "header=False (--no-header)"
_AS_HEADER = "header=True (--header)"
_NO_VALUE = re.compile(r"|na|n/a|nan|null|none|[-+]?inf(inity)?|-|\?", re.IGNORECASE)
_COLUMN_WORD = (
    "id|name|title|label|node|vertex|user|item|movie|product|person|actor|author|paper|page|parent|child"
    "|head|tail|subject|object|protein|gene|source|src|from|target|dst|to|column|col|weight"
)
_COLUMN_NAME = re.compile(rf"(?:(?:{_COLUMN_WORD})[ _.-]?)+([012ab])?", re.IGNORECASE)


def find(
    rows: list[SampleRow], text: Text, request: ReadRequest, earlier: Header | None
) -> Noting[SampleRow | None]:
    """The header among the first `rows` of a file. Rows above it are a title.

    `earlier` is the latest header among the source's earlier files.
    """
    declared = request.options.header
    names = request.end_names()
    if declared is False and names:
        raise InputError(f"{text.name}: without a header, {COLUMNS_OPTION} must be positions")
    if declared is False or not rows:
        return None
    if earlier and sorted(rows[0].fields) == sorted(earlier.written):
        return rows[0]

    index = next((i for i, row in enumerate(rows[:TITLE_ROWS]) if _names_ends(row, names)), None)
    if index and not (declared or names):
        index = _below_title(rows, index, text)
    if index is not None:
        return rows[index]

    index = next((i for i, row in enumerate(rows[:TITLE_ROWS]) if _filled(row) > 1), 0)
    first = rows[index]
    rest = rows[index + 1 :]
    is_forced = (declared and not (earlier and earlier.alone)) or (names and not earlier)
    if is_forced or (yield from _is_from_pandas(first, rest, text, request)):
        return first
    if (yield from _is_likely_header(first, rest, text, request, is_first=earlier is None)):
        return first
    return None


def is_commented_header(comment: SampleRow, rows: list[SampleRow], request: ReadRequest) -> bool:
    """Whether the comment above the rows is a list of column names, such as `# weight source target`."""
    if request.options.header is not None or not rows or len(comment.fields) != len(rows[0].fields):
        return False
    names = request.end_names()
    if _names_ends(rows[0], names) or not _names_ends(comment, names):
        return False
    if names or sorted(named_ends(comment.fields) or ()) == [0, 1]:
        return True
    return sum(not is_attribute(word) for word in comment.fields) == 2


def _taken_for_header(first: SampleRow, text: Text) -> Notice:
    return Notice(
        "header",
        f"{text.place(first.line)}: {shown(first.fields)} is read as a header; "
        f"if it is an edge, pass {_AS_EDGE}",
    )


def _is_from_pandas(
    first: SampleRow, rest: list[SampleRow], text: Text, request: ReadRequest
) -> Noting[bool]:
    """pandas and R leave the name of their row numbers empty, and pandas numbers unnamed columns."""
    counts_rows = request.options.columns is None or (bool(rest) and rest[0].fields[0] in ("0", "1"))
    if len(first.fields) > 2 and not first.fields[0] and all(first.fields[1:3]) and counts_rows:
        return True
    if len(first.fields) < 2 or first.fields != list(map(str, range(len(first.fields)))) or not rest:
        return False
    if any(not any(is_number(row.field(end)) for row in rest) for end in (0, 1)):
        yield _taken_for_header(first, text)
        return True
    if request.options.columns is None and not any({"0", "1"}.intersection(row.fields[:2]) for row in rest):
        yield _taken_for_edge(first, first.fields[:2], text)
    return False


def _taken_for_edge(first: SampleRow, labels: list[str], text: Text) -> Notice:
    return Notice(
        "header",
        f"{text.place(first.line)}: {shown(labels)} is read as an edge; if it is a header, pass {_AS_HEADER}",
    )


def _filled(row: SampleRow) -> int:
    return sum(map(bool, row.fields))


def _names_ends(row: SampleRow, names: list[str]) -> bool:
    if names:
        return all(find_column(row.fields, name) is not None for name in names)
    return bool(named_ends(row.fields))


def _below_title(rows: list[SampleRow], index: int, text: Text) -> int:
    """`rows[index]` names the ends. Accept it if the rows above cannot be edges like those below."""
    header = rows[index]
    above = rows[:index]
    below = rows[index + 1 :]
    ends = named_ends(header.fields) or (0, 1)

    def labels(row: SampleRow) -> list[str]:
        return [row.field(end) for end in ends]

    def is_numeric(row: SampleRow) -> bool:
        return all(map(is_number, labels(row)))

    if not any(map(is_numeric, above)):
        set_apart = header.line > above[-1].line + 1
        misshapen = all(not all(labels(row)) or _filled(row) != _filled(header) for row in above)
        if set_apart or misshapen or (below and all(map(is_numeric, below))):
            return index
    raise InputError(
        f"{text.place(header.line)}: {shown(header.fields)} looks like a header, but the lines above it "
        f"look like edges; pass {_AS_HEADER} to skip them, or {_AS_EDGE} to read every line as an edge"
    )


def _is_likely_header(
    first: SampleRow, rest: list[SampleRow], text: Text, request: ReadRequest, is_first: bool
) -> Noting[bool]:
    """`is_first` says that no earlier file had a header."""
    ends = request.end_positions()
    if max(ends) >= len(first.fields):
        return False
    first, *rest = _without_nulls([first, *rest], ends, request)
    labels = [first.fields[end] for end in ends]
    others = [row for row in rest if row.fields != first.fields]
    if all(map(_COLUMN_NAME.fullmatch, labels)) or all(
        _is_word_over_numbers(first, others, end) for end in ends
    ):
        rest = others  # `cat` repeats a header.
    later = {row.fields[end] for row in rest for end in ends if end < len(row.fields)}
    if any(map(is_number, labels)) or later.intersection(labels):
        return False

    over_numbers = [_is_word_over_numbers(first, rest, position) for position in range(len(first.fields))]
    conventional = all(_is_column_name(label, later) for label in labels)
    if conventional and all(over_numbers[end] for end in ends):
        return True
    if (conventional and rest) or any(over_numbers):
        yield _taken_for_header(first, text)
        return True
    if all(labels) and (rest or conventional) and is_first:
        yield _taken_for_edge(first, labels, text)
    return False


def _without_nulls(rows: list[SampleRow], ends: tuple[int, ...], request: ReadRequest) -> list[SampleRow]:
    """The rows, with an empty field for each value that the caller has said is null."""
    nulls = request.options.nulls or ()
    words = [nulls] if isinstance(nulls, str) else nulls

    def emptied(fields: list[str]) -> list[str]:
        return ["" if field in words and at not in ends else field for at, field in enumerate(fields)]

    return [row._replace(fields=emptied(row.fields)) for row in rows]


def _is_word_over_numbers(first: SampleRow, rest: list[SampleRow], position: int) -> bool:
    word = first.field(position)
    if is_number(word) or _NO_VALUE.fullmatch(word):
        return False
    values = [row.field(position) for row in rest if row.field(position)]
    return 10 * sum(is_number(value) for value in values) >= 9 * len(values) > 0


def _is_column_name(label: str, later: set[str]) -> bool:
    """`node1` is a column's name, unless `node7` is a vertex."""
    match = _COLUMN_NAME.fullmatch(label)
    if match is None or match[1] is None:
        return match is not None
    return not any(other.startswith(label[:-1]) for other in later)
