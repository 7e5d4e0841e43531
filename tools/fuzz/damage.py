"""Random changes to a store's arrays and manifest. Each function says what it changed."""

from __future__ import annotations

import contextlib
import copy
import dataclasses
import random
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from pastore.edges.protocol import GraphFacts, place_structure
from pastore.store.layout import place_graph
from pastore.store.versions import read_description
from pastore.succinct.layout import Allocator
from tools.fuzz.content import Content

_ODD_VALUES: list[Any] = [
    *(None, True, False, "", "wide", "rrr", "range", "elias_fano", "front_coded", "uint8", "../x", "\ud800"),
    *([], {}, [[]], [None], {"a": 1}, ["wide", 1, 2], ["wide", 4, 8], ["rrr", 0, 0], 0.5, 2.0, 1e308),
    *("compact_rrr", ["compact_rrr", 0, 0], "mutual", "regular", ["regular", [[1, 1]]]),
    *("string", "bool", "datetime64[Y]", "time64[s]", ["plain"], ["packed", 0, 1, 1], ["dictionary", 1]),
    *(
        "mean",
        "nan_nulls",
        "input_record",
        "index_order",
        "later",
        ["later"],
        ["kind"],
        ["edge"],
        ["edge", "vertex"],
        [0, 1],
    ),
    *(float("nan"), float("inf"), -1, 0, 1, 63, 64, 1 << 31, 1 << 32, 1 << 40, (1 << 48) - 1, 1 << 48),
    *((1 << 63) - 1, -(1 << 63), 1 << 63, 1 << 64, 10**400),
]
_VERSION_3_PATH = re.compile("_features|dimension|nan_nulls|combine|index_ids|index_order|input_record")


def damage_array(content: Content, chance: random.Random) -> str:
    # An index stands in for the other arrays in most queries.
    names = sorted(content.arrays)
    name = chance.choices(names, [5 if name.startswith("index") else 1 for name in names])[0]
    array = content.arrays[name].reshape(-1)
    # Directories hold whole words among their narrower items.
    if len(array) >= 8 and chance.random() < 0.3:
        items = array[: len(array) // 8 * 8].view(np.uint64)
    else:
        items = array.view(f"u{array.itemsize}")
    bits = 8 * items.itemsize
    count = len(items)
    used = np.flatnonzero(items).tolist() or [0]
    at = chance.choice([0, count - 1, used[-1], chance.randrange(count), *chance.choices(used, k=6)])
    old = int(items[at])
    top = 1 << bits - 1
    other = chance.randrange(count)
    kind = chance.choice(
        ["near", "near", "bit", "bit", "extreme", "extreme", "swap", "rotate", "run", "noise"]
    )
    if kind == "swap":
        other = chance.choice([other, at - 1])
        items[[at, other]] = items[[other, at]]
    elif kind == "run":
        items[at : at + chance.choice([2, 8, 64, count])] = chance.choice([0, 2 * top - 1, old])
    else:
        choices = {
            "near": [old + 1, old - 1, old + 2, old - 2, old + 64, old - 64],
            "bit": [old ^ 1 << chance.randrange(bits)],
            "extreme": [0, 1, -1, -2, top, top - 1, top >> 1, 1 << bits // 2, 1 << bits * 3 // 4],
            "rotate": [old << 1 | old >> bits - 1],
            "noise": [chance.getrandbits(bits)],
        }
        items[at] = chance.choice(choices[kind]) % (2 * top)
    return f"{name}[{at}] of {bits} bits: {kind}"


def _places(value: Any, path: str = "") -> Iterator[tuple[Any, Any, str]]:
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield value, key, f"{path}/{key}"
            yield from _places(value[key], f"{path}/{key}")


def damage_json(value: Any, chance: random.Random, numbers_only: bool = False) -> str:
    places = [
        place for place in _places(value) if not numbers_only or type(place[0][place[1]]) in (int, bool)
    ]
    return _damage_one_of(places, chance, numbers_only)


def _damage_one_of(
    places: list[tuple[Any, Any, str]], chance: random.Random, numbers_only: bool = False
) -> str:
    holder, key, path = chance.choice(places)
    old = holder[key]
    roll = chance.random()
    if type(old) is bool and roll < 0.8:
        holder[key] = not old
    elif type(old) is int and (roll < 0.7 or numbers_only):
        far = chance.choice([0, 1 << 40, (1 << 48) - 1, (1 << 63) - 1, -(1 << 63)])
        holder[key] = chance.choice([old + 1, old - 1, old + 1, old - 1, 2 * old, old // 2, old + 64, far])
    elif roll > 0.92:
        del holder[key]
        return f"{path} deleted"
    elif isinstance(old, list) and roll < 0.5:
        holder[key] = chance.choice([old[::-1], old + old[-1:], old[1:]])
    else:
        holder[key] = copy.deepcopy(chance.choice(_ODD_VALUES))
    return f"{path} = {holder[key]!a:.60}"


def damage_manifest(manifest: dict[str, Any], chance: random.Random) -> str:
    if manifest["format_version"] > 2 and chance.random() < 0.6:
        return _damage_features(manifest, chance)
    part = chance.choice(["graph", "graph", "arrays", None])
    return damage_json(manifest[part] if part else manifest, chance)


def _damage_features(manifest: dict[str, Any], chance: random.Random) -> str:
    """The fields of version 3 are few among all, so they would seldom be drawn."""
    places = [place for place in _places(manifest) if _VERSION_3_PATH.search(place[2])]
    return _damage_one_of(places, chance)


def refit(content: Content) -> None:
    """Mend the totals and sizes that would give a wrong description away when the store is opened."""
    graph = content.graph
    with contextlib.suppress(ValueError, LookupError, TypeError):
        if graph["labelled"] and graph["labels"]["kind"] == "range":
            graph["labels"]["count"] = graph["num_vertices"]
        elif graph["labelled"]:
            graph["num_vertices"] = graph["labels"]["count"]
        present = read_description(graph, content.version)
        facts = GraphFacts(graph["num_vertices"], graph["directed"], graph["labelled"])
        edges = sum(place_structure(Allocator(), structure, facts).edges for structure in present.structures)
        graph["num_edges"] = edges
        layout = place_graph(dataclasses.replace(present, num_edges=edges))
        if sum(layout.array_sizes.values()) >= 1 << 20:
            return
        arrays = {}
        for name, size in layout.array_sizes.items():
            old = content.arrays[name].tobytes() if name in content.arrays else b""
            array_type = layout.array_types[name]
            items = np.frombuffer(bytearray(old[:size].ljust(size, b"\0")), array_type.dtype)
            arrays[name] = items.reshape(-1, array_type.row) if array_type.row else items
        content.arrays = arrays
