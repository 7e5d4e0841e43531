"""Find the files that a path stands for, and open them. Nothing else in `inputs` touches a path."""

from __future__ import annotations

import contextlib
import errno
import glob
import os
import re
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path, PurePath
from typing import IO, TYPE_CHECKING, NamedTuple, TypeAlias, TypeGuard, cast
from urllib.parse import unquote

from pastore.errors import InputError
from pastore.inputs.files import managed
from pastore.inputs.notices import Notice, Noting
from pastore.inputs.request import ReadRequest
from pastore.storage.location import is_url, without_file_scheme

if TYPE_CHECKING:
    from pastore.storage.remote.objects import RemoteObject

_MARKERS = r"_SUCCESS|_(common_)?metadata|_(started|committed)_\d+|\.DS_Store|\._.*|\..*\.crc|\.git\w*"
_DOCUMENTS = r"(readme|licen[cs]e|copying)(\.txt)?|meta\.(json|ya?ml)|.*\.(md|rst|html?|pdf)"
_NOT_DATA = re.compile(f"{_MARKERS}|{_DOCUMENTS}", re.IGNORECASE)
_PUBLISHED = (  # A publisher's graph, and the files that come with it.
    (r"(.*/)?out\.(?!(?:csv|tsv|txt)$)[^/]+", r"(README|meta|ent|rel)\..+"),  # KONECT
    (r"(?:.*/)?(?P<name>[^/]+)/(?P=name)\.mtx", r"{name}_.+\.(mtx|txt)"),  # SuiteSparse
    (r"(?:.*/)?(?P<name>[^/]+)\.e(\.\w+)?", r"{name}(\.v(\.\w+)?|\.properties|-[A-Z]+)"),  # Graphalytics
    (r"(?:.*/)?(?P<name>[^/]+)\.graph", r"{name}\.(properties|offsets|obl|ef)"),  # WebGraph
)
_HIDDEN = re.compile(r"\.|_[^=]*$")
"""Hadoop's tools hide names that start with an underscore, unless they are partitions."""
_HIVE_NULL = "__HIVE_DEFAULT_PARTITION__"

Keys: TypeAlias = dict[str, str | int | None]
OpenFile: TypeAlias = IO[bytes] | IO[str]
FilePlace: TypeAlias = "str | RemoteObject | OpenFile"
"""A path, `-` for standard input, a remote object, or a file that is open."""


class FoundFile(NamedTuple):
    location: FilePlace
    folder: str | None
    """The folder that was given, if this file was found in one."""
    keys: Keys
    """The values that folders such as `day=1` give to all its rows."""


class _NoMatchError(FileNotFoundError, InputError):
    """A pattern may also be a mistyped name."""


def expand_all(given: Iterable[object], request: ReadRequest) -> Noting[list[FoundFile]]:
    files = []
    for each in given:
        files += yield from expand(each, request)
    return files


def expand(given: object, request: ReadRequest) -> Noting[list[FoundFile]]:
    """The files of a path, a folder, a pattern, a URL or an open file. A name that exists is no pattern."""
    if given == "-" or not isinstance(given, str | os.PathLike):
        return [FoundFile(cast("FilePlace", given), None, {})]
    local = without_file_scheme(given)
    if is_url(local):
        return (yield from _expand_url(os.fsdecode(local), request))
    path = "./-" if os.fsdecode(local) == "-" else os.fsdecode(local)
    folder = None
    if os.path.isdir(path):
        folder = path
        found = yield from _inside(path)
    elif os.path.lexists(path) or not re.search(r"[*?[]", path):
        os.stat(path)
        yield from managed.doubt_files([path])
        return [FoundFile(path, None, {})]
    else:
        found = yield from _visible_files(glob.glob(path, recursive=True), path)
    names = _data_in_order(map(os.path.normpath, found), path, folder is not None)
    yield from managed.doubt_files(names)
    return [
        FoundFile(name, folder, _keys(os.path.relpath(name, folder) if folder else name)) for name in names
    ]


def _expand_url(url: str, request: ReadRequest) -> Noting[list[FoundFile]]:
    """A web server has no folders or patterns, as it cannot list."""
    from pastore.storage.remote.objects import RemoteObject
    from pastore.storage.remote.protocols import is_pattern

    given = RemoteObject.at(url, request.options.storage_options)
    if given.exists():
        return [FoundFile(given, None, {})]
    if not (keys := list(given.transport.listing(given.key) or ())):
        raise FileNotFoundError(errno.ENOENT, "no such object", given.name)
    folder = None if is_pattern(given.key) else given.name
    above = "" if folder is None else given.key
    below = {key: PurePath(key).relative_to(above) for key in keys}
    _refuse_managed(given.name, list(below.values()))
    visible = []
    for key in keys:
        if (yield from _is_visible(key, given.key)):
            visible.append(key)
    objects = [given._replace(key=key) for key in _data_in_order(visible, given.name, folder is not None)]
    if given.key:
        root = url.rstrip("/").removesuffix(given.key.rstrip("/"))
        yield from managed.doubt_url(root + objects[0].key, request.options.storage_options)
    return [FoundFile(each, folder, _keys(str(below[each.key]) if folder else each.name)) for each in objects]


