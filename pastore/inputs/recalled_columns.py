"""Reading an input's columns as its store's were read.

Where an input has the columns of a recorded table, it is read as if `columns` had named their ends. That
option also tells a header from an edge, and rows from columns, so the input is looked at before it is opened.
"""

from __future__ import annotations

import contextlib
import dataclasses
import json
import re
from collections.abc import Iterator, Mapping, Sequence

from pastore._notices import shown
from pastore.errors import InputError
from pastore.inputs.dialect.detect import detect_format
from pastore.inputs.dialect.names import are_known_ends, find_column, named_ends, unnamed
from pastore.inputs.files.streams import InputFile
from pastore.inputs.marks import COMMENT
from pastore.inputs.notices import Notice, Noting, Remarks
from pastore.inputs.recognise import is_sequence
from pastore.inputs.request import COLUMNS_OPTION, ReadRequest
from pastore.inputs.tables import Foreign, Table
from pastore.store.reading import TableRecord

_NPY_WIDTH = re.compile(rb"'shape': \((?!2,)\d+, (\d+)\)")


def for_file(file: InputFile, request: ReadRequest, follows_header: bool) -> ReadRequest:
    """The request for one file. `follows_header` says that an earlier file's header may name its columns."""
    if not request.may_recall_columns:
        return request
    # Whatever is wrong with the file is reported when it is sniffed.
    with contextlib.suppress(InputError):
        match request.options.format or detect_format(file):
            case "edgelist" | "csv" | "tsv":
                return _for_text(file, request, follows_header)
            case "jsonl":
                return _by_width(request, _json_width(file), in_memory=False)
            case "npy" if shape := _NPY_WIDTH.search(file.stream.head):
                return _by_width(request, int(shape[1]), in_memory=False)
    return request


def _for_text(file: InputFile, request: ReadRequest, follows_header: bool) -> ReadRequest:
    from pastore.inputs.dialect import delimiters, headers
    from pastore.inputs.dialect.delimited import syntax_for

    text = file.text
    options = request.options
    lines = text.sample()[: delimiters.TITLE_ROWS]
    if any(line.startswith(COMMENT) for line in lines):
        return request
    if options.delimiter is not None:
        delimiter = delimiters.requested(options.delimiter)
    else:
        delimiter = "\t" if options.format == "tsv" else delimiters.detect(text, syntax_for(",", options))
    rows = delimiters.sample_rows(text, syntax_for(delimiter, options), delimiter)
    if not rows:
        return request
    width = len(rows[-1].fields)
    if options.header is not False:
        # A header is the first row that is as wide as those below, or else the comment above that row.
        first = next(row for row in rows if len(row.fields) == width)
        candidates = [rows[0].fields, first.fields]
        comments = [line for line in lines[: first.line - text.line] if line.startswith(("#", "%"))]
        if comments and options.header is None and not named_ends(first.fields):
            words = re.split(r"\s*[\s,;|]\s*", comments[-1].strip("#% \t\r\n"))
            if len(words) == width:
                candidates.append(words)
        for names in candidates:
            if (told := _by_names(request, names)) is not request:
                return told
    told = _by_width(request, width, in_memory=False)
    if told is request or follows_header or Remarks().result_of(headers.find(rows, text, told, None)):
        return request
    return told


def _json_width(file: InputFile) -> int:
    """How many members the first line has, if it is an array."""
    line = next((line for line in file.text.sample() if line.strip()), "")
    with contextlib.suppress(ValueError, RecursionError):
        if isinstance(row := json.loads(line), list):
            return len(row)
    return 0


def for_object(source: Foreign, request: ReadRequest) -> Noting[ReadRequest]:
    """The request for a dict of columns, a tuple of them or an array. A frame's names need no help."""
    if not request.may_recall_columns:
        return request
    if isinstance(source, Mapping):
        return _by_names(request, list(map(str, source)))
    if isinstance(source, tuple) and hasattr(source, "_fields"):
        return _by_names(request, source._fields)
    if isinstance(source, tuple) and all(getattr(column, "ndim", None) == 1 for column in source):
        return _by_width(request, len(source), in_memory=True)
    is_array = hasattr(source, "__array__") and hasattr(source, "dtype")
    if not is_array or getattr(source, "ndim", None) != 2:
        return request
    count, width = source.shape
    told = _by_width(request, width, in_memory=True)
    if count == 2 and told is not request:
        yield Notice(
            "shape",
            f"the array of shape {(count, width)} is read as two rows, like the store's input; "
            "if each column is an edge, give a tuple (sources, targets)",
        )
    return told


