"""The level of processor that kernels are compiled for, so that one cache serves many models.

Kernels have a code generator of their own. Other Numba code in the process is still compiled for the host.
"""

from __future__ import annotations

import functools
import os

import llvmlite.binding
from numba.core import callconv, codegen, config, cpu, registry
from numba.core.compiler_lock import global_compiler_lock

from pastore import _sources
from pastore.native.counting import CountingPythonAPI
from pastore.native.levels import level_of

LEVEL = level_of(
    config.CPU_NAME or llvmlite.binding.get_host_cpu_name(),
    codegen.get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES,
)


class _Codegen(codegen.JITCPUCodegen):  # type: ignore[misc]
    def _get_host_cpu_name(self) -> str:
        return LEVEL.cpu

    def _get_host_cpu_features(self) -> str:
        return LEVEL.features


class _Convention(callconv.CPUCallConv):  # type: ignore[misc]
    def build_excinfo_struct(self, *details: object) -> tuple[object, ...]:
        """An exception names its file from the package down, as machine code may go to another machine."""
        kind, arguments, place = super().build_excinfo_struct(*details)
        if place:
            function, path, line = place
            inside = path.startswith(_sources.FOLDER + os.sep)
            path = f"pastore{path.removeprefix(_sources.FOLDER)}" if inside else os.path.basename(path)
            place = function, path, line
        return kind, arguments, place


class _Context(cpu.CPUContext):  # type: ignore[misc]
    @property
    def call_conv(self) -> _Convention:
        return _Convention(self)


class _Target:
    """Numba's CPU target, with all that it knows of types and operations, but with our code generator."""

    options = registry.cpu_target.options

    def __init__(self) -> None:
        host = registry.cpu_target.target_context
        self.typing_context = registry.cpu_target.typing_context
        # Refreshing first builds Numba's runtime, which must lie with the host's code.
        self.target_context = host.subtarget(
            _internal_codegen=_Codegen("pastore"),
            cached_internal_func={},
            refresh=host.refresh,
            get_python_api=functools.partial(CountingPythonAPI, host),
        )
        self.target_context.__class__ = _Context


with global_compiler_lock:
    TARGET = _Target()
