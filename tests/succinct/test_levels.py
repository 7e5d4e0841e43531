import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pastore.succinct.encoding import Digits
from pastore.succinct.level import COMPACT_RRR, RRR, LevelEncoding
from tests.structures import (
    ENCODINGS,
    PATTERNS,
    WIDE,
    StoredLevel,
    check_level,
    digits_of,
    name_of,
    patterned,
)


def units(encoding):
    """The digits in a word, line, block, superblock, sample and page, by the format."""
    if encoding.block_lines is None:
        return [63, 64, 4032, 1 << 13, 8 * 4096]
    word = 64 // encoding.width
    block = 8 * encoding.block_lines * word
    return [
        word,
        8 * word,
        block,
        28 * block,
        29 * block,
        1 << block.bit_length() + 3 - encoding.width,
        512 * word,
    ]


@pytest.mark.parametrize("encoding", ENCODINGS, ids=name_of)
def test_lengths_around_every_boundary(encoding):
    for length in [0, 1, *(unit + more for unit in units(encoding) for more in (-1, 0, 1))]:
        for pattern in ("uniform", "greatest"):
            check_level(patterned(pattern, length, encoding.width), encoding)


@pytest.mark.parametrize("encoding", ENCODINGS, ids=name_of)
@settings(max_examples=15)
@given(st.sampled_from(PATTERNS), st.integers(1, 4), st.integers(-70, 70), st.integers(0, 99), st.data())
def test_patterns(encoding, pattern, multiple, more, seed, data):
    length = max(multiple * data.draw(st.sampled_from(units(encoding))) + more, 0)
    check_level(patterned(pattern, length, encoding.width, seed), encoding)


@given(st.sampled_from(ENCODINGS), st.lists(st.tuples(st.integers(0, 15), st.integers(1, 5000)), min_size=1))
def test_runs(encoding, runs):
    digits, lengths = np.array(runs).T
    check_level(np.repeat(digits % (1 << encoding.width), lengths), encoding)


@pytest.mark.parametrize(
    "encoding", [RRR, COMPACT_RRR, LevelEncoding(1, 4), LevelEncoding(3, 8), LevelEncoding(4, 2)], ids=name_of
)
@pytest.mark.parametrize("pattern", ["rare", "long runs"])
def test_levels_that_are_written_in_many_steps(encoding, pattern):
    check_level(patterned(pattern, 2_000_003, encoding.width), encoding)


@pytest.mark.parametrize("encoding", WIDE, ids=name_of)
def test_wide_space_is_the_digits_and_the_stated_overhead(encoding):
    width, lines = encoding[:2]
    level = StoredLevel(digits_of(patterned("uniform", 1 << 21, width)), encoding)
    digits = (1 << 21) * 64 / (64 // width)
    directory = (1 << width) / (29 * lines)
    # A directory line of 64 bytes has two to four samples of 4 bytes.
    assert digits * (1 + directory) <= level.bits <= digits * (1.003 + 1.25 * directory)


@pytest.mark.parametrize("encoding", [RRR, LevelEncoding(1, 4)], ids=name_of)
def test_positions_past_2_to_the_32(encoding):
    edge = 1 << 32
    length = edge + 100_000
    near = np.random.default_rng(0).integers(edge - 50_000, length, 20_000)
    ones = np.unique([3, 1 << 31, edge - 1, edge, edge + 1, length - 1, *near])

    def read(start, count):
        bits = np.zeros(count, np.uint8)
        bits[ones[ones.searchsorted(start) : ones.searchsorted(start + count)] - start] = 1
        return bits

    level = StoredLevel(Digits(length, read), encoding)
    asked = np.concatenate([ones[:2], np.arange(edge - 60_000, length)])
    bits, before = np.isin(asked, ones), ones.searchsorted(asked)
    below = np.where(bits, length - len(ones) + before, asked - before)
    assert below[~bits].max() > edge
    assert np.array_equal(level.access(asked), [bits, below])
    assert np.array_equal(level.select(below), asked)
    assert np.array_equal(level.rank(0, asked), asked - before)
    assert np.array_equal(level.read(edge - 500, 1000), read(edge - 500, 1000))
