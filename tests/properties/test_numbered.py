"""Strings that move as the numbers of a dictionary, against Python's own sets and lists."""

import contextlib
import tempfile
from pathlib import Path
from unittest import mock

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pastore
from pastore.columns.kind import STRING, Kind
from pastore.columns.values import Values
from pastore.external.context import Context
from pastore.external.progress import Progress
from pastore.external.scratch import Scratch
from pastore.properties import numbered
from pastore.properties.numbered import NumberedStrings, number_strings
from pastore.properties.spool import JoinedSpools, Spool
from tests.properties.support import spilling
from tests.stores import contents

WORDS = ["wire", "", "é", "a\0", "card", "a"]
rows = st.lists(st.sampled_from([None, *WORDS]), max_size=30)


def strings(texts):
    present = np.array([text is not None for text in texts], bool)
    return Values(STRING, pa.array([text or "" for text in texts], pa.large_string()), present)


def as_numbers(texts, scratch):
    present = np.array([text is not None for text in texts], bool)
    data = np.array([0 if text is None else WORDS.index(text) for text in texts], np.uint8)
    kind = Kind("uint8")
    return NumberedStrings(strings(WORDS), Spool(kind, scratch, [Values(kind, data, present)]))


@given(rows, rows, st.integers(1, 6), st.integers(1, 3))
def test_numbers_name_the_sorted_distinct_strings(old, new, most, threads):
    texts = old + new
    distinct = sorted(set(texts) - {None})
    with tempfile.TemporaryDirectory() as folder, mock.patch.object(numbered, "MAX_ENTRIES", most):
        scratch = Scratch(Path(folder))
        context = Context(scratch, 1000, threads, Progress(False), grain=8)
        column = JoinedSpools([as_numbers(old, scratch), Spool(STRING, scratch, [strings(new)])])
        assert column.read(0, len(texts)).to_arrow().to_pylist() == texts
        sizes = [len((text or "").encode()) for text in texts]
        assert column.sizes(0, len(texts)).tolist() == sizes
        numbering = number_strings(column, context)
        if len(distinct) > most:
            assert numbering is None
            return
        assert numbering.entries.strings.to_pylist() == distinct
        assert numbering.text_bytes == sum(sizes)
        numbers = numbering.numbers(context).read(0, len(texts))
        assert numbers.presence().tolist() == [text is not None for text in texts]
        assert numbers.data.tolist() == [0 if text is None else distinct.index(text) for text in texts]


@pytest.mark.parametrize(
    ("words", "added_words", "is_spilled"),
    [(3, 3, False), (256, 257, False), (256, 257, True), (300, 2, False), (2, 70_000, False)],
)
def test_an_update_writes_what_a_build_would(tmp_path, words, added_words, is_spilled):
    def table(count, words, first):
        numbers = np.arange(count)
        kinds = pa.array([f"kind number {n % words}" for n in numbers], mask=numbers % 1000 == 7)
        return pa.table({"source": numbers % 90, "target": first + numbers // 90, "kind": kinds})

    old = table(3000, words, 0)
    new = table(max(added_words, 900), added_words, 40)
    # The only edge of its kind is removed, so its entry must leave the dictionary.
    lone = pa.table({"source": [1], "target": [39], "kind": ["a lone kind"]})
    options = {"edge_properties": True, "index": "both", "index_properties": True}
    pastore.build(pa.concat_tables([old, new]), tmp_path / "built", threads=1, **options).close()
    with spilling(8000) if is_spilled else contextlib.nullcontext():
        pastore.build(pa.concat_tables([old, lone]), tmp_path / "updated", threads=2, **options).close()
        pastore.update(tmp_path / "updated", add_edges=new, remove_edges=[(1, 39)], threads=2).close()
    assert contents(tmp_path / "updated") == contents(tmp_path / "built")
