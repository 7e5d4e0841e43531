"""Summarise a store, from its metadata alone."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

from pastore.cli import flags
from pastore.cli.printing import bits_text, counted, print_json, print_table, shown_text, size_text, type_text

if TYPE_CHECKING:
    from pastore.store.summary import PropertyInfo, StoreInfo


def add_arguments(parser: argparse.ArgumentParser) -> None:
    flags.add_store(parser)
    flags.add_json(parser)


def run(arguments: argparse.Namespace) -> None:
    from pastore.store.open_store import open_store
    from pastore.store.summary import summary

    info = summary(open_store(flags.store_location(arguments)))
    if arguments.json:
        print_json(info)
    else:
        print_summary(info)


def _property_row(name: str, column: PropertyInfo, is_copied: bool) -> tuple[str, ...]:
    notes = []
    if column["nulls"]:
        notes.append(counted(column["nulls"], "null"))
    if is_copied:
        notes.append("also in the index")
    return shown_text(name), type_text(column), size_text(column["bytes"]), ", ".join(notes)


def _print_properties(heading: str, columns: dict[str, PropertyInfo], copied: list[str]) -> None:
    if columns:
        print(heading)
        rows = [_property_row(name, column, name in copied) for name, column in columns.items()]
        print_table(rows, "<<><", "  ")


def _index_text(info: StoreInfo) -> str:
    if info["index"] is None:
        return "none"
    parts = [f"{info['index']} with edge ids" if info["index_ids"] else info["index"]]
    if info["index_order"]:
        parts.append("ordered by " + " then ".join(map(shown_text, info["index_order"])))
    parts.append(f"{size_text(info['index_bytes'])} of that")
    return ", ".join(parts)


def print_summary(info: StoreInfo) -> None:
    kind = "strings" if info["label_type"] == "str" else "integers"
    labels = kind if info["labelled"] else f"none (unlabelled), {counted(info['num_labels'], 'label')} kept"
    print(info["path"])
    facts = [
        ("vertices", f"{info['num_vertices']:,}"),
        ("edges", f"{info['num_edges']:,}, {'directed' if info['directed'] else 'undirected'}"),
        ("labels", labels),
        ("size", f"{size_text(info['bytes'])} ({info['bytes']:,} bytes)"),
        ("index", _index_text(info)),
        ("format", f"version {info['format_version']}, plan {info['optimize']}"),
    ]
    print_table(facts, "<<", "  ")
    _print_properties("edge properties", info["edge_properties"], info["index_properties"])
    _print_properties("vertex properties", info["vertex_properties"], [])
    if info["num_edges"]:
        print("bits an edge")
        rates = {
            "stored, every file counted": info["bits_per_edge"],
            "H0, the degree entropy": info["h0_bits_per_edge"],
            "unlabelled bound, H0(1 - 1/M) + 2n": info["unlabelled_bound_bits_per_edge"],
            "plain CSR, both directions": info["csr_bits_per_edge"],
        }
        print_table([(name, bits_text(bits)) for name, bits in rates.items() if bits is not None], "<>", "  ")
