"""Tell tabs that hold an empty column from tabs that only line up or indent the fields."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from pastore.inputs.text.layout import is_number


def gaps_in(fields: Sequence[str]) -> set[int]:
    """The positions of the empty fields that a filled one follows. Splitting at blanks would lose them."""
    last = max((at for at, field in enumerate(fields) if field), default=0)
    return {at for at in range(last) if not fields[at]}


def _lack_no_field(rows: Sequence[Sequence[str]]) -> bool:
    """Fields that are lined up need more tabs in some rows than in others, but each row has them all."""
    return len({sum(map(bool, row)) for row in rows}) == 1 and all(row[0] and row[-1] for row in rows)


def only_line_up(rows: Sequence[Sequence[str]]) -> bool:
    """Whether rows that were split at tabs are ragged only because even the first is padded with them."""
    is_ragged = len(set(map(len, rows))) > 1
    has_spaces = any(" " in field for row in rows for field in row)
    return is_ragged and not has_spaces and bool(gaps_in(rows[0])) and _lack_no_field(rows)


def hold_columns(rows: Sequence[Sequence[str]], ends: Iterable[int]) -> bool:
    """Whether rows that were split at tabs are a table with empty fields.

    `ends` are the positions that the caller has given, if any.
    """
    rows = [row for row in rows if sum(map(bool, row)) > 1]
    gaps = set().union(*map(gaps_in, rows))
    if not gaps:
        return False
    width = len(rows[0])
    is_headed = not any(map(is_number, rows[0])) and all(len(row) <= width for row in rows)
    if not is_headed and any(len(row) != width for row in rows):
        return False
    if not _lack_no_field(rows) and any(row[at] for row in rows for at in gaps if at < len(row)):
        return True
    positions = set(ends)
    return bool(positions) and max(positions) < width and gaps.isdisjoint(positions)
