"""How much memory the page cache can take for this process."""

from __future__ import annotations

import contextlib
import functools
import os
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

_MEMBERSHIP = Path("/proc/self/cgroup")
_GROUPS = Path("/sys/fs/cgroup")


@functools.cache
def usable_memory() -> int:
    """The machine's bytes, or fewer where a control group sets a limit, as a container's does."""
    return min(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"), *_limits(), 1 << 62)


def _limits() -> Iterator[int]:
    """The limits of the process's control group and its ancestors. A container's own group is its root."""
    try:
        memberships = [line.split(":", 2) for line in _MEMBERSHIP.read_text().splitlines()]
    except OSError:
        return
    for _, controllers, path in memberships:
        if not controllers:
            root = _GROUPS
            names = ["memory.max", "memory.high"]
        elif "memory" in controllers.split(","):
            root = _GROUPS / "memory"
            names = ["memory.limit_in_bytes"]
        else:
            continue
        group = PurePosixPath(path.lstrip("/"))
        for file in (root / folder / name for folder in (group, *group.parents) for name in names):
            # A group with no limit has no such file, or the word "max" in it.
            with contextlib.suppress(OSError, ValueError):
                yield int(file.read_text())
