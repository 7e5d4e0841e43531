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

import llvmlite.binding
from numba.core import cgutils, pythonapi

from pastore._fork import brief_lock
from pastore.native.ir import I8, I32, I64, Value, call_symbol

_CURRENT, _KEY, _FIRST_COUNTER, _SECOND_COUNTER = range(4)
_SYMBOL = "pastore.running"
_words = (ctypes.c_int64 * 4)()
"""The current counter's address or 0, the key under which a thread notes its own, and the two counters."""
llvmlite.binding.add_symbol(_SYMBOL, ctypes.addressof(_words))
_waiting = [threading.Lock()]
_PAUSE_SECONDS = 0.0002


class CountingPythonAPI(pythonapi.PythonAPI):  # type: ignore[misc]
    """Numba gives up and takes back the GIL through this, so no kernel can forget to count itself."""

    def save_thread(self) -> Value:
        self.enter_kernel()
        return super().save_thread()

    def restore_thread(self, thread_state: Value) -> None:
        super().restore_thread(thread_state)
        self.leave_kernel()

    def _word(self, number: int) -> Value:
        module = self.builder.module
        words = module.globals.get(_SYMBOL) or cgutils.add_global_variable(module, I64, _SYMBOL)
        return self.builder.load_atomic(self.builder.gep(words, [I64(number)]), "acquire", 8)

    def _count(self, counter: Value, change: int, noted: Value) -> None:
        builder = self.builder
        builder.atomic_rmw("add", builder.inttoptr(counter, I64.as_pointer()), I64(change), "seq_cst")
        call_symbol(
            builder, "pthread_setspecific", I32, self._word(_KEY), builder.inttoptr(noted, I8.as_pointer())
        )

    def enter_kernel(self) -> None:
        counter = self._word(_CURRENT)
        with cgutils.if_unlikely(self.builder, cgutils.is_not_null(self.builder, counter)):
            self._count(counter, 1, counter)

    def leave_kernel(self) -> None:
        builder = self.builder
        with cgutils.if_unlikely(builder, cgutils.is_not_null(builder, self._word(_CURRENT))):
            noted = call_symbol(builder, "pthread_getspecific", I8.as_pointer(), self._word(_KEY))
            # A kernel that began before the counting did has noted none.
            with builder.if_then(cgutils.is_not_null(builder, noted)):
                self._count(builder.ptrtoint(noted, I64), -1, I64(0))

    def renew_kernel(self) -> None:
        """Move to the current counter, as if the kernel had ended and another begun. It needs no GIL."""
        builder = self.builder
        current = self._word(_CURRENT)
        with cgutils.if_unlikely(builder, cgutils.is_not_null(builder, current)):
            noted = call_symbol(builder, "pthread_getspecific", I8.as_pointer(), self._word(_KEY))
            stale = builder.icmp_unsigned("!=", builder.ptrtoint(noted, I64), current)
            with builder.if_then(builder.and_(stale, cgutils.is_not_null(builder, noted))):
                self._count(builder.ptrtoint(noted, I64), -1, I64(0))
                self._count(current, 1, current)


def _make_current(counter: int) -> None:
    _words[_CURRENT] = ctypes.addressof(_words) + 8 * counter


def start_counting() -> None:
    """Call this before any kernel can read the memory in question."""
    with brief_lock:
        if not _words[_CURRENT]:
            key = ctypes.c_ulong()
            if code := ctypes.CDLL(None).pthread_key_create(ctypes.byref(key), None):
                raise OSError(code, os.strerror(code))
            _words[_KEY] = key.value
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
