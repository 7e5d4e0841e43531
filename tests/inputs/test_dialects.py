"""Readers return data: a file can be read from its dialect alone, and nothing is told until a stream does."""

import dataclasses
import pickle

import pyarrow as pa
import pytest

from pastore.errors import InputError
from pastore.inputs import open_source
from pastore.inputs.batches import RowBatch, Seen
from pastore.inputs.notices import Notice, Remarks
from pastore.inputs.request import ReadRequest
from pastore.inputs.selection import Selection
from pastore.inputs.table_batches import read_tables

WITH_VALUES = ReadRequest(edge_properties=Selection(everything=True))
FILES = {
    "g.txt": "# a comment\n1 2 5\n2 3 7\n",
    "g.csv": 'A title\n\n"weight","to\nnode","from"\n5,2,1\n7,3,2\n',
    "g.jsonl": '\n{"to": 2, "from": 1, "weight": 5}\n{"to": 3, "from": 2, "weight": 7}\n',
    "g.mtx": "%%MatrixMarket matrix coordinate real general\n% a comment\n3 3 2\n1 2 5\n2 3 7\n",
    "g.graph": "% a comment\n3 2 1\n2 5\n1 5 3 7\n2 7\n",
    "g.gr": "c a comment\np sp 3 2\na 1 2 5\na 2 3 7\n",
    "out.g": "% asym\n% 2 3 3\n1 2 5\n2 3 7\n",
    "g.e": "1 2 5\n2 3 7\n",
}


def findings(file, request):
    with file.reopened(request) as table:
        return list(read_tables([table], request, Seen()))


@pytest.mark.parametrize("name", FILES)
def test_a_pickled_dialect_gives_the_ends_with_their_values(saved, name):
    (file,) = pickle.loads(pickle.dumps(open_source(saved(FILES[name], name), WITH_VALUES).files))
    rows = []
    for batch in findings(file, WITH_VALUES):
        if isinstance(batch, RowBatch) and batch.owner == "edge":
            weights = map(int, pa.array(batch.values["weight"].column).to_pylist())
            rows += zip(*(end.tolist() for end in batch.labels), weights, strict=True)
    assert rows == [(1, 2, 5), (2, 3, 7)]
    with pytest.raises(dataclasses.FrozenInstanceError):
        file.dialect.first_line = 1


def test_a_reader_returns_its_notices_and_tells_none(saved, caplog):
    (file,) = open_source(saved("1 2\n#3 4\n2 3 9\n")).files
    remarks = Remarks()
    (batch,) = remarks.sift(findings(file, ReadRequest()))
    notice, skipped = remarks
    assert batch.labels[0].tolist() == [1, 2]
    assert isinstance(notice, Notice) and "line 3: extra columns" in notice.message
    assert skipped.lines == 1 and skipped.first_place.endswith("line 2")
    assert "extra columns" not in caplog.text and "skipped" not in caplog.text


def test_a_notice_is_told_though_an_error_follows(saved, caplog):
    with pytest.raises(InputError, match="more fields than the header"):
        open_source(saved("a,b\n1,2,3\n2,3,4\n"))
    assert "is read as a header" in caplog.text
