"""A `dask scheduler` and some `dask worker` processes on loopback, for tests and benchmarks."""

from __future__ import annotations

import contextlib
import json
import os
import signal
import subprocess
import sys
import time
from collections.abc import Iterator, Mapping
from pathlib import Path

from distributed import Client

_LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
_START_SECONDS = 120


@contextlib.contextmanager
def _dask(
    arguments: list[str], folder: Path, environment: Mapping[str, str]
) -> Iterator[subprocess.Popen[bytes]]:
    with (folder / f"{arguments[0]}.log").open("wb") as log:
        process = subprocess.Popen(
            [sys.executable, "-m", "dask", *arguments, *_LOOPBACK],
            cwd=folder,
            env={**os.environ, "DASK_TEMPORARY_DIRECTORY": str(folder), **environment},
            stdout=log,
            stderr=log,
            start_new_session=True,
        )
    try:
        yield process
    finally:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


@contextlib.contextmanager
def cluster(folder: Path, workers: int, environment: Mapping[str, str]) -> Iterator[Client]:
    """Each worker has one thread, and is started again if it dies. They run, and log, in `folder`."""
    announced = folder / "scheduler.json"
    deadline = time.monotonic() + _START_SECONDS
    sizes = ["--nworkers", str(workers), "--nthreads", "1", "--memory-limit", "0"]
    with _dask(
        ["scheduler", "--port", "0", "--scheduler-file", str(announced)], folder, environment
    ) as scheduler:
        while not (announced.exists() and announced.read_text().endswith("}")):
            if scheduler.poll() is not None or time.monotonic() > deadline:
                raise RuntimeError((folder / "scheduler.log").read_text())
            time.sleep(0.05)
        address = json.loads(announced.read_text())["address"]
        with (
            _dask(["worker", address, *sizes], folder, environment),
            Client(address, set_as_default=False) as client,
        ):
            client.wait_for_workers(workers, timeout=_START_SECONDS)
            yield client
