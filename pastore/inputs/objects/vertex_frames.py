"""Tables of vertices that are in memory. A pandas table often has its labels in its index."""

from __future__ import annotations

import dataclasses
from typing import TYPE_CHECKING

from pastore._types import StrPath
from pastore.inputs.dialect.names import label_column, named_id, strong_id
from pastore.inputs.dialect.vertex_key import INDEX, KeyHints, keyed_by_row_names
from pastore.inputs.notices import Noting
from pastore.inputs.objects.frames import open_frame
from pastore.inputs.recognise import is_instance
from pastore.inputs.tables import Foreign, Table, of_columns
from pastore.inputs.text.layout import is_number

if TYPE_CHECKING:
    import pandas as pd

_SAMPLE_ROWS = 1 << 10
_FEW_ROWS = 100


def open_vertex_frame(
    source: Foreign, hints: KeyHints, scratch: StrPath | None
) -> Noting[tuple[Table, KeyHints] | None]:
    """The table of a frame or of an array of records, and the hints with what its index adds to them."""
    if hints.describes and is_instance(source, "pandas", "Series") and source.name is not None:
        is_keyed = source.index.name is not None or source.index.dtype.kind not in "iu"
        if is_keyed or hints.key == INDEX:
            source = source.to_frame()
    if is_instance(source, "pandas", "DataFrame"):
        source, hints = yield from _with_row_labels(source, hints)
    if len(getattr(source, "shape", ())) != 1 and (table := open_frame(source, scratch)):
        return table, hints
    fields = getattr(getattr(source, "dtype", None), "names", None)
    if fields and (hints.describes or hints.key is not None):
        return of_columns("the array", fields, [source[field] for field in fields]), hints
    return None


def _with_row_labels(frame: pd.DataFrame, hints: KeyHints) -> Noting[tuple[pd.DataFrame, KeyHints]]:
    """The frame with its index named, if that holds the labels. Only then is an unnamed one a column."""
    index = frame.index
    names = list(map(str, frame.columns))
    if index.nlevels > 1:
        return frame, hints
    if hints.key is not None:
        is_asked = hints.find_key(names) is None and str(hints.key).rpartition(":")[2] == INDEX
        return frame.rename_axis(INDEX) if is_asked and index.name is None else frame, hints
    if not hints.describes or not names or strong_id(names) is not None:
        return frame, hints
    if index.dtype.kind in "iu":
        usual = label_column(names)
        if _holds_words(frame.iloc[:_SAMPLE_ROWS, usual]) and hints.has_integer_ends():
            if index.name is None:
                yield keyed_by_row_names("the pandas table", names[usual])
                return frame.rename_axis("id"), hints
            return frame, dataclasses.replace(hints, index_is_key=True)
        if index.name is None:
            return frame, hints
    rival = named_id(names)
    if rival is not None and _may_be_labels(frame.iloc[:_SAMPLE_ROWS, rival], names[rival], hints):
        return frame, hints
    if index.name is None:
        return frame.rename_axis("id"), hints
    return frame, hints if rival is None else dataclasses.replace(hints, index_is_key=True)


def _holds_words(column: pd.Series) -> bool:
    values = column.dropna().tolist()
    return bool(values) and all(isinstance(value, str) and not is_number(value.strip()) for value in values)


def _may_be_labels(column: pd.Series, name: str, hints: KeyHints) -> bool:
    if name.casefold() == "label" and column.dtype.kind in "biuf" and _are_classes(column, hints):
        return False
    try:
        return bool(column.is_unique) and not column.hasnans
    except TypeError:
        # Lists cannot be hashed, and are no labels.
        return False


def _are_classes(column: pd.Series, hints: KeyHints) -> bool:
    """Whether the numbers in a column called `label` are classes, even if none of them repeats."""
    if column.dtype.kind == "b" or not hints.has_integer_ends():
        return True
    # The index could hold the ends too, and a short table may have each class just once.
    return column.index.dtype.kind in "iu" and len(column) < _FEW_ROWS
