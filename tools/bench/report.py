"""The benchmark's results as tables and a plot."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from tools.bench.documents import publish, table
from tools.bench.graphs import NAMES
from tools.bench.peers import Result
from tools.bench.targets import Target
from tools.bench.timing import duration

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TIMES = {
    "batch_out": "Batch, out",
    "batch_in": "Batch, in",
    "single_out": "One list, out",
    "single_in": "One list, in",
    "scan": "Scan",
    "build": "Build",
}
_STYLES = {
    "pastore: size, balanced, speed": "oC0",
    "pastore, unlabelled": "sC1",
    "sdsl-lite": "DC2",
    "CSR, memory-mapped, with SciPy": "^C3",
    "WebGraph": "vC4",
    "Ladybug": "PC5",
    "pastore with indexes": "*C6",
}
"""Each line of the plot, with its marker and colour in Matplotlib's notation."""


def peers_table(results: Sequence[Result]) -> str:
    rows = []
    for name, bits, seconds in results:
        times = [duration(seconds[work]) if work in seconds else "" for work in _TIMES]
        rows.append([name, f"{bits:.2f}", *times])
    return table(["", "Bits an edge", *_TIMES.values()], rows)


def print_targets(subject: str, measured: Mapping[str, Sequence[Target]]) -> None:
    """Targets are only printed. The manual gives the figures alone."""
    if any(measured.values()):
        publish(f"targets of {subject}", figures_table(measured, with_targets=True), write=False)


def figures_table(measured: Mapping[str, Sequence[Target]], with_targets: bool = False) -> str:
    """A column for each key, which is a graph's or else a heading."""

    def cell(target: Target | None) -> str:
        if not target:
            return ""
        figure = f"{target.ratio:.2f}" if target.ratio < 100 else f"{target.ratio:.0f}"
        if 0 < target.ratio < 0.1:
            # Such a share keeps two significant digits.
            figure = f"{target.ratio:.{1 - math.floor(math.log10(target.ratio))}f}"
        unit = "×" if target.baseline else ""
        if not (with_targets and target.limit):
            return figure + unit
        missed = target.ratio < target.limit if target.bound == "≥" else target.ratio > target.limit
        return f"{figure}{unit} ({'MISSED ' if missed else ''}{target.bound} {target.limit:g})"

    rows = []
    # One piece of work may be held to several baselines.
    columns = [{(each.work, each.baseline): each for each in targets} for targets in measured.values()]
    for target in next(iter(measured.values())):
        sense = target.sense or ("as fast as" if target.bound == "≥" else "as long as")
        baseline = f"{sense} {target.baseline}" if target.baseline else ""
        cells = [cell(column.get((target.work, target.baseline))) for column in columns]
        rows.append([target.work, baseline, *cells])
    return table(["Work", "Times…", *(NAMES.get(key, key) for key in measured)], rows, text_columns=2)


def sizes_table(rows: Sequence[Mapping[str, float]]) -> str:
    columns = {
        "information": "lg 1/P",
        "h0": "H0",
        "labelled balanced": "Labelled, balanced",
        "labelled size": "Labelled, size",
        "bound": "Unlabelled bound",
        "unlabelled balanced": "Unlabelled, balanced",
        "unlabelled size": "Unlabelled, size",
        "shuffled balanced": "Shuffled, balanced",
        "shuffled size": "Shuffled, size",
    }
    cells = [[row["m"], *(f"{row[key]:.2f}" for key in columns)] for row in rows]
    return table(["M", *columns.values()], cells, text_columns=0)


def _line_of(contender: str) -> str:
    """Contenders that differ only in their settings share a line of the plot."""
    if not contender.startswith("pastore"):
        return contender.split(" `")[0]
    if contender.endswith("indexes"):
        return "pastore with indexes"
    return "pastore, unlabelled" if "unlabelled" in contender else "pastore: size, balanced, speed"


def _draw(axes: Axes, results: Sequence[Result], work: str) -> None:
    from matplotlib.ticker import NullFormatter, ScalarFormatter

    lines: dict[str, list[tuple[float, float]]] = {}
    for name, bits, seconds in results:
        if work in seconds:
            lines.setdefault(_line_of(name), []).append((bits, seconds[work] * 1e9))
    for name, points in lines.items():
        sizes, times = zip(*points)
        axes.loglog(sizes, times, f"-{_STYLES[name]}", label=name)
    axes.set(xlabel="bits an edge", xlim=(3, 256))
    axes.set_xticks([4, 8, 16, 32, 64, 128, 256])
    axes.xaxis.set(major_formatter=ScalarFormatter(), minor_formatter=NullFormatter())
    axes.grid(alpha=0.3)


def plot(by_graph: Mapping[str, Sequence[Result]], path: Path) -> None:
    """Size against the time of a batch, with a column for each graph and a row for each direction."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(3.2 * len(by_graph) + 0.5, 7), layout="constrained")
    grid = figure.subplots(2, len(by_graph), squeeze=False, sharey=True)
    for (key, results), column in zip(by_graph.items(), grid.T):
        for axes, direction in zip(column, ("out", "in")):
            _draw(axes, results, f"batch_{direction}")
            axes.set_title(f"{NAMES[key]}, {direction}")
    for axes in grid[:, 0]:
        axes.set_ylabel("ns a neighbour, in a batch")
    legend = {line.get_label(): line for axes in grid.flat for line in axes.get_lines()}
    figure.legend(legend.values(), legend.keys(), loc="outside lower center", ncols=4)
    figure.savefig(path, dpi=90)
