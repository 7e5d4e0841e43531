"""The code by which a kernel counts itself as running. `running.py` says why."""

from __future__ import annotations

import llvmlite.binding
from numba.core import cgutils, pythonapi

from pastore.native.ir import I8, I32, I64, Value, call_symbol
from pastore.native.running import ADDRESS, CURRENT, KEY

_SYMBOL = "pastore.running"
llvmlite.binding.add_symbol(_SYMBOL, ADDRESS)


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
            builder, "pthread_setspecific", I32, self._word(KEY), builder.inttoptr(noted, I8.as_pointer())
        )

    def enter_kernel(self) -> None:
        counter = self._word(CURRENT)
        with cgutils.if_unlikely(self.builder, cgutils.is_not_null(self.builder, counter)):
            self._count(counter, 1, counter)

    def leave_kernel(self) -> None:
        builder = self.builder
        with cgutils.if_unlikely(builder, cgutils.is_not_null(builder, self._word(CURRENT))):
            noted = call_symbol(builder, "pthread_getspecific", I8.as_pointer(), self._word(KEY))
            # A kernel that began before the counting did has noted none.
            with builder.if_then(cgutils.is_not_null(builder, noted)):
                self._count(builder.ptrtoint(noted, I64), -1, I64(0))

    def renew_kernel(self) -> None:
        """Move to the current counter, as if the kernel had ended and another begun. It needs no GIL."""
        builder = self.builder
        current = self._word(CURRENT)
        with cgutils.if_unlikely(builder, cgutils.is_not_null(builder, current)):
            noted = call_symbol(builder, "pthread_getspecific", I8.as_pointer(), self._word(KEY))
            stale = builder.icmp_unsigned("!=", builder.ptrtoint(noted, I64), current)
            with builder.if_then(builder.and_(stale, cgutils.is_not_null(builder, noted))):
                self._count(builder.ptrtoint(noted, I64), -1, I64(0))
                self._count(current, 1, current)
