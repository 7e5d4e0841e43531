"""Keeping glibc from giving memory back between two steps of a loop, which would fault it all in again."""

from __future__ import annotations

import contextlib
import ctypes
import os
from collections.abc import Iterator

import numpy as np

from pastore._fork import brief_lock

_LARGEST_BLOCK = 31 << 20
"""glibc maps anything much larger on its own, whatever it has seen."""
_TRIM_THRESHOLD = -1
_MMAP_THRESHOLD = -3
_USUAL_MMAP_BYTES = 128 << 10
_holders: set[object] = set()


def keep_in_heap(size: int) -> None:
    """Let arrays of so many bytes together be freed and made again without page faults.

    glibc gives free memory back to the system beyond twice the largest block that it has seen freed. This
    block is never touched.
    """
    np.empty(min(size, _LARGEST_BLOCK), np.uint8)


@contextlib.contextmanager
def holding_heap(size: int) -> Iterator[None]:
    """Like `keep_in_heap`, even where the environment fixes glibc's thresholds, as Dask does for workers.

    With that setting every temporary array is mapped anew, and a build takes twice as long. The last holder
    to leave puts the setting back, and gives up what was kept.
    """
    keep_in_heap(size)
    libc = ctypes.CDLL(None)
    fixed = os.environ.get("MALLOC_TRIM_THRESHOLD_", "")
    if not (fixed.isdecimal() and hasattr(libc, "malloc_trim")) or "MALLOC_MMAP_THRESHOLD_" in os.environ:
        yield
        return
    holder = object()
    with brief_lock:
        _holders.add(holder)
        libc.mallopt(_MMAP_THRESHOLD, min(size, _LARGEST_BLOCK))
        libc.mallopt(_TRIM_THRESHOLD, 2 * min(size, _LARGEST_BLOCK))
    try:
        yield
    finally:
        with brief_lock:
            _holders.remove(holder)
            if not _holders:
                libc.mallopt(_MMAP_THRESHOLD, _USUAL_MMAP_BYTES)
                libc.mallopt(_TRIM_THRESHOLD, int(fixed))
                libc.malloc_trim(0)
