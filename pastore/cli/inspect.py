"""Show a store's components and encodings, or one array's chunks and checksums."""

from __future__ import annotations

import argparse
import errno
import itertools
import json
from pathlib import Path
from typing import TYPE_CHECKING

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

if TYPE_CHECKING:
    from pastore.integrity.array_inspection import ArrayOverview
    from pastore.integrity.inspection import (
        EncodingInfo,
        FormatInfo,
        OrderInfo,
        SpaceInfo,
        StoredPropertyInfo,
        StoreOverview,
    )
    from pastore.storage.folder import Folder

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
    from pastore.storage.opening import read_store

    if arguments.plot and Path(arguments.plot).suffix.lower() not in _PICTURES:
        raise ValueError(f"{arguments.plot}: a plot's name must end in one of {', '.join(_PICTURES)}")
    location = flags.store_location(arguments)
    overview = read_store(location, lambda folder: _inspect(folder, arguments.array, arguments.plot))
    problems = overview["problems"]
    if arguments.json:
        print_json(overview)
    else:
        if "array" in overview:
            _print_array(overview)
        else:
            _print_store(overview)
        if problems:
            print("\nproblems", *(f"  {problem['message']}" for problem in problems), sep="\n")
    return FAILED if problems else 0


def _inspect(folder: Folder, array: str | None, plot: str | None) -> StoreOverview | ArrayOverview:
    from pastore.integrity.array_inspection import describe_array
    from pastore.integrity.inspection import describe_store

    overview = describe_array(folder, array) if array else describe_store(folder)
    if overview["problems"] and folder.was_replaced():
        raise FileNotFoundError(
            errno.ENOENT, "the store was replaced or removed while it was read", folder.path
        )
    if plot:
        from pastore.integrity.plot import plot_store
        from pastore.outputs.destinations import require_outside_stores

        require_outside_stores(Path(plot))
        plot_store(describe_store(folder) if "array" in overview else overview, folder.location, plot)
    return overview


def _print_store(store: StoreOverview) -> None:
    print(store_line(store))
    components: list[tuple[str, ...]] = [("component", "bytes", "share", "bits an edge", "")]
    for component in store["components"]:
        components.append(_space_row(component["name"], component))
        for array in component["arrays"]:
            branch = "`- " if array is component["arrays"][-1] else "|- "
            components.append(_space_row(branch + array["name"].partition("/")[2], array))
    _print_section(components, "<>>><")
    if store["strips"]:
        headings = ("strip", "target indices", "edges", "bits an edge", "cells", "levels, from the top")
        _print_section([headings, *itertools.starmap(_strip_row, enumerate(store["strips"]))], "><>><<")
    if store["other_levels"]:
        _print_section([(str(level["name"]), _encoding(level)) for level in store["other_levels"]], "<<")
    if store["indexes"]:
        index_headings = ("index", "entries", "bits an entry", "first entries count from")
        _print_section([index_headings, *map(_index_row, store["indexes"])], "<>><")
    if store["orders"]:
        order_headings = ("order of index", "keys", "bits a position", "bits a row, with the keys")
        _print_section([order_headings, *map(_order_row, store["orders"])], "<<>>")
    if store["properties"]:
        headings = ("property", "of", "type", "encoding", "bits a row", "component")
        _print_section([headings, *map(_property_row, store["properties"])], "<<<<><")
    if store["format"] and store["format"]["version"] > 2:
        _print_section(_format_rows(store["format"]), "<<")
    if not store["pages_checked"]:
        print("\nPages were not checked; `pastore verify` does that.")


def _print_section(rows: list[tuple[str, ...]], alignment: str) -> None:
    print()
    print_table(rows, alignment)


def _format_rows(info: FormatInfo) -> list[tuple[str, ...]]:
    facts = {
        "format version": str(info["version"]),
        "features to read it": ", ".join(info["reader_features"]),
        "features to update it": ", ".join(info["writer_features"]),
        "unknown to this release": ", ".join(info["unknown_features"]),
    }
    if info["default_combine"] != "first":
        facts["new properties merge by"] = info["default_combine"]
    for field, recorded in info["input_record"].items():
        facts[f"recorded {field}"] = json.dumps(recorded)
    return [(name, text) for name, text in facts.items() if text]


def _space_row(name: str, space: SpaceInfo) -> tuple[str, ...]:
    figures = f"{space['bytes']:,}", f"{space['share']:.1%}", bits_text(space["bits_per_edge"])
    return name, *figures, "DAMAGED" if space["damaged"] else ""


def _property_row(column: StoredPropertyInfo) -> tuple[str, ...]:
    bits = bits_text(8 * column["bytes"] / column["shape"][0] if column["shape"][0] else None)
    return (
        shown_text(column["name"]),
        column["of"],
        type_text(column),
        column["encoding"],
        bits,
        column["group"],
    )


def _index_row(index: EncodingInfo) -> tuple[str, ...]:
    bits = 8 * index["bytes"] / index["entries"] if index["entries"] else None
    return (
        index["direction"],
        f"{index['entries']:,}",
        bits_text(bits),
        "the vertex" if index["relative"] else "0",
    )


def _order_row(order: OrderInfo) -> tuple[str, ...]:
    rows = order["rows"]
    return (
        order["direction"],
        " then ".join(map(shown_text, order["keys"])),
        bits_text(order["position_bits"] / rows if rows else None),
        bits_text(8 * order["bytes"] / rows if rows else None),
    )


def _encoding(level: EncodingInfo) -> str:
    if level["encoding"] == "rrr":
        return "compact rrr" if level.get("compact") else "rrr"
    return "regular" if level["encoding"] == "regular" else f"wide{level['width']}"


def _strip_row(number: int, strip: EncodingInfo) -> tuple[str, ...]:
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


def _print_array(array: ArrayOverview) -> None:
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
