"""Build graphs far larger than their memory budget, check them, and query the largest from a cold disk."""

from __future__ import annotations

import argparse
import shutil
import tempfile
from pathlib import Path

import pastore
from tools.bench.documents import publish, table
from tools.scale import builds, cold
from tools.scale.watch import Usage, watch

MIB = 1 << 20
_SLACK = 200 * MIB
_DISK_BYTES_AN_EDGE = 24
_HEADER = [
    "Input",
    "Edges",
    "Budget",
    "Peak RssAnon",
    "Time",
    "ns an edge",
    "Peak disk, bytes an edge",
    "Store",
    "Bits an edge",
]


def _row(name: str, usage: Usage, memory: int, store: Path) -> list[str]:
    with pastore.open(store) as graph:
        info = graph.info()
        edges = graph.num_edges
    over = " (over the bound)" if usage.anonymous_bytes > memory + _SLACK else ""
    row = [
        name,
        f"{edges:,}",
        f"{memory // MIB} MiB",
        f"{usage.anonymous_bytes / MIB:.0f} MiB{over}",
        f"{usage.seconds:.1f} s",
        f"{usage.seconds / edges * 1e9:.0f}",
        f"{usage.disk_bytes / edges:.1f}",
        f"{info['bytes'] / MIB:,.0f} MiB",
        f"{info['bits_per_edge']:.2f}",
    ]
    print(*row, sep="  ", flush=True)
    return row


def _build_row(name: str, edges: int, memory: int, store: Path) -> list[str]:
    shutil.rmtree(store, ignore_errors=True)
    builds.mapping_of(store).unlink(missing_ok=True)
    usage = watch(builds.build, store.parent, name, edges, memory, store)
    if builds.INPUTS[name][0] is builds.model:
        builds.check_against_generator(store)
    return _row(name, usage, memory, store)


def _index_row(name: str, index: str, memory: int, store: Path) -> list[str]:
    return _row(name, watch(builds.add_index, store.parent, index, memory, store), memory, store)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m tools.scale", description=__doc__)
    parser.add_argument(
        "--edges", type=int, default=10**9, help="of the largest graph; the others are in proportion"
    )
    parser.add_argument("--scratch", default=".", help="a folder on disk")
    parser.add_argument(
        "--keep", type=Path, help="move the largest store here, for tools.scale.cold and .training"
    )
    parser.add_argument("--write", action="store_true", help="also put the tables into the docs")
    arguments = parser.parse_args()
    most = arguments.edges
    if (free := shutil.disk_usage(arguments.scratch).free) < _DISK_BYTES_AN_EDGE * most:
        raise SystemExit(
            f"{arguments.scratch} has {free:,} bytes free, and this needs {_DISK_BYTES_AN_EDGE * most:,}"
        )
    runs = [
        *((name, most // 25, 32 * MIB) for name in list(builds.INPUTS)[2:]),
        ("PA", most // 100, 64 * MIB),
        ("PA", most // 10, 64 * MIB),
        ("PA, unlabelled", most // 5, 512 * MIB),
        ("PA", most, 512 * MIB),
    ]
    with tempfile.TemporaryDirectory(dir=arguments.scratch) as folder:
        store = Path(folder, "large.pastore")
        small = Path(folder, "small.pastore")
        # So that no build that is timed compiles a kernel.
        for name in reversed(builds.INPUTS):
            builds.build(name, 10**6, 32 * MIB, small)
        builds.add_index("both", 32 * MIB, small)
        rows = []
        for name, edges, memory in runs:
            rows.append(_build_row(name, edges, memory, store))
            if name == builds.HUB:
                rows.append(_index_row("adding its out-index", "out", memory, store))
        rows.append(_index_row("adding its out-index", "out", 512 * MIB, store))
        rows.append(_index_row("adding its in-index too", "both", 512 * MIB, store))
        builds.check_against_generator(store)
        publish("scale", table(_HEADER, rows), arguments.write)
        cold.measure(shutil.move(store, arguments.keep) if arguments.keep else store, arguments.write)


if __name__ == "__main__":
    main()
