"""Sniffing Matrix Market: its banner and its sizes."""

from __future__ import annotations

import re
from dataclasses import dataclass

from pastore._notices import shown
from pastore.errors import InputError
from pastore.inputs.dialect.record import Dialect
from pastore.inputs.notices import Notice, Noting
from pastore.inputs.request import ReadRequest
from pastore.inputs.tables import FORMAT_NAMES
from pastore.inputs.text.lines import Text

MATRIX_MARKET_BANNER = re.compile(r"\s*%+\s*MatrixMarket(?=\s)", re.IGNORECASE)
_WHOLE_BANNER = re.compile(
    MATRIX_MARKET_BANNER.pattern + r"\s+matrix\s+(coordinate|array)\s+([\w-]+)"
    r"(?:\s+(general|symmetric|skew-symmetric|hermitian))?\s*",
    re.IGNORECASE,
)
_NAMES = {"pattern": FORMAT_NAMES[:2], "complex": (*FORMAT_NAMES, "imaginary")}
_NEGATED = {"skew-symmetric": (2, 3), "hermitian": (3,)}
"""The columns whose values change their sign between the two triangles."""


@dataclass(frozen=True, kw_only=True)
class MatrixMarketDialect(Dialect):
    field: str
    """What the values are, such as "real" or "pattern"."""
    symmetry: str
    shape: tuple[int, int]
    entries: int | None
    """How many entries a coordinate file declares. An array file has None."""
    names: tuple[str, ...]
    negated: tuple[int, ...]
    """If there are any, the upper triangle is read too, with the opposite values in these columns."""


def sniff_matrix_market(text: Text, request: ReadRequest) -> Noting[MatrixMarketDialect]:
    text.skip_blank_lines()
    line = text.read_line() or ""
    if not (banner := _WHOLE_BANNER.fullmatch(line.lower())):
        raise InputError(
            f"{text.place(max(1, text.line - 1))}: expected a banner such as "
            f"'%%MatrixMarket matrix coordinate pattern general', not {shown(line)}; "
            "set `format` (--format) if this is not Matrix Market"
        )
    is_array = banner[1] == "array"
    symmetry = banner[3] or "general"
    rows, columns, *entries = _read_sizes(text, 2 if is_array else 3)
    if symmetry != "general" and rows != columns:
        raise InputError(f"{text.place(text.line - 1)}: a {symmetry} matrix cannot be {rows} x {columns}")
    names = _NAMES.get(banner[2], FORMAT_NAMES)

    # An undirected edge has one value, so a matrix whose triangles differ is read as directed.
    negated: tuple[int, ...] = ()
    if request.wants_values and request.directed is not False:
        negated = tuple(at for at in _NEGATED.get(symmetry, ()) if at < len(names))
    if negated and request.directed is None:
        yield Notice("triangles", f"{text.name}: a {symmetry} matrix with its values is a directed graph")
    return MatrixMarketDialect(
        format="mtx",
        first_line=text.line,
        field=banner[2],
        symmetry=symmetry,
        shape=(rows, columns),
        entries=None if is_array else entries[0],
        names=names,
        negated=negated,
    )


def _read_sizes(text: Text, count: int) -> list[int]:
    line = text.read_past("%") or ""
    words = line.split()
    if len(words) != count or not all(re.fullmatch(r"[0-9]{1,18}", word) for word in words):
        expected = " ".join(["rows", "columns", "entries"][:count])
        raise InputError(f"{text.place(text.line - 1)}: expected the sizes '{expected}', not {shown(line)}")
    return [int(word) for word in words]
