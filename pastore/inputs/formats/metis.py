"""METIS graphs: a header `n m [fmt [ncon]]`, then line i lists the neighbours of vertex i, from 1."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from pastore.errors import InputError
from pastore.inputs.dialect.metis import MetisDialect, MetisHeader
from pastore.inputs.files.streams import InputFile
from pastore.inputs.property_columns import choose_attributes
from pastore.inputs.request import ReadRequest
from pastore.inputs.tables import FORMAT_NAMES, Declared, Finding, Rows, Table, Wanted, ends_apart
from pastore.inputs.text.fields import list_blocks
from pastore.inputs.text.layout import NUMBERS
from pastore.inputs.text.lines import Text


def read(file: InputFile, dialect: MetisDialect, request: ReadRequest) -> Table:
    text = file.text_from(dialect.first_line)
    header = dialect.header

    @ends_apart
    def rows(wanted: Wanted) -> Iterator[Finding]:
        if dialect.as_multigraph is None:
            return _edges(text, header, wanted, request)
        copy, words = _counted(file, request)
        return _edges(copy, dialect.as_multigraph if words <= header.edges else header, wanted, request)

    return Table(text.name, FORMAT_NAMES[: 1 + header.stride], rows, (0, 1), directed=False)


def _counted(file: InputFile, request: ReadRequest) -> tuple[Text, int]:
    """A copy of the rest of the text, and its number of words. Only that tells what the code 100 means."""
    copy = file.resources.enter_context(request.temporary_file())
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


def _described(leads: np.ndarray, earlier: int, header: MetisHeader, attributes: dict[str, str]) -> Declared:
    """Several weights of a vertex make one row."""
    weights = leads[:, header.sizes :]
    found = {"size": leads[:, 0], "weight": weights[:, 0] if weights.shape[1] == 1 else weights}
    labels = np.arange(earlier, earlier + len(leads)) + 1
    return Declared(labels, values={new: found[old] for new, old in attributes.items()})


def _edges(text: Text, header: MetisHeader, wanted: Wanted, request: ReadRequest) -> Iterator[Finding]:
    if header.stride > 1 + len(wanted.others):
        yield from request.unstored_values(text.name)
    attributes = yield from choose_attributes(header.attributes, wanted.attributes, text.name)
    described = 0
    leads = np.empty(0, np.int64)
    lists = 0
    edges = 0
    imbalance = 0
    waiting = np.empty((2, 0), np.int64)  # A long line may be cut between a neighbour and its weight.
    for fields, earlier in list_blocks(text, NUMBERS):
        if earlier >= 0:
            lists -= 1  # The first row goes on with a list that was counted.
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
        is_cut = text.line == fields.line(0)
        if waiting.shape[1] > (1 if is_cut else 0):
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
