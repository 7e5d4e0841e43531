"""A picture of a store: where its space goes, and its degree distribution."""

from __future__ import annotations

import contextlib
from typing import TYPE_CHECKING

import numpy as np

from pastore._extras import require
from pastore.edges.protocol import BOTH, IN, OUT
from pastore.errors import CorruptStoreError
from pastore.external.histogram import degree_histogram
from pastore.integrity.inspection import StoreOverview
from pastore.query.handle import GraphHandle, queries_of
from pastore.storage.location import Location
from pastore.store.open_store import OpenStore, open_store

if TYPE_CHECKING:
    from collections import Counter

    from matplotlib.axes import Axes


def plot_store(overview: StoreOverview, location: Location, destination: str) -> None:
    """Save the picture in the format that the suffix of `destination` names."""
    figure = require("matplotlib.figure", "plot").Figure(figsize=(12, 5), layout="constrained")
    figure.suptitle(overview["path"], parse_math=False)
    space, degrees = figure.subplots(1, 2)
    _draw_space(space, overview)
    try:
        with contextlib.closing(open_store(location)) as store:
            _draw_degrees(degrees, store)
    except CorruptStoreError:
        degrees.clear()
        degrees.text(0.5, 0.5, "No degrees: the store is damaged", ha="center")
        degrees.set_axis_off()
    figure.savefig(destination, dpi=110)


def _draw_space(axes: Axes, overview: StoreOverview) -> None:
    """Draw a bar for each array, in the colour of its component."""
    edges = overview["num_edges"]
    unit = "bits an edge" if edges else "bytes"
    number_format = "{:,.2f}" if edges else "{:,.0f}"

    def in_unit(size: int) -> float:
        return 8 * size / edges if edges else size

    bars = [
        (array["name"], in_unit(array["bytes"]), f"C{number}")
        for number, component in enumerate(overview["components"])
        for array in component["arrays"] or [component]
    ]
    names, sizes, colours = zip(*reversed(bars))
    axes.bar_label(axes.barh(names, sizes, color=colours), fmt=number_format, padding=3)
    axes.margins(x=0.12)
    axes.set(title=f"Space: {number_format.format(in_unit(overview['bytes']))} {unit}", xlabel=unit)


def _draw_degrees(axes: Axes, store: OpenStore) -> None:
    directions = {"in-degree": IN, "out-degree": OUT} if store.layout.directed else {"degree": BOTH}
    for (name, direction), marker in zip(directions.items(), "ox"):
        counts = _vertices_by_degree(store, direction)
        without_edges = counts.pop(0, 0)
        label = f"{name} ({without_edges:,} with none)" if without_edges else name
        axes.plot(list(counts), list(counts.values()), marker, markersize=4, alpha=0.7, label=label)
    if store.layout.num_edges:
        axes.set(xscale="log", yscale="log")
    axes.set(title="Degree distribution", xlabel="degree", ylabel="vertices")
    axes.legend()


def _vertices_by_degree(store: OpenStore, direction: int) -> Counter[int]:
    graph = GraphHandle(store, by_index=True)
    # With no edges, nothing on disk bounds the number of vertices.
    vertices = store.layout.num_vertices if store.layout.num_edges else 0
    return degree_histogram(
        lambda indices: np.asarray(queries_of(graph).degree(indices, direction)), vertices
    )
