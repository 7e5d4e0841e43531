"""The benchmark's results as tables and a plot."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from tools.bench.documents import publish, table
from tools.bench.graphs import NAMES
from tools.bench.targets import Target
from tools.bench.timing import duration

Rows = Sequence[Mapping[str, Any]]
_TIMES = {
    "batch_out": "Batch, out",
    "batch_in": "Batch, in",
    "single_out": "One list, out",
    "single_in": "One list, in",
    "scan": "Scan",
    "build": "Build",
}


def peers_table(rows: Rows) -> str:
    cells = [
        [row["name"], f"{row['bits']:.2f}", *(duration(row[w]) if row[w] else "" for w in _TIMES)]
        for row in rows
    ]
    return table(["", "Bits an edge", *_TIMES.values()], cells)


def print_targets(subject: str, measured: Mapping[str, Sequence[Target]]) -> None:
    """Targets are only printed. The manual gives the figures alone."""
    if any(measured.values()):
        publish(f"targets of {subject}", figures_table(measured, with_targets=True), write=False)


def figures_table(measured: Mapping[str, Sequence[Target]], with_targets: bool = False) -> str:
    """A column for each key, which is a graph's or else a heading."""

    def cell(target: Target | None) -> str:
        if not target:
            return ""
        figure = f"{target.ratio:.{2 if target.ratio < 100 else 0}f}"
        unit = "×" if target.baseline else ""
        if not (with_targets and target.limit):
            return figure + unit
        missed = target.ratio < target.limit if target.bound == "≥" else target.ratio > target.limit
        return f"{figure}{unit} ({'MISSED ' if missed else ''}{target.bound} {target.limit:g})"

    rows = []
    by_work = [{target.work: target for target in targets} for targets in measured.values()]
    for target in next(iter(measured.values())):
        sense = "as fast as" if target.bound == "≥" else "as long as"
        baseline = f"{sense} {target.baseline}" if target.baseline else ""
        rows.append([target.work, baseline, *(cell(targets.get(target.work)) for targets in by_work)])
    return table(["Work", "Times…", *(NAMES.get(key, key) for key in measured)], rows, 2)


def sizes_table(rows: Rows) -> str:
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
    return table(
        ["M", *columns.values()], ([row["m"], *(f"{row[key]:.2f}" for key in columns)] for row in rows), 0
    )


def plot(results: Mapping[str, Rows], path: Path) -> None:
    from matplotlib.figure import Figure
    from matplotlib.ticker import NullFormatter, ScalarFormatter

    figure = Figure(figsize=(3.2 * len(results) + 0.5, 7), layout="constrained")
    grid = figure.subplots(2, len(results), squeeze=False, sharey=True)
    for (key, rows), column in zip(results.items(), grid.T):
        for axes, work in zip(column, ("batch_out", "batch_in")):
            series: dict[str, list[tuple[float, float]]] = {}
            for row in filter(lambda row: row[work], rows):
                name = row["name"].split(" `")[0]
                if name.endswith("indexes"):
                    name = "pastore with indexes"
                elif name.startswith("pastore"):
                    name = "pastore, unlabelled" if "unlabelled" in name else "pastore: size, balanced, speed"
                series.setdefault(name, []).append((row["bits"], row[work] * 1e9))
            for name, points in series.items():
                number = next(
                    i
                    for i, start in enumerate(
                        ("pastore:", "pastore,", "sdsl", "CSR", "Web", "Lady", "pastore w")
                    )
                    if name.startswith(start)
                )
                axes.loglog(*zip(*points), marker="osD^vP*"[number], color=f"C{number}", label=name)
            axes.set(
                title=f"{NAMES[key]}, {work.removeprefix('batch_')}", xlabel="bits an edge", xlim=(3, 256)
            )
            axes.set_xticks([4, 8, 16, 32, 64, 128, 256])
            axes.xaxis.set(major_formatter=ScalarFormatter(), minor_formatter=NullFormatter())
            axes.grid(alpha=0.3)
    for axes in grid[:, 0]:
        axes.set_ylabel("ns a neighbour, in a batch")
    legend = {label: handle for axes in grid.flat for handle, label in zip(*axes.get_legend_handles_labels())}
    figure.legend(legend.values(), legend.keys(), loc="outside lower center", ncols=4)
    figure.savefig(path, dpi=90)
