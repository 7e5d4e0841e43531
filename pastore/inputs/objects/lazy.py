"""Dask's frames, series and arrays as rows. Columns that belong together are computed together."""

from __future__ import annotations

import sys
from collections.abc import Iterator, Sequence

import numpy as np

from pastore._notices import shown
from pastore._types import StrPath
from pastore.errors import InputError
from pastore.inputs.objects.failures import failures_reported
from pastore.inputs.recognise import is_instance
from pastore.inputs.tables import Foreign, Rows, Table, Wanted, check_lengths, of_columns


def is_lazy_array(value: object) -> bool:
    return is_instance(value, "dask.array", "Array")


def is_lazy_series(value: object) -> bool:
    return is_instance(value, "dask.dataframe", "Series", "Index")


def is_lazy(value: object) -> bool:
    return is_lazy_array(value) or is_lazy_series(value)


def property_pieces(name: str, column: Foreign, scratch: StrPath | None) -> Iterator[Foreign]:
    """The pieces of a property that is given as a Dask array."""
    if is_lazy_series(column):
        raise InputError(
            f"the property {shown(name)} is a Dask series, whose rows have no fixed order; "
            "make it a column of the frame of edges, or of a table of vertices"
        )
    return parts_of(f"the property {shown(name)}", column, scratch)


def parts_of(name: str, collection: Foreign, scratch: StrPath | None) -> Iterator[Foreign]:
    """Consecutive rows of any Dask collection, all from one run."""
    # Importing this loads Dask, which only such a source has need of.
    from pastore.inputs.objects.dask_runs import computed_parts

    if is_lazy_array(collection) and any(count > 1 for count in collection.numblocks[1:]):
        with failures_reported(name, runs_any_code=True):
            collection = collection.rechunk({0: "auto", **dict.fromkeys(range(1, collection.ndim), -1)})
    return computed_parts(name, collection, scratch)


def frame_parts(name: str, frame: Foreign, scratch: StrPath | None) -> Iterator[Foreign]:
    """A frame's partitions, with the columns in the order that it declares. Dask does not always check."""
    declared = list(frame.columns)
    for part in parts_of(name, frame, scratch):
        found = list(getattr(part, "columns", ()))
        if found == declared:
            yield part
        elif len(found) == len(declared) and set(found) == set(declared):
            yield part[declared]
        elif len(found) == len(declared) and set(found).isdisjoint(declared):
            yield part
        elif len(part):
            raise InputError(f"{name} declares the columns {shown(declared)}, but a part has {shown(found)}")


def of_lazy_array(
    name: str, names: Sequence[str], array: Foreign, ends: tuple[int, ...], scratch: StrPath | None
) -> Table:
    """The table of a Dask array that has an edge in each row."""

    def read(wanted: Wanted) -> Iterator[Rows]:
        for block in parts_of(name, array, scratch):
            yield Rows([block[:, position] for position in wanted.all])

    return Table(name, names, read, ends, unit="edge")


def of_any_columns(
    name: str,
    names: Sequence[str],
    columns: Sequence[Foreign],
    scratch: StrPath | None,
    ends: tuple[int, ...] | None = None,
    unit: str = "row",
) -> Table:
    """A table of columns, which may all be Dask's series, or all its flat arrays."""
    are_series = all(map(is_lazy_series, columns))
    are_arrays = all(is_lazy_array(column) and column.ndim == 1 for column in columns)
    if not columns or not (are_series or are_arrays):
        if any(map(is_lazy_series, columns)):
            raise InputError(f"{name}: a Dask series has no fixed order of rows; give one Dask frame")
        return of_columns(name, names, columns, ends, unit)

    def read(wanted: Wanted) -> Iterator[Rows]:
        chosen = [columns[position] for position in wanted.all]
        with failures_reported(name, runs_any_code=True):
            together = _series_together(name, chosen) if are_series else _arrays_together(chosen)
        for part in parts_of(name, together, scratch):
            check_lengths(name, [names[position] for position in wanted.all], list(map(len, part)))
            yield Rows(part)

    return Table(name, names, read, ends, unit=unit)


def _together(*parts: Foreign) -> list[Foreign]:
    return list(parts)


def _series_together(name: str, series: Sequence[Foreign]) -> Foreign:
    if len({each.npartitions for each in series}) > 1:
        raise InputError(f"{name}: the Dask series are partitioned differently; give one Dask frame")
    unchecked = {"align_dataframes": False, "enforce_metadata": False, "meta": (None, object)}
    return sys.modules["dask.dataframe"].map_partitions(_together, *series, **unchecked)


def _arrays_together(arrays: Sequence[Foreign]) -> Foreign:
    indexed = [each for array in arrays for each in (array, "i")]
    return sys.modules["dask.array"].blockwise(_together, "i", *indexed, meta=np.empty(0, object))
