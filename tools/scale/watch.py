"""Running a build in a process of its own, and watching its memory and disk from outside."""

from __future__ import annotations

import multiprocessing
import re
import shutil
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

_INTERVAL = 0.01


class Usage(NamedTuple):
    seconds: float
    anonymous_bytes: int
    """The peak of RssAnon. A build has threads but no other processes."""
    disk_bytes: int
    """The peak fall in free space: scratch, mapped files that have no name, and the store."""


def anonymous_bytes(process: int | str = "self") -> int:
    """Its RssAnon, or 0 if it has ended."""
    found = re.search(r"RssAnon:\s*(\d+) kB", Path(f"/proc/{process}/status").read_text())
    return int(found[1]) << 10 if found else 0


def in_child(function: Callable[..., Any], *arguments: Any) -> Any:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as child:
        return child.submit(function, *arguments).result()


def watch(function: Callable[..., object], folder: Path, *arguments: Any) -> Usage:
    process = multiprocessing.get_context("spawn").Process(target=function, args=arguments)
    free = shutil.disk_usage(folder).free
    memory = 0
    disk = 0
    start = time.perf_counter()
    process.start()
    while process.is_alive():
        memory = max(memory, anonymous_bytes(process.pid))
        disk = max(disk, free - shutil.disk_usage(folder).free)
        time.sleep(_INTERVAL)
    if process.exitcode:
        raise SystemExit(f"{function.__name__}{arguments} failed")
    return Usage(time.perf_counter() - start, memory, disk)
