"""Levels of processor, and the machine code that is made for them."""

import llvmlite.binding
import pytest

from pastore.native.cpu import LEVEL
from pastore.native.levels import level_of, x86_examples
from tests.stores import run_python

NEHALEM = "sse2 sse3 ssse3 sse4.1 sse4.2 popcnt cx16 sahf"
HASWELL = f"{NEHALEM} avx avx2 bmi bmi2 f16c fma lzcnt movbe xsave"
SKYLAKE = f"{HASWELL} avx512f avx512bw avx512cd avx512dq avx512vl"
ICE_LAKE = f"{SKYLAKE} avx512vbmi avx512vbmi2 avx512bitalg avx512vpopcntdq gfni"


@pytest.mark.parametrize(
    ("name", "quick_pdep", "models"),
    [
        ("x86-64", False, {"k8": "sse2", "core2": "sse2 sse3 ssse3 cx16"}),
        ("x86-64-v2", False, {"nehalem": NEHALEM, "ivybridge": f"{NEHALEM} avx f16c"}),
        ("x86-64-v3", True, {"haswell": HASWELL, "znver3": f"{HASWELL} sha", "knl": f"{HASWELL} avx512f"}),
        ("x86-64-v3 with slow pdep", False, {"znver1": HASWELL, "znver2": f"{HASWELL} clwb"}),
        ("x86-64-v4", True, {"skylake-avx512": SKYLAKE, "cannonlake": f"{SKYLAKE} avx512vbmi"}),
        ("x86-64-v4 with VPOPCNTDQ", True, {"icelake-server": ICE_LAKE, "znver4": f"{ICE_LAKE} avx512bf16"}),
        ("armv8", False, {"neoverse-n1": "neon fp-armv8 lse", "neoverse-v2": "neon fp-armv8 sve"}),
    ],
)
def test_models_share_a_level(name, quick_pdep, models):
    (level,) = {
        level_of(model, ",".join(["-amx-tile", *(f"+{flag}" for flag in flags.split())]))
        for model, flags in models.items()
    }
    assert (level.name, level.quick_pdep) == (name, quick_pdep)


@pytest.mark.skipif("VPOPCNTDQ" not in LEVEL.name, reason="it needs a processor of the highest level")
@pytest.mark.parametrize("lacking", ["nothing", "gfni", "avx512cd"])
def test_kernels_use_all_of_their_level_and_no_more(lacking):
    script = """
        import numba
        import numpy as np

        from pastore.native.bits import popcount, select_in_word
        from pastore.native.jit import kernel

        def count(words):
            total = 0
            for i in range(len(words)):
                total += popcount(words[i])
            return select_in_word(total, 0)

        for function in (kernel(count).dispatcher, numba.njit(count)):
            assert function(np.full(64, 3)) == 7
            code = function.inspect_asm(function.signatures[0])
            print(*(word in code for word in ("vpopcntq", "pdep")))
        assert numba.njit(lambda size: np.ones(size).sum())(5) == 5
    """
    features = llvmlite.binding.get_host_cpu_features().flatten().replace(f"+{lacking},", f"-{lacking},")
    ours, users = run_python(script, NUMBA_CPU_FEATURES=features).splitlines()
    assert (ours, users) == (f"{lacking == 'nothing'} True", "True True")


def test_kernels_are_right_with_no_vector_extensions():
    script = """
        import numpy as np

        from pastore.native.cpu import TARGET
        from tests.native.test_unpacking import test_fields_of_every_width_at_every_alignment
        from tests.oracles import check_large
        from tests.stores import PLANS, built
        from tests.structures import ENCODINGS, PATTERNS, check_level, patterned

        test_fields_of_every_width_at_every_alignment()
        for encoding in ENCODINGS:
            for pattern in PATTERNS:
                check_level(patterned(pattern, 61_000, encoding.width), encoding)
        sources, targets = 3 * (5000 * np.random.default_rng(0).random((2, 30_000)) ** 3).astype(np.int64)
        for plan, labelled in zip(PLANS, (True, False, True)):
            with built((sources, targets), optimize=plan, labelled=labelled) as g:
                check_large(g, sources, targets, True)
        print(TARGET.target_context.codegen().magic_tuple()[1:])
    """
    assert run_python(script, NUMBA_CPU_NAME="generic", NUMBA_CPU_FEATURES="") == "('generic', '')\n"


def test_a_wheel_can_have_every_level_of_x86():
    levels = [level_of(*example) for example in x86_examples().values()]
    names = ["", "-v2", "-v3", "-v3 with slow pdep", "-v4", "-v4 with VPOPCNTDQ"]
    assert [level.name for level in levels] == [f"x86-64{name}" for name in names]
