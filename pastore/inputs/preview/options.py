"""The options of `build` that change how a source is read, beside the reading options."""

from __future__ import annotations

from dataclasses import dataclass

from pastore._options import Flag, Form, option
from pastore._types import ColumnChoice


@dataclass(frozen=True, kw_only=True)
class PreviewOptions:
    """What the build would be asked for."""

    directed: bool | None = option(
        None,
        "Whether edges have a direction. By default they do, unless the input declares otherwise.",
        Flag(form=Form.YES_OR_NO, opposite="--undirected"),
    )
    edge_properties: ColumnChoice | None = option(
        None,
        "The columns to show, as `build` chooses them. By default all, and False for none. "
        "Arrays are not looked at.",
        Flag("NAMES", Form.COLUMNS, help="The columns to show, as build chooses them. By default, all."),
    )
