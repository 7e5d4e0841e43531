"""The package's source files as they were when it was imported. Cached kernels are keyed by them.

Modules load one by one, as they are needed, so a file that changes under a live process may leave it with a
mixture of two versions. No key describes that, and such a process does without the cache.
"""

from __future__ import annotations

import functools
import os
import re
import sys
from collections.abc import Iterable

FOLDER = os.path.dirname(__file__)
EXTENSION = "pastore.native._kernels"
Stamp = tuple[int, int, int, int]
_IMPORT = rb"\nfrom (pastore[\w.]*) import (\([^)]*\)|.*)"
"""Parsing the files would double the time to a first answer. Tests check that this misses no import."""


def _stamp(path: str) -> Stamp | None:
    try:
        status = os.stat(path)
    except OSError:
        return None
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


def _stamps(folder: str) -> dict[str, Stamp]:
    found: dict[str, Stamp] = {}
    for name in os.listdir(folder) if os.path.isdir(folder) else ():
        path = f"{folder}/{name}"
        if name.isidentifier() and name != "__pycache__":
            found |= _stamps(path)
        elif name.endswith(".py") and (stamp := _stamp(path)):
            found[path] = stamp
    return found


# The stamps show later whether a file has changed. So reading can wait, and `import pastore` stays quick.
_at_import = _stamps(FOLDER)
_vetted: dict[str, object] = {}


def _is_unchanged(path: str) -> bool:
    return path in _at_import and _stamp(path) == _at_import[path]


def _read(path: str) -> bytes | None:
    """A file's name and text, or None if it has changed."""
    try:
        with open(path, "rb", buffering=0) as file:
            text = file.read()
    except OSError:
        return None
    if not _is_unchanged(path):
        return None
    return os.fsencode(path.removeprefix(FOLDER)) + b"\0" + text


def read_files(names: Iterable[str]) -> bytes | None:
    """The names and texts of some files, named from the package's folder, or None if one has changed."""
    texts = [_read(f"{FOLDER}/{name}") for name in names]
    if not texts or None in texts:
        return None
    return b"\0".join(filter(None, texts))


def read_all() -> bytes | None:
    return read_files(path.removeprefix(f"{FOLDER}/") for path in sorted(_at_import))


def _path_of(module: str) -> str | None:
    stem = FOLDER + module.removeprefix("pastore").replace(".", "/")
    for path in (f"{stem}.py", f"{stem}/__init__.py"):
        if path in _at_import:
            return path
    return None


@functools.cache
def _text_and_imports(path: str) -> tuple[bytes | None, list[str]]:
    """A file's text, and the package's files that it imports as it loads."""
    text = _read(path)
    imported = []
    for module, names in re.findall(_IMPORT, text or b""):
        for name in re.findall(rb"\w+", names):
            # The name is either a module of its own, or a member of the module that it comes from.
            found = _path_of(f"{module.decode()}.{name.decode()}") or _path_of(module.decode())
            if found:
                imported.append(found)
    return text, imported


def files_with_imports(*modules: str) -> list[str]:
    """The files of some modules and of all that they import as they load.

    A kernel imports nothing itself, so it can name only what its module has imported by then.
    """
    paths: set[str] = set()
    waiting = [path for path in map(_path_of, modules) if path]
    while waiting:
        path = waiting.pop()
        if path not in paths:
            paths.add(path)
            waiting += _text_and_imports(path)[1]
    return sorted(path.removeprefix(f"{FOLDER}/") for path in paths)


def read_with_imports(*modules: str) -> bytes | None:
    """The text of those files, or None if one has changed."""
    texts = [_text_and_imports(f"{FOLDER}/{name}")[0] for name in files_with_imports(*modules)]
    if not texts or None in texts:
        return None
    return b"\0".join(filter(None, texts))


def modules_are_original() -> bool:
    """Whether every module that has been loaded, or loaded again, came from those files."""
    for name, module in sys.modules.copy().items():
        if not name.startswith("pastore.") or name == EXTENSION:
            continue
        spec = getattr(module, "__spec__", None)
        if spec and _vetted.get(name) is not spec:
            if not _is_unchanged(spec.origin or ""):
                return False
            _vetted[name] = spec
    return True
