"""Lists of labels, for the `vertices` and `keep` keywords and for Graphalytics' vertex file."""

from __future__ import annotations

import importlib
from collections.abc import Iterable, Iterator
from typing import Any

from pastore._notices import shown
from pastore.errors import InputError
from pastore.inputs import columns
from pastore.inputs.files import finding
from pastore.inputs.files.streams import InputFile, open_file
from pastore.inputs.formats import READERS
from pastore.inputs.formats.detect import binary_format
from pastore.inputs.objects.frames import is_instance, open_frame
from pastore.inputs.objects.records import pieces
from pastore.inputs.reading import Reading, is_file, option
from pastore.inputs.tables import Rows, Table, of_columns


def open_list(source: Any, reading: Reading, describes: bool = False) -> Iterable[Table]:
    """Tables whose one end is their column of labels. If it `describes` them, the others are properties."""
    if is_file(source):
        return _from_files(finding.expand(source, reading), reading, describes)
    if describes and isinstance(source, list | tuple) and source and all(map(is_file, source)):
        return _from_files([part for each in source for part in finding.expand(each, reading)], reading, True)
    if len(getattr(source, "shape", ())) != 1 and (table := open_frame(source)):
        return [_with_label(_with_row_labels(source, table) if describes else table, reading, describes)]
    if describes and (fields := getattr(getattr(source, "dtype", None), "names", None)):
        return [_with_label(of_columns("the array", fields, [source[at] for at in fields]), reading, True)]
    if describes and source is reading.options.vertex_properties.table:
        raise InputError(
            f"{option('vertex_properties')} must be a table or a file with a column of labels, or a dict of "
            f"arrays, not {shown(source)}"
        )
    name = "the labels"
    if hasattr(source, "__array__") and hasattr(source, "__getitem__") and getattr(source, "ndim", 1) != 0:
        return [of_columns(name, ["id"], [source], ends=(0,), unit="entry")]
    if not isinstance(source, Iterable) or isinstance(source, bytes):
        raise InputError(f"{name} must be a file, an array or an iterable, not {shown(source)}")
    return [Table(name, ["id"], lambda _: (Rows([piece]) for piece in pieces(source)), (0,), unit="entry")]


def _with_row_labels(source: Any, table: Table) -> Table:
    """A pandas table is often indexed by its vertices, under no name."""
    if (
        not is_instance(source, "pandas", "DataFrame")
        or table.index
        or columns.named_id(table.names) is not None
    ):
        return table
    is_plain = is_instance(source.index, "pandas", "RangeIndex") or source.index.dtype.kind in "iu"
    return table if is_plain else open_frame(source.rename_axis("id")) or table


def _from_files(parts: list[finding.Part], reading: Reading, describes: bool) -> Iterator[Table]:
    for part in parts:
        with open_file(part.location, reading) as file:
            yield _from_file(file, reading, describes)


def _from_file(file: InputFile, reading: Reading, describes: bool = False) -> Table:
    match binary_format(file) or ("jsonl" if file.suffix in (".jsonl", ".ndjson") else None):
        case None:
            from pastore.inputs.formats import label_list

            return _with_label(label_list.read(file, reading, describes), reading, describes)
        case "npy":
            from pastore.inputs.formats.npy import read_list as read
        case "parquet" | "arrow" | "jsonl" as kind:
            read = importlib.import_module(f"pastore.inputs.formats.{READERS[kind]}").read
        case other:
            raise InputError(f"{file.name}: a list of labels is text, .npy or a table, not {other}")
    return _with_label(read(file, reading), reading, describes)


def _with_label(table: Table, reading: Reading, describes: bool) -> Table:
    if not table.names:
        raise InputError(f"{table.name} has no columns")
    is_unnamed = describes and columns.named_id(table.names) is None
    position = _likely_labels(table, reading) if is_unnamed else columns.label_column(table.names)
    table.describes = describes
    table.ends, table.sides = (position,), columns.id_spaces([table.names[position]])
    if len(table.names) > 1 and not describes:
        reading.notice_once(
            "label column", f"{table.name}: only {table.names[position]!r} is read, as labels"
        )
    return table


def _likely_labels(table: Table, reading: Reading) -> int:
    """The column of labels in a table of properties that names none like an id."""
    if len(table.index) == 1 and (table.index[0] in table.kinds or table.names[table.index[0]][:2] != "__"):
        return table.index[0]  # It has strings or a name.
    position = columns.label_column(table.names)
    if position == len(table.names) - 1:
        position = 0  # That would leave no property but row numbers.
    reading.notice_once(
        "likely labels",
        f"{table.name}: the vertices are read from the column headed {shown(table.names[position])}; "
        "if they are elsewhere, name their column 'id'",
    )
    return position
