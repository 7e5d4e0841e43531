"""The options of `verify`."""

from __future__ import annotations

from dataclasses import dataclass

from pastore._options import Flag, Form, option
from pastore._types import ColumnChoice, Size, Source, StrPath


@dataclass(frozen=True, kw_only=True)
class CheckOptions:
    """Checks beyond the checksums."""

    deep: bool = option(
        False,
        "Also check the rules of every structure, which finds a wrong store that has right checksums.",
        Flag(form=Form.SWITCH),
    )
    against: Source | None = option(
        None,
        "An input, as for `build`. Also check that a labelled store has exactly its edges, and the values "
        "of those of its columns that are named like properties.",
        Flag(
            "INPUT",
            Form.REPEATED,
            help="Also check that the store has exactly this input's edges. Repeat it for several files.",
        ),
    )
    edge_properties: ColumnChoice | None = option(
        None,
        "Other columns or arrays to compare the edge properties with, as for `build`.",
        Flag("NAMES", Form.COLUMNS, help="Other columns to compare the edge properties with, as for build."),
    )
    vertex_properties: Source | None = option(
        None,
        "A table or arrays to compare the vertex properties with, as for `build`.",
        Flag(
            "FILE", Form.TABLE_OR_COLUMNS, help="A table to compare the vertex properties with, as for build."
        ),
    )
    memory: Size = option("256MiB", "The memory budget of these checks, from 32MiB.", Flag("SIZE"))
    tmp_dir: StrPath | None = option(
        None, "Where their scratch files go. By default, beside the store.", Flag("DIR")
    )
