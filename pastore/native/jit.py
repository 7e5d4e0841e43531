"""How kernels are compiled and cached.

Kernels are serial, release the GIL and run without Numba's runtime: they allocate nothing, so callers
pass every buffer in. That keeps reference counting out of hot loops, and compile and load times short.

Numba's own cache misses a change to a callee in another file and has no lock. Ours keeps one file for
each kernel and signature, written by rename, and keyed by the kernel's own source file and every file
of `native/` and `succinct/`. So a kernel may use kernels and constants from those places only.
"""

from __future__ import annotations

import contextlib
import functools
import os
import pickle
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
import xxhash
from numba.core import caching, compiler, serialize

_PACKAGE = Path(__file__).parent.parent
_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_DIGEST_BYTES = 8

compile_listeners: list[Callable[[], None]] = []
"""Called before each kernel that the cache does not hold is compiled."""


def kernel(function: Callable[..., Any]) -> Any:
    """An entry point: called from Python, and cached on disk."""
    dispatcher = numba.njit(nogil=True, **_OPTIONS)(function)
    dispatcher._cache = _KernelCache(function)
    return dispatcher


def routine(function: Callable[..., Any]) -> Any:
    """A function that only kernels call. It is compiled once for its argument types, not their values."""
    return _widen_literals(numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def inlined(function: Callable[..., Any]) -> Any:
    """A small routine on a hot path, which LLVM must inline."""
    return _widen_literals(numba.njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function))


def _widen_literals(dispatcher: Any) -> Any:
    # Numba would compile a routine again for each constant that a caller passes.
    resolve = dispatcher.get_call_template
    dispatcher.get_call_template = lambda args, kws: resolve([numba.types.unliteral(a) for a in args], kws)
    return dispatcher


@functools.cache
def _shared_digest() -> bytes:
    digest = xxhash.xxh64(repr((sys.implementation.cache_tag, numba.__version__)).encode())
    for folder in ("native", "succinct"):
        for path in sorted((_PACKAGE / folder).glob("*.py")):
            digest.update(path.read_bytes())
    return digest.digest()


def _cache_folders() -> list[Path]:
    """Where compiled kernels may be, in order of preference."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return [Path(chosen) / "pastore"]
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return [_PACKAGE / "__pycache__" / "kernels", Path(user_cache) / "pastore"]


class _KernelCache(caching.NullCache):
    """A missing, stale, damaged or unwritable cache costs a compilation and nothing else."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def _file_name(self, signature: Any, codegen: Any) -> str:
        variant = xxhash.xxh64_hexdigest(repr((signature, codegen.magic_tuple())).encode())
        name = f"{self._function.__module__}.{self._function.__name__}"
        return f"{name}.{sys.implementation.cache_tag}.{variant}"

    def _seal(self, payload: bytes) -> bytes:
        source = Path(self._function.__code__.co_filename).read_bytes()
        return xxhash.xxh64_digest(_shared_digest() + source + payload)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        name = self._file_name(sig, target_context.codegen())
        for folder in _cache_folders():
            with contextlib.suppress(OSError):
                content = (folder / name).read_bytes()
                payload = content[_DIGEST_BYTES:]
                if content[:_DIGEST_BYTES] == self._seal(payload):
                    return compiler.CompileResult._rebuild(target_context, *pickle.loads(payload))
        for listener in compile_listeners:
            listener()
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        payload = serialize.dumps(data._reduce())
        for folder in _cache_folders():
            with contextlib.suppress(OSError):
                folder.mkdir(parents=True, exist_ok=True)
                with tempfile.TemporaryDirectory(dir=folder) as private:
                    draft = Path(private, "kernel")
                    draft.write_bytes(self._seal(payload) + payload)
                    draft.replace(folder / self._file_name(sig, data.codegen))
                return
