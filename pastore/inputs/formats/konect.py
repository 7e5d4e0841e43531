"""KONECT's `out.*` files: `% sym|asym|bip weights`, perhaps `% edges left right`, then an edge list."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Iterator

from pastore._notices import shown
from pastore.errors import InputError
from pastore.inputs.files.streams import InputFile
from pastore.inputs.formats.detect import KONECT_KIND
from pastore.inputs.formats.edge_list import notice_shortfall
from pastore.inputs.reading import Reading
from pastore.inputs.tables import FORMAT_NAMES, Declared, Rows, Table, Wanted, two_ranges
from pastore.inputs.text.fields import NUMBERS
from pastore.inputs.text.layout import Layout
from pastore.inputs.text.rows import RowReader

_SIZES = re.compile(r"%\s*(\d{1,18})\s+(\d{1,18})(?:\s+(\d{1,18}))?\s*")
_NAMES = (*FORMAT_NAMES, "time")


def read(file: InputFile, reading: Reading) -> Table:
    text = file.text
    line = (text.read_past("#") or "").strip()
    if not (kind := KONECT_KIND.fullmatch(line)):
        raise InputError(
            f"{text.place(max(1, text.line - 1))}: a KONECT file begins with '% sym', '% asym' or '% bip', "
            f"not {shown(line)}; set `format` (--format) to edgelist"
        )
    while (following := text.peek_line()) is not None and not following.strip():
        text.read_line()
    sizes = _SIZES.fullmatch(following or "")
    if sizes:
        text.read_line()
    stated, left, right = (int(sizes[1]), int(sizes[2]), int(sizes[3] or 0)) if sizes else (None, 0, 0)
    # Network Repository keeps KONECT's header on some of its comma-separated copies.
    sample = [line for line in text.sample() if line.strip() and not line.startswith("%")]
    delimiter = "," if sample and re.match(r"\s*\d+,", sample[0]) else " "
    width = max((len(line.replace(",", " ").split()) for line in sample), default=2)
    layout = Layout(dataclasses.replace(NUMBERS, delimiter=delimiter), numbered=True, watch_extras=True)
    two_sided = kind[1] == "bip"
    dynamic = (kind[2] or "").strip() == "dynamic"

    def rows(wanted: Wanted) -> Iterator[Rows | Declared]:
        reader = RowReader(text, layout, wanted._replace(others=wanted.others + (2,) * dynamic), reading)
        first = 1
        for found in reader:
            if not (found.columns[0].all() and found.columns[1].all()):
                first = 0  # A copy that was renumbered from 0 must not gain a vertex n.
            if dynamic:
                _refuse_removals(found)
            yield Rows(found.columns[: len(wanted.all)], found.where)
        yield from (
            two_ranges(1, (left, right)) if two_sided else [Declared(range(first, first + max(left, right)))]
        )
        notice_shortfall(text.name, reader.count, stated, reading)

    table = Table(text.name, _NAMES[:width], rows, (0, 1), untyped=True, directed=kind[1] == "asym")
    table.sides = ("left", "right")
    table.two_sided = "the network is bipartite" * two_sided
    return table


def _refuse_removals(events: Rows) -> None:
    import pyarrow.compute as pc

    if events.where and (row := pc.starts_with(events.columns[-1], "-").index(True).as_py()) >= 0:
        raise InputError(
            f"{events.where(row)}: this dynamic network removes an edge here, so it is a history and not "
            "one graph; replay its additions (+1) and removals (-1) up to some time, and give the result"
        )
