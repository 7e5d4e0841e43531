"""The level of processor that kernels are compiled for, so that one cache serves many models.

Kernels have a code generator of their own. Other Numba code in the process is still compiled for the host.
"""

from __future__ import annotations

import functools
from typing import NamedTuple

import llvmlite.binding
from numba.core import codegen, config, registry
from numba.core.compiler_lock import global_compiler_lock

from pastore.native.running import CountingPythonAPI

_MICROCODED_PDEP = ("bdver4", "znver1", "znver2")
_X86_STEPS = {
    "x86-64-v2": "cx16 popcnt sahf sse3 sse4.1 sse4.2 ssse3",
    "x86-64-v3": "avx avx2 bmi bmi2 f16c fma lzcnt movbe xsave",
    "x86-64-v4": "avx512bw avx512cd avx512dq avx512f avx512vl",
}
_BIT_VECTORS = "+avx512bitalg,+avx512vbmi,+avx512vbmi2,+avx512vpopcntdq,+gfni"
"""What Ice Lake and Zen 4 add to x86-64-v4: counting and moving bits in vectors."""


class CpuLevel(NamedTuple):
    """A class of processors that run the same code. `cpu` and `features` are in LLVM's terms."""

    name: str
    cpu: str
    features: str = ""
    quick_pdep: bool = False


def level_of(model: str, features: str) -> CpuLevel:
    """The highest level that a processor has. One that fits no level is a level of its own."""
    has = set(features.split(","))
    quick_pdep = "+bmi2" in has and model not in _MICROCODED_PDEP
    if "+neon" in has and "+fp-armv8" in has:
        return CpuLevel("armv8", "generic", "+fp-armv8,+neon")
    if "+sse2" not in has:
        return CpuLevel(model, model, features, quick_pdep)
    cpu = "x86-64"
    for step, needs in _X86_STEPS.items():
        if not has.issuperset(f"+{feature}" for feature in needs.split()):
            break
        cpu = step
    if cpu == "x86-64-v4" and has.issuperset(_BIT_VECTORS.split(",")):
        return CpuLevel("x86-64-v4 with VPOPCNTDQ", cpu, _BIT_VECTORS, quick_pdep)
    if cpu < "x86-64-v3":
        return CpuLevel(cpu, cpu)
    return CpuLevel(cpu if quick_pdep else f"{cpu} with slow pdep", cpu, "", quick_pdep)


LEVEL = level_of(
    config.CPU_NAME or llvmlite.binding.get_host_cpu_name(),
    codegen.get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES,
)


class _Codegen(codegen.JITCPUCodegen):  # type: ignore[misc]
    def _get_host_cpu_name(self) -> str:
        return LEVEL.cpu

    def _get_host_cpu_features(self) -> str:
        return LEVEL.features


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


with global_compiler_lock:
    TARGET = _Target()
