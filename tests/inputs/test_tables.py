"""Every reader hands over its further columns by name, in step with the ends."""

import io

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import scipy.sparse

from pastore.inputs.notices import Announcer
from pastore.inputs.request import ReadRequest
from pastore.inputs.sources import open_tables
from pastore.inputs.tables import Rows, Wanted
from pastore.inputs.text import fields

ROWS = [(1, 2, 5), (2, 3, 7)]
FRAME = pd.DataFrame(ROWS, columns=["from", "to", "weight"])[["weight", "to", "from"]]
MATRIX = scipy.sparse.coo_array(([5, 7], ([1, 2], [2, 3])), (4, 4))


def written(write, *arguments, **named):
    write(content := io.BytesIO(), *arguments, **named)
    return io.BytesIO(content.getvalue())


def tables_of(source):
    announcer = Announcer()
    return announcer.sift(announcer.result_of(open_tables(source, ReadRequest())).tables)


def columns_of(source, name):
    found = []
    for table in tables_of(source):
        for rows in table.read(Wanted(table.ends, (table.names.index(name),))):
            if isinstance(rows, Rows):
                found += zip(*(pa.array(column).to_pylist() for column in rows.columns), strict=True)
    return found


SOURCES = {
    "text": lambda: io.StringIO("1 2 5\n2 3 7\n"),
    "csv": lambda: written(FRAME.to_csv),
    "jsonl": lambda: written(FRAME.to_json, orient="records", lines=True),
    "parquet": lambda: written(FRAME.to_parquet),
    "arrow": lambda: written(FRAME.to_feather),
    "npy": lambda: written(np.save, FRAME.to_records(index=False)),
    "npz": lambda: written(np.savez, **FRAME),
    "sparse npz": lambda: written(scipy.sparse.save_npz, MATRIX.tocsc()),
    "mtx": lambda: io.StringIO("%%MatrixMarket matrix coordinate real general\n3 3 2\n1 2 5\n2 3 7\n"),
    "dense mtx": lambda: io.StringIO("%%MatrixMarket matrix array real general\n3 3\n0 0 0 5 0 0 0 7 0\n"),
    "metis": lambda: io.StringIO("3 2 1\n2 5\n1 5 3 7\n2 7\n"),
    "dimacs": lambda: io.StringIO("p sp 3 2\na 1 2 5\na 2 3 7\n"),
    "konect": lambda: io.StringIO("% asym\n1 2 5 100\n2 3 7 101\n"),
    "pandas": lambda: FRAME.set_index("weight"),
    "polars": lambda: pl.from_pandas(FRAME).lazy(),
    "dict": lambda: FRAME.to_dict("list"),
    "records": lambda: FRAME.to_dict("records"),
    "scipy": MATRIX.tocsr,
    "networkx": lambda: nx.DiGraph((u, v, {"x": 0, "weight": w}) for u, v, w in ROWS),
    "igraph": lambda: igraph.Graph([row[:2] for row in ROWS], edge_attrs={"x": [0, 0], "weight": [5, 7]}),
}


@pytest.mark.parametrize("block", [6, 1 << 18])
@pytest.mark.parametrize("source", SOURCES)
def test_weights(monkeypatch, source, block):
    monkeypatch.setattr(fields, "SPLIT_BYTES", block)
    assert [(u, v, float(w)) for u, v, w in columns_of(SOURCES[source](), "weight")] == ROWS


@pytest.mark.parametrize("source", [*SOURCES, "edge_index"])
def test_an_end_as_a_value_and_a_value_twice(source):
    given = SOURCES.get(source, lambda: written(np.savez, edge_index=[[1, 2], [2, 3]], edge_weight=[5, 7]))()
    found = []
    for table in tables_of(given):
        weight = next(at for at, name in enumerate(table.names) if name.endswith("weight"))
        for rows in table.read(Wanted(table.ends, (weight, table.ends[1], weight))):
            if isinstance(rows, Rows):
                found += zip(*(map(float, pa.array(column).to_pylist()) for column in rows.columns))
    assert found == [(u, v, w, v, w) for u, v, w in ROWS]


def test_nulls_and_rows_of_features():
    text = io.StringIO('from,to,note\n1,2\n1,2,\n1,2,""\n1,2,x\n')
    assert [note for *_, note in columns_of(text, "note")] == [None, None, "", "x"]
    assert columns_of(nx.DiGraph([(1, 2), (2, 3, {"w": 1})]), "w") == [(1, 2, None), (2, 3, 1)]
    file = written(np.savez, edge_index=[[1, 2, 3], [2, 3, 1]], edge_feat=np.eye(3))
    (table,) = (list(each.read(Wanted((0, 1), (2,)))) for each in tables_of(file))
    np.testing.assert_array_equal(table[0].columns[2], np.eye(3))
