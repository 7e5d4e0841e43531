"""Refusing text that splits like an edge list, but looks like something else."""

from __future__ import annotations

import re
from collections.abc import Iterator

from pastore._notices import shown
from pastore.errors import InputError
from pastore.inputs.dialect.delimiters import SAMPLE_ROWS, SampleRow
from pastore.inputs.dialect.names import (
    named_ends,
)
from pastore.inputs.notices import Notice, option_name
from pastore.inputs.request import COLUMNS_OPTION, ReadRequest
from pastore.inputs.text.layout import Header, is_number
from pastore.inputs.text.lines import Text

_ARROWS = {"->", "-->", "--", "=>", "<->", "→"}


def check_plausible(
    sample: list[SampleRow], header: Header | None, text: Text, request: ReadRequest
) -> Iterator[Notice]:
    """Refuse rows whose first two columns are hardly the ends of edges, unless the caller chose them."""
    rows = [row.fields for row in sample]
    names = list(header.names) if header else []
    if request.options.quote is None and rows and all(re.fullmatch("'.*'", row[0]) for row in rows):
        yield Notice(
            "quotes",
            f"{text.name}: single quotes are kept in labels; if they are not part, "
            f"set {option_name('quote')}",
        )
    if request.options.columns is not None or named_ends(names) or not rows or min(map(len, rows)) < 3:
        return
    place = text.place(sample[0].line)
    if _is_matrix(rows, names):
        raise InputError(
            f"{place}: this looks like an adjacency matrix, which is not read from text; make it a SciPy "
            f"sparse matrix, or choose {COLUMNS_OPTION} if each row is an edge"
        )
    if not names and _are_triples(rows):
        raise InputError(
            f"{place}: {shown(rows[0])} looks like a source, a relation and a target; set "
            f"{COLUMNS_OPTION} to 0,2 if so, or to 0,1 if the first two are the ends"
        )


def _is_matrix(rows: list[list[str]], names: list[str]) -> bool:
    """Square numbers, with rows named as the columns are, or with nothing but 0 and 1 for labels."""
    named = [row[0] for row in rows] == names[1 : len(rows) + 1] or (bool(names) and not names[0])
    cells = [row[1:] for row in rows] if named else rows
    width = len(cells[0])
    is_square = len(rows) == width or len(rows) < width > SAMPLE_ROWS // 2
    if not is_square or any(len(row) != width or not all(map(is_number, row)) for row in cells):
        return False
    is_binary = all(re.fullmatch(r"[01](\.0*(e\+00)?)?", word) for row in cells for word in row[:2])
    same_names = named and [row[0] for row in rows] == names[1 : len(rows) + 1]
    return (same_names and not names[1].isdecimal()) or (width > 2 and (is_binary or same_names))


def _are_triples(rows: list[list[str]]) -> bool:
    """The third column shares labels with the first, and the words of the second are no labels of theirs."""
    first, second, third = ({row[position] for row in rows} for position in range(3))
    if second <= _ARROWS:
        return True
    if any(map(is_number, second)) or second & (first | third) or not (shared := first & third):
        return False
    return not all(map(is_number, shared)) or 2 * len(second) <= min(len(first), len(third)) > 2
