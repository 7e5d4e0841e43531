"""Numbering string labels, with one run and with many."""

import dataclasses
import random

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pastore.builder.ingest import string_table
from pastore.builder.ingest.label_sets import all_labels
from pastore.builder.ingest.numbering import number_vertices, spill
from pastore.builder.ingest.string_table import StringTable
from pastore.external.context import Context
from pastore.external.progress import Progress
from pastore.inputs import open_source
from pastore.inputs.batches import Edges, Vertices
from pastore.inputs.formats import parquet
from pastore.inputs.request import ReadRequest


def text(words):
    return pa.array(words, pa.large_string())


@given(st.lists(st.lists(st.text("a\0é", max_size=20), max_size=30), max_size=6))
def test_a_table_numbers_strings_as_a_dict_does(batches):
    table = StringTable()
    numbers = {}
    for words in batches:
        expected = [numbers.setdefault(word, len(numbers)) for word in words]
        assert table.add(text(["before", *words])[1:]).tolist() == expected
    assert table.strings().to_pylist() == list(numbers)


@pytest.mark.parametrize("form", ["{:07}", "{:07} and the same end", "the same start, {:07}"])
def test_strings_that_share_a_hash_stay_apart(form):
    # Among so many, about ten pairs have the same 32 bits.
    count = 300_000
    assert count**2 / 2 > 10 << string_table._NUMBER_BITS
    strings = text(list(map(form.format, range(count))))
    table = StringTable()
    for _ in range(2):
        assert table.add(strings).tolist() == list(range(count))


@pytest.mark.parametrize("sort_bytes", [0, 20_000, 1 << 30])
@pytest.mark.parametrize("parts", [1, 3])
def test_edges_keep_their_labels_however_many_runs_there_are(tmp_path, sort_bytes, parts):
    chance = random.Random(0)
    context = Context.within(1 << 30, 2, tmp_path, Progress())
    context = dataclasses.replace(context, sort_bytes=sort_bytes)
    words = ["x" * chance.randrange(12) + str(number) for number in range(700)]
    ends = [[chance.choices(words, k=90) for _ in range(2)] for _ in range(12)]
    batches = [*(Edges(*map(text, pair)) for pair in ends), Vertices(text(["alone"]))]
    spilled = [spill(batches[part::parts], context) for part in range(parts)]
    assert (len(spilled[0].run_starts) == 1) == (sort_bytes == 1 << 30)
    edges, labels = number_vertices(spilled, context)
    names = [name for piece in all_labels(labels) for name in piece.to_pylist()]
    assert names == sorted({"alone", *(word for pair in ends for side in pair for word in side)})
    in_order = [pair for part in range(parts) for pair in ends[part::parts]]
    for side, indices in enumerate(edges.read(0, len(edges))):
        assert [names[index] for index in indices] == [word for pair in in_order for word in pair[side]]


def test_parquet_is_decoded_in_long_batches_only_if_the_budget_holds_the_worst(tmp_path, monkeypatch):
    words = text([f"{number:050}" for number in range(100_000)])
    pq.write_table(pa.table({"source": words, "target": words}), tmp_path / "g.parquet")
    joined = parquet._joined
    short = []
    monkeypatch.setattr(parquet, "_joined", lambda batches: short.append(batches) or joined(batches))
    for memory, is_short in ((1 << 30, False), (32 << 20, True)):
        batches = open_source(tmp_path / "g.parquet", ReadRequest(memory=memory)).labels()
        assert pa.concat_arrays([batch.sources for batch in batches]).equals(words)
        assert bool(short) == is_short
