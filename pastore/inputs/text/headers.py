"""Tell whether an edge list has a header, and on which line. Whatever is only likely gets a notice."""

from __future__ import annotations

import re

from pastore._notices import shown
from pastore.errors import InputError
from pastore.inputs import columns
from pastore.inputs.reading import Reading
from pastore.inputs.text.delimiters import TITLE_ROWS, Row
from pastore.inputs.text.lines import Text

_AS_EDGE = "header=False (--no-header)"
_AS_HEADER = "header=True (--header)"
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|\.\d+)(e[-+]?\d+)?", re.IGNORECASE)
_NO_VALUE = re.compile(r"|na|n/a|nan|null|none|[-+]?inf(inity)?|-|\?", re.IGNORECASE)
_COLUMN_WORD = (
    "id|name|title|label|node|vertex|user|item|movie|product|person|actor|author|paper|page|parent|child"
    "|head|tail|subject|object|protein|gene|source|src|from|target|dst|to|column|col|weight"
)
_COLUMN_NAME = re.compile(rf"(?:(?:{_COLUMN_WORD})[ _.-]?)+([012ab])?", re.IGNORECASE)


def find(rows: list[Row], text: Text, reading: Reading) -> Row | None:
    """The header among the first `rows` of a file. Rows above it are a title."""
    declared = reading.options.header
    names = columns.requested_names(reading)
    if declared is False and names:
        raise InputError(f"{text.name}: without a header, {columns.COLUMNS_OPTION} must be positions")
    if declared is False or not rows:
        return None
    earlier = reading.header
    if earlier and sorted(rows[0].fields) == sorted(earlier.written):
        return rows[0]

    index = next((i for i, row in enumerate(rows[:TITLE_ROWS]) if _names_ends(row, names)), None)
    if index and not (declared or names):
        index = _below_title(rows, index, text)
    if index is None:
        index = next((i for i, row in enumerate(rows[:TITLE_ROWS]) if _filled(row) > 1), 0)
        first = rows[index]
        rest = rows[index + 1 :]
        forced = (declared and not (earlier and earlier.alone)) or (names and not earlier)
        if not (
            forced or any(rule(first, rest, text, reading) for rule in (_is_from_pandas, _is_likely_header))
        ):
            return None
    return rows[index]


def is_commented_header(comment: Row, rows: list[Row], reading: Reading) -> bool:
    """Whether the comment above the rows is a list of column names, such as `# weight source target`."""
    if reading.options.header is not None or not rows or len(comment.fields) != len(rows[0].fields):
        return False
    names = columns.requested_names(reading)
    if _names_ends(rows[0], names) or not _names_ends(comment, names):
        return False
    if names or sorted(columns.named_ends(comment.fields) or ()) == [0, 1]:
        return True
    return sum(not columns.is_attribute(word) for word in comment.fields) == 2


def is_number(word: str) -> bool:
    return bool(_NUMBER.fullmatch(word))


def _notice_header(first: Row, text: Text, reading: Reading) -> None:
    reading.notice_once(
        "header",
        f"{text.place(first.line)}: {shown(first.fields)} is read as a header; "
        f"if it is an edge, pass {_AS_EDGE}",
    )


def _is_from_pandas(first: Row, rest: list[Row], text: Text, reading: Reading) -> bool:
    """pandas and R leave the name of their row numbers empty, and pandas numbers unnamed columns."""
    counts_rows = reading.options.columns is None or [row.fields[0] for row in rest[:1]] in (["0"], ["1"])
    if len(first.fields) > 2 and not first.fields[0] and all(first.fields[1:3]) and counts_rows:
        return True
    if len(first.fields) < 2 or first.fields != list(map(str, range(len(first.fields)))) or not rest:
        return False
    if any(not any(is_number(word) for row in rest for word in row.fields[end : end + 1]) for end in (0, 1)):
        _notice_header(first, text, reading)
        return True
    if reading.options.columns is None and not any({"0", "1"}.intersection(row.fields[:2]) for row in rest):
        _notice_edge(first, first.fields[:2], text, reading)
    return False


def _notice_edge(first: Row, labels: list[str], text: Text, reading: Reading) -> None:
    reading.notice_once(
        "header",
        f"{text.place(first.line)}: {shown(labels)} is read as an edge; if it is a header, pass {_AS_HEADER}",
    )


def _filled(row: Row) -> int:
    return sum(map(bool, row.fields))


def _names_ends(row: Row, names: list[str]) -> bool:
    if names:
        return all(columns.find(row.fields, name) is not None for name in names)
    return bool(columns.named_ends(row.fields))


def _below_title(rows: list[Row], index: int, text: Text) -> int:
    """`rows[index]` names the ends. Accept it if the rows above cannot be edges like those below."""
    header = rows[index]
    above = rows[:index]
    below = rows[index + 1 :]
    ends = columns.named_ends(header.fields) or (0, 1)

    def labels(row: Row) -> list[str]:
        return [row.fields[end] if end < len(row.fields) else "" for end in ends]

    def is_numeric(row: Row) -> bool:
        return all(map(_NUMBER.fullmatch, labels(row)))

    if not any(map(is_numeric, above)):
        set_apart = header.line > above[-1].line + 1
        misshapen = all(not all(labels(row)) or _filled(row) != _filled(header) for row in above)
        if set_apart or misshapen or (below and all(map(is_numeric, below))):
            return index
    raise InputError(
        f"{text.place(header.line)}: {shown(header.fields)} looks like a header, but the lines above it "
        f"look like edges; pass {_AS_HEADER} to skip them, or {_AS_EDGE} to read every line as an edge"
    )


def _is_likely_header(first: Row, rest: list[Row], text: Text, reading: Reading) -> bool:
    ends = columns.positions(reading)
    if max(ends) >= len(first.fields):
        return False
    labels = [first.fields[end] for end in ends]
    others = [row for row in rest if row.fields != first.fields]
    if all(map(_COLUMN_NAME.fullmatch, labels)) or all(
        _is_word_over_numbers(first, others, end) for end in ends
    ):
        rest = others  # `cat` repeats a header.
    later = {row.fields[end] for row in rest for end in ends if end < len(row.fields)}
    if any(map(_NUMBER.fullmatch, labels)) or later.intersection(labels):
        return False

    over_numbers = [_is_word_over_numbers(first, rest, position) for position in range(len(first.fields))]
    conventional = all(_is_column_name(label, later) for label in labels)
    if conventional and all(over_numbers[end] for end in ends):
        return True
    if (conventional and rest) or any(over_numbers):
        _notice_header(first, text, reading)
        return True
    if all(labels) and (rest or conventional) and not reading.header:
        _notice_edge(first, labels, text, reading)
    return False


def _is_word_over_numbers(first: Row, rest: list[Row], position: int) -> bool:
    word = first.fields[position] if position < len(first.fields) else ""
    if _NUMBER.fullmatch(word) or _NO_VALUE.fullmatch(word):
        return False
    values = [row.fields[position] for row in rest if position < len(row.fields) and row.fields[position]]
    return 10 * sum(bool(_NUMBER.fullmatch(value)) for value in values) >= 9 * len(values) > 0


def _is_column_name(label: str, later: set[str]) -> bool:
    """`node1` is a column's name, unless `node7` is a vertex."""
    match = _COLUMN_NAME.fullmatch(label)
    if match is None or match[1] is None:
        return match is not None
    return not any(other.startswith(label[:-1]) for other in later)
