"""Orders that are wrong although their checksums are right: `deep` finds them, and reads stay in bounds."""

import contextlib
import copy

import numpy as np
import pytest

import pastore
from pastore.edges.index import ordered_check
from pastore.edges.protocol import OUT
from pastore.query.handle import store_of
from pastore.succinct.encoding import offsets_of
from pastore.succinct.layout import TAIL_BYTES
from tools.fuzz.content import Content

VERTICES = 60
POSITIONS = "index_order_out/packed"
KEYS = ["kind", "score", "note", "time"]


@pytest.fixture(scope="module")
def varied(tmp_path_factory):
    """Keys of every coding, with nulls and with many ties, and a hub."""
    rng = np.random.default_rng(0)
    sources = np.append(rng.integers(0, VERTICES, 300), np.full(300, 21))
    count = len(sources)
    notes = np.array([f"n{number}" if number % 2 else "" for number in rng.permutation(count)], object)
    columns = {
        "kind": rng.choice(np.array(["card", "cash", "wire"], object), count),
        "score": np.ma.MaskedArray(rng.choice([-0.0, 0.0, np.nan, 1.5], count), rng.random(count) < 0.2),
        "note": np.ma.MaskedArray([note * 9 for note in notes], rng.random(count) < 0.2, object),
        "time": rng.integers(0, 5, count),
    }
    path = tmp_path_factory.mktemp("order") / "g"
    edges = (sources, rng.integers(0, VERTICES, count))
    with pastore.build(edges, path, edge_properties=columns, index="out", index_order=KEYS) as graph:
        codings = [key.column.layout.encoding.name for key in store_of(graph).orders[OUT].keys]
    assert codings == ["dictionary", "plain", "plain", "packed"]
    return Content.read(path)


def deep_problems(content, folder):
    report = pastore.verify(content.write(folder / "wrong"), deep=True)
    assert report.checks == ["checksums", "structure"]
    return report.problems


def order_arrays(content):
    return [name for name in content.arrays if name.startswith("index_order_")]


def data_of(content, array):
    items = content.arrays[array]
    return items[:-TAIL_BYTES] if items.dtype == np.uint8 else items.view(np.uint8)


def test_a_right_order_passes_in_any_steps(varied, tmp_path, monkeypatch):
    assert deep_problems(varied, tmp_path) == []
    monkeypatch.setattr(ordered_check, "_STEP", 16)
    assert deep_problems(varied, tmp_path) == []


@pytest.mark.parametrize(
    "options",
    [{"directed": False}, {"labelled": False}, {"index_ids": True, "index_properties": ["time"]}],
    ids=["undirected", "unlabelled", "with copies"],
)
def test_other_kinds_of_store_pass(tmp_path, options):
    sources, targets, times = np.random.default_rng(2).integers(0, 12, (3, 200))
    options = options | {"edge_properties": {"time": times}, "index": "both", "index_order": ["time"]}
    pastore.build((sources, targets), tmp_path / "g", **options).close()
    assert pastore.verify(tmp_path / "g", deep=True).problems == []


def test_a_flipped_bit_in_any_array_is_found(varied, tmp_path):
    arrays = order_arrays(varied)
    assert len(arrays) == 10
    for array in arrays:
        for place, bit in [(0, 1), (-1, 128)]:
            content = copy.deepcopy(varied)
            data_of(content, array)[place] ^= bit
            (problem,) = deep_problems(content, tmp_path)
            assert problem.message.startswith("out-index's order: "), (array, place)
            assert problem.array.startswith("index_order_out"), (array, place)


def one_list(folder, values):
    """A store whose only list has these keys, by position."""
    edges = [(0, target) for target in range(len(values))]
    pastore.build(
        edges, folder / "g", edge_properties={"key": values}, index="out", index_order=["key"]
    ).close()
    return Content.read(folder / "g")


def put_fields(content, array, width, fields):
    packed = sum(field << width * place for place, field in enumerate(fields))
    data = data_of(content, array)
    data[:] = list(packed.to_bytes(len(data), "little"))


