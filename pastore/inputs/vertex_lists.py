"""Lists of labels and tables of vertices, for the keywords `vertices`, `vertex_properties` and `keep`."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from pastore._notices import shown
from pastore.errors import InputError
from pastore.inputs.dialect.ends import with_label_column
from pastore.inputs.dialect.names import named_id
from pastore.inputs.dialect.sniff import sniff_list
from pastore.inputs.files import finding
from pastore.inputs.files.streams import open_file
from pastore.inputs.formats import read
from pastore.inputs.notices import Notice, Noting, option_name
from pastore.inputs.objects.frames import open_frame
from pastore.inputs.objects.records import pieces
from pastore.inputs.recognise import is_file, is_instance, listed_files
from pastore.inputs.request import ReadRequest
from pastore.inputs.tables import Foreign, Rows, Table, of_columns

_LABELS = "the labels"


def open_list(source: Foreign, request: ReadRequest, describes: bool) -> Noting[Iterable[Table | Notice]]:
    """Tables whose one end is their column of labels. If it `describes` them, the others are properties."""
    if is_file(source):
        return _from_files((yield from finding.expand(source, request)), request, describes)
    if describes and (files := listed_files(source)):
        return _from_files((yield from finding.expand_all(files, request)), request, describes)
    if table := _as_table(source, describes):
        return [(yield from with_label_column(table, describes))]
    if describes and source is request.vertex_properties.table:
        raise InputError(
            f"{option_name('vertex_properties')} must be a table or a file with a column of labels, or a "
            f"dict of arrays, not {shown(source)}"
        )
    if hasattr(source, "__array__") and hasattr(source, "__getitem__") and getattr(source, "ndim", 1) != 0:
        return [of_columns(_LABELS, ["id"], [source], ends=(0,), unit="entry")]
    if not isinstance(source, Iterable) or isinstance(source, bytes):
        raise InputError(f"{_LABELS} must be a file, an array or an iterable, not {shown(source)}")
    return [Table(_LABELS, ["id"], lambda _: (Rows([piece]) for piece in pieces(source)), (0,), unit="entry")]


def _as_table(source: Foreign, describes: bool) -> Table | None:
    """The table of a frame, or of a NumPy array of records that `describes` vertices."""
    if len(getattr(source, "shape", ())) != 1 and (table := open_frame(source)):
        return _with_row_labels(source, table) if describes else table
    if describes and (fields := getattr(getattr(source, "dtype", None), "names", None)):
        return of_columns("the array", fields, [source[field] for field in fields])
    return None


def _with_row_labels(source: Foreign, table: Table) -> Table:
    """A pandas table is often indexed by its vertices, under no name."""
    if not is_instance(source, "pandas", "DataFrame") or table.index or named_id(table.names) is not None:
        return table
    is_plain = is_instance(source.index, "pandas", "RangeIndex") or source.index.dtype.kind in "iu"
    return table if is_plain else open_frame(source.rename_axis("id")) or table


def _from_files(
    files: list[finding.FoundFile], request: ReadRequest, describes: bool
) -> Iterator[Table | Notice]:
    for found in files:
        with open_file(found.location, request) as file:
            dialect = yield from sniff_list(file, request, describes)
            if dialect.format == "npy":
                from pastore.inputs.formats.npy import read_list

                table = read_list(file)
            else:
                table = read(file, dialect, request)
            yield (yield from with_label_column(table, describes))