def _is_remote(location: FilePlace) -> TypeGuard[RemoteObject]:
    """Its class is not imported for a local input."""
    return isinstance(location, tuple) and hasattr(location, "transport")


def _inside(folder: str, above: tuple[str, ...] = ()) -> Noting[list[str]]:
    """`above` holds the folders that led here, since a link may lead back to one."""
    names = os.listdir(folder)
    real = os.path.realpath(folder)
    logs = glob.glob("metadata/*.json", root_dir=folder) if "metadata" in names else []
    _refuse_managed(folder, [PurePath(name) for name in (*names, *logs)])
    if real in above:
        return []
    paths = [os.path.join(folder, name) for name in names]
    return (yield from _visible_files(paths, folder, (*above, real)))


def _visible_files(paths: list[str], given: str, above: tuple[str, ...] = ()) -> Noting[list[str]]:
    """The files among `paths` and in the folders among them, but for the hidden ones."""
    found = []
    for path in paths:
        if not (yield from _is_visible(path, given)):
            continue
        if os.path.isdir(path):
            found += yield from _inside(path, above)
        else:
            found.append(path)
    return found


def _refuse_managed(folder: str, paths: Sequence[PurePath]) -> None:
    managed.refuse_table(folder, paths)
    if any("zarr.json" in path.parts for path in paths):
        raise InputError(f"{folder} is a Zarr store, not a folder of edge files")


def _is_visible(path: str, given: str) -> Noting[bool]:
    """Whether no name in `path` is hidden, but for those that the `given` folder or pattern spells out."""
    parts = PurePath(path).parts
    spelled = PurePath(given).parts
    for at, name in enumerate(parts):
        if _HIDDEN.match(name) and name not in spelled:
            if name.startswith("_") and not _NOT_DATA.fullmatch(name):
                hidden = PurePath(*parts[: at + 1])
                yield Notice("hidden", f"{hidden} is skipped, as its name starts with _; give it by name")
            return False
    return True


def _data_in_order(found: Iterable[str], given: str, is_folder: bool) -> list[str]:
    if not (names := data_files(sorted(set(found), key=_natural))):
        raise _NoMatchError(
            f"{given}: {'the folder holds' if is_folder else 'the pattern matches'} no data file"
        )
    return names


def _natural(name: str) -> list[int | str]:
    """Dask's `part.10` comes after `part.9`."""
    runs = [int(run) if at % 2 else run for at, run in enumerate(re.split(r"([0-9]+)", name))]
    # The whole name breaks ties. The 0 keeps numbers and text in turn, so that any two keys compare.
    return [*runs, 0, name]


def _keys(path: str) -> Keys:
    pairs = (folder.partition("=") for folder in PurePath(path).parts[:-1] if "=" in folder)
    return {unquote(name): None if value == _HIVE_NULL else unquote(value) for name, _, value in pairs}


def data_files(names: Sequence[str]) -> list[str]:
    """Of the files in a folder or an archive, those that are not about the data or beside it."""
    data = [name for name in names if not _NOT_DATA.fullmatch(PurePath(name).name)]
    for graph, companion in _PUBLISHED:
        for match in filter(None, [re.fullmatch(graph, name) for name in data]):
            beside = re.compile(companion.format(name=re.escape(match.groupdict().get("name", ""))))
            data = [name for name in data if not beside.fullmatch(PurePath(name).name)]
    return data


def can_reopen(location: FilePlace) -> bool:
    """Whether it is a plain file, and so can be opened again and read in any order."""
    return _is_remote(location) or (
        isinstance(location, str) and location != "-" and os.path.isfile(location)
    )


def beside(location: FilePlace, name: str) -> FilePlace | None:
    """The file of this name in the same folder, if there is one."""
    if _is_remote(location):
        return location.beside(name)
    if not isinstance(location, str) or location == "-":
        return None
    path = os.path.join(os.path.dirname(location), name)
    return path if os.path.isfile(path) else None


def open_bytes(
    location: FilePlace, request: ReadRequest, resources: contextlib.ExitStack
) -> tuple[OpenFile, str, list[Path]]:
    """The file, its name for messages, and its path if it has one. Only a file opened here is closed."""
    if location == "-":
        if sys.stdin is None:
            raise InputError("standard input is closed")
        return getattr(sys.stdin, "buffer", sys.stdin), "standard input", []
    if isinstance(location, str):
        return resources.enter_context(open(location, "rb")), location, [Path(location)]
    if _is_remote(location):
        return resources.enter_context(location.open(request.temporary_file)), location.name, []
    name = getattr(location, "name", None)
    name = os.fspath(name) if isinstance(name, str | PurePath) and name else "the open file"
    if getattr(location, "closed", False) or not getattr(location, "readable", lambda: True)():
        raise InputError(f"{name} is not open for reading")
    return cast("OpenFile", location), name, [Path(name)] if os.path.isfile(name) else []
