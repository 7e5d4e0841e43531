"""The options of `export`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import get_args

from pastore._options import Flag, Form, option
from pastore._types import Names, OutputFormat, StrPath

FORMATS: tuple[OutputFormat, ...] = get_args(OutputFormat)


@dataclass(frozen=True, kw_only=True)
class OutputOptions:
    """How a file of edges is written."""

    format: OutputFormat | None = option(
        None,
        "The format to write. By default, the one that the file's suffix names.",
        Flag(choices=FORMATS),
    )
    overwrite: bool = option(False, "Replace a file that exists.", Flag(form=Form.SWITCH))


@dataclass(frozen=True, kw_only=True)
class ExportOptions:
    """What is written of a store."""

    properties: Names | None = option(
        True,
        "The edge properties to write: a name, several names, True for all that the format can hold, "
        "or False for none.",
        Flag("NAMES", Form.NAMES_OR_ALL, help="The edge properties to write, by default all; '' for none."),
    )
    vertices: StrPath | None = option(
        None,
        "Also write a table of the vertices and their properties to this file, as text, CSV or Parquet.",
        Flag("FILE"),
    )
