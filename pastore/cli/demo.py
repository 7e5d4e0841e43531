"""Generate a graph, then build, query, verify and describe its store. It needs no input."""

from __future__ import annotations

import argparse
import contextlib
import tempfile
import time
from pathlib import Path

import pastore
from pastore.cli.info import print_summary
from pastore.cli.printing import FAILED
from pastore.cli.verify import print_report

_VERTICES = 200_001
_EDGES_A_VERTEX = 8
_VERTEX = 4242
_SHOWN = 10
_BATCH = 50_000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "folder",
        nargs="?",
        metavar="DIR",
        help="Keep the store in this folder, as demo.pastore. By default it is removed.",
    )


def run(arguments: argparse.Namespace) -> int:
    import numpy as np

    from pastore.outputs.destinations import require_outside_stores

    with contextlib.ExitStack() as cleanup:
        folder = Path(arguments.folder or cleanup.enter_context(tempfile.TemporaryDirectory()))
        path = folder / "demo.pastore"
        require_outside_stores(path)
        folder.mkdir(parents=True, exist_ok=True)
        print(
            f"1. Generate a preferential-attachment graph of {_VERTICES:,} vertices, and build its store",
            flush=True,
        )
        model = pastore.preferential_attachment(_VERTICES, _EDGES_A_VERTEX)
        graph = cleanup.enter_context(pastore.build(model, path, overwrite=True))
        print_summary(graph.info())

        print("\n2. Query it, in both directions from the one copy", flush=True)
        for name, neighbours in (("out", graph.out_neighbors(_VERTEX)), ("in", graph.in_neighbors(_VERTEX))):
            more = f" and {len(neighbours) - _SHOWN} more" if len(neighbours) > _SHOWN else ""
            print(f"  {name}-neighbours of {_VERTEX}: {', '.join(map(str, neighbours[:_SHOWN]))}{more}")
        print(f"  in-degree of the first vertex: {graph.in_degree(0):,}")
        vertices = np.random.default_rng(0).integers(0, _VERTICES, _BATCH)
        for direction in ("out", "in"):
            graph.neighbors_batch(vertices, direction)
            start = time.perf_counter()
            found = len(graph.neighbors_batch(vertices, direction)[1])
            each = (time.perf_counter() - start) / found * 1e9
            print(
                f"  {direction}-neighbours of {_BATCH:,} random vertices: {found:,}, at {each:.0f} ns each",
                flush=True,
            )

        print("\n3. Verify it")
        report = pastore.verify(path)
        print_report(report)
        if arguments.folder:
            print(f"\nNext, try: pastore inspect {path}")
        else:
            print("\nGive a folder to keep the store: pastore demo DIR")
    return 0 if report.ok else FAILED
