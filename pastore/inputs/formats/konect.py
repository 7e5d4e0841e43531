"""KONECT's `out.*` files: `% sym|asym|bip weights`, perhaps `% edges left right`, then an edge list."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator

from pastore.errors import InputError
from pastore.inputs.dialect.konect import KonectDialect
from pastore.inputs.files.streams import InputFile
from pastore.inputs.formats.edge_list import doubt_shortfall
from pastore.inputs.request import ReadRequest
from pastore.inputs.tables import FORMAT_NAMES, Declared, Finding, Rows, Table, Wanted, two_ranges
from pastore.inputs.text.further import Further
from pastore.inputs.text.layout import NUMBERS, Layout
from pastore.inputs.text.rows import RowReader

_NAMES = (*FORMAT_NAMES, "time")
_EVENT_COLUMN = 2


def read(file: InputFile, dialect: KonectDialect, request: ReadRequest) -> Table:
    text = file.text_from(dialect.first_line)
    syntax = dataclasses.replace(NUMBERS, delimiter=dialect.delimiter)
    layout = Layout(syntax, numbered=True, watch_extras=True)
    names = _NAMES[: dialect.width]
    further = Further(len(names), dict(enumerate(_NAMES)).get)

    def rows(wanted: Wanted) -> Iterator[Finding]:
        others = (*wanted.others, _EVENT_COLUMN) if dialect.dynamic else wanted.others
        reader = RowReader(text, layout, dataclasses.replace(wanted, others=others), request, further)
        first = 1
        for found in reader:
            if not isinstance(found, Rows):
                yield found
                continue
            if not (found.columns[0].all() and found.columns[1].all()):
                first = 0  # A copy that was renumbered from 0 must not gain a vertex n.
            if dialect.dynamic:
                _refuse_removals(found)
            yield found._replace(columns=found.columns[: len(wanted.all)])
        if dialect.two_sided:
            yield from two_ranges(1, dialect.stated_vertices)
        else:
            yield Declared(range(first, first + max(dialect.stated_vertices)))
        yield from doubt_shortfall(text.name, reader.count, dialect.stated_edges)

    return Table(
        text.name,
        names,
        rows,
        (0, 1),
        untyped=True,
        directed=dialect.directed,
        sides=("left", "right"),
        two_sided="the network is bipartite" if dialect.two_sided else "",
    )


def _refuse_removals(events: Rows) -> None:
    import pyarrow.compute as pc

    if events.where and (row := pc.starts_with(events.columns[-1], "-").index(True).as_py()) >= 0:
        raise InputError(
            f"{events.where(row)}: this dynamic network removes an edge here, so it is a history and not "
            "one graph; replay its additions (+1) and removals (-1) up to some time, and give the result"
        )
