"""The builds that are measured, and the check of a store against the generator."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import pastore

DEGREE = 8
_SAMPLE = 2000
_ODD = 0x9E3779B97F4A7C15 - (1 << 64)


def model(edges: int) -> Any:
    return pastore.preferential_attachment(edges // DEGREE + 1, DEGREE)


def _sparse(edges: int) -> Iterator[tuple[np.ndarray, ...]]:
    """Multiplying by an odd number scatters the labels over all of int64, and merges none."""
    return (tuple(side * np.int64(_ODD) for side in batch) for batch in model(edges))


def _strings(edges: int) -> Iterator[Any]:
    import pyarrow as pa

    for batch in _sparse(edges):
        yield pa.table([pa.array(side).cast(pa.string()) for side in batch], names=["source", "target"])


def _hub(edges: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    return ((np.zeros_like(sources), targets) for sources, targets in model(edges))


HUB = "one hub with every edge"
INPUTS = {
    "PA": (model, {}),
    "PA, unlabelled": (model, {"labelled": False}),
    "unsorted stream, sparse 64-bit labels, `dedupe`": (_sparse, {"dedupe": True}),
    "the same, undirected and unlabelled (peeling)": (
        _sparse,
        {"dedupe": True, "directed": False, "labelled": False},
    ),
    HUB: (_hub, {}),
    "string labels": (_strings, {}),
}


def mapping_of(store: Path) -> Path:
    return store.with_suffix(".npy")


def build(name: str, edges: int, memory: int, store: Path) -> None:
    source, options = INPUTS[name]
    mapping = None if options.get("labelled", True) else mapping_of(store)
    pastore.build(source(edges), store, memory=memory, mapping=mapping, overwrite=True, **options).close()


def add_index(index: str, memory: int, store: Path) -> None:
    pastore.update(store, index=index, memory=memory).close()


def vertices_to_check(count: int) -> np.ndarray:
    """A mask of random vertices, and of the first four, which are hubs."""
    chosen = np.zeros(count, bool)
    chosen[np.random.default_rng(0).integers(0, count, _SAMPLE)] = True
    chosen[:4] = True
    return chosen


def check_against_generator(store: Path) -> None:
    """Compare the out- and in-lists of random vertices, and of the first few hubs."""
    with pastore.open(store) as graph:
        originals = np.arange(len(graph)) if graph.labelled else np.load(mapping_of(store))
        chosen = vertices_to_check(len(graph))
        asked = np.flatnonzero(chosen[originals])
        expected: dict[str, list[np.ndarray]] = {"out": [], "in": []}
        for sources, targets in model(graph.num_edges):
            for direction, owners, others in (("out", sources, targets), ("in", targets, sources)):
                wanted = chosen[owners]
                expected[direction].append(owners[wanted] << 32 | others[wanted])
        for direction, pairs in expected.items():
            offsets, values = graph.neighbors_batch(asked, direction)
            found = np.repeat(originals[asked], np.diff(offsets)) << 32 | originals[values]
            if not np.array_equal(np.sort(found), np.sort(np.concatenate(pairs))):
                raise SystemExit(f"{store} has wrong {direction}-lists")
