"""Levels of processor: classes of models that run the same machine code."""

from __future__ import annotations

from typing import NamedTuple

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


def x86_examples() -> dict[str, tuple[str, str]]:
    """For the name of each level of x86-64, the model and the features of its least processor."""
    features = "+sse2"
    examples = [("x86-64", features)]
    for step, needs in _X86_STEPS.items():
        features += "".join(f",+{feature}" for feature in needs.split())
        examples.append((step, features))
        if step == "x86-64-v3":
            examples.append(("znver1", features))
    examples.append(("x86-64-v4", f"{features},{_BIT_VECTORS}"))
    return {level_of(*example).name: example for example in examples}
