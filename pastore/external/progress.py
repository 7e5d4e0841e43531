"""One line on standard error that names the phase of a build and how far it is."""

from __future__ import annotations

import sys
import threading
import time

_INTERVAL = 0.2
_CLEAR_LINE = "\r\x1b[K"


class Progress:
    """`shown=None` shows it only on a terminal. Forced elsewhere, it is one plain line for each phase."""

    def __init__(self, shown: bool | None = False) -> None:
        self._terminal = sys.stderr is not None and sys.stderr.isatty()
        self._shown = self._terminal if shown is None else bool(shown)
        self._lock = threading.Lock()
        self._name = ""
        self._total = 0
        self._done = 0
        self._drawn = 0.0

    def phase(self, name: str, total: int = 0) -> None:
        """Begin a phase of `total` steps, or of an unknown number of edges."""
        self._name = name
        self._total = total
        self._done = 0
        self._drawn = 0.0
        if self._shown and not self._terminal:
            print(f"pastore: {name}", file=sys.stderr, flush=True)
        self.advance(0)

    def advance(self, count: int) -> None:
        if not (self._shown and self._terminal):
            return
        with self._lock:
            self._done += count
            if time.monotonic() - self._drawn >= _INTERVAL:
                self._draw()

    def _draw(self) -> None:
        self._drawn = time.monotonic()
        amount = f"{min(self._done / self._total, 1):.0%}" if self._total else f"{self._done:,} edges"
        line = f"{self._name}: {amount}" if self._done else self._name
        # The cursor goes back to the margin, so that a notice overwrites the line.
        print(f"{_CLEAR_LINE}{line}\r", end="", file=sys.stderr, flush=True)

    def finish(self) -> None:
        if self._shown and self._terminal:
            print(_CLEAR_LINE, end="", file=sys.stderr, flush=True)
