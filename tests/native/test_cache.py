"""The kernel cache: its files here, and its key in processes that import a copy of the package."""

import ast
import os
import re
import shutil
import time

import pytest

from pastore import _sources
from pastore.native import cache
from tests.stores import ROOT, run_python

NAME = f"{'a' * 16}.pastore.probe.scaled.{'b' * 16}"
PROBE = """
from pastore.builder.factor import FACTOR
from pastore.native.jit import kernel

@kernel
def scaled(x: int):
    return FACTOR * x
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(cache, "failures", set())
    return tmp_path / "cache" / "pastore"


@pytest.fixture
def run(tmp_path, folder):
    """Call a kernel whose constant lies in another folder. Gives its result, and its notices of compiling."""
    package = tmp_path / "copy" / "pastore"
    shutil.copytree(ROOT / "pastore", package, ignore=shutil.ignore_patterns("kernels"))
    (package / "probe.py").write_text(PROBE)

    def run(factor=None, first="", **environment):
        if factor:
            (package / "builder/factor.py").write_text(f"FACTOR = {factor}\n")
        script = f"""
            import contextlib, importlib, io, pathlib, sys
            sys.path.insert(0, sys.argv[1])
            def edit(factor):
                pathlib.Path(sys.argv[1], "pastore/builder/factor.py").write_text(f"FACTOR = {{factor}}\\n")
            {first}
            from pastore import probe
            with contextlib.redirect_stderr(io.StringIO()) as said:
                print(probe.scaled(1), said.getvalue().count("compiling kernels"))
        """
        environment |= {"PYTHONPATH": "", "PYTHONDONTWRITEBYTECODE": "1"}
        return tuple(map(int, run_python(script, package.parent, **environment).split()))

    return run


def test_versions_and_models_of_processor_share_a_cache(run, folder):
    assert [run(2), run(3), run(2)] == [(2, 1), (3, 1), (2, 0)]
    assert len({path.name.partition(".")[0] for path in folder.iterdir()}) == 2
    if cache.LEVEL.quick_pdep:
        assert run(3, NUMBA_CPU_NAME="haswell") == (3, 0)


def test_only_an_edit_that_a_kernel_could_see_compiles_it_again(run, tmp_path):
    def edit(name):
        with (tmp_path / "copy" / "pastore" / name).open("a") as file:
            file.write("# An edit.\n")

    assert run(2) == (2, 1)
    edit("cli/info.py")
    assert run() == (2, 0)
    # The kernel's module imports this one only through others.
    edit("native/running.py")
    assert run() == (2, 1)


def test_an_edit_to_the_operators_of_a_type_compiles_a_kernel_that_does_not_import_them(run, tmp_path):
    assert run(2) == (2, 1)
    with (tmp_path / "copy" / "pastore" / "native" / "operators.py").open("a") as file:
        file.write("# An edit.\n")
    assert run() == (2, 1)


def module_name(path):
    return ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")


def test_every_module_that_extends_numba_is_in_every_key():
    extends = re.compile(r"lower_\w+\(|infer_\w+\(|register_model\(|import .*\boverload(_\w+)?\b")
    always_read = _sources.read_with_imports("pastore.native.jit", cache.COMPILER_MODULE)
    found = [
        path.read_bytes()
        for path in (ROOT / "pastore" / "native").glob("*.py")
        if extends.search(re.sub("from typing .*", "", path.read_text()))
    ]
    assert found and all(text in always_read for text in found)


def imports_on_loading(node):
    """The imports that run as a module loads, however they are indented or spelled."""
    if isinstance(node, ast.ImportFrom):
        yield node
    elif isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING":
        for child in node.orelse:
            yield from imports_on_loading(child)
    elif not isinstance(node, ast.FunctionDef):
        for child in ast.iter_child_nodes(node):
            yield from imports_on_loading(child)


def test_the_key_follows_the_imports_that_pythons_parser_finds():
    paths = {module_name(path): path for path in (ROOT / "pastore").rglob("*.py")}
    missed = []
    for module, path in paths.items():
        covered = _sources.read_with_imports(module)
        imported = set()
        for node in imports_on_loading(ast.parse(path.read_text())):
            for alias in node.names:
                inner = f"{node.module}.{alias.name}"
                imported.add(inner if inner in paths else node.module)
        missed += [
            (module, used) for used in imported & paths.keys() if paths[used].read_bytes() not in covered
        ]
    assert missed == []


def test_a_source_that_changes_under_a_process_spoils_neither_version(run):
    keyed = "from pastore.native import cache; cache.file_name('pastore.probe.scaled', '')"
    # The process runs the old constant, and its file holds the new one.
    assert run(2, "import pastore.builder.factor; edit(3)") == (2, 1)
    assert run() == (3, 1)
    # It runs the new constant, and has the key of the old one, whose kernel is cached.
    assert run(3, f"{keyed}; edit(4)") == (4, 1)
    assert run(3, f"import pastore.builder.factor as f; {keyed}; edit(5); importlib.reload(f)") == (5, 1)
    assert run(3) == (3, 0)


@pytest.mark.parametrize(
    "damage",
    [lambda data: b"", lambda data: data[: len(data) // 2], lambda data: data[:900] + b"????" + data[904:]],
    ids=["emptied", "truncated", "overwritten"],
)
def test_a_damaged_file_is_passed_over_and_replaced(folder, damage):
    cache.save(NAME, payload := bytes(range(250)) * 8)
    (folder / NAME).write_bytes(damage((folder / NAME).read_bytes()))
    assert cache.load(NAME) is None
    cache.save(NAME, payload)
    assert cache.load(NAME) == payload and os.listdir(folder) == [NAME]


def test_an_old_file_may_go_between_being_listed_and_being_looked_at(folder):
    folder.mkdir(parents=True)
    # A link to nothing is listed and then not found, as is a file that another process removes.
    (folder / NAME.replace("aaa", "ccc")).symlink_to("gone")
    cache.save(NAME, b"code")
    assert cache.load(NAME) == b"code"


def test_a_file_serves_no_other_name(folder):
    cache.save(NAME, b"code")
    (folder / NAME).rename(folder / (other := NAME.replace("aaa", "ccc")))
    assert cache.load(other) is None


def test_an_unwritable_cache_costs_only_a_compilation(run, tmp_path):
    # A file in the folder's place stops the superuser too.
    (tmp_path / "cache").touch()
    assert run(2) == (2, 1)


def test_the_users_cache_serves_an_unwritable_package(folder, tmp_path, monkeypatch):
    monkeypatch.delenv("NUMBA_CACHE_DIR")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))
    monkeypatch.setattr(_sources, "FOLDER", __file__)
    cache.save(NAME, b"code")
    assert cache.load(NAME) == b"code" and os.listdir(tmp_path / "home" / "pastore") == [NAME]


@pytest.mark.parametrize(("hours_apart", "kept"), [(1, 6), (24 * 7, 4)])
def test_keys_that_are_not_used_go(folder, hours_apart, kept):
    folder.mkdir(parents=True)
    names = [f"{age:016x}.pastore.probe.scaled.{'b' * 16}" for age in range(1, 13)]
    for age, name in enumerate([*names, "notes.txt"], 1):
        (folder / name).write_bytes(cache._seal(name, b"code") + b"code")
        os.utime(folder / name, (time.time() - 3600 * hours_apart * age,) * 2)
    assert cache.load(names[-1]) == b"code"
    cache.save(ours := cache.file_name("pastore.probe.scaled", ()), b"code")
    assert set(os.listdir(folder)) == {ours, *names[:kept], names[-1], "notes.txt"}
