import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pastore.labels.distinct import distinct_indices
from pastore.labels.stored import open_labels
from pastore.labels.strings import FEW_STRINGS
from pastore.native.space import StructureFault
from pastore.succinct.front_coded import FrontCodedWriter
from pastore.succinct.layout import place_dictionary
from tests.structures import Image, MemoryColumn


def labels_of(strings, damage=None):
    """The labels with these sorted bytes. `damage` may change the encoded text before it gets checksums."""
    writer = FrontCodedWriter(MemoryColumn)
    writer.add(np.cumsum([0, *map(len, strings)]), np.frombuffer(bytearray().join(strings), np.uint8))
    encoded = writer.finish()
    if damage:
        for number, (name, column) in enumerate(encoded.parts):
            changed = MemoryColumn(column.dtype)
            changed.append(damage(name, column.read(0, len(column)).copy()))
            encoded.parts[number] = (name, changed)
    image = Image(encoded, lambda room: place_dictionary(room, encoded.description), "labels")
    labels = open_labels(image, image.layout)
    labels.image = image
    return labels


pieces = st.sampled_from(["", "\0", "a", "b", "é", "🙂", "seven..", "p" * 15, "q" * 120, "r" * 2100])
names = st.lists(pieces, max_size=4).map("".join)


@given(st.sets(names, min_size=1, max_size=60), st.lists(names), st.sampled_from([0, 1, 9, 511, 512, 900]))
def test_string_labels_agree_with_a_list(stored, others, count):
    stored = sorted(stored, key=str.encode)
    labels = labels_of([name.encode() for name in stored])
    indices = np.random.default_rng(count).integers(len(stored), size=count)
    taken = labels.take(indices.copy())
    assert taken.dtype == object
    assert taken.tolist() == [stored[index] for index in indices]
    asked = [*stored, *others, *(name[:-1] for name in stored), "\ud800"]
    expected = [stored.index(name) if name in stored else -1 for name in asked]
    assert [labels.find_one(name) for name in asked] == expected
    assert labels.find(asked).tolist() == expected


def test_an_integer_stands_for_its_text():
    labels = labels_of([b"-1", b"12", b"x"])
    assert labels.find([12, "x", -1, 7]).tolist() == [1, 2, 0, -1]
    assert labels.find_one(12) == 1


def test_a_batch_makes_each_string_once():
    labels = labels_of([b"name %05d" % number for number in range(70_000)])
    for count in (FEW_STRINGS + 1, 200_000):
        indices = np.arange(count) % (count // 2) * 7919 % 70_000
        taken = labels.take(indices.copy())
        assert taken.tolist() == [f"name {index:05}" for index in indices.tolist()]
        assert len(set(map(id, taken))) == len(set(indices.tolist()))


@given(st.lists(st.integers(0, 200)), st.sampled_from([1, 3, 1 << 40]))
def test_distinct_indices(numbers, spread):
    indices = np.array(numbers, np.int64) * spread
    distinct, places = distinct_indices(indices, 200 * spread + 1)
    assert sorted(distinct) == sorted(set(indices))
    assert np.array_equal(distinct[places], indices)


@pytest.mark.parametrize("index", [-1, 2, 1 << 60])
def test_an_index_beyond_the_labels_is_damage(index):
    with pytest.raises(StructureFault):
        labels_of([b"a", b"b"]).take(np.full(FEW_STRINGS + 1, index))


@pytest.mark.parametrize("count", [2, FEW_STRINGS + 1])
@pytest.mark.parametrize("wrong", [b"b\x80", b"b\xc3", b"\xc0\x80", b"\xed\xa0\x80", b"\xf4\x90\x80\x80"])
def test_bytes_that_are_not_utf8_make_no_string(wrong, count):
    with pytest.raises(StructureFault, match="not UTF-8"):
        labels_of([b"a", wrong]).take(np.arange(count) % 2)


@pytest.mark.parametrize("text", [b"\0\2ab\3\1c", b"\0\2ab\1\xff\xff"], ids=["shared", "added"])
def test_impossible_lengths_are_damage(text):
    def damage(name, values):
        return np.frombuffer(text, np.uint8) if name == "text" else values

    with pytest.raises(StructureFault):
        labels_of([b"ab", b"ac"], damage).take(np.array([1]))


@given(st.integers(0, 1 << 32))
def test_damaged_labels_give_strings_or_a_fault(seed):
    random = np.random.default_rng(seed)

    def damage(name, values):
        data = values.view(np.uint8)
        if name == "text" or seed % 4 == 0:
            data[random.integers(len(data), size=3)] = random.integers(256, size=3)
        return values

    stored = [f"näme {number:03}" for number in range(100)]
    labels = labels_of([name.encode() for name in stored], damage)
    for index, name in enumerate(stored):
        try:
            assert -1 <= labels.find_one(name) < len(stored)
            (taken,) = labels.take(np.array([index]))
        except StructureFault:
            continue
        assert taken.encode().decode() == taken
