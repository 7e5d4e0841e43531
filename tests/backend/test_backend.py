"""Building where kernels cannot be compiled ahead. `tools/check-extension` covers the rest."""

import shutil
import zipfile

import pytest

from tests.stores import ROOT, run_python

BUILD = """
    import contextlib, io, json, os, sys, warnings
    warnings.simplefilter("ignore")
    os.chdir(sys.argv[1])
    sys.path.insert(0, "tools/backend")
    import pastore_backend

    settings = json.loads(sys.argv[2])
    try:
        with contextlib.redirect_stdout(io.StringIO()):
            needs = pastore_backend.get_requires_for_build_wheel(settings)
            name = pastore_backend.build_wheel("dist", settings)
        print(needs, name)
    except OSError as error:
        print(error)
"""


@pytest.fixture
def clone(tmp_path):
    for folder in ("pastore", "tools/backend"):
        shutil.copytree(ROOT / folder, tmp_path / folder, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, tmp_path)
    return tmp_path


def test_without_a_compiler_the_wheel_is_pure(clone):
    needs, name = run_python(BUILD, clone, "null", CC=str(clone / "absent")).split()
    assert needs == "[]" and name.endswith("-py3-none-any.whl")
    with zipfile.ZipFile(clone / "dist" / name) as wheel:
        assert "pastore/native/jit.py" in wheel.namelist()


def test_levels_that_were_asked_for_are_never_left_out(clone):
    said = run_python(BUILD, clone, '{"levels": "all"}', CC=str(clone / "absent"))
    assert said.startswith("kernels cannot be compiled ahead")
