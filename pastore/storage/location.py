"""Where a store is: a path or a URL, with all that it takes to open it again."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Self, TypeVar
from urllib.parse import unquote

from pastore._sizes import parse_size

if TYPE_CHECKING:  # Kernels can see this module, and should not compile again when an option's type changes.
    from pastore._types import Size, StorageOptions, StrPath

_Given = TypeVar("_Given")

CACHE_SIZE = "4GiB"
_URL = re.compile(r"([a-z][a-z0-9+.-]*::)*[a-z][a-z0-9+.-]+://", re.IGNORECASE)
_FILE_URL = re.compile(r"file://(localhost)?(?=/)", re.IGNORECASE)
# The second form is for a password with a bare slash or the like, which leaves a port that is no number.
_USER_INFO = re.compile(r"(?<=://)(?:[^/?#]*@|[^/?#:\[]*:(?!\d*[/?#])[^@]*@(?:[^/?#]*@)?)")


def is_url(path: object) -> bool:
    return isinstance(path, str) and bool(_URL.match(path))


def without_file_scheme(path: _Given) -> _Given | str:
    """A `file://` URL as a path, and anything else as it is."""
    if isinstance(path, str) and (found := _FILE_URL.match(path)):
        return unquote(path[found.end() :])
    return path


def without_secrets(url: str) -> str:
    """A URL as messages show it: with no user, password, query or fragment. A path stays as it is."""
    if not is_url(url):
        return url
    # fsspec chains URLs with "::", and each link may have secrets of its own.
    links = re.split(r"::(?=\w+://)", url)
    without_users = (_USER_INFO.sub("", link) for link in links)
    return "::".join(re.split(r"[?#]", link)[0] for link in without_users)


def refuse_url(path: object, advice: str) -> None:
    """Raise if a path that is to be written is a URL. `advice` says what to do instead."""
    if is_url(path):
        raise ValueError(f"{without_secrets(str(path))} is a URL, and pastore only reads those; {advice}")


@dataclass(frozen=True)
class Location:
    """The URL and the options may hold secrets, so `name` is all that may be shown."""

    path: str = field(repr=False)
    storage_options: StorageOptions = field(default_factory=dict, repr=False)
    cache: str | None = None
    cache_bytes: int = 0

    @classmethod
    def of(
        cls,
        path: StrPath,
        storage_options: StorageOptions | None = None,
        cache: StrPath | None = None,
        cache_size: Size = CACHE_SIZE,
    ) -> Self:
        """From the arguments of `open`. A local store needs only the first, and ignores the others."""
        if not isinstance(storage_options, Mapping | None):
            raise TypeError(f"storage_options must be a dict, not a {type(storage_options).__name__}")
        size = parse_size(cache_size, "cache_size")
        if size < 0:
            raise ValueError(f"cache_size must not be negative, and is {size}")
        refuse_url(cache, "the cache is a local folder")
        place = without_file_scheme(os.fspath(path))
        if not is_url(place):
            return cls(place)
        folder = None if cache is None else os.path.abspath(os.path.expanduser(cache))
        return cls(place, dict(storage_options or {}), folder, size)

    @property
    def is_remote(self) -> bool:
        return is_url(self.path)

    @property
    def name(self) -> str:
        return without_secrets(self.path)
