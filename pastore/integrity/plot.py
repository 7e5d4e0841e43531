"""A picture of a store: where its space goes, and its degree distribution."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from pastore._extras import require
from pastore.api.graph import Graph
from pastore.errors import CorruptStoreError
from pastore.external.histogram import degree_histogram
from pastore.storage.location import Location
from pastore.store.open_store import open_store


def plot_store(description: dict[str, Any], location: Location, destination: str) -> None:
    """`description` is from `describe_store`. The format comes from the suffix."""
    figure = require("matplotlib.figure", "plot").Figure(figsize=(12, 5), layout="constrained")
    figure.suptitle(description["path"], parse_math=False)
    space, degrees = figure.subplots(1, 2)
    _draw_space(space, description)
    try:
        with Graph(open_store(location)) as graph:
            _draw_degrees(degrees, graph.by_index)
    except CorruptStoreError:
        degrees.clear()
        degrees.text(0.5, 0.5, "No degrees: the store is damaged", ha="center")
        degrees.set_axis_off()
    figure.savefig(destination, dpi=110)


def _draw_space(axes: Any, description: dict[str, Any]) -> None:
    key, unit, form = (
        ("bits_per_edge", "bits an edge", "{:,.2f}")
        if description["num_edges"]
        else ("bytes", "bytes", "{:,.0f}")
    )
    rows = [
        (array["name"], array[key], f"C{number}")
        for number, component in enumerate(description["components"])
        for array in component["arrays"] or [component]
    ]
    names, sizes, colours = zip(*reversed(rows))
    axes.bar_label(axes.barh(names, sizes, color=colours), fmt=form, padding=3)
    axes.margins(x=0.12)
    axes.set(title=f"Space: {form.format(description[key])} {unit}", xlabel=unit)


def _draw_degrees(axes: Any, graph: Graph) -> None:
    kinds: dict[str, Callable[[np.ndarray], np.ndarray]] = {"degree": graph.degree}
    if graph.directed:
        kinds = {"in-degree": graph.in_degree, "out-degree": graph.out_degree}
    for (name, degree), marker in zip(kinds.items(), "ox"):
        counts = degree_histogram(degree, len(graph) if graph.num_edges else 0)
        without = counts.pop(0, 0)
        label = f"{name} ({without:,} with none)" if without else name
        axes.plot(list(counts), list(counts.values()), marker, markersize=4, alpha=0.7, label=label)
    if graph.num_edges:
        axes.set(xscale="log", yscale="log")
    axes.set(title="Degree distribution", xlabel="degree", ylabel="vertices")
    axes.legend()
