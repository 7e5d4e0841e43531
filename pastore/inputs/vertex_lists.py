"""Lists of labels and tables of vertices, for the keywords `vertices`, `vertex_properties` and `keep`."""

from __future__ import annotations

import dataclasses
import functools
import itertools
from collections.abc import Iterable, Iterator

from pastore._notices import shown
from pastore._types import Source
from pastore.errors import InputError
from pastore.inputs.dialect.label_files import sniff_list
from pastore.inputs.dialect.vertex_key import KEY_OPTION, KeyHints, check_key, with_label_column
from pastore.inputs.files import finding
from pastore.inputs.files.streams import open_file
from pastore.inputs.first_ends import starts_with_integers
from pastore.inputs.formats import read
from pastore.inputs.notices import Notice, Noting, option_name
from pastore.inputs.objects.lazy import of_any_columns
from pastore.inputs.objects.records import pieces
from pastore.inputs.objects.stores import is_store
from pastore.inputs.objects.vertex_frames import open_vertex_frame
from pastore.inputs.partitions import with_keys, with_typed_keys
from pastore.inputs.recognise import is_file, listed_files
from pastore.inputs.request import ReadRequest
from pastore.inputs.sources import OpenedSource
from pastore.inputs.tables import Foreign, Rows, Table
from pastore.query.handle import GraphHandle
from pastore.store.reading import ReadingRecord

_LABELS = "the labels"


def open_vertex_lists(
    source: Source, vertices: Source, request: ReadRequest, hints: KeyHints
) -> Noting[Iterator[Table | Notice]]:
    """The tables of `vertices` and of `vertex_properties`, which come with a source."""
    described = request.vertex_properties
    key = request.options.vertex_key
    check_key(key)
    if key is not None and vertices is None and described.table is None and not described.ignored:
        raise InputError(
            f"{KEY_OPTION} names a column of a table in {option_name('vertex_properties')} or `vertices`, "
            "and there is none; a dict of columns becomes one with pyarrow.table(columns)"
        )
    lists = []
    if vertices is not None:
        # With no table of their own, properties may come from the further columns of `vertices`.
        describes = described.is_explicit and described.table is None and not is_store(source)
        own = dataclasses.replace(hints, describes=describes, key=key if described.table is None else None)
        lists.append((yield from open_list(vertices, request, own)))
    if described.table is not None:
        own = dataclasses.replace(hints, describes=True, key=key)
        lists.append((yield from _open_table(described.table, request, own)))
    return itertools.chain(*lists)


def graph_hints(
    source: Source, opened: OpenedSource, record: ReadingRecord, request: ReadRequest
) -> KeyHints:
    """The `record` has the store's tables, and those of the source that are open."""
    has_integer_ends = functools.cache(lambda: starts_with_integers(source, opened, request))
    hints = KeyHints(recorded_keys=record.vertex_keys, has_integer_ends=has_integer_ends)
    if request.options.bipartite is False:
        return hints
    side_of_end: dict[str, str] = {}
    for table in record.tables:
        side_of_end |= zip(table.names, table.sides)
    if not opened.described:
        # An iterator has shown no table yet.
        for name, side in zip(request.end_names(), record.sides):
            side_of_end.setdefault(name, side)
    sides = [*record.sides, *side_of_end.values(), *request.recalled.prefixes, *record.id_spaces]
    return dataclasses.replace(hints, side_of_end=side_of_end, sides=tuple(dict.fromkeys(sides)))


def open_list(source: Foreign, request: ReadRequest, hints: KeyHints) -> Noting[Iterable[Table | Notice]]:
    """Tables whose one end is their column of labels."""
    if (tables := (yield from _open_parts(source, request, hints))) is not None:
        return tables
    if hints.key is not None:
        raise InputError(f"{KEY_OPTION} names a column, but {_LABELS} are no table")
    if hasattr(source, "__array__") and hasattr(source, "__getitem__") and getattr(source, "ndim", 1) != 0:
        table = of_any_columns(_LABELS, ["id"], [source], request.scratch, unit="entry")
    elif isinstance(source, Iterable) and not isinstance(source, bytes):
        table = Table(_LABELS, ["id"], lambda _: (Rows([piece]) for piece in pieces(source)), unit="entry")
    else:
        raise InputError(f"{_LABELS} must be a file, an array or an iterable, not {shown(source)}")
    return [(yield from with_label_column(table, KeyHints()))]


def _open_table(source: Foreign, request: ReadRequest, hints: KeyHints) -> Noting[Iterable[Table | Notice]]:
    """The table of `vertex_properties`, whose parts may also come from an iterator."""
    if (tables := (yield from _open_parts(source, request, hints))) is not None:
        return tables
    if isinstance(source, Iterator):
        return _in_turn(source, request, hints)
    raise _no_table(source)


def _no_table(source: object) -> InputError:
    return InputError(
        f"{option_name('vertex_properties')} must be a table or a file with a column of labels, a list of "
        f"those, or a dict of arrays, not {shown(source)}"
    )


def _open_parts(
    source: Foreign, request: ReadRequest, hints: KeyHints
) -> Noting[Iterable[Table | Notice] | None]:
    """The tables of a file, a frame or a list of those. None for anything else."""
    if is_file(source):
        return _from_files((yield from finding.expand(source, request)), request, hints)
    if hints.describes and (files := listed_files(source)):
        return _from_files((yield from finding.expand_all(files, request)), request, hints)
    if frame := (yield from open_vertex_frame(source, hints, request.scratch)):
        return [(yield from with_label_column(*frame))]
    if not isinstance(source, list | tuple) or not source:
        return None
    starts_with_file = hints.describes and is_file(source[0])
    if _is_frame(source[0]) or (starts_with_file and any(map(_is_frame, source))):
        return _in_turn(source, request, hints)
    return None


def _is_frame(item: object) -> bool:
    if isinstance(item, GraphHandle):
        return False
    is_records = bool(getattr(getattr(item, "dtype", None), "names", None)) and getattr(item, "ndim", 0) == 1
    return is_records or any(
        hasattr(type(item), name) for name in ("columns", "schema", "__arrow_c_stream__")
    )


def _in_turn(parts: Iterable[object], request: ReadRequest, hints: KeyHints) -> Iterator[Table | Notice]:
    for part in parts:
        tables = yield from _open_parts(part, request, hints)
        if tables is None:
            raise _no_table(part)
        yield from tables


def _from_files(
    files: list[finding.FoundFile], request: ReadRequest, hints: KeyHints
) -> Iterator[Table | Notice]:
    header = None
    for found in with_typed_keys(files):
        with open_file(found.location, request) as file:
            dialect = yield from sniff_list(file, request, hints, header)
            header = dialect.header_for_next or header
            if dialect.format == "npy":
                from pastore.inputs.formats.npy import read_list

                table = read_list(file)
            else:
                table = read(file, dialect, request)
            if hints.describes:
                table = with_keys(table, found.keys)
            yield (yield from with_label_column(table, hints))