def for_items(first: Foreign, request: ReadRequest) -> Noting[ReadRequest]:
    """The request for an iterable, whose `first` item is a row or a batch of rows."""
    is_row = isinstance(first, tuple | list) and not hasattr(first, "_fields")
    if request.may_recall_columns and is_row and not any(map(is_sequence, first[:2])):
        return _by_width(request, len(first), in_memory=True)
    return (yield from for_object(first, request))


def _by_names(request: ReadRequest, names: Sequence[str]) -> ReadRequest:
    found = request.recalled.named_table(names)
    if found is None:
        return request
    _, ends = found
    source, target = (names[end] for end in ends)
    return request if source == target else request.with_columns((source, target))


def _by_width(request: ReadRequest, width: int, in_memory: bool) -> ReadRequest:
    table = request.recalled.unnamed_table(width, in_memory)
    if table is None or (width == 2 and table.positions == (0, 1)):
        return request
    return request.with_columns(table.positions)


def is_unnamed(table: Table) -> bool:
    """Whether its columns are known only by their positions."""
    return not table.has_named_ends and list(table.names) == unnamed(len(table.names), table.ends or ())


def record_of(table: Table, request: ReadRequest) -> TableRecord | None:
    """The record of a table of edges that has these columns and these ends."""
    if is_unnamed(table):
        shape = ((), len(table.names), table.ends)
        tables = request.recalled.record.tables
        return next((each for each in tables if (each.names, each.width, each.positions) == shape), None)
    found = request.recalled.named_table(table.names)
    return found[0] if found and found[1] == table.ends else None


def with_recalled_names(table: Table, request: ReadRequest) -> Table:
    """The table, with the columns that its store has as properties of other names."""
    record = request.recalled.record
    names = [table.value_names.get(at, name) for at, name in enumerate(table.names)]
    renamed: dict[str, str | int] = {}
    if len(table.ends or ()) == 1:
        selection = request.vertex_properties
        renamed |= record.vertex_properties
    else:
        selection = request.edge_properties
        if selection.everything:
            return table
        for each in record.tables:
            # In a table with other ends, a column of the property's own name comes first.
            renamed |= {name: at for name, at in each.properties.items() if name not in names}
        renamed = {name: column for name, column in renamed.items() if isinstance(column, str)}
        if same := record_of(table, request):
            renamed |= same.properties
        renamed = {name: column for name, column in renamed.items() if name in selection.optional}
    chosen = {name for name, _ in selection.columns} | set(selection.arrays)
    found = {name: find_column(names, column) for name, column in renamed.items() if name not in chosen}
    return dataclasses.replace(table, renamed={name: at for name, at in found.items() if at is not None})


def doubt_ends(table: Table, request: ReadRequest, in_memory: bool) -> Iterator[Notice]:
    """Say which ends an update has assumed, where the store's input may have had others."""
    ends = table.ends or ()
    if not request.recalled.is_changed or request.options.columns is not None or len(table.names) < 2:
        return
    same = record_of(table, request)
    if table.has_named_ends:
        source, target = (table.names[end] for end in ends)
        assumed = f"{table.name}: edges run from column {shown(source)} to column {shown(target)}"
        order_matters = request.directed or request.recalled.prefixes or len(table.names) > 2
        if same and (source, target) == ("target", "source"):
            # This may be the store's own export.
            yield Notice("assumed ends", f"{assumed}, as in the store's input; {COLUMNS_OPTION} changes that")
        elif not same and order_matters and not are_known_ends(table.names, ends):
            yield Notice(
                "assumed ends",
                f"{assumed}, as the store has no record of these columns; "
                f"if that is wrong, name the ends with {COLUMNS_OPTION}",
            )
    elif is_unnamed(table) and not same:
        for other in request.recalled.record.tables:
            is_alike = other.in_memory or not in_memory or (not other.names and other.width > 2)
            if is_alike and other.width == len(table.names) and other.positions != ends:
                positions = ",".join(map(str, other.positions))
                yield Notice(
                    "assumed ends",
                    f"{table.name}: edges run from column {ends[0]} to column {ends[1]}; if the columns are "
                    f"those of the store's input, set {COLUMNS_OPTION} to {positions}",
                )
