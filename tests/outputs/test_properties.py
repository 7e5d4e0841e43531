import csv

import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse
from hypothesis import given, settings
from hypothesis import strategies as st

import pastore
from formats.golden.graphs import arrays_of, every_type
from tests.inputs.test_properties import rows_of
from tests.stores import built, path_of

AWKWARD = [
    "",
    " ",
    "=1+1",
    "-x",
    "@a",
    "'",
    "'=b",
    "7",
    "007",
    "true",
    "2020-01-02",
    "a,b",
    'a"b',
    "a\nb",
    "#x",
    "nan",
]
AWKWARD += ["source", "target", "src", "a:string", ":START_ID", "type", "é"]


@pytest.mark.parametrize("suffix", ["csv", "tsv", "parquet"])
@settings(max_examples=25)
@given(
    st.dictionaries(
        st.sampled_from(AWKWARD),
        st.lists(st.none() | st.sampled_from(AWKWARD), min_size=2, max_size=2) | st.just([-1.0, 2.0]),
        min_size=1,
        max_size=3,
    ),
    st.sampled_from([(1, 2), ("1", "2"), ("=a", "b"), ("a", "b")]),
)
def test_names_and_strings_come_back_as_they_are(suffix, columns, edge):
    with built([edge] * 2, edge_properties=columns) as g:
        pastore.export(g, path := path_of(g).with_suffix(f".{suffix}"))
        with built(path, edge_properties=True) as again:
            assert repr(rows_of(again)) == repr(rows_of(g))
            renamed = [
                f"{name}_" if suffix == "parquet" and name in ("source", "target", ":START_ID") else name
                for name in columns
            ]
            assert list(again.edge_properties) == renamed
        if suffix == "csv":
            with path.open(newline="") as file:
                cells = {cell for row in csv.reader(file) for cell in row} - {"-1.0"}
            assert cells
            assert not any(cell.startswith(("=", "-", "+", "@")) for cell in cells)


@pytest.mark.parametrize("suffix", ["csv", "txt.gz", "parquet"])
def test_every_type_verifies_against_its_export(tmp_path, suffix, caplog):
    columns = arrays_of(every_type(50)) | {"half": np.linspace(0, 1, 50, dtype=np.float16)}
    del columns["kind"], columns['"checksum":"']  # They have a NUL.
    with built(np.arange(100).reshape(50, 2) % 7, edge_properties=columns) as g:
        pastore.export(g, path := tmp_path / f"g.{suffix}")
        assert ("left out: 'x', 'bits'" in caplog.text) == (suffix != "parquet")
        report = pastore.verify(path_of(g), against=path)
        assert (report.problems, report.checks) == ([], ["checksums", "input", "properties"])
        if suffix == "csv":
            frame = pd.read_csv(path)
            assert np.array_equal(frame["weight"], g.edge_properties["weight"][:])
            assert (
                pd.to_datetime(frame["instant"]).tolist()
                == g.edge_properties["instant"].to_arrow().to_pylist()
            )


@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.parametrize(
    "weights", [np.array([0.1, 2, 0, -4], np.float32), np.array([100, 100, 3, 4], np.int8), [True] * 4]
)
def test_a_matrix_holds_the_weights(tmp_path, directed, weights, caplog):
    columns = {"other": [1, 2, 3, 4], "weight": weights}
    with built([(0, 1), (0, 1), (2, 2), (1, 2)], edge_properties=columns, directed=directed) as g:
        for name, read in (("g.mtx", scipy.io.mmread), ("g.npz", scipy.sparse.load_npz)):
            for chosen, weight in ((True, "weight"), (["other"], "other"), ([], None)):
                pastore.export(g, tmp_path / name, overwrite=True, properties=chosen)
                assert np.allclose(read(tmp_path / name).toarray(), g.to_scipy(weight).toarray(), 1e-7)
    assert "left out: 'other'" in caplog.text
