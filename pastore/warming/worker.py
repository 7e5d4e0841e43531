"""One process of `warm`. It takes each kernel that no other has claimed in their shared folder."""

from __future__ import annotations

import importlib
import json
import logging
import re
import signal
import sys
from pathlib import Path

from pastore import _sources
from pastore.native import cache, compiler, jit
from pastore.native.cpu import LEVEL

_DECORATOR = re.compile(rb"^@(jit\.)?(kernel|linked|holding_gil)\b", re.MULTILINE)


def all_kernels() -> list[jit.Kernel[..., object]]:
    """Modules that can have none are not imported, as they may need an extra."""
    package = Path(_sources.FOLDER)
    for path in sorted(package.rglob("*.py")):
        if path.stem.isidentifier() and _DECORATOR.search(path.read_bytes()):
            name = ".".join(path.relative_to(package.parent).with_suffix("").parts)
            importlib.import_module(name.removesuffix(".__init__"))
    return jit.KERNELS


def work(shared: Path) -> None:
    # The linked routines come first, since a kernel waits for those that it calls.
    kernels = sorted(all_kernels(), key=lambda kernel: not kernel.is_linked)
    for kernel in kernels:
        if cache.failures:
            return
        try:
            (shared / f"{kernel.name}.claimed").mkdir()
        except FileExistsError:
            continue
        for parameters in kernel.dispatcher.declared:
            kernel.dispatcher.compile(parameters)


def main(shared: Path) -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # The parent reports it, and removes the folder.
    logging.getLogger("pastore").setLevel(logging.ERROR)
    compiler.Dispatcher.turns = shared
    work(shared)
    report = {
        "kernels": [kernel.name for kernel in jit.KERNELS if kernel.dispatcher.overloads],
        "level": LEVEL.name,
        "folders": list(map(str, cache.used_folders)),
        "failure": next(iter(cache.failures), None),
    }
    print(json.dumps(report))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
