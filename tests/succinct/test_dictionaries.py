import itertools
import math

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from pastore.succinct.elias_fano import EliasFano, EliasFanoWriter
from pastore.succinct.encoding import Digits
from pastore.succinct.front_coded import FrontCoded, FrontCodedWriter
from pastore.succinct.layout import place_dictionary, place_packed
from pastore.succinct.level import RRR, LevelEncoding, write_level
from pastore.succinct.packed import PackedIntegers, PackedWriter
from tests.oracles import INT64_MAX, INT64_MIN, int64s
from tests.structures import Image, MemoryColumn, context_in_memory


@pytest.mark.parametrize("width", range(64))
def test_packed_integers(width):
    for count in (0, 1, 7, 8, 9, 700):
        values = np.random.default_rng(count).integers(1 << width, size=count)
        values[-1:] = (1 << width) - 1
        writer = PackedWriter(width, MemoryColumn)
        for piece in np.array_split(values, 3):
            writer.add(piece)
        image = Image(writer.finish(), lambda room, count=count: place_packed(room, "g", count, width))
        number = sum(value << i * width for i, value in enumerate(values.tolist()))
        assert image.array("g/packed").tobytes() == number.to_bytes(-(-count * width // 8), "little")
        packed = PackedIntegers(image, image.layout)
        assert np.array_equal(packed[np.arange(count)], values)


def check_elias_fano(values, encoding):
    values = sorted(values)
    writer, whole = EliasFanoWriter(len(values), values[0], values[-1]), np.array(values)
    stretches = [writer.write(whole, span, MemoryColumn) for span in context_in_memory().cut(len(values), 8)]
    encoded = writer.join(
        stretches, lambda bits: write_level(Digits(len(bits), bits.read), encoding, MemoryColumn)
    )
    image = Image(encoded, lambda room: place_dictionary(room, encoded.description), "labels")
    sequence = EliasFano(image, image.layout)
    assert sequence.replace_positions(np.arange(len(values))[::-1].copy()).tolist() == values[::-1]
    positions = {value: i for i, value in enumerate(values)}
    near = [value + step for value in [*values, INT64_MIN, 0, INT64_MAX] for step in (-1, 0, 1)]
    asked = [value for value in near if INT64_MIN <= value <= INT64_MAX]
    assert sequence.find(np.array(asked)).tolist() == [positions.get(value, -1) for value in asked]
    return image


@pytest.mark.parametrize("encoding", [RRR, LevelEncoding(1, 2)], ids=["rrr", "wide"])
@given(st.sets(int64s, min_size=1, max_size=100) | st.sets(st.integers(-90, 90), min_size=1))
@example({INT64_MIN, INT64_MAX})
@example({INT64_MIN})
@example({INT64_MAX - 2, INT64_MAX})
@example({INT64_MIN, *range(3000), INT64_MAX})
def test_elias_fano(encoding, values):
    check_elias_fano(values, encoding)


@pytest.mark.parametrize("span", [1 << 17, 10**9, 1 << 62])
def test_elias_fano_space(span):
    values = set(np.random.default_rng(0).integers(span, size=40_000).tolist())
    bits = check_elias_fano(values, LevelEncoding(1, 4)).bits / len(values)
    assert bits == pytest.approx(2 + math.log2(span / len(values)), abs=0.15)


def as_buffers(strings):
    return np.cumsum([0, *map(len, strings)]), np.frombuffer(bytearray().join(strings), np.uint8)


def leb128(number):
    return bytes([number]) if number < 128 else bytes([number % 128 + 128]) + leb128(number // 128)


SEARCHES_UNTIL_WARM = 10_000


def check_front_coding(strings, piece):
    strings, writer = sorted(strings), FrontCodedWriter(MemoryColumn)
    for start in range(0, len(strings), piece):
        writer.add(*as_buffers(strings[start : start + piece]))
        writer.add(*as_buffers([]))
    encoded = writer.finish()
    image = Image(encoded, lambda room: place_dictionary(room, encoded.description), "labels")
    text, buckets = bytearray(), []
    for i, string in enumerate(strings):
        buckets += [len(text)] * (i % 16 == 0)
        before = strings[i - 1] if i % 16 else b""
        shared = len(list(itertools.takewhile(bool, map(int.__eq__, before, string))))
        text += leb128(shared) + leb128(len(string) - shared) + string[shared:]
    assert image.array("labels/text").tobytes() == text
    assert image.array("labels/buckets", np.uint64).tolist() == buckets

    dictionary = FrontCoded(image, image.layout)
    taken = [
        data[start:stop].tobytes()
        for offsets, data in dictionary.take(np.arange(len(strings))[::-1].copy())
        for start, stop in itertools.pairwise(offsets)
    ]
    assert taken == strings[::-1]
    positions = {string: i for i, string in enumerate(strings)}
    asked = [near for string in [*strings, b"\xff"] for near in (string, string[:-1], string + b"\0")]
    expected = [positions.get(string, -1) for string in asked]
    assert dictionary.find(*as_buffers(asked)).tolist() == expected
    # Searches use signposts once they have met no new page for a while.
    dictionary.find(*as_buffers([b""] * SEARCHES_UNTIL_WARM))
    for _ in ("making signposts", "following them"):
        assert dictionary.find(*as_buffers(asked)).tolist() == expected
    assert len(strings) <= 16 or dictionary._signposts[1:].any()


@given(st.sets(st.text("\0abé🙂", max_size=6).map(str.encode), max_size=70), st.integers(1, 40))
def test_front_coding(strings, piece):
    check_front_coding(strings, piece)


@pytest.mark.parametrize("count", [15, 16, 17, 32, 33, 5000])
def test_front_coding_around_buckets(count):
    check_front_coding({b"wiki/%d" % i for i in range(count)}, 17)


@pytest.mark.parametrize("shared", [0, 6, 7, 8, 247, 248, 249, 256, 600])
def test_front_coding_with_prefixes_that_groups_share(shared):
    groups = [bytes([first]) * shared for first in (1, 127, 128, 255)]
    check_front_coding({group + b"%d" % i + b"\0" * (i % 9) for group in groups for i in range(300)}, 500)


def test_front_coding_beyond_the_signposts(monkeypatch):
    monkeypatch.setattr("pastore.succinct.front_coded_find._MOST_SIGNPOSTS", 8)
    check_front_coding({b"wiki/%d" % i for i in range(3000)}, 500)


def test_front_coding_around_the_lengths_of_numbers():
    lengths = (1, 127, 128, 129, 16383, 16384, 16385, 65535, 65536)
    check_front_coding({b"a" * (length - 1) + end for length in lengths for end in (b"a", b"b", b"c")}, 4)
