"""Making the extension for a copy of the package, with the C compiler."""

from __future__ import annotations

import os
import platform
import runpy
import shlex
import subprocess
import sys
import sysconfig
from pathlib import Path

EXTENSION = "pastore/native/_kernels.abi3.so"
_HERE = Path(__file__).resolve().parent
_CPU_SETTINGS = ("NUMBA_CPU_NAME", "NUMBA_CPU_FEATURES")
# The wrappers run before a level is chosen, so they must suit every processor.
_FLAGS = ["-O2", "-march=x86-64", "-fPIC", "-fno-plt", "-fvisibility=hidden", "-DNDEBUG", "-shared", "-s"]
_LINKER_FLAGS = ["-Wl,-z,text,-z,now,-z,noexecstack", "-lm", "-pthread"]


def _compiler() -> list[str]:
    return [*shlex.split(os.environ.get("CC", "cc")), *_FLAGS, "-I", sysconfig.get_path("include")]


def obstacle() -> str | None:
    """Why this machine cannot build the extension, if it cannot."""
    if (sys.platform, platform.machine()) != ("linux", "x86_64"):
        return "the extension is only for Linux on x86-64"
    if sysconfig.get_config_var("Py_GIL_DISABLED"):
        return "this Python has no stable ABI"
    command = [*_compiler(), "-x", "c", "-", "-o", os.devnull, *_LINKER_FLAGS]
    try:
        subprocess.run(command, input=b"#include <Python.h>\n", capture_output=True, check=True)
    except (OSError, subprocess.CalledProcessError):
        return "there is no C compiler, or Python's headers are missing"
    return None


def _settings(root: Path, levels: str) -> list[dict[str, str]]:
    """For each level that is wanted, the environment in which Numba compiles for it."""
    if levels == "host":
        return [{}]
    examples = runpy.run_path(str(root / "pastore/native/levels.py"))["x86_examples"]()
    names = list(examples) if levels == "all" else list(dict.fromkeys(levels.split(",")))
    if not set(names) <= set(examples):
        raise ValueError(f"levels must be host, all, none, or some of {', '.join(examples)}; not {levels!r}")
    return [dict(zip(_CPU_SETTINGS, examples[name])) for name in names]


def build_extension(root: Path, levels: str, work: Path) -> None:
    """Add the extension to the package that lies in `root`."""
    import numpy as np

    search_path = os.pathsep.join(filter(None, [str(root), os.environ.get("PYTHONPATH")]))
    environment = {"NUMBA_CACHE_DIR": str(work / "cache"), **os.environ, "PYTHONPATH": search_path}
    for name in _CPU_SETTINGS:
        environment.pop(name, None)
    settings = _settings(root, levels)
    for level, setting in enumerate(settings):
        print(f"compiling kernels for level {level + 1} of {len(settings)}", flush=True)
        command = [sys.executable, str(_HERE / "machine_code.py"), str(work), str(level)]
        subprocess.run(command, env=environment | setting, check=True)
    numbers = range(len(settings))
    lines = ['#include "wrappers.h"', *(f'#include "level_{level}.h"' for level in numbers)]
    lines.append(f"static const Level LEVELS[] = {{{', '.join(f'LEVEL_{level}' for level in numbers)}}};\n")
    (work / "generated.h").write_text("\n".join(lines))
    inputs = ["-I", np.get_include(), "-I", ".", str(_HERE / "module.c")]
    inputs += sorted(path.name for path in work.glob("*.o"))
    subprocess.run([*_compiler(), *inputs, "-o", str(root / EXTENSION), *_LINKER_FLAGS], cwd=work, check=True)
    # Loading binds every symbol, so this fails if a kernel needs one that only Numba has.
    load = [sys.executable, "-P", "-c", "import pastore.native._kernels"]
    subprocess.run(load, env=environment, check=True)
