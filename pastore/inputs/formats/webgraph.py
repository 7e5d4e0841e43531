"""WebGraph's BV format: `name.graph`, a bit stream, described by `name.properties`."""

from __future__ import annotations

import collections
import contextlib
import mmap
import os
import re
from collections.abc import Iterator

import numpy as np

from pastore._notices import shown
from pastore.errors import InputError
from pastore.inputs.batches import BATCH_EDGES
from pastore.inputs.dialect.record import Dialect
from pastore.inputs.files.java_properties import read_properties
from pastore.inputs.files.streams import InputFile
from pastore.inputs.formats import webgraph_decoder as decoder
from pastore.inputs.formats.webgraph_decoder import DELTA, GAMMA, UNARY, Parameters
from pastore.inputs.request import ReadRequest
from pastore.inputs.tables import Declared, Finding, Rows, Table, Wanted, ends_apart

_NODES_AT_A_TIME = 1 << 16
_MAX_WINDOW = 1 << 16
_MAX_ZETA_K = 16
_FLAG = re.compile(r"(OUTDEGREES|REFERENCES|BLOCK_COUNT|BLOCKS|INTERVALS|RESIDUALS)_(UNARY|GAMMA|DELTA|ZETA)")


def read(file: InputFile, dialect: Dialect, request: ReadRequest) -> Table:
    beside = file.beside(".properties")
    if beside is None:
        raise InputError(
            f"{file.name}: binary data, as in a WebGraph file, cannot be read without its .properties file "
            "beside it"
        )
    properties = read_properties(beside)
    stated, arcs = _parameters(properties, beside.name)

    @ends_apart
    def rows(wanted: Wanted) -> Iterator[Finding]:
        # With no flag of its own, a block count is in gamma in Java, and in the blocks' code in webgraph-rs.
        parameters = stated
        if stated.blocks != GAMMA and "BLOCK_COUNT" not in properties["compressionflags"]:
            java_first = [stated, stated._replace(block_count=stated.blocks)]
            likelier, parameters = java_first[::-1] if "endianness" in properties else java_first
            with contextlib.suppress(InputError):
                collections.deque(_decoded(file, likelier, arcs), maxlen=0)
                parameters = likelier
        yield from _decoded(file, parameters, arcs)
        yield Declared(range(stated.nodes))

    return Table(file.name, ("source", "target"), rows, (0, 1), directed=True, unit="edge")


def _parameters(properties: dict[str, str], name: str) -> tuple[Parameters, int]:
    def number(key: str, default: str = "", low: int = 0, high: int = 2**56) -> int:
        value = properties.get(key, default)
        if not re.fullmatch(r"[0-9]{1,18}", value) or not low <= int(value) <= high:
            raise InputError(f"{name}: `{key}` must be a number from {low} to {high}, not {shown(value)}")
        return int(value)

    def unsupported(what: str) -> InputError:
        return InputError(f"{name}: {what} is not read; recompress it as a BVGraph with WebGraph's defaults")

    if not (graph_class := properties.get("graphclass", "BVGraph")).endswith("BVGraph"):
        raise unsupported(f"the graph class {graph_class}")
    if properties.get("endianness", "big") != "big" or number("version", "0"):
        raise unsupported("a little-endian graph, or one of a version after 0,")

    zeta = number("zetak", "3", 1, _MAX_ZETA_K)
    codes = {"outdegrees": GAMMA, "references": UNARY, "block_count": GAMMA, "blocks": GAMMA}
    codes |= {"intervals": GAMMA, "residuals": zeta}
    for flag in map(str.strip, properties.get("compressionflags", "").split("|")):
        if match := _FLAG.fullmatch(flag):
            codes[match[1].lower()] = {"UNARY": UNARY, "GAMMA": GAMMA, "DELTA": DELTA, "ZETA": zeta}[match[2]]
        elif flag and not flag.startswith("OFFSETS_"):
            raise unsupported(f"the compression flag {flag}")
    window = number("windowsize", "7", high=_MAX_WINDOW)
    return Parameters(number("nodes"), window, number("minintervallength", "4"), **codes), number("arcs")


def _decoded(file: InputFile, parameters: Parameters, arcs: int) -> Iterator[Rows]:
    """`lists` holds the last `window` lists, to which new ones may refer, and then the new ones."""
    descriptor = file.seekable().fileno()
    size = os.fstat(descriptor).st_size
    stream = np.frombuffer(mmap.mmap(descriptor, 0, access=mmap.ACCESS_READ) if size else b"", np.uint8)
    window = parameters.window
    lists = np.empty(BATCH_EDGES, np.int64)
    scratch = np.empty(BATCH_EDGES, np.int64)
    starts = np.zeros(window + _NODES_AT_A_TIME + 1, np.int64)
    node = 0
    bit = 0
    found = 0
    while node < parameters.nodes:
        count, bit, wanted = decoder.decode_lists(stream, bit, node, parameters, lists, starts, scratch)
        new_starts = starts[window : window + count + 1]
        found += int(new_starts[-1] - new_starts[0])
        if wanted == decoder.DAMAGED or found + wanted > arcs:
            raise InputError(
                f"{file.name}: the list of vertex {node + count:,} of {parameters.nodes:,} cannot be "
                "decoded; the file is cut off or damaged, or the .properties file is another graph's"
            )
        yield from _edges(node, new_starts, lists)
        node += count

        kept = lists[starts[count] : starts[count + window]]
        if len(kept) + wanted > len(lists):
            lists = np.empty(len(kept) + wanted + BATCH_EDGES, np.int64)
        if wanted > len(scratch):
            scratch = np.empty(wanted, np.int64)
        lists[: len(kept)] = kept
        starts[: window + 1] = starts[count : count + window + 1] - starts[count]
    if found != arcs:
        raise InputError(f"{file.name} holds {found:,} edges, but its .properties file declares {arcs:,}")


def _edges(first_node: int, starts: np.ndarray, lists: np.ndarray) -> Iterator[Rows]:
    nodes = np.arange(first_node, first_node + len(starts) - 1)
    for start in range(starts[0], starts[-1], BATCH_EDGES):
        stop = min(start + BATCH_EDGES, starts[-1])
        yield Rows([np.repeat(nodes, np.diff(starts.clip(start, stop))), lists[start:stop]])
