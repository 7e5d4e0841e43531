"""Streams that another library reads on its own threads, brought to rest before the interpreter ends.

Polars and Arrow read ahead, and go on reading for a moment after a query has all the rows that it needs.
Python ends a thread that asks for the GIL during shutdown, and if it is one of theirs the process aborts.
"""

from __future__ import annotations

import atexit
import os
import threading
import time
from collections.abc import Iterator
from typing import TypeVar

_Batch = TypeVar("_Batch")

_MOST_SECONDS = 30.0
"""How long an exit waits for a batch that is being read, which may come from a slow server."""
_GRACE_SECONDS = 0.2
"""How long it then waits for the reader to ask again or to let go. A reader that is idle does neither."""


class _Stream:
    def __init__(self) -> None:
        self.thread = threading.get_ident()
        """The one that asked for the latest batch."""
        self.is_reading = True
        self.is_stopped = False


_streams: set[_Stream] = set()


def stopped_at_exit(batches: Iterator[_Batch]) -> Iterator[_Batch]:
    """The same batches. A reader that asks for more once the interpreter is exiting gets an error."""
    stream = _Stream()
    _streams.add(stream)
    try:
        for batch in batches:
            stream.is_reading = False
            yield batch
            stream.is_reading = True
            stream.thread = threading.get_ident()
            if stream.is_stopped:
                raise RuntimeError("the edges were not read to their end, as the interpreter is exiting")
    finally:
        _streams.discard(stream)


def _stop_streams() -> None:
    others = {stream for stream in _streams.copy() if stream.thread != threading.get_ident()}
    for stream in others:
        stream.is_stopped = True
    start = last_read = time.monotonic()
    while others:
        time.sleep(0.005)
        others &= _streams
        now = time.monotonic()
        if any(stream.is_reading for stream in others):
            last_read = now
        if now > min(start + _MOST_SECONDS, last_read + _GRACE_SECONDS):
            return


atexit.register(_stop_streams)
os.register_at_fork(after_in_child=_streams.clear)
