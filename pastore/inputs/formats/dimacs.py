"""DIMACS graphs: `p sp n m` with arcs `a u v w`, or `p edge n m` with edges `e u v`. PACE's variant has
no letter before an edge. Lines that start with `c` are comments."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from pastore._notices import shown
from pastore.errors import InputError
from pastore.inputs.files.streams import InputFile
from pastore.inputs.formats.detect import DIMACS_PROBLEM
from pastore.inputs.formats.matrix_market import check_last_entry
from pastore.inputs.reading import Reading
from pastore.inputs.tables import FORMAT_NAMES, Declared, Rows, Table, Wanted
from pastore.inputs.text.fields import NUMBERS, blocks
from pastore.inputs.text.lines import Text

_DIRECTED_PROBLEMS = ("sp", "max", "min", "asn")
_UNDIRECTED_PROBLEMS = ("edge", "edges", "col", "clq", "tw", "td", "tdp", "cep", "ds", "tww")
_FLOW_NAMES = ("source", "target", "lower", "capacity", "weight")
"""An arc of a minimum-cost flow has the two bounds of its flow, and then its cost."""
_EDGE_LINES = list(b"ae")
_SKIPPED_LINES = list(b"cn")
"""Comments, and the descriptions of nodes in flow problems."""


def read(file: InputFile, reading: Reading) -> Table:
    text = file.text
    line = text.read_past("c") or ""
    problem = DIMACS_PROBLEM.fullmatch(line)
    if not problem or problem[1] not in _DIRECTED_PROBLEMS + _UNDIRECTED_PROBLEMS:
        raise InputError(
            f"{text.place(max(1, text.line - 1))}: expected a DIMACS problem line such as 'p sp 6 7' or "
            f"'p edge 6 7', not {shown(line)}; set `format` (--format) if this is something else"
        )
    first = next((line.split() for line in text.sample() if line.strip()[:1] not in "cn"), ["a"])
    letters = int(not first[0].isdecimal())
    width = max(2, len(first) - letters)
    vertices = int(problem[2])
    names = _FLOW_NAMES if problem[1] == "min" and width == len(_FLOW_NAMES) else FORMAT_NAMES[:width]

    def rows(wanted: Wanted) -> Iterator[Rows | Declared]:
        yield from _edges(text, vertices, int(problem[3]), wanted, reading)
        if not text.unended.lstrip().startswith(tuple(bytes([letter]) for letter in _SKIPPED_LINES)):
            check_last_entry(text, letters, len(names), vertices, reading)
        yield Declared(range(1, vertices + 1))

    return Table(text.name, names, rows, (0, 1), untyped=True, directed=problem[1] in _DIRECTED_PROBLEMS)


def _edges(text: Text, vertices: int, declared: int, wanted: Wanted, reading: Reading) -> Iterator[Rows]:
    seen = 0
    for fields in blocks(text, NUMBERS):
        rows = fields.filled_rows()
        rows = rows[~np.isin(fields.initials(fields.column(rows, 0)), _SKIPPED_LINES)]
        first = fields.column(rows, 0)
        lettered = np.isin(fields.initials(first), _EDGE_LINES) & (fields.lengths(first) == 1)
        widths = fields.widths[rows] - lettered
        if (short := widths < 2).any():
            row = rows[short.argmax()]
            raise InputError(f"{fields.row_place(row)}: {shown(fields.row(row))} does not name two vertices")
        if (widths > len(wanted.all)).any():
            reading.notice_values(text.name)
        sources = fields.numbers(first + lettered)
        targets = fields.numbers(first + lettered + 1)
        where = fields.where(first)
        ends = np.column_stack([sources, targets]).ravel()
        for at in np.flatnonzero((ends < 1) | (ends > vertices))[:1]:
            raise InputError(f"{where(at // 2)}: vertex {ends[at]} is outside the declared 1..{vertices}")
        if seen + len(rows) > declared:
            raise InputError(f"{where(declared - seen)}: there are more edges than the {declared:,} declared")
        seen += len(rows)
        yield Rows([sources, targets, *(fields.values(rows, lettered + at) for at in wanted.others)], where)
    if seen < declared:
        raise InputError(
            f"{text.place(text.line - 1)}: the file declares {declared:,} edges but ends after {seen:,}; "
            "it is cut off"
        )
