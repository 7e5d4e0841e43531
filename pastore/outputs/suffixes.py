"""What a file's name says of its format and its compression."""

from __future__ import annotations

from pathlib import PurePath

from pastore._types import OutputFormat, StrPath
from pastore.errors import InputError
from pastore.outputs.destinations import COMPRESSIONS, Destination
from pastore.outputs.losses import VERTICES_OPTION
from pastore.outputs.options import FORMATS
from pastore.storage.location import refuse_url

FIRST_ROW: dict[OutputFormat, int] = {"mtx": 1, "npz": 0}
"""The formats that are matrices, and the number that each gives to its first row."""

_FORMAT_OF_SUFFIX: dict[str, OutputFormat] = {
    **{f".{name}": name for name in FORMATS},
    **dict.fromkeys(["", ".txt", ".edges", ".edgelist", ".el"], "text"),
    ".pq": "parquet",
}


def resolved(destination: StrPath, given: OutputFormat | None) -> tuple[OutputFormat, Destination]:
    """The format to write, which is the `given` one if there is one, and where to write it."""
    refuse_url(destination, "write to a local path, and upload that")
    path = PurePath(destination)
    suffix, compression = _suffixes(path)
    format = _FORMAT_OF_SUFFIX.get(suffix) if given is None else given
    if format is None or format not in FORMATS:
        cause = f"the suffix {suffix} names no format" if given is None else f"{given!r} is not a format"
        raise InputError(f"{path}: {cause}; set `format` (--format) to one of {', '.join(FORMATS)}")
    if compression and format in ("parquet", "npz"):
        raise InputError(f"{path}: {format} is compressed already; leave out the {compression}")
    return format, Destination(destination, compression)


def table_format(destination: StrPath, given: OutputFormat | None) -> OutputFormat:
    """The format of a table of vertices. That `given` for the edges counts where the suffix says little."""
    refuse_url(destination, "write to a local path, and upload that")
    path = PurePath(destination)
    suffix, _ = _suffixes(path)
    format = _FORMAT_OF_SUFFIX.get(suffix)
    if format in (None, "text") and given is not None and given not in FIRST_ROW:
        format = given
    if format is None or format in FIRST_ROW:
        raise InputError(
            f"{path}: the suffix {suffix} names no format of a table; "
            f"end {VERTICES_OPTION} in .csv, .tsv, .txt or .parquet"
        )
    return format


def _suffixes(path: PurePath) -> tuple[str, str | None]:
    """The suffix of the format, and that of any compression, which follows it."""
    suffix = path.suffix.lower()
    if suffix in COMPRESSIONS:
        return path.with_suffix("").suffix.lower(), suffix
    return suffix, None
