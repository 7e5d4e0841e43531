import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pastore.edges.forest.layout import place
from pastore.edges.forest.query import Forest
from pastore.edges.lists import JoinedLists
from pastore.edges.protocol import BOTH, IN, OUT, GraphFacts
from pastore.succinct.encoding import Encoded
from pastore.succinct.level import RRR, LevelEncoding, write_level
from pastore.succinct.minmax import write_minmax
from tests.structures import Image, MemoryColumn, digits_of


def parentheses(depths):
    bits = np.zeros(2 * len(depths), np.uint8)
    bits[2 * np.arange(len(depths)) - depths] = 1
    return bits


def random_depths(nodes, climb, seed):
    """A walk that goes one deeper, or with chance `climb` some way back up."""
    random = np.random.default_rng(seed)
    steps = np.where(random.random(nodes) < climb, 1 - random.geometric(0.5, nodes), 1)
    walk = np.cumsum(steps)
    return walk - np.minimum.accumulate(walk)


def parents_at(depths):
    latest, parents = {-1: -1}, []
    for vertex, depth in enumerate(depths.tolist()):
        parents.append(latest[depth - 1])
        latest[depth] = vertex
    return np.array(parents)


def stored_tree(depths, down=None):
    bits = digits_of(parentheses(depths))
    tree = Encoded({"roots": int((depths == 0).sum()), "directions": None})
    tree.description["parentheses"] = tree.include(
        write_level(bits, LevelEncoding(1, 2), MemoryColumn), "parentheses"
    )
    tree.include(write_minmax(bits, MemoryColumn), "parentheses")
    if down is not None:
        tree.description["directions"] = tree.include(
            write_level(digits_of(down), RRR, MemoryColumn), "directions"
        )
    return Image(tree, lambda room: place(room, tree.description, GraphFacts(len(depths), True, False)), "")


def check_forest(depths, mixed):
    parents, random, nodes = parents_at(depths), np.random.default_rng(0), len(depths)
    everyone = np.arange(nodes)
    # Children from some number on point down, so those that point up come first.
    sibling_cut = random.choice(everyone[parents == parents[-1]])
    cuts = np.where(everyone == parents[-1], sibling_cut, everyone + random.geometric(0.2, nodes))
    down = mixed & (parents >= 0) & (everyone >= cuts[parents])
    image = stored_tree(depths, down if mixed else None)
    tree = Forest(image.layout, image)
    children = everyone[parents >= 0]
    for direction, to_parent in ((OUT, ~down), (IN, down), (BOTH, everyone >= 0)):
        upward = children[to_parent[children]]
        downward = children if direction == BOTH else children[~to_parent[children]]
        owners = np.concatenate([upward, parents[downward]])
        expected = np.concatenate([parents[upward], downward])[np.argsort(owners, kind="stable")]
        lists = JoinedLists(tree.parts(direction))
        located = lists.locate(everyone)
        sizes = located.sizes
        assert np.array_equal(sizes, np.bincount(owners, minlength=nodes))
        starts, out = np.cumsum(sizes) - sizes, np.empty_like(expected)
        lists.decode(located, np.stack([everyone, 0 * sizes, sizes, starts], axis=1), out)
        assert np.array_equal(out, expected)
        places = random.permutation(len(expected))[:3000]
        rows, out = np.sort(owners)[places], np.empty_like(places)
        requests = [rows, places - starts[rows], np.ones_like(rows), np.arange(len(rows))]
        lists.decode(located, np.stack(requests, axis=1), out)
        assert np.array_equal(out, expected[places])
    some = children[:5000]
    assert np.array_equal(tree.contains(some, parents[some]), ~down[some])
    assert np.array_equal(tree.contains(parents[some], some), down[some])


@given(
    st.sampled_from([1, 2, 4, 31, 32, 33, 255, 256, 257, 4095, 4096, 4097, 9000]),
    st.sampled_from([0, 0.1, 0.45, 0.5, 0.55, 0.9, 1]),
    st.integers(0, 99),
    st.booleans(),
    st.booleans(),
)
def test_forests(nodes, climb, seed, mixed, one_root):
    depths = random_depths(nodes, climb, seed)
    check_forest(np.append(0, depths[:-1] + 1) if one_root else depths, mixed)


@pytest.mark.parametrize("nodes", [65_535, 65_536, 65_537])
def test_forests_around_a_third_tier(nodes):
    check_forest(random_depths(nodes, 0.5, nodes), mixed=True)


def test_a_hub_with_a_million_children():
    check_forest(np.arange(1_000_001).clip(max=1), mixed=True)


def test_a_path_a_million_deep():
    check_forest(np.arange(1_000_000), mixed=False)


@pytest.mark.parametrize("nodes", [1, 256, 257, 4096, 4097, 70_000])
def test_summaries_are_those_of_the_format(nodes):
    depths = random_depths(nodes, 0.5, 0)
    steps, image, tiers = 2 * parentheses(depths).astype(np.int64) - 1, stored_tree(depths), []
    while not tiers or len(tiers[-1]) > 4:
        size = 512 * 16 ** len(tiers)
        walks = [np.cumsum(steps[start : start + size]) for start in range(0, len(steps), size)]
        tiers.append([x for w in walks for x in (w[-1], w.min(), (w == w.min()).sum(), w.max())])
    assert image.array("parentheses/minmax_leaves", np.int16).tolist() == tiers[0]
    if tiers[1:]:
        assert np.array_equal(image.array("parentheses/minmax_nodes", np.int64), np.concatenate(tiers[1:]))


def test_space_is_two_bits_a_vertex_and_the_stated_overhead():
    assert 2 < stored_tree(random_depths(1 << 20, 0.5, 0)).bits / (1 << 20) < 2 * (1 + 0.16 + 0.045)
