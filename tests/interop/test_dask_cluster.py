import json
import os
import shutil
import subprocess
import sys
from collections import Counter
from pathlib import Path

import numpy as np

import pastore

HERE = Path(__file__).parent


def test_two_worker_processes_read_the_store(tmp_path):
    numbers = list(map(tuple, np.random.default_rng(0).integers(300, size=(2000, 2)).tolist()))
    inputs = {"numbers": numbers, "names": [(f"v{u}", f"v{v}") for u, v in numbers]}
    for name, edges in inputs.items():
        with pastore.build(edges, tmp_path / name) as g:
            g.to_arrow()  # Compiles the kernels once, and not in each worker.
    shutil.copy(HERE / "loopback_only.py", tmp_path / "sitecustomize.py")
    environment = os.environ | {
        "PYTHONPATH": os.pathsep.join([str(tmp_path), str(HERE.parents[1])]),
        "ADDRESS_LOG": str(tmp_path / "addresses"),
        "DASK_TEMPORARY_DIRECTORY": str(tmp_path),
    }
    command = [sys.executable, HERE / "run_cluster.py", *inputs]
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=180)
    assert done.returncode == 0, done.stderr

    result = json.loads(done.stdout)
    workers = set(result["workers"])
    for frame, edges in zip(result["frames"], inputs.values(), strict=True):
        assert Counter(zip(frame["source"], frame["target"])) == Counter(edges)
    assert len(workers) == 2 and {pid for frame in result["frames"] for pid in frame["reader"]} == workers
    processes, hosts = zip(*(line.split(" ") for line in (tmp_path / "addresses").read_text().splitlines()))
    assert set(hosts) == {"127.0.0.1"} and workers < set(map(int, processes))
