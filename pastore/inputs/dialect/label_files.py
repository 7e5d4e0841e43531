"""Telling how a file of vertices is written."""

from __future__ import annotations

from pastore.errors import InputError
from pastore.inputs.dialect.detect import SUFFIXES, binary_format
from pastore.inputs.dialect.json_lines import sniff_json_lines
from pastore.inputs.dialect.record import Dialect
from pastore.inputs.dialect.vertex_key import KeyHints
from pastore.inputs.files.streams import InputFile
from pastore.inputs.notices import Noting
from pastore.inputs.request import ReadRequest
from pastore.inputs.text.layout import Header


def sniff_list(
    file: InputFile, request: ReadRequest, hints: KeyHints, earlier: Header | None
) -> Noting[Dialect]:
    """The dialect of a list or a table of vertices. `earlier` is the latest header of its files."""
    binary = binary_format(file)
    if binary in ("npy", "parquet", "arrow"):
        return Dialect(format=binary)
    if binary:
        raise InputError(f"{file.name}: a list of labels is text, .npy or a table, not {binary}")
    if SUFFIXES.get(file.suffix) == "jsonl":
        return sniff_json_lines(file.text, request)

    # Splitting fields loads Numba.
    from pastore.inputs.dialect.label_list import sniff_label_list

    return (yield from sniff_label_list(file, request, hints, earlier))
