import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pastore.external import sorter as sorting
from pastore.external.scratch import Scratch
from pastore.external.sorter import TupleSorter
from tests.oracles import INT64_MIN, int64s


@given(
    st.lists(int64s | st.integers(0, 5), max_size=80), st.integers(1, 30), st.integers(1, 3), st.booleans()
)
def test_any_keys_in_any_memory(tmp_path_factory, keys, capacity, threads, distinct):
    folder = tmp_path_factory.mktemp("sort")
    sorter = TupleSorter(Scratch(folder), 64)
    for piece in np.array_split(np.array(keys, np.int64), 3):
        sorter.add(piece ^ INT64_MIN)
    pieces = [(piece ^ INT64_MIN).tolist() for (piece,) in sorter.sorted(8 * capacity, threads, distinct)]
    assert all(pieces)
    assert [key for piece in pieces for key in piece] == sorted(set(keys) if distinct else keys)
    assert not list(folder.iterdir())


@pytest.mark.parametrize("distinct", [False, True])
@pytest.mark.parametrize("shape", ["random", "few values", "ascending", "descending"])
def test_many_runs_and_several_merge_passes(tmp_path, monkeypatch, shape, distinct):
    keys = np.random.default_rng(0).integers(3 if shape == "few values" else 1 << 20, size=700_001)
    keys = {"ascending": np.sort(keys), "descending": np.sort(keys)[::-1]}.get(shape, keys)
    merged, merge = [], sorting._merge

    def counting_merge(column, words, runs, capacity):
        merged.append(runs[-1][1] - runs[0][0])
        return merge(column, words, runs, capacity)

    monkeypatch.setattr(sorting, "_merge", counting_merge)
    sorter = TupleSorter(Scratch(tmp_path), 64)
    sorter.add(keys)
    found = np.concatenate([piece for (piece,) in sorter.sorted(300_000, 2, distinct)])
    assert np.array_equal(found, np.unique(keys) if distinct else np.sort(keys))
    assert sum(merged) >= 3 * len(keys)


@pytest.mark.parametrize(
    "widths",
    [(0, 0), (0, 9), (9, 0), (32, 32), (48, 16), (33, 32), (48, 48), (20, 20, 24), (2, 1, 63), (48, 48, 48)],
    ids=str,
)
@pytest.mark.parametrize("distinct", [False, True])
def test_tuples_of_any_width(tmp_path, widths, distinct):
    random, sorter = np.random.default_rng(0), TupleSorter(Scratch(tmp_path), *widths)
    sides = [
        random.choice([0, (1 << bits) - 1, *random.integers((1 << bits) - 1, size=30, endpoint=True)], 3000)
        for bits in widths
    ]
    sorter.add(*sides)
    pairs = list(zip(*sides))
    found = [pair for piece in sorter.sorted(8000, 2, distinct) for pair in zip(*piece)]
    assert found == sorted(set(pairs) if distinct else pairs)
