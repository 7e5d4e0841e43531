"""Arrow's extension types. Each gives a meaning to plain storage, which may be nonsense without it."""

from __future__ import annotations

import functools
from typing import TYPE_CHECKING

from pastore._notices import shown
from pastore.columns.places import UnfitError

if TYPE_CHECKING:
    import polars as pl
    import pyarrow as pa

_KEPT = ("arrow.bool8", "arrow.uuid", "arrow.json")
_TENSOR = "arrow.fixed_shape_tensor"
_REFUSED = {
    "pandas.period": "periods cannot be stored; give times, as `to_timestamp` makes them",
    "pandas.interval": "intervals (pandas.interval) cannot be stored; give `left` and `right` as two columns",
}


def restored(column: pa.Array | pa.ChunkedArray, field: pa.Field) -> pa.Array | pa.ChunkedArray:
    """The column with its extension type. Arrow drops a type whose library has not been imported."""
    name = (field.metadata or {}).get(b"ARROW:extension:name")
    if name is None or hasattr(column.type, "extension_name"):
        return column
    return _named_type()(column.type, name.decode(errors="replace")).wrap_array(column)


@functools.cache
def _named_type() -> type[pa.ExtensionType]:
    """An extension type of which only the name is known."""
    import pyarrow as pa

    class Named(pa.ExtensionType):  # type: ignore[misc]
        def __arrow_ext_serialize__(self) -> bytes:
            return self.extension_name.encode()

        @classmethod
        def __arrow_ext_deserialize__(cls, storage: pa.DataType, name: bytes) -> Named:
            return cls(storage, name.decode())

    return Named


def refusal(extension: pa.DataType) -> str | None:
    """Why the storage of this type must not pass for its values, if it must not."""
    name = getattr(extension, "extension_name", None)
    if name == "arrow.opaque":
        described = f"{extension.vendor_name}'s type {shown(extension.type_name)} (arrow.opaque)"
        return f"{described} cannot be stored; cast it to a number or a string"
    permutation = getattr(extension, "permutation", None) or []
    if name == _TENSOR and list(permutation) != sorted(permutation):
        return f"tensors with permuted dimensions ({_TENSOR}) cannot be stored; give flat rows"
    return _REFUSED.get(name or "")


def check_storage(extension: pa.DataType) -> None:
    """Refuse a type whose storage is not its values."""
    if cause := refusal(extension):
        raise UnfitError(0, cause)


def lost_meaning(column: object) -> str | None:
    """What storing any library's column loses of its extension type, as the end of a sentence."""
    dtype = getattr(column, "dtype", None)
    if hasattr(dtype, "ext_name") and hasattr(column, "to_arrow") and hasattr(column, "clear"):
        return lost_meaning(polars_to_arrow(column.clear()))
    extension = getattr(dtype, "pyarrow_dtype", None) if dtype is not None else getattr(column, "type", None)
    name = getattr(extension, "extension_name", None)
    if name is None or name in _KEPT or refusal(extension):
        return None
    if name != _TENSOR:
        return f"has the extension type {shown(name)}, of which only the plain values are stored"
    shape = tuple(getattr(extension, "shape", ()))
    if len(shape) > 1:
        return f"holds tensors of shape {shape} ({_TENSOR}), which are stored as flat rows"
    return None


def polars_to_arrow(series: pl.Series) -> pa.Array | pa.ChunkedArray:
    """A series in Arrow, with its extension type even if Arrow does not know that."""
    if not hasattr(series.dtype, "ext_name"):
        return series.to_arrow()
    table = series.to_frame().to_arrow()
    return restored(table.column(0), table.field(0))
