"""METIS graphs: a header `n m [fmt [ncon]]`, then line i lists the neighbours of vertex i, from 1."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pastore._notices import shown
from pastore.errors import InputError
from pastore.inputs.files.streams import InputFile
from pastore.inputs.reading import Reading
from pastore.inputs.tables import FORMAT_NAMES, Declared, Rows, Table, Wanted, ends_apart
from pastore.inputs.text.lines import Text

_HEADER = re.compile(r"\s*(\d{1,18})\s+(\d{1,18})(?:\s+([01]{1,3})(?:\s+(\d{1,6}))?)?\s*")
_SAMPLE_LINES = 200
_CONVINCING_EDGES = 5


class _Header(NamedTuple):
    vertices: int
    edges: int
    leading: int
    """How many sizes and weights of the vertex begin each line."""
    stride: int
    """2 if a weight follows each neighbour, else 1."""
    multigraph: bool = False
    """DIMACS10's meaning of the code 100: no vertex has a size, and `edges` counts the lists' entries."""
    sizes: int = 0
    """How many of the `leading` numbers are the vertex's size: 0 or 1."""


def _parse_header(line: str | None) -> list[_Header]:
    """What the line may mean."""
    if not (match := _HEADER.fullmatch(line or "")):
        return []
    sizes, vertex_weights, edge_weights = map(int, (match[3] or "").zfill(3))
    leading = sizes + vertex_weights * max(1, int(match[4] or 1))
    header = _Header(int(match[1]), int(match[2]), leading, 1 + edge_weights, sizes=sizes)
    return [header, header._replace(leading=0, sizes=0, multigraph=True)] if match[3] == "100" else [header]


def resembles(lines: list[str]) -> bool:
    """Whether a file's first lines are METIS lists, which name each other, and not rows of an edge list."""
    lines = [line for line in lines if not line.lstrip().startswith("%")][:_SAMPLE_LINES]
    return any(_name_each_other(lines, header) for header in _parse_header(lines[0] if lines else None))


def _name_each_other(lines: list[str], header: _Header) -> bool:
    rows = [line.split() for line in lines[1:]]
    if not all(word.isdecimal() and len(word) < 19 for row in rows for word in row):
        return False
    if any(rows[header.vertices :]) or {len(row) for row in rows} <= {0, len(lines[0].split())}:
        return False
    arcs = {(u, int(v)) for u, row in enumerate(rows, 1) for v in row[header.leading :: header.stride]}
    if not all(1 <= v <= header.vertices for _, v in arcs):
        return False
    inside = {(u, v) for u, v in arcs if v <= len(rows) and u != v}
    # Every line of a multigraph may be seen, and yet hold few distinct edges.
    is_whole = header.multigraph and sum(map(len, rows)) == header.edges and len(rows) >= header.vertices
    convincing = is_whole or len(inside) >= 2 * min(_CONVINCING_EDGES, max(1, header.edges))
    return convincing and all((v, u) in inside for u, v in inside)


def read(file: InputFile, reading: Reading) -> Table:
    text = file.text
    line = text.read_past("%")
    meanings = _parse_header(line)
    if not meanings:
        raise InputError(
            f"{text.place(max(1, text.line - 1))}: a METIS file begins with its numbers of vertices and "
            f"edges, not {shown(line or '')}; set `format` (--format) if it is something else"
        )

    @ends_apart
    def rows(wanted: Wanted) -> Iterator[Rows | Declared]:
        if len(meanings) == 1:
            return _edges(text, meanings[0], wanted, reading)
        copy, words = _counted(file, reading)
        return _edges(copy, meanings[words <= meanings[0].edges], wanted, reading)

    return Table(text.name, FORMAT_NAMES[: 1 + meanings[0].stride], rows, (0, 1), directed=False)


def _counted(file: InputFile, reading: Reading) -> tuple[Text, int]:
    """A copy of the rest of the text, and its number of words. Only that tells what the code 100 means."""
    from pastore.inputs.text.fields import NUMBERS, list_blocks

    copy = file.resources.enter_context(reading.temporary_file())
    copy.writelines(file.text.rest())

    def from_start() -> Text:
        copy.seek(0)
        text = Text(copy.read, file.name, "utf-8")
        text.line = file.text.line
        return text

    words = sum(fields.count for fields, _ in list_blocks(from_start(), NUMBERS))
    return from_start(), words


