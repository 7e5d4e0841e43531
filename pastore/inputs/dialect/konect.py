"""Sniffing KONECT's `out.*` files: `% sym|asym|bip weights`, perhaps `% edges left right`, then the edges."""

from __future__ import annotations

import re
from dataclasses import dataclass

from pastore._notices import shown
from pastore.errors import InputError
from pastore.inputs.dialect.record import Dialect
from pastore.inputs.text.lines import Text

KONECT_KIND = re.compile(r"%\s*(sym|asym|bip)(\s+[\w-]+)?\s*")
_SIZES = re.compile(r"%\s*(\d{1,18})\s+(\d{1,18})(?:\s+(\d{1,18}))?\s*")


@dataclass(frozen=True, kw_only=True)
class KonectDialect(Dialect):
    directed: bool
    two_sided: bool
    dynamic: bool
    """Whether the third column says if the edge is added or removed."""
    delimiter: str
    width: int
    stated_edges: int | None
    stated_vertices: tuple[int, int]
    """On the left and on the right. Both are 0 if the file does not say."""


def sniff_konect(text: Text) -> KonectDialect:
    line = (text.read_past("#") or "").strip()
    if not (kind := KONECT_KIND.fullmatch(line)):
        raise InputError(
            f"{text.place(max(1, text.line - 1))}: a KONECT file begins with '% sym', '% asym' or '% bip', "
            f"not {shown(line)}; set `format` (--format) to edgelist"
        )
    text.skip_blank_lines()
    sizes = _SIZES.fullmatch(text.peek_line() or "")
    if sizes:
        text.read_line()
    sample = [line for line in text.sample() if line.strip() and not line.startswith("%")]
    return KonectDialect(
        format="konect",
        first_line=text.line,
        directed=kind[1] == "asym",
        two_sided=kind[1] == "bip",
        dynamic=(kind[2] or "").strip() == "dynamic",
        # Network Repository keeps KONECT's header on some of its comma-separated copies.
        delimiter="," if sample and re.match(r"\s*\d+,", sample[0]) else " ",
        width=max((len(line.replace(",", " ").split()) for line in sample), default=2),
        stated_edges=int(sizes[1]) if sizes else None,
        stated_vertices=(int(sizes[2]), int(sizes[3] or 0)) if sizes else (0, 0),
    )
