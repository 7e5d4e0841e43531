"""What was guessed of a source, as the reading options that say the same.

One option holds for all the files or batches of a source, so it is given only if they agree.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from pastore.inputs.dialect.adjacency import AdjacencyDialect
from pastore.inputs.dialect.delimited import DelimitedDialect
from pastore.inputs.dialect.graphalytics import GraphalyticsDialect
from pastore.inputs.dialect.names import find_column
from pastore.inputs.dialect.record import Dialect
from pastore.inputs.recorder import Heading


def agreed(guesses: Iterable[dict[str, object]]) -> dict[str, object]:
    """The options that all of them have, with one value."""
    first, *others = list(guesses) or [{}]
    return {name: value for name, value in first.items() if all(each.get(name) == value for each in others)}


def of_files(dialects: Sequence[Dialect], headings: Sequence[Heading]) -> dict[str, object]:
    found = agreed(map(_of_dialect, dialects))
    delimited = [each for each in map(_delimited, dialects) if each]
    if delimited and _has_unwritten_header(delimited[0]):
        # The file's name says what its columns are, which it would not beside these options.
        found.pop("format", None)
        return found
    is_delimited = len(delimited) == len(dialects) and "delimiter" in found
    return found | of_columns(headings, by_position=is_delimited)


def _delimited(dialect: Dialect) -> DelimitedDialect | None:
    if isinstance(dialect, GraphalyticsDialect):
        return dialect.edges
    return dialect if isinstance(dialect, DelimitedDialect) else None


def _has_unwritten_header(dialect: DelimitedDialect) -> bool:
    return dialect.layout.header is not None and dialect.layout.header.line == 0


def _of_dialect(dialect: Dialect) -> dict[str, object]:
    found: dict[str, object] = {"format": dialect.format}
    if isinstance(dialect, AdjacencyDialect):
        found["delimiter"] = _spelled(dialect.syntax.delimiter)
    delimited = _delimited(dialect)
    if delimited is None or delimited.source_kind == "exported":
        return found
    found["delimiter"] = _spelled(delimited.layout.syntax.delimiter)
    header = delimited.layout.header
    # `header` cannot say that the names are in a comment, or in an earlier file.
    if header is None or (header.line > 0 and header.binding):
        found["header"] = header is not None
    return found


def _spelled(delimiter: str) -> str:
    return {"\t": "tab", " ": "space"}.get(delimiter, delimiter)


def of_columns(headings: Sequence[Heading], by_position: bool = False) -> dict[str, object]:
    """`by_position` says that `columns` changes nothing else about tables that have no names."""
    return agreed(_of_heading(heading, by_position) for heading in headings)


def _of_heading(heading: Heading, by_position: bool) -> dict[str, object]:
    if not heading.has_named_ends:
        return {"columns": heading.ends} if by_position else {}
    names = tuple(heading.names[end] for end in heading.ends)
    are_found = tuple(find_column(heading.names, name) for name in names) == heading.ends
    return {"columns": names if are_found and all(map(_suits_a_flag, names)) else heading.ends}


def _suits_a_flag(name: str) -> bool:
    """The command line splits `--columns` at its comma, and takes digits for a position."""
    return bool(name) and name == name.strip() and "," not in name and not name.isdecimal()
