"""Compiling every kernel ahead of its first use. Numba uses one thread, so processes share the work."""

from __future__ import annotations

import contextlib
import errno
import json
import os
import subprocess
import sys
import tempfile
from typing import NamedTuple

from pastore._threads import thread_count

_MOST_WORKERS = 16
"""More would only wait for the routines that all kernels call, and each takes some 250 MB."""


class Warmed(NamedTuple):
    kernels: int
    level: str
    folders: list[str]


def warm(threads: int | None = None) -> Warmed:
    """Fill the cache, or raise an OSError."""
    with contextlib.ExitStack() as cleanup:
        shared = cleanup.enter_context(tempfile.TemporaryDirectory(prefix="pastore-warm-"))
        command = [sys.executable, "-P", "-m", "pastore.warming.worker", shared]
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
        workers = []
        for _ in range(min(thread_count(threads), _MOST_WORKERS)):
            worker = cleanup.enter_context(subprocess.Popen(command, env=environment, stdout=subprocess.PIPE))
            cleanup.callback(worker.kill)
            workers.append(worker)
        kernels = set()
        folders = set()
        for worker in workers:
            output = worker.communicate()[0]
            if worker.returncode:
                raise OSError(f"a process that compiled kernels ended with status {worker.returncode}")
            report = json.loads(output.splitlines()[-1])
            if report["failure"]:
                raise OSError(errno.EIO, report["failure"])
            kernels.update(report["kernels"])
            folders.update(report["folders"])
    return Warmed(len(kernels), report["level"], sorted(folders))
