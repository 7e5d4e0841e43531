"""A naive ordering of a store's lists, to hold the bytes of its order against."""

import math

import numpy as np

from pastore.edges.protocol import DIRECTION_NAMES, IN, OUT
from pastore.properties.read import StoredColumn
from pastore.query.handle import store_of
from tests.stores import path_of


def ranks_of(column):
    """Each row's rank, by Python's own comparisons: values, then NaN, then nulls."""
    values = np.ma.getdata(column)
    if values.dtype.kind in "mM":
        values = values.view(np.int64)

    def key(value, is_null):
        if is_null:
            return 2, 0
        if isinstance(value, float) and math.isnan(value):
            return 1, 0
        return 0, value.encode() if isinstance(value, str) else value

    keys = list(map(key, values.tolist(), np.ma.getmaskarray(column).tolist()))
    rank = {each: number for number, each in enumerate(sorted(set(keys)))}
    return np.array([rank[each] for each in keys], np.int64)


def packed(values, widths):
    """Fields back to back, lowest bit first."""
    values = np.asarray(values, np.int64)
    places = np.arange(np.max(widths, initial=0))
    bits = (values[:, None] >> places) & 1
    is_used = places < np.broadcast_to(widths, values.shape)[:, None]
    return np.packbits(bits[is_used].astype(np.uint8), bitorder="little").tobytes()


def stored(g, group, size):
    shard = path_of(g) / group / "packed/c/0"
    assert shard.exists() == (size > 0)
    return shard.read_bytes()[:size] if size else b""


def check_order(g, keys):
    """Every array of the order of each index must be what sorting the edges by `keys` gives."""
    assert g.info()["index_order"] == keys
    store = store_of(g)
    layout = store.layout
    assert list(layout.orders) == list(layout.indexes)
    ids = np.arange(g.num_edges)
    sources, targets = (np.asarray(ends, np.int64) for ends in g.by_index.endpoints(ids))
    columns = {name: store.edge_columns[name].read_array(0, g.num_edges) for name in keys}
    ranks = [ranks_of(column) for column in columns.values()]
    for direction, order in layout.orders.items():
        sides = [(OUT, sources, targets), (IN, targets, sources)]
        sides = [(owners, others, ids) for side, owners, others in sides if direction & side]
        owners, others, entry_ids = map(np.concatenate, zip(*sides))
        in_lists = np.lexsort([others, owners])
        owners = owners[in_lists]
        entry_ids = entry_ids[in_lists]
        rows = np.lexsort([*(rank[entry_ids] for rank in reversed(ranks)), owners])

        degrees = np.bincount(owners, minlength=len(g))
        widths = np.array([max(degree - 1, 0).bit_length() for degree in degrees.tolist()], np.int64)
        starts = np.cumsum(degrees) - degrees
        offsets = np.cumsum(degrees * widths) - degrees * widths
        bits = int(degrees @ widths)
        assert order.bits == bits
        group = f"index_order_{DIRECTION_NAMES[direction]}"
        for name, expected in (
            (group, packed(rows - starts[owners], widths[owners])),
            (f"{group}_starts", packed(starts[::16], len(rows).bit_length())),
            (f"{group}_offsets", packed(offsets[::16], bits.bit_length())),
        ):
            assert stored(g, name, len(expected)) == expected, name
        for name, column in columns.items():
            found = StoredColumn(order.keys[name], store.pages, 1).read_array(0, len(rows))
            assert same_bits(found, column[entry_ids[rows]]), name


def same_bits(left, right):
    """It tells -0.0 from 0.0, and takes a NaN as equal to itself."""
    if not np.array_equal(np.ma.getmaskarray(left), np.ma.getmaskarray(right)):
        return False
    left = np.ma.getdata(left)
    right = np.ma.getdata(right)
    return left.tolist() == right.tolist() if left.dtype == object else left.tobytes() == right.tobytes()
