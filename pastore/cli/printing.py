"""Formatting that several commands share."""

from __future__ import annotations

import json
import re
from collections.abc import Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pastore.integrity.inspection import StoreOverview
    from pastore.store.summary import PropertyInfo, StoreInfo

FAILED = 1
MISUSED = 2
_CONTROL = re.compile(r'[\x00-\x1f\x7f-\x9f\u2028\u2029]|^"|^$')


def print_json(value: object) -> None:
    print(json.dumps(value))


def shown_text(value: object) -> str:
    """A string that would break the line, or steer the terminal, is printed as JSON, as other values are."""
    return json.dumps(value) if not isinstance(value, str) or _CONTROL.search(value) else value


def type_text(column: PropertyInfo) -> str:
    """The type of a property, from its entry in `info`."""
    row = "".join(f" x {items:,}" for items in column["shape"][1:])
    return column["type"] + row + (f" in {shown_text(column['zone'])}" if column["zone"] else "")


def size_text(size: float) -> str:
    for unit in ("B", "KiB", "MiB", "GiB", "TiB"):
        if size < 1024 or unit == "TiB":
            break
        size /= 1024
    return f"{size:.0f} B" if unit == "B" else f"{size:.1f} {unit}"


def bits_text(bits: float | None) -> str:
    return "-" if bits is None else f"{bits:,.2f}"


def counted(count: int, one: str, many: str = "") -> str:
    return f"{count:,} {one if count == 1 else many or one + 's'}"


def print_table(rows: Sequence[Sequence[str]], alignment: str, indent: str = "") -> None:
    """`alignment` has a `<` or a `>` for each column."""
    widths = [max(map(len, column)) for column in zip(*rows)]
    for row in rows:
        cells = [f"{cell:{side}{width}}" for cell, side, width in zip(row, alignment, widths)]
        print(indent + "  ".join(cells).rstrip())


def store_line(info: StoreInfo | StoreOverview) -> str:
    """A store in one line. The counts are left out where a damaged manifest does not give them."""
    size = size_text(info["bytes"])
    if info["num_vertices"] is None or info["num_edges"] is None:
        return f"{info['path']}: {size}"
    counts = f"{counted(info['num_vertices'], 'vertex', 'vertices')}, {counted(info['num_edges'], 'edge')}"
    rate = f", {bits_text(info['bits_per_edge'])} bits an edge" if info["num_edges"] else ""
    return f"{info['path']}: {counts}, {size}{rate}"
