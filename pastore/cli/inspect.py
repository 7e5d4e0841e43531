"""Show a store's components and encodings, or one array's chunks and checksums."""

from __future__ import annotations

import argparse
import errno
import itertools
from pathlib import Path
from typing import Any

from pastore.cli import flags
from pastore.cli.printing import (
    FAILED,
    bits_text,
    counted,
    print_json,
    print_table,
    shown_text,
    size_text,
    store_line,
    type_text,
)

_CHECKSUMS_A_LINE = 4
_PICTURES = (".png", ".svg", ".pdf")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flags.add_store(parser)
    parser.add_argument("array", nargs="?", metavar="ARRAY", help="An array's path, such as wavelet/digits.")
    flags.add_json(parser)
    parser.add_argument(
        "--plot", metavar="FILE", help="Draw the space and the degree distribution, as .png, .svg or .pdf."
    )


def run(arguments: argparse.Namespace) -> int:
    from pastore.integrity.inspection import describe_array, describe_store
    from pastore.storage.folder import Folder
    from pastore.storage.opening import read_store

    if arguments.plot and Path(arguments.plot).suffix.lower() not in _PICTURES:
        raise ValueError(f"{arguments.plot}: a plot's name must end in one of {', '.join(_PICTURES)}")

    def describe(folder: Folder) -> dict[str, Any]:
        description = describe_array(folder, arguments.array) if arguments.array else describe_store(folder)
        if description["problems"] and folder.was_replaced():
            raise FileNotFoundError(
                errno.ENOENT, "the store was replaced or removed while it was read", folder.path
            )
        if arguments.plot:
            from pastore.integrity.plot import plot_store
            from pastore.outputs.destinations import require_outside_stores

            require_outside_stores(Path(arguments.plot))
            plot_store(
                describe_store(folder) if arguments.array else description, folder.location, arguments.plot
            )
        return description

    description = read_store(flags.store_location(arguments), describe)
    if arguments.json:
        print_json(description)
    else:
        (_print_array if arguments.array else _print_store)(description)
        if description["problems"]:
            print("\nproblems", *(f"  {problem['message']}" for problem in description["problems"]), sep="\n")
    return FAILED if description["problems"] else 0


def _print_store(store: dict[str, Any]) -> None:
    print(
        f"{store['path']}: {size_text(store['bytes'])}" if store["num_edges"] is None else store_line(store)
    )

    def row(name: str, node: dict[str, Any]) -> tuple[str, ...]:
        figures = f"{node['bytes']:,}", f"{node['share']:.1%}", bits_text(node["bits_per_edge"])
        return name, *figures, "DAMAGED" if node["damaged"] else ""

    rows: list[tuple[str, ...]] = [("component", "bytes", "share", "bits an edge", "")]
    for component in store["components"]:
        rows.append(row(component["name"], component))
        for array in component["arrays"]:
            branch = "`- " if array is component["arrays"][-1] else "|- "
            rows.append(row(branch + array["name"].partition("/")[2], array))
    print()
    print_table(rows, "<>>><")
    if store["strips"]:
        print()
        print_table(
            [
                ("strip", "target indices", "edges", "bits an edge", "cells", "levels, from the top"),
                *itertools.starmap(_strip_row, enumerate(store["strips"])),
            ],
            "><>><<",
        )
    if store["other_levels"]:
        print()
        print_table([(level["name"], _encoding(level)) for level in store["other_levels"]], "<<")
    if store["indexes"]:
        print()
        print_table(
            [
                ("index", "entries", "bits an entry", "first entries count from"),
                *map(_index_row, store["indexes"]),
            ],
            "<>><",
        )
    if store["properties"]:
        print()
        headings = ("property", "of", "type", "encoding", "bits a row", "component")
        print_table([headings, *map(_property_row, store["properties"])], "<<<<><")
    if not store["pages_checked"]:
        print("\nPages were not checked; `pastore verify` does that.")


def _property_row(column: dict[str, Any]) -> tuple[str, ...]:
    bits = bits_text(8 * column["bytes"] / column["shape"][0] if column["shape"][0] else None)
    return (
        shown_text(column["name"]),
        column["of"],
        type_text(column),
        column["encoding"],
        bits,
        column["group"],
    )


def _index_row(index: dict[str, Any]) -> tuple[str, ...]:
    bits = 8 * index["bytes"] / index["entries"] if index["entries"] else None
    return (
        index["direction"],
        f"{index['entries']:,}",
        bits_text(bits),
        "the vertex" if index["relative"] else "0",
    )


def _encoding(level: dict[str, Any]) -> str:
    if level["encoding"] == "rrr":
        return "compact rrr" if level.get("compact") else "rrr"
    return "regular" if level["encoding"] == "regular" else f"wide{level['width']}"


def _strip_row(number: int, strip: dict[str, Any]) -> tuple[str, ...]:
    size = sum(level["bytes"] for level in (strip["cells"], *strip["levels"]))
    runs = [(name, len(list(run))) for name, run in itertools.groupby(map(_encoding, strip["levels"]))]
    levels = ", ".join(name if count == 1 else f"{name} x{count}" for name, count in runs) or "none"
    targets = f"{strip['first']}..{strip['stop'] - 1}"
    return (
        f"{number}, mutual" if strip.get("mutual") else str(number),
        targets,
        f"{strip['edges']:,}",
        bits_text(8 * size / strip["edges"]),
        _encoding(strip["cells"]),
        levels,
    )


def _print_array(array: dict[str, Any]) -> None:
    chunks = f"{counted(len(array['chunks']), 'chunk')} of {array['chunk_length']:,}"
    items = f"rows of {array['row']:,} {array['dtype']}" if "row" in array else array["dtype"]
    print(f"{array['array']}: {array['length']:,} {items} in {chunks}, {size_text(array['bytes'])}\n")
    rows = [
        (str(number), f"{chunk['offset']:,}", f"{chunk['bytes']:,}", "{}-{}".format(*chunk["pages"]))
        for number, chunk in enumerate(array["chunks"])
    ]
    print_table([("chunk", "offset", "bytes", "pages"), *rows], ">>>>")
    if array["digest"]:
        print(f"\nThe manifest holds one checksum for this file: {array['digest']}")
    if pages := [page["checksum"] + (" " if page["ok"] else "!") for page in array["pages"]]:
        lines = [
            (str(start), " ".join(pages[start : start + _CHECKSUMS_A_LINE]))
            for start in range(0, len(pages), _CHECKSUMS_A_LINE)
        ]
        print()
        print_table([("page", "checksums (! marks a page that fails)"), *lines], "><")
