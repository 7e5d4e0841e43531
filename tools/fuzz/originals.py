"""The sound stores that the cases start from."""

from __future__ import annotations

import runpy
from pathlib import Path
from typing import Any

import numpy as np

import pastore
from pastore.store.layout import PLAN_NAMES
from tools.fuzz.content import Content

_GOLDEN = Path(__file__).parents[2] / "formats/golden"
_WEIGHTED = {
    "sparse": ("none", False),
    "strings": ("both", True),
    "tree": ("both", False),
    "mutual": ("out", True),
    "mutual-tree": ("in", True),
}
"""For the recipes that also come with weights: their index, and whether it has a copy of those."""


def build_originals(folder: Path) -> dict[str, Content]:
    """Small stores that between them have every kind of array, in every plan, with indexes and weights."""
    generator = np.random.default_rng(0)
    count = 1200
    sources = generator.integers(0, count, 5000)
    targets = np.where(generator.random(5000) < 0.8, generator.integers(0, 8, 5000) * 149, sources[::-1])
    sparse = np.cumsum(generator.integers(1, 1 << 30, count)) - (1 << 38)
    names = np.array([f"{'é' * (i % 3)}page/{i * 7919 % 10007}" for i in range(count)], object)
    few = sources[:600], sources[600:1200]
    forest = np.concatenate([few[0], few[1][:9]]), np.concatenate([few[1], few[0][:9]])
    recipes: dict[str, tuple[Any, dict[str, Any]]] = {
        "range": ((sources, targets // 3), {"num_vertices": 9000}),
        "sparse": ((sparse[sources], sparse[targets]), {}),
        "strings": ((names[few[0]], names[few[1]]), {"directed": False, "dedupe": True}),
        "tree": ((sparse[sources], sparse[targets]), {"labelled": False, "keep": sparse[sources[:70]]}),
        "forest": ((names[forest[0]], names[forest[1]]), {"labelled": False, "keep": names[few[0][:40]]}),
        "popular": (popular_edges(), {"labelled": False}),
        "web": (web(), {"num_vertices": 16000}),
        "mutual": (mutual_edges(), {}),
        "mutual-tree": (mutual_edges(), {"labelled": False}),
        "regular": ((np.delete(np.arange(9000), 70), generator.integers(0, 9000, 8999)), {}),
        "model": (None, {"labelled": False, "directed": False}),
    }
    originals = {}
    for plan in PLAN_NAMES:
        for name, (source, options) in recipes.items():
            source = source or pastore.preferential_attachment(4200, 2)
            pastore.build(source, folder / "original", optimize=plan, overwrite=True, **options).close()
            originals[f"{name}-{plan}"] = Content.read(folder / "original")
            if plan == "balanced":
                pastore.update(folder / "original", index="in" if name == "tree" else "both").close()
                originals[f"{name}-indexed"] = Content.read(folder / "original")
                if name in _WEIGHTED:
                    originals[f"{name}-weighted"] = _with_weights(folder / "original", *_WEIGHTED[name])
                    originals[f"{name}-ids"] = _with_ids(folder / "original")
                    originals[f"{name}-ordered"] = _with_order(folder / "original", *_WEIGHTED[name])
    return originals | _with_properties(folder, few) | _with_features()


def _with_weights(path: Path, index: str, copied: bool) -> Content:
    """Some weights are 0, at which a sample or a walk may run out of edges."""
    with pastore.open(path) as g:
        weights = {"weight": np.random.default_rng(4).integers(8, size=g.num_edges).astype(np.float32) / 2}
    pastore.update(path, index=index, edge_properties=weights, index_properties=copied).close()
    return Content.read(path)


def _with_ids(path: Path) -> Content:
    """With no copy, the weights are read by the indexes' edge ids."""
    pastore.update(path, index="both", index_ids=True, index_properties=[]).close()
    return Content.read(path)


def _with_order(path: Path, index: str, by_kind: bool) -> Content:
    """The times have nulls and ties."""
    with pastore.open(path) as g:
        kinds, times = np.random.default_rng(5).integers(50, size=(2, g.num_edges))
    columns = {
        "kind": np.array(["card", "cash", "wire"], object)[kinds % 3],
        "time": np.ma.masked_equal(times, 0).astype("datetime64[s]"),
    }
    keys = ["kind", "time"] if by_kind else ["time"]
    index = "both" if index == "none" else index
    pastore.update(path, index=index, edge_properties=columns, index_ids=by_kind, index_order=keys).close()
    return Content.read(path)


def _with_properties(folder: Path, edges: tuple[np.ndarray, np.ndarray]) -> dict[str, Content]:
    """Every type and encoding, a few to a store so that a case stays quick."""
    golden = runpy.run_path(str(_GOLDEN / "graphs.py"))
    arrays_of, every_type, some_types = (golden[name] for name in ("arrays_of", "every_type", "some_types"))
    columns = list(arrays_of(every_type(len(edges[0]))).items())
    originals = {}
    for number in range(8):
        options: dict[str, Any] = {
            "edge_properties": dict(columns[number::8]),
            "vertex_properties": arrays_of(some_types(1200, columns[number + 7][0])),
            "index": ("both", "in", None)[number % 3],
            "index_properties": number % 3 < 2,
            "directed": number % 4 < 2,
            "labelled": number % 2 == 0,
        }
        pastore.build(edges, folder / "original", num_vertices=1200, overwrite=True, **options).close()
        originals[f"properties-{number}"] = Content.read(folder / "original")
    return originals


def _with_features() -> dict[str, Content]:
    """The golden stores of version 3, one of version 2 with zeros for nulls, and one of a later release."""
    stores = sorted(path for path in (_GOLDEN / "v3").iterdir() if path.is_dir())
    originals = {f"golden-{path.name}": Content.read(path) for path in stores}
    originals["golden-zero-nulls"] = Content.read(_GOLDEN / "v2/properties_forest")
    originals["later"] = with_later_feature(Content.read(_GOLDEN / "v3/plain_columns_forest"))
    return originals


def with_later_feature(content: Content) -> Content:
    """Give a store of version 3 a feature for writers that no release knows, with a field and two arrays."""
    content.features["writer_features"] = sorted([*content.features["writer_features"], "later"])
    content.graph["later"] = {"count": 5}
    content.arrays["later/table"] = np.arange(5, dtype=np.uint32)
    content.arrays["later_out/packed"] = np.ones((3, 2), np.float32)
    return content


def web() -> tuple[np.ndarray, np.ndarray]:
    """Bundles of parallel edges, whose levels are long and have empty, full and mixed blocks."""
    generator = np.random.default_rng(2)
    sizes = generator.integers(1, 150, 300)
    return np.repeat(np.arange(300) ** 2 // 6, sizes), np.repeat(generator.integers(0, 4, 300), sizes)


def mutual_edges() -> tuple[np.ndarray, np.ndarray]:
    """Most edges are returned, and some are parallel or self-loops."""
    sources, targets = (700 * np.random.default_rng(3).random((2, 9000)) ** 3).astype(np.int64)
    return np.append(sources, targets[:8000]), np.append(targets, sources[:8000])


def popular_edges() -> tuple[np.ndarray, np.ndarray]:
    """A path that points both ways, and many edges into hubs that lie all along it."""
    generator = np.random.default_rng(1)
    count = 3000
    path = np.arange(count - 1)
    down = generator.random(count - 1) < 0.3
    sources = [np.where(down, path, path + 1), generator.integers(0, count, 12000)]
    targets = [np.where(down, path + 1, path), generator.integers(0, 16, 12000) * 187]
    return np.concatenate(sources), np.concatenate(targets)
