"""One process of `warm`. It takes each task that no other has claimed in their shared folder."""

from __future__ import annotations

import functools
import importlib
import json
import logging
import signal
import sys
from collections.abc import Callable
from pathlib import Path

from pastore import _sources
from pastore.native import cache, jit
from pastore.native.cpu import LEVEL
from pastore.warming.exercises import EXERCISES


def all_kernels() -> list[jit.Kernel[..., object]]:
    """Modules that can have none are not imported, as they may need an extra."""
    package = Path(_sources.FOLDER)
    for path in sorted(package.rglob("*.py")):
        if (
            path.stem.isidentifier()
            and b"from pastore.native." in path.read_bytes()
            and path != Path(__file__)
        ):
            name = ".".join(path.relative_to(package.parent).with_suffix("").parts)
            importlib.import_module(name.removesuffix(".__init__"))
    return jit.KERNELS


def _compile(routine: jit.Kernel[..., object], folder: Path) -> None:
    routine.compile(routine.parameters or ())


def work(shared: Path) -> None:
    # The first exercise compiles what all the others need, while other workers see to the linked routines.
    tasks: list[Callable[[Path], None]] = [EXERCISES[0]]
    tasks += [functools.partial(_compile, kernel) for kernel in all_kernels() if kernel.parameters]
    tasks += EXERCISES[1:]
    for number, task in enumerate(tasks):
        if cache.failures:
            return
        try:
            (folder := shared / str(number)).mkdir()
        except FileExistsError:
            continue
        task(folder)


def main(shared: Path) -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # The parent reports it, and removes the folder.
    logging.getLogger("pastore").setLevel(logging.ERROR)
    jit.Kernel.turns = shared
    work(shared)
    report = {
        "kernels": [kernel.name for kernel in jit.KERNELS if kernel.overloads],
        "level": LEVEL.name,
        "folders": list(map(str, cache.used_folders)),
        "failure": next(iter(cache.failures), None),
    }
    print(json.dumps(report))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
