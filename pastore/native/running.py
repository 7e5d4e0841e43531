"""Knowing when every kernel that was running has stopped, so that memory which they read may be freed.

A kernel counts itself while it runs without the GIL. It stops counting while it waits for Python to fetch a
page. There are two counters, and new kernels take the one that is current, so the other one drains however
busy the process is. Until `start_counting`, a kernel only tests one word.
"""

from __future__ import annotations

import ctypes
import os
import threading
import time

from pastore._fork import brief_lock
from pastore.native import extension

CURRENT, KEY, _FIRST_COUNTER, _SECOND_COUNTER = range(4)
_Words = ctypes.c_int64 * 4
_words = _Words.from_address(_shared) if (_shared := extension.running_address()) else _Words()
"""The current counter's address or 0, the key under which a thread notes its own, and the two counters."""
ADDRESS = ctypes.addressof(_words)
_waiting = [threading.Lock()]
_PAUSE_SECONDS = 0.0002


def _make_current(counter: int) -> None:
    _words[CURRENT] = ADDRESS + 8 * counter


def start_counting() -> None:
    """Call this before any kernel can read the memory in question."""
    with brief_lock:
        if not _words[CURRENT]:
            key = ctypes.c_ulong()
            if code := ctypes.CDLL(None).pthread_key_create(ctypes.byref(key), None):
                raise OSError(code, os.strerror(code))
            _words[KEY] = key.value
            _make_current(_FIRST_COUNTER)


def wait_for_kernels() -> None:
    """Return once each kernel that is running now has ended, has called Python or has renewed itself."""
    with _waiting[0]:
        for draining, other in ((_FIRST_COUNTER, _SECOND_COUNTER), (_SECOND_COUNTER, _FIRST_COUNTER)):
            _make_current(other)
            while _words[draining]:
                time.sleep(_PAUSE_SECONDS)


def _forget_other_threads() -> None:
    _words[_FIRST_COUNTER] = 0
    _words[_SECOND_COUNTER] = 0
    _waiting[0] = threading.Lock()


os.register_at_fork(after_in_child=_forget_other_threads)
