"""Builds on a real scheduler and two real workers."""

import os
import shutil
import time
from pathlib import Path

import numpy as np
import pytest
from distributed import get_task_stream

import pastore
from pastore.builder.cluster import runner
from pastore.cli import main
from tests.stores import ROOT, contents
from tools.dask_processes import cluster


@pytest.fixture(scope="module")
def two_workers(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cluster")
    shutil.copy(ROOT / "tests/interop/loopback_only.py", folder / "sitecustomize.py")
    environment = {"PYTHONPATH": f"{folder}{os.pathsep}{ROOT}", "ADDRESS_LOG": str(folder / "addresses")}
    with cluster(folder, 2, environment) as client:
        yield client
    assert {line.split()[1] for line in (folder / "addresses").read_text().splitlines()} == {"127.0.0.1"}


@pytest.fixture
def client(two_workers, tmp_path, monkeypatch):
    """The working directory has some files of edges, and an empty folder for scratch."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(runner, "GRAIN", 20_000)
    for folder in ("parts", "scratch"):
        os.mkdir(folder)
    for number, rows in enumerate(np.random.default_rng(0).integers(9000, size=(4, 20_000, 3))):
        np.savetxt(f"parts/{number}.csv", rows, "%d", ",", header="from,to,weight", comments="")
    two_workers.wait_for_workers(2, timeout=120)
    return two_workers


def on_a_worker(client, statements):
    client.run(exec, statements, {}, workers=[address := min(client.nthreads())])
    return address


def test_the_command_builds_the_local_store(client):
    flags = ["--index", "in", "--edge-properties", "weight", "--tmp-dir", "scratch"]
    assert main(["build", "parts", "local", *flags]) == 0
    with get_task_stream(client) as tasks:
        assert main(["build", "parts", "shared", *flags, "--scheduler", client.scheduler.address]) == 0
    assert contents(Path("shared")) == contents(Path("local"))
    assert {task["worker"] for task in tasks.data} == set(client.nthreads())
    assert sorted(os.listdir()) == ["local", "parts", "scratch", "shared"] and not os.listdir("scratch")


DIE_WHILE_ENCODING = """
import os, signal
from pastore.external import levels
levels.digits_at = lambda *_, **__: os.kill(os.getpid(), signal.SIGKILL)
"""


def test_a_worker_that_is_killed_costs_a_retry(client):
    doomed = on_a_worker(client, DIE_WHILE_ENCODING)
    pastore.build("parts", "shared", client=client).close()
    pastore.build("parts", "local").close()
    assert doomed not in client.nthreads() and contents(Path("shared")) == contents(Path("local"))


def test_bad_input_is_named_and_leaves_the_old_store(client):
    pastore.build([(1, 2)], "g").close()
    with open("parts/1.csv", "a") as part:
        part.write("5\n")
    before = contents(Path())
    with pytest.raises(pastore.InputError, match=r"parts/1\.csv.*20,?002"):
        pastore.build("parts", "g", client=client, overwrite=True)
    # The files after it were being read meanwhile, and must not leave anything either.
    while any(client.processing().values()):
        time.sleep(0.05)
    assert contents(Path()) == before and sorted(os.listdir()) == ["g", "parts", "scratch"]


HIDE_SCRATCH = """
import os
os.seen = os.path.exists
os.path.exists = lambda path: "/scratch/" not in str(path) and os.seen(path)
"""


def test_what_a_worker_cannot_see_is_named_before_any_task(client, tmp_path):
    blind = on_a_worker(client, HIDE_SCRATCH)
    try:
        with get_task_stream(client) as tasks:
            with pytest.raises(FileNotFoundError, match=f"{blind} cannot see this folder") as raised:
                pastore.build("parts", "g", client=client, tmp_dir="scratch")
            assert raised.value.filename == str(tmp_path / "scratch")
            if os.path.exists(private := "/proc/self/cwd/parts/2.csv"):
                with pytest.raises(FileNotFoundError, match=f"cannot see this input.*{private}"):
                    pastore.build(["parts/1.csv", private], "g", client=client)
    finally:
        on_a_worker(client, "import os; os.path.exists = os.seen")
    assert not tasks.data and sorted(os.listdir()) == ["parts", "scratch"] and not os.listdir("scratch")


def test_another_version_is_refused(client, monkeypatch):
    monkeypatch.setattr(runner, "source_digest", lambda: "another")
    with pytest.raises(pastore.PastoreError, match="has another version of pastore"):
        pastore.build("parts", "g", client=client)


def test_a_worker_without_pastore_is_named(client):
    module = "sys.modules['pastore.builder.cluster.checks']"
    lacking = on_a_worker(client, f"import sys; {module} = None")
    try:
        with pytest.raises(pastore.PastoreError, match=f"{lacking} cannot load this version of pastore"):
            pastore.build("parts", "g", client=client)
    finally:
        on_a_worker(client, f"import sys; del {module}")
