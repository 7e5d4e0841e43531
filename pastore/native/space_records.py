"""The records through which kernels see a space and its files. `space.py` says how they are used."""

from __future__ import annotations

from pastore.native.types import Struct


class Space(Struct):
    """A table of the pages' states follows this record.

    A state is 0, or the era in which a verified page was last seen in memory.
    """

    base: int
    pages: int
    files: int
    file_count: int
    verifying: int
    system_page_bytes: int
    fault: int  # The offset of the last read that failed.
    era: int
    cold: int  # How many more steps ask the operating system.
    fetch: int  # The address of the Python function that brings a page, or 0 if files are mapped.
    queue: int  # The address of a ring of the pages last asked for.
    queued: int
    evicting: int  # Whether a page that is there when it is asked for may be gone when it is read.


class File(Struct):
    """A `GuardedFile` as kernels see it."""

    start: int
    size: int
    checksums: int
    seed: int
    key: int
