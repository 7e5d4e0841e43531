"""Making `fork` wait until no other thread is importing for pastore, or loading or compiling a kernel.

The child has only the thread that forked. Another thread's locks would stay held in it, and its modules half
made. Neither can be mended afterwards, so the fork comes at a moment when there is none.
"""

from __future__ import annotations

import _imp
import contextlib
import logging  # Its own fork handler must be registered first, so that it runs after this one has waited.
import os
import sys
import threading
import time
from types import FrameType

brief_lock = threading.RLock()
"""For state that outlives a call, and is changed in a few steps that neither import nor compile."""

_PATIENCE_SECONDS = 60
"""An import that has not ended by then may be waiting for the thread that forks."""
_held: dict[int, contextlib.ExitStack] = {}
"""The locks that each forking thread holds until its fork is over."""


def _imports_for_us(frame: FrameType | None) -> bool:
    """Whether a stack is inside an import that the package asked for, or an import of the package."""
    importing = False
    while frame:
        name = frame.f_globals.get("__name__")
        if frame.f_code.co_name == "_find_and_load":
            importing = True
            name = frame.f_locals.get("name")
        if importing and str(name).partition(".")[0] == "pastore":
            return True
        frame = frame.f_back
    return False


def _lock_in(module: str, *path: str) -> threading.RLock | None:
    """Another library's lock, if it is loaded that far."""
    found: object = sys.modules.get(module)
    for name in path:
        found = getattr(found, name, None)
    return found  # type: ignore[return-value]


def _compiler_lock() -> threading.RLock | None:
    return _lock_in("numba.core.compiler_lock", "global_compiler_lock", "_lock")


def _release(lock: threading.RLock) -> None:
    with contextlib.suppress(RuntimeError):  # In the child, `logging` has made its lock anew.
        lock.release()


def _take_locks(held: contextlib.ExitStack) -> bool:
    """Take every lock that a child must not inherit from another thread. False if one of them is busy."""
    if compiler := _compiler_lock():
        held.enter_context(compiler)
    # No import can begin while this is held. Whoever holds one of the others may need it, so never wait.
    _imp.acquire_lock()
    held.callback(_imp.release_lock)
    llvm = _lock_in("llvmlite.binding.ffi", "lib", "_lock", "_lock")
    logging_lock = _lock_in(logging.__name__, "_lock")
    # The compiler's lock is looked up again, as Numba may have been imported since the first look.
    for lock in filter(None, [_compiler_lock(), llvm, logging_lock, brief_lock]):
        if not lock.acquire(blocking=False):
            return False
        held.callback(_release, lock)
    return True


def _another_thread_imports() -> bool:
    us = threading.get_ident()
    return any(_imports_for_us(frame) for thread, frame in sys._current_frames().items() if thread != us)


def _before() -> None:
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while time.monotonic() < deadline:
        with contextlib.ExitStack() as held:
            if _take_locks(held) and not _another_thread_imports():
                _held[threading.get_ident()] = held.pop_all()
                return
        time.sleep(0.005)


def _after() -> None:
    if held := _held.pop(threading.get_ident(), None):
        held.close()


os.register_at_fork(before=_before, after_in_parent=_after, after_in_child=_after)
