"""Sniffing a METIS graph: its header `n m [fmt [ncon]]`, and whether lists of neighbours follow."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import NamedTuple

from pastore._notices import shown
from pastore.errors import InputError
from pastore.inputs.dialect.record import Dialect
from pastore.inputs.text.lines import Text

_HEADER = re.compile(r"\s*(\d{1,18})\s+(\d{1,18})(?:\s+([01]{1,3})(?:\s+(\d{1,6}))?)?\s*")
_SAMPLE_LINES = 200
_CONVINCING_EDGES = 5


class MetisHeader(NamedTuple):
    vertices: int
    edges: int
    leading: int
    """How many sizes and weights of the vertex begin each line."""
    stride: int
    """2 if a weight follows each neighbour, else 1."""
    multigraph: bool = False
    """DIMACS10's meaning of the code 100: no vertex has a size, and `edges` counts the lists' entries."""
    sizes: int = 0
    """How many of the `leading` numbers are the vertex's size: 0 or 1."""

    @property
    def attributes(self) -> list[str]:
        """What the numbers that begin each line are called."""
        names = ["size"] if self.sizes else []
        return [*names, "weight"] if self.leading > self.sizes else names


@dataclass(frozen=True, kw_only=True)
class MetisDialect(Dialect):
    header: MetisHeader
    as_multigraph: MetisHeader | None
    """The other meaning of the code 100. Only the number of words in the whole file tells which holds."""


def sniff_metis(text: Text) -> MetisDialect:
    line = text.read_past("%")
    meanings = _parse_header(line)
    if not meanings:
        raise InputError(
            f"{text.place(max(1, text.line - 1))}: a METIS file begins with its numbers of vertices and "
            f"edges, not {shown(line or '')}; set `format` (--format) if it is something else"
        )
    other = meanings[1] if len(meanings) > 1 else None
    return MetisDialect(format="metis", first_line=text.line, header=meanings[0], as_multigraph=other)


def _parse_header(line: str | None) -> list[MetisHeader]:
    """What the line may mean."""
    if not (match := _HEADER.fullmatch(line or "")):
        return []
    sizes, vertex_weights, edge_weights = map(int, (match[3] or "").zfill(3))
    leading = sizes + vertex_weights * max(1, int(match[4] or 1))
    header = MetisHeader(int(match[1]), int(match[2]), leading, 1 + edge_weights, sizes=sizes)
    return [header, header._replace(leading=0, sizes=0, multigraph=True)] if match[3] == "100" else [header]


def resembles_metis(lines: list[str]) -> bool:
    """Whether a file's first lines are METIS lists, which name each other, and not rows of an edge list."""
    lines = [line for line in lines if not line.lstrip().startswith("%")][:_SAMPLE_LINES]
    return any(_name_each_other(lines, header) for header in _parse_header(lines[0] if lines else None))


def _name_each_other(lines: list[str], header: MetisHeader) -> bool:
    rows = [line.split() for line in lines[1:]]
    if not all(word.isdecimal() and len(word) < 19 for row in rows for word in row):
        return False
    if any(rows[header.vertices :]) or {len(row) for row in rows} <= {0, len(lines[0].split())}:
        return False
    arcs = {(u, int(v)) for u, row in enumerate(rows, 1) for v in row[header.leading :: header.stride]}
    if not all(1 <= v <= header.vertices for _, v in arcs):
        return False
    inside = {(u, v) for u, v in arcs if v <= len(rows) and u != v}
    # Every line of a multigraph may be seen, and yet hold few distinct edges.
    is_whole = header.multigraph and sum(map(len, rows)) == header.edges and len(rows) >= header.vertices
    convincing = is_whole or len(inside) >= 2 * min(_CONVINCING_EDGES, max(1, header.edges))
    return convincing and all((v, u) in inside for u, v in inside)
