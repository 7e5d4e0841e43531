import runpy

import pytest

from pastore.native import jit
from tests.stores import run_python


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Defines and calls a kernel as a new process would. Gives its result, and whether it was compiled."""
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))

    def run(factor=2):
        compilations = []
        monkeypatch.setattr(jit, "_announce_compiling", lambda: compilations.append(1))
        source = tmp_path / "scaling.py"
        source.write_text(f"def scaled(x):\n    return {factor} * x\n")
        return jit.kernel(runpy.run_path(str(source), run_name=__name__)["scaled"])(21), bool(compilations)

    return run


def test_a_kernel_is_compiled_once_for_each_source(run):
    assert [run(), run(), run(3), run(3)] == [(42, True), (42, False), (63, True), (63, False)]


def test_a_change_to_the_shared_sources_compiles_again(run, monkeypatch):
    run()
    monkeypatch.setattr(jit, "_shared_digest", lambda: b"changed")
    assert run() == (42, True)


@pytest.mark.parametrize(
    "damage",
    [lambda data: b"", lambda data: data[: len(data) // 2], lambda data: data[:900] + b"????" + data[904:]],
    ids=["emptied", "truncated", "overwritten"],
)
def test_a_damaged_cache_file_is_replaced(run, tmp_path, damage):
    run()
    (cached,) = (tmp_path / "cache" / "pastore").iterdir()
    cached.write_bytes(damage(cached.read_bytes()))
    assert [run(), run()] == [(42, True), (42, False)]


def test_an_unwritable_cache_costs_only_a_compilation(run, tmp_path):
    # A file in the folder's place stops the superuser too.
    (tmp_path / "cache").touch()
    assert [run(), run()] == [(42, True), (42, True)]


def test_the_users_cache_serves_an_unwritable_package(run, tmp_path, monkeypatch):
    run()
    monkeypatch.delenv("NUMBA_CACHE_DIR")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))
    monkeypatch.setattr(jit, "_PACKAGE", tmp_path / "scaling.py")
    assert [run(), run()] == [(42, True), (42, False)]
    assert len(list((tmp_path / "home" / "pastore").iterdir())) == 1


def test_kernels_are_right_with_no_vector_extensions():
    script = """
        import numpy as np
        from numba.core.registry import cpu_target

        from tests.oracles import check_large
        from tests.stores import PLANS, built
        from tests.structures import ENCODINGS, PATTERNS, check_level, patterned

        for encoding in ENCODINGS:
            for pattern in PATTERNS:
                check_level(patterned(pattern, 61_000, encoding.width), encoding)
        sources, targets = 3 * (5000 * np.random.default_rng(0).random((2, 30_000)) ** 3).astype(np.int64)
        for plan, labelled in zip(PLANS, (True, False, True)):
            with built((sources, targets), optimize=plan, labelled=labelled) as g:
                check_large(g, sources, targets, True)
        print(cpu_target.target_context.codegen().magic_tuple()[1:])
    """
    assert run_python(script, NUMBA_CPU_NAME="generic", NUMBA_CPU_FEATURES="") == "('generic', '')\n"
