import sys

import numpy as np
import pytest

from pastore.external import scratch
from pastore.storage import files


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux frees part of a file this way")
@pytest.mark.parametrize("is_tight", [True, False])
def test_on_a_tight_disk_a_column_is_freed_as_it_drains(tmp_path, monkeypatch, is_tight):
    values, path = np.arange(1 << 18), tmp_path / "scratch-0"
    monkeypatch.setattr(scratch, "_FREED_BYTES", 1 << 16)
    monkeypatch.setattr(files, "free_bytes", lambda folder: values.nbytes * (1 if is_tight else 3))
    column = scratch.Scratch(tmp_path).column(values.dtype)
    column.append(values)
    assert np.array_equal(np.concatenate(list(column.drain(range(1, len(values)), 5000))), values[1:])
    assert (512 * path.stat().st_blocks < values.nbytes / 4) == is_tight
