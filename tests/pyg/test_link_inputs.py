"""The forms in which the loaders take nodes, links and labels."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import torch

from tests.pyg.link_support import one_batch, positives_and_negatives
from tests.pyg.support import LinkNeighborLoader, NeighborLoader
from tests.stores import built

COLUMNS = {
    "arrow": pa.array,
    "chunks": lambda items: pa.chunked_array([pa.array(items)[:1], pa.array(items)[1:]]),
    "pandas": lambda items: pd.Series(pd.array(items)),
    "pandas objects": lambda items: pd.Series(items, dtype=object),
    "polars": pl.Series,
    "masked": lambda items: np.ma.array([items[0] if i is None else i for i in items], mask=pd.isna(items)),
    "list": list,
}
every_column = pytest.mark.parametrize("column", COLUMNS.values(), ids=COLUMNS)
LINKS = [[0, 1, 2], [1, 2, 3]]


@pytest.fixture(scope="module")
def g():
    with built(list(zip(*LINKS))) as graph:
        yield graph


def seeds_of(g, nodes):
    (batch,) = NeighborLoader(g, [], nodes, batch_size=9)
    return batch.n_id.tolist()


@every_column
def test_masks_and_indices_of_other_libraries(g, column):
    assert seeds_of(g, column([False, True, False, True])) == [1, 3]
    assert seeds_of(g, column([3, 0])) == [3, 0]
    links, _ = positives_and_negatives(one_batch(g, (column([3, 0]), column([1, 2]))))
    assert links.tolist() == [[3, 0], [1, 2]]


@every_column
def test_a_null_names_no_node(g, column):
    for nodes in ([False, True, None, True], [3, None]):
        with pytest.raises(ValueError, match="input_nodes has nulls"):
            seeds_of(g, column(nodes))
    with pytest.raises(ValueError, match="edge_label_index has nulls"):
        one_batch(g, (column([3, 0]), column([1, None])))


def test_none_stands_for_no_type(g):
    for given, expected in [((None, torch.tensor([[3], [1]])), [[3], [1]]), ((None, None), LINKS)]:
        assert positives_and_negatives(one_batch(g, given))[0].tolist() == expected
    assert positives_and_negatives(one_batch(g, ((3, 0), (1, 2))))[0].tolist() == [[3, 0], [1, 2]]


def test_types_and_ragged_links_are_refused_in_words(g):
    kind = ("user", "rates", "film")
    for given in (kind, (kind, None), (kind, torch.tensor(LINKS)), [list(kind), LINKS]):
        with pytest.raises(TypeError, match="no types of nodes or edges"):
            LinkNeighborLoader(g, [1], given)
    with pytest.raises(ValueError, match="2 sources and 1 targets"):
        LinkNeighborLoader(g, [1], ([0, 1], [1]))


@every_column
@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        ([5, None, 2], [5, -1, 2]),
        ([0, None, 2], [1, -1, 3]),
        ([0.0, None, 2.5], [1, np.nan, 3.5]),
        ([True, None, False], [2, -1, 1]),
    ],
)
def test_a_null_label_is_no_class(g, column, labels, expected):
    batch = one_batch(g, LINKS, column(labels), neg_sampling_ratio=1)
    np.testing.assert_array_equal(batch.edge_label, [*expected, 0, 0, 0])


def test_labels_keep_clear_of_the_negatives_zero(g):
    for labels, expected in [
        (torch.tensor([0, np.nan, 1]), [1, np.nan, 2]),
        (np.array([0, 255, 1], np.uint8), [1, 256, 2]),
    ]:
        batch = one_batch(g, LINKS, labels, neg_sampling="binary")
        np.testing.assert_array_equal(batch.edge_label, [*expected, 0, 0, 0])
    assert one_batch(g, LINKS, [0, None, 1]).edge_label.tolist() == [0, -1, 1]
    assert one_batch(g, LINKS, [0.5, 1, 2]).edge_label.dtype == torch.float32
    with pytest.raises(ValueError, match="also the label -1"):
        one_batch(g, LINKS, [-1, None, 1])
    with pytest.raises(TypeError, match="edge_label must be numbers"):
        one_batch(g, LINKS, ["a", "b", "c"])
