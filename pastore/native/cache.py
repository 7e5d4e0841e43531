"""Compiled kernels on disk. A missing, damaged or unwritable cache costs a compilation and nothing else.

Numba's own cache misses a change to a callee in another file, and has no lock. Ours keeps a checksummed file
for each kernel, signature and level of processor, written by rename. Its name starts with a *key*: a digest
of the compiler, of the kernel's module and of all that it imports. So versions can share a folder, and an
edit compiles again only the kernels that could see it.
"""

from __future__ import annotations

import contextlib
import functools
import os
import re
import sys
import time
from collections import defaultdict
from pathlib import Path

import llvmlite
import numba
import numpy as np
import xxhash

from pastore import _sources
from pastore.native.cpu import LEVEL

KEPT_KEYS = 8
KEPT_SECONDS = 30 * 24 * 3600
COMPILER_MODULE = "pastore.native.compiler"
"""It shapes every kernel, though no kernel's module imports it as it loads. So it is in every key."""
_DIGEST_BYTES = 8
_KEYED = re.compile(r"(?P<key>[0-9a-f]{16})\.(?P<kernel>.+)\.[0-9a-f]{16}")
used_folders: set[Path] = set()
failures: set[str] = set()
"""Why kernels could not be saved. Only `pastore warm` reports these."""


def folders() -> list[Path]:
    """Where compiled kernels may be, in order of preference."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return [Path(chosen) / "pastore"]
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return [Path(_sources.FOLDER, "__pycache__", "kernels"), Path(user_cache) / "pastore"]


@functools.cache
def _key(module: str) -> str | None:
    sources = _sources.read_with_imports(module, COMPILER_MODULE)
    if sources is None:
        return None
    compiler = sys.implementation.cache_tag, numba.__version__, llvmlite.__version__, np.__version__
    return xxhash.xxh64_hexdigest(repr(compiler).encode() + sources)


def _key_of(kernel: str) -> str | None:
    return _key(kernel.rpartition(".")[0])


def file_name(kernel: str, variant: object) -> str | None:
    """Gives None if the source has changed under this process, which then neither loads nor saves."""
    key = _key_of(kernel)
    if not key or not _sources.modules_are_original():
        failures.add("the package's source files cannot be read, or changed meanwhile")
        return None
    settings = [getattr(numba.config, name) for name in ("OPT", "BOUNDSCHECK", "DEBUGINFO_DEFAULT")]
    return f"{key}.{kernel}.{xxhash.xxh64_hexdigest(repr((variant, LEVEL, settings)).encode())}"


def _seal(name: str, payload: bytes) -> bytes:
    return xxhash.xxh64_digest(name.encode() + payload)


def load(name: str) -> bytes | None:
    for folder in folders():
        with contextlib.suppress(OSError):
            content = (folder / name).read_bytes()
            payload = content[_DIGEST_BYTES:]
            if content[:_DIGEST_BYTES] == _seal(name, payload):
                _note_use(folder, name)
                return payload
    return None


def save(name: str, payload: bytes) -> None:
    for folder in folders():
        draft = folder / f"{name}.{os.urandom(8).hex()}"
        with contextlib.suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            try:
                draft.write_bytes(_seal(name, payload) + payload)
                draft.replace(folder / name)
            finally:
                draft.unlink(missing_ok=True)
            _note_use(folder, name)
            _drop_old_keys(folder)
            return
    failures.add(f"kernels cannot be saved in {' or '.join(map(str, folders()))}; set NUMBA_CACHE_DIR")


def _note_use(folder: Path, name: str) -> None:
    """A file's time tells when it was last used."""
    used_folders.add(folder)
    with contextlib.suppress(OSError):
        os.utime(folder / name)


@functools.cache
def _drop_old_keys(folder: Path) -> None:
    """Once in a process that adds to a folder, remove each kernel's least recently used keys."""
    kernels: dict[str, dict[str, list[tuple[float, Path]]]] = defaultdict(lambda: defaultdict(list))
    for path in folder.iterdir():
        keyed = _KEYED.fullmatch(path.name)
        if keyed and keyed["key"] != _key_of(keyed["kernel"]):
            with contextlib.suppress(OSError):
                # Another process may have removed the file, and that must leave no empty list.
                last_used = path.stat().st_mtime
                kernels[keyed["kernel"]][keyed["key"]].append((last_used, path))
    for files_by_key in kernels.values():
        latest_first = sorted(files_by_key.values(), key=max, reverse=True)
        # The present key has the first rank.
        for rank, files in enumerate(latest_first, start=2):
            last_used = max(files)[0]
            if rank > KEPT_KEYS or last_used < time.time() - KEPT_SECONDS:
                for _, path in files:
                    with contextlib.suppress(OSError):
                        path.unlink()
