"""The options for stores and inputs at URLs."""

from __future__ import annotations

from dataclasses import dataclass

from pastore._options import Flag, Form, option
from pastore._types import Size, StorageOptions, StrPath
from pastore.storage.location import CACHE_SIZE


@dataclass(frozen=True, kw_only=True)
class UrlOptions:
    """Inputs at URLs."""

    storage_options: StorageOptions | None = option(
        None,
        "What fsspec needs to read a URL, such as keys or an endpoint.",
        Flag(
            "NAME=VALUE",
            Form.SETTINGS,
            help="An option for fsspec, such as anon=true, or a JSON object of them. It may be repeated.",
        ),
    )


@dataclass(frozen=True, kw_only=True)
class RemoteOptions(UrlOptions):
    """A store at a URL."""

    cache: StrPath | None = option(
        None,
        "A folder for the pages fetched from a URL, which processes may share. By default, a temporary file.",
        Flag("DIR"),
    )
    cache_size: Size = option(CACHE_SIZE, "The most that those pages may take.", Flag("SIZE"))
