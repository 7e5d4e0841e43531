"""An installed extension. `tools/check-extension` runs this beside one, with Numba hidden by PYTHONPATH."""

import shutil
import tempfile

import numpy as np
import pytest

import pastore
from pastore.cli import main
from pastore.native import _kernels, extension
from pastore.native.levels import x86_examples
from pastore.succinct import counting_sort
from tests.stores import ROOT, run_python

QUERY = """
    import logging, sys
    sys.path[:0] = sys.argv[2:]
    logging.disable(logging.WARNING)
    import pastore
    print(pastore.open(sys.argv[1]).out_neighbors(0), "numba" in sys.modules)
"""


@pytest.fixture
def store(tmp_path):
    pastore.build([(0, 1), (0, 2), (1, 2)], tmp_path / "g").close()
    return tmp_path / "g"


def test_numba_is_not_loaded_even_where_it_could_be(store):
    assert run_python(QUERY, store, PYTHONPATH="") == "[1 2] False\n"


def test_the_extension_has_every_kernel_and_sees_the_processor_as_llvm_does():
    script = """
        import llvmlite.binding

        from pastore.native import _kernels, extension
        from pastore.native.cpu import LEVEL
        from pastore.native.levels import x86_examples
        from pastore.warming.worker import all_kernels

        assert extension.level() == LEVEL.name
        for kernel in all_kernels():
            assert (extension.routine_address if kernel.is_linked else extension.kernel)(kernel.name)
        wanted = {name for _, features in x86_examples().values() for name in features.split(",")}
        seen = set(llvmlite.binding.get_host_cpu_features().flatten().split(","))
        print(set(_kernels.processor()[1].split(",")) ^ (wanted & seen))
    """
    assert run_python(script, PYTHONPATH="") == "set()\n"


def test_a_level_that_it_lacks_is_left_to_the_jit():
    script = "from pastore.native import extension; print(extension.level())"
    assert run_python(script, NUMBA_CPU_NAME="generic") == "None\n"


def test_no_setting_gives_a_processor_more_than_it_has(monkeypatch):
    examples = x86_examples()
    monkeypatch.setenv("NUMBA_CPU_FEATURES", examples["x86-64-v4"][1])
    assert extension._level(*examples["x86-64-v2"]) == "x86-64-v2"


def test_edited_sources_are_left_to_the_jit(store, tmp_path):
    shutil.copytree(ROOT / "pastore", tmp_path / "copy" / "pastore")
    assert run_python(QUERY, store, tmp_path / "copy", PYTHONPATH="") == "[1 2] False\n"
    with (tmp_path / "copy" / "pastore" / "edges" / "lists.py").open("a") as file:
        file.write("# An edit.\n")
    assert run_python(QUERY, store, tmp_path / "copy", PYTHONPATH="") == "[1 2] True\n"


def test_it_names_no_folder_of_its_builder():
    content = (ROOT / _kernels.__file__).read_bytes()
    assert b"pastore/native/space.py" in content
    assert f"{tempfile.gettempdir()}/".encode() not in content and b"site-packages" not in content


@pytest.mark.parametrize(
    "keys",
    [
        np.zeros(4, np.int8),
        np.zeros(8, np.uint8)[::2],
        np.zeros((4, 1), np.uint8),
        np.frombuffer(bytes(4), "B"),
        0,
    ],
    ids=["item", "strided", "matrix", "read-only", "scalar"],
)
def test_other_arguments_are_refused(keys):
    others = np.arange(4, dtype=np.uint32), np.zeros(256, np.int64), np.zeros(4, np.uint32)
    counting_sort._group(np.zeros(4, np.uint8), *others)
    with pytest.raises(TypeError, match="do not allow"):
        counting_sort._group(keys, *others)
    with pytest.raises(TypeError, match="do not allow"):
        counting_sort._group(*others)


def test_warming_has_nothing_to_do(capsys):
    assert main(["warm"]) == 0
    assert "compiled when pastore was built" in capsys.readouterr().out