def _fingerprint(low: np.ndarray, high: np.ndarray) -> int:
    """A sum that does not depend on the order of the edges."""
    mixed = low.view(np.uint64) * np.uint64(0x9E3779B97F4A7C15) + high.view(np.uint64)
    mixed *= mixed >> np.uint64(29) | np.uint64(1)
    return int((mixed ^ mixed >> np.uint64(32)).sum())


def _described(leads: np.ndarray, earlier: int, header: _Header, attributes: dict[str, str]) -> Declared:
    """Several weights of a vertex make one row."""
    weights = leads[:, header.sizes :]
    found = {"size": leads[:, 0], "weight": weights[:, 0] if weights.shape[1] == 1 else weights}
    labels = np.arange(earlier, earlier + len(leads)) + 1
    return Declared(labels, values={new: found[old] for new, old in attributes.items()})


def _edges(text: Text, header: _Header, wanted: Wanted, reading: Reading) -> Iterator[Rows | Declared]:
    # This loads Numba, which `resembles` does not need.
    from pastore.inputs.text.fields import NUMBERS, list_blocks

    if header.stride > 1 + len(wanted.others):
        reading.notice_values(text.name)
    own = ["size"] * header.sizes + ["weight"] * (header.leading > header.sizes)
    attributes = reading.vertex_attributes(own, text.name)
    described = 0
    leads = np.empty(0, np.int64)
    lists = edges = imbalance = 0
    waiting = np.empty((2, 0), np.int64)  # A long line may be cut between a neighbour and its weight.
    for fields, earlier in list_blocks(text, NUMBERS):
        lists -= earlier >= 0
        rows = np.repeat(np.arange(len(fields.widths)), fields.widths)
        positions = np.arange(fields.count) - fields.row_starts[rows] - header.leading
        positions[rows == 0] += max(earlier, 0)
        chosen = np.flatnonzero((positions >= 0) & (positions % header.stride == 0))
        owners = rows[chosen] + lists + 1
        neighbours = fields.numbers(chosen)
        lists += len(fields.widths)
        if attributes:
            leads = np.append(leads, fields.numbers(np.flatnonzero(positions < 0)))
            whole, leads = np.split(leads, [len(leads) - len(leads) % header.leading])
            yield _described(whole.reshape(-1, header.leading), described, header, attributes)
            described += len(whole) // header.leading

        outside = (neighbours < 1) | (np.maximum(owners, neighbours) > header.vertices)
        if outside.any():
            index = int(outside.argmax())
            raise InputError(
                f"{fields.where(chosen)(index)}: vertex {owners[index]} lists {neighbours[index]}, but the "
                f"METIS header declares the vertices 1..{header.vertices}; check `format` (--format)"
            )
        up = owners < neighbours
        down = owners > neighbours
        kept = owners <= neighbours
        imbalance += _fingerprint(owners[up], neighbours[up]) - _fingerprint(neighbours[down], owners[down])
        edges += len(owners) if header.multigraph else int(kept.sum())
        if not wanted.others:
            yield Rows([owners[kept], neighbours[kept]], fields.where(chosen[kept]))
            continue
        weights = fields.numbers(np.flatnonzero((positions >= 0) & (positions % 2 == 1)))
        ends, waiting = np.hsplit(np.hstack([waiting, [owners, neighbours]]), [len(weights)])
        if waiting.shape[1] > (text.line == fields.line(0)):
            raise InputError(f"{fields.row_place(0)} or later: a neighbour has no weight")
        yield Rows([column[ends[0] <= ends[1]] for column in (*ends, weights)])

    if lists < header.vertices or edges != header.edges:
        raise InputError(
            f"{text.place(text.line - 1)}: the METIS header declares {header.vertices:,} vertices and "
            f"{header.edges:,} edges, but the file ends after {min(lists, header.vertices):,} and {edges:,}; "
            "it is cut off, or has another `format` (--format)"
        )
    if attributes and (described, len(leads)) != (header.vertices, 0):
        raise InputError(
            f"{text.name}: not every vertex has the {header.leading} numbers that the header declares"
        )
    if imbalance % 2**64:
        raise InputError(
            f"{text.name}: some edge is listed at only one of its ends; the file is cut off or is not METIS"
        )
    yield Declared(range(1, header.vertices + 1))
