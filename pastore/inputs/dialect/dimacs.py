"""Sniffing a DIMACS graph: its problem line, and the shape of its first edge."""

from __future__ import annotations

import re
from dataclasses import dataclass

from pastore._notices import shown
from pastore.errors import InputError
from pastore.inputs.dialect.record import Dialect
from pastore.inputs.tables import FORMAT_NAMES
from pastore.inputs.text.lines import Text

DIMACS_PROBLEM = re.compile(r"\s*p\s+([a-z]\w+)\s+(\d{1,18})\s+(\d{1,18})\s*")
_DIRECTED_PROBLEMS = ("sp", "max", "min", "asn")
_UNDIRECTED_PROBLEMS = ("edge", "edges", "col", "clq", "tw", "td", "tdp", "cep", "ds", "tww")
_FLOW_NAMES = ("source", "target", "lower", "capacity", "weight")
"""An arc of a minimum-cost flow has the two bounds of its flow, and then its cost."""


@dataclass(frozen=True, kw_only=True)
class DimacsDialect(Dialect):
    directed: bool
    vertices: int
    edges: int
    letters: int
    """How many words stand before an edge's ends: 1, or 0 in PACE's variant."""
    names: tuple[str, ...]


def sniff_dimacs(text: Text) -> DimacsDialect:
    line = text.read_past("c") or ""
    problem = DIMACS_PROBLEM.fullmatch(line)
    if not problem or problem[1] not in _DIRECTED_PROBLEMS + _UNDIRECTED_PROBLEMS:
        raise InputError(
            f"{text.place(max(1, text.line - 1))}: expected a DIMACS problem line such as 'p sp 6 7' or "
            f"'p edge 6 7', not {shown(line)}; set `format` (--format) if this is something else"
        )
    rows = (line.split() for line in text.sample())
    # Comments begin with c, and the lines that describe a vertex with n.
    edge_rows = (row for row in rows if row and not row[0].startswith(("c", "n")))
    first = next(edge_rows, ["a"])
    letters = 0 if first[0].isdecimal() else 1
    width = max(2, len(first) - letters)
    is_flow = problem[1] == "min" and width == len(_FLOW_NAMES)
    return DimacsDialect(
        format="dimacs",
        first_line=text.line,
        directed=problem[1] in _DIRECTED_PROBLEMS,
        vertices=int(problem[2]),
        edges=int(problem[3]),
        letters=letters,
        names=_FLOW_NAMES if is_flow else FORMAT_NAMES[:width],
    )
