"""Writing and reading the docs' generated blocks. Each lies between a pair of comments that names it."""

from __future__ import annotations

import importlib.metadata
import os
import platform
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BENCHMARKS = ROOT / "docs" / "benchmarks.md"
README = ROOT / "README.md"

Table = dict[str, dict[str, str]]
"""A table's cells, by the first cell of their row and then by their column's heading."""


def table(header: Sequence[str], rows: Iterable[Sequence[object]], text_columns: int = 1) -> str:
    rule = ["---"] * text_columns + ["--:"] * (len(header) - text_columns)
    return "\n".join(f"| {' | '.join(map(str, row))} |" for row in (header, rule, *rows))


def _block(name: str) -> re.Pattern[str]:
    return re.compile(f"(<!-- {name} -->\n)(.*?)(<!-- /{name} -->)", re.DOTALL)


def read_block(name: str, page: Path) -> str:
    found = _block(name).search(page.read_text())
    if not found:
        raise SystemExit(f"{page} has no block named {name}")
    return found[2].removesuffix("\n")


def read_table(name: str, page: Path) -> Table:
    lines = [line for line in read_block(name, page).splitlines() if line.startswith("|")]
    header, _rule, *rows = ([cell.strip() for cell in line.split("|")[1:-1]] for line in lines)
    return {row[0]: dict(zip(header, row)) for row in rows}


def publish(name: str, text: str, write: bool, page: Path = BENCHMARKS) -> None:
    """Print a block's text, and with `write` also put it into the page."""
    print(f"\n{name}\n\n{text}", flush=True)
    if write:
        content, count = _block(name).subn(lambda found: f"{found[1]}{text}\n{found[3]}", page.read_text())
        if count != 1:
            raise SystemExit(f"{page} has no place for {name}")
        page.write_text(content)


def machine() -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30
    versions = ", ".join(
        f"{name} {importlib.metadata.version(name)}"
        for name in ("numpy", "numba", "duckdb", "ladybug", "webgraph")
    )
    hardware = f"{model[1] if model else platform.machine()}, {os.cpu_count()} cores, {memory:.0f} GiB"
    return f"{hardware}; Python {platform.python_version()}, {versions}."