@pytest.mark.parametrize(
    ("positions", "keys", "message"),
    [
        ([1, 2, 0], [0, 0, 1], None),
        ([2, 1, 0], [0, 0, 1], "do not ascend"),
        ([1, 1, 0], [0, 0, 1], "do not ascend"),
        ([0, 1, 2], [1, 0, 0], "do not ascend"),
        ([0, 1, 2], [0, 0, 1], "do not follow from its content (array index_order_out_property_0"),
        ([0, 1, 0], [0, 0, 1], "do not follow from its content (array index_order_out_property_0"),
        ([1, 2, 3], [0, 0, 1], "impossible value"),
        ([1, 2, 0, 1], [0, 0, 1], "after its last position"),
    ],
    ids=["right", "tie", "twice", "descent", "other keys", "twice with other keys", "outside", "padding"],
)
def test_each_rule_of_a_list(tmp_path, positions, keys, message):
    content = one_list(tmp_path, np.array([1, 0, 0]))
    put_fields(content, POSITIONS, 2, positions)
    put_fields(content, "index_order_out_property_0/packed", 1, keys)
    problems = deep_problems(content, tmp_path)
    assert message in problems[0].message if message else not problems


@pytest.mark.parametrize(
    "values",
    [
        np.array([np.inf, np.nan]),
        np.ma.MaskedArray([np.nan, 0], [False, True]),
        np.array([1, (1 << 63) + 2], np.uint64),
        np.array(["z", "é"], object),
        np.ma.MaskedArray(["a", ""], [False, True], object),
    ],
    ids=["nan", "null", "uint64", "strings", "null string"],
)
def test_a_descent_is_found_though_the_keys_are_the_edges_own(tmp_path, values):
    """The keys of a store with the two values the other way round are put in, as its copy has them."""
    content = one_list(tmp_path, values)
    options = {"edge_properties": {"key": values[::-1]}, "index": "out", "index_properties": ["key"]}
    pastore.build([(0, 0), (0, 1)], tmp_path / "other", **options).close()
    for name, items in Content.read(tmp_path / "other").arrays.items():
        if name.startswith("index_out_property"):
            content.arrays[name.replace("index_", "index_order_")] = items
    put_fields(content, POSITIONS, 1, [1, 0])
    (problem,) = deep_problems(content, tmp_path)
    assert "do not ascend" in problem.message


def test_a_descent_between_two_steps_is_found(tmp_path, monkeypatch):
    monkeypatch.setattr(ordered_check, "_STEP", 16)
    content = one_list(tmp_path, np.zeros(32, np.int64))
    put_fields(content, POSITIONS, 5, [*range(16, 32), *range(16)])
    assert "do not ascend" in deep_problems(content, tmp_path)[0].message


def test_the_manifest_must_give_the_size_of_the_positions(tmp_path):
    content = one_list(tmp_path, np.array([1, 0, 0]))
    content.graph["index_order_bits"] = [5]
    assert "misstates the size" in deep_problems(content, tmp_path)[0].message


@contextlib.contextmanager
def damage_allowed(store, errors):
    try:
        with store.explaining_faults():
            yield
    except pastore.CorruptStoreError as error:
        errors.append(error)


def read_everything(store, errors):
    order = store.orders[OUT]
    lists = order.locate(np.arange(VERTICES))
    starts = lists.rows
    stops = starts + lists.degrees
    assert (starts >= 0).all() and (stops <= store.layout.num_edges).all()
    for key, bound in zip(order.keys, ["cash", 1.5, "n3", 2]):
        with damage_allowed(store, errors):
            for first, stop in (key.narrow(starts, stops, bound, None), key.nulls(starts, stops)):
                assert ((starts <= first) & (first <= stop) & (stop <= stops)).all()
            ends = key.value_ends(starts, stops)
            assert ((np.minimum(starts + 1, stops) <= ends) & (ends <= stops)).all()
    bounds = offsets_of(lists.degrees)
    degrees = np.repeat(lists.degrees, lists.degrees)
    with damage_allowed(store, errors):
        assert (order.positions(lists, starts, bounds) < degrees).all()
    rows = np.arange(bounds[-1]) + np.repeat(starts - bounds[:-1], lists.degrees)
    assert (order.positions_at(lists, rows, bounds) < degrees).all()


def test_reads_of_a_wrong_order_stay_in_their_lists(varied, tmp_path):
    rng = np.random.default_rng(1)
    errors = []
    for array in [*order_arrays(varied), "index_out/lists"]:
        for share in (0.02, 0.2, 1):
            content = copy.deepcopy(varied)
            data = data_of(content, array)
            data ^= rng.integers(0, 256, len(data), np.uint8) * (rng.random(len(data)) < share)
            with pastore.open(content.write(tmp_path / "wrong")) as graph:
                store = store_of(graph)
                with damage_allowed(store, errors):
                    read_everything(store, errors)
    blamed = {error.array for error in errors}
    assert {POSITIONS, "index_order_out_starts/packed", "index_order_out_offsets/packed"} <= blamed
