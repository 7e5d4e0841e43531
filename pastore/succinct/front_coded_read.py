"""Decoding and finding the strings of `front_coded.py`, with the cache misses of a batch overlapped."""

from __future__ import annotations

from pastore.native.bits import pick, trailing_zeros
from pastore.native.jit import inlined, linked, routine
from pastore.native.pointers import (
    copy_bytes,
    from_address,
    load_word,
    pointer_to,
)
from pastore.native.space import (
    LINE_BYTES,
    PAGE_BYTES,
    Space,
    ask,
    ask_likely,
    ask_pair,
    checked_bytes,
    prefetch,
    read_u8,
    read_word,
    require,
    space_at,
    window,
)
from pastore.native.types import (
    Bytes,
    Struct,
    Words,
    int64,
)
from pastore.succinct.layout import BUCKET_STRINGS, MAX_STRING_BYTES


class Dictionary(Struct):
    space: int
    length: int
    text: int
    text_end: int
    buckets: int
    bucket_count: int


_dictionary_at = from_address(Dictionary)
NUMBER_BYTES = 3
_REMOTE_ROWS = 2048
"""In a remote store, this many strings go through each step together and share its round trip."""
_BUCKET_BYTES = 512
"""Most buckets are no longer than this."""
_PIECE_BYTES = PAGE_BYTES // 2
"""A long string is read through the guard in pieces of this size."""
_COPY_BYTES = 16
_SHORT_ROOM = 256
"""What decoding strings whose numbers are one byte each may write, since it copies whole _COPY_BYTES."""


@inlined
def _read_number(space: Space, offset: int) -> tuple[int, int]:
    number = 0
    for place in range(NUMBER_BYTES):
        byte = read_u8(space, offset)
        number |= (byte & 127) << (7 * place)
        offset += 1
        if byte < 128:
            break
    return number, offset


@inlined
def _bucket_offset(dictionary: Dictionary, bucket: int) -> int:
    return dictionary.text + read_word(space_at(dictionary.space), dictionary.buckets + 8 * bucket)


@inlined
def _rows_in_flight(space: Space) -> int:
    return _REMOTE_ROWS if space.fetch else window(space)


@inlined
def _ask_buckets(dictionary: Dictionary, numbers: Words, count: int, divisor: int, further: int) -> None:
    """Start fetching bucket `number // divisor + further`, for each number."""
    space = space_at(dictionary.space)
    for i in range(count):
        entry = dictionary.buckets + 8 * (numbers[i] // divisor + further)
        ask_likely(space, entry, entry + 16)
        ask(space, entry)
    for i in range(count):
        offset = _bucket_offset(dictionary, numbers[i] // divisor + further)
        ask_likely(space, offset, offset + _BUCKET_BYTES)
        ask_pair(space, offset)
        prefetch(space, offset + 2 * LINE_BYTES)


@inlined
def _read_lengths(space: Space, offset: int, length: int) -> tuple[int, int, int]:
    """What a string shares with one of `length` bytes, what it adds, and the offset of the added bytes."""
    shared, offset = _read_number(space, offset)
    added, offset = _read_number(space, offset)
    require(space, shared <= length and shared + added <= MAX_STRING_BYTES, offset)
    return shared, added, offset


@inlined
def _decode_short(dictionary: Dictionary, position: int, string: Bytes) -> int:
    """Like `_decode_any`, but with one guard and no test for each string that it passes.

    It gives -1 unless the bucket is shorter than a page, is sound, and has numbers of one byte. Whatever the
    bytes are, it reads less than a page from the bucket's start, and writes less than _SHORT_ROOM.
    """
    bucket = position // BUCKET_STRINGS
    start = _bucket_offset(dictionary, bucket)
    is_last = bucket + 1 == dictionary.bucket_count
    stop = dictionary.text_end if is_last else _bucket_offset(dictionary, bucket + 1)
    if not dictionary.text <= start < stop <= min(dictionary.text_end, start + PAGE_BYTES):
        return -1
    stored = checked_bytes(space_at(dictionary.space), start, stop - 1)
    at = 0
    length = 0
    # A longer number sets bit 7 of this. A string that shares more than there is makes it negative.
    faults = 0
    for _ in range(position % BUCKET_STRINGS + 1):
        shared = int64(stored[at])
        added = int64(stored[at + 1])
        faults |= shared | added | (length - shared) >> 63
        shared &= 127
        added &= 127
        copy_bytes(pointer_to(string, shared), pointer_to(stored, at + 2), _COPY_BYTES)
        copied = _COPY_BYTES
        while copied < added:
            copy_bytes(pointer_to(string, shared + copied), pointer_to(stored, at + 2 + copied), _COPY_BYTES)
            copied += _COPY_BYTES
        length = shared + added
        at += 2 + added
    return length if 0 <= faults < 128 and at <= stop - start else -1


@routine
def _decode_any(dictionary: Dictionary, position: int, string: Bytes, room: int) -> int:
    """Write the string at a position and give its length, or give -1 if `room` is too little."""
    space = space_at(dictionary.space)
    offset = _bucket_offset(dictionary, position // BUCKET_STRINGS)
    length = 0
    for _ in range(position % BUCKET_STRINGS + 1):
        shared, added, offset = _read_lengths(space, offset, length)
        length = shared + added
        if length > room:
            return -1
        for done in range(0, added, _PIECE_BYTES):
            size = min(_PIECE_BYTES, added - done)
            piece = checked_bytes(space, offset + done, offset + done + size - 1)
            copy_bytes(pointer_to(string, shared + done), piece, size)
        offset += added
    return length


@linked
def decode_strings(
    address: int, positions: Words, count: int, offsets: Words, text: Bytes, room: int, decoded: Words
) -> None:
    """Decode the strings at valid positions while they fit in `room`. `decoded[0]` gets how many did."""
    dictionary = _dictionary_at(address)
    offsets[0] = 0
    asked = 0
    for i in range(count):
        if i == asked:
            rows = min(_rows_in_flight(space_at(dictionary.space)), count - i)
            _ask_buckets(dictionary, pointer_to(positions, i), rows, BUCKET_STRINGS, 0)
            asked += rows
        string = pointer_to(text, offsets[i])
        left = room - offsets[i]
        length = _decode_short(dictionary, positions[i], string) if left >= _SHORT_ROOM else -1
        if length < 0:
            length = _decode_any(dictionary, positions[i], string, left)
        if length < 0:
            decoded[0] = i
            return
        offsets[i + 1] = offsets[i] + length
    decoded[0] = count


@inlined
def _common_prefix(left: Bytes, right: Bytes, count: int) -> int:
    """How many of `count` bytes agree before one differs. It reads none beyond them."""
    if count < 8:
        same = 0
        while same < count and left[same] == right[same]:
            same += 1
        return same
    at = 0
    difference = load_word(left, 0) ^ load_word(right, 0)
    while not difference and at + 8 < count:
        at = min(at + 8, count - 8)
        difference = load_word(left, at) ^ load_word(right, at)
    return at + (trailing_zeros(difference) >> 3)


@inlined
def _compare_stored(space: Space, offset: int, size: int, wanted: Bytes, length: int) -> tuple[int, int]:
    """The order of `size` stored bytes and `wanted`, as `compare_bytes` gives it, and their common prefix."""
    most = min(size, length)
    done = 0
    while done < most:
        count = min(_PIECE_BYTES, most - done)
        piece = checked_bytes(space, offset + done, offset + done + count - 1)
        same = _common_prefix(piece, pointer_to(wanted, done), count)
        done += same
        if same < count:
            return int64(piece[same]) - int64(wanted[done]), done
    return size - length, most


@inlined
def _compare_first(dictionary: Dictionary, bucket: int, wanted: Bytes, length: int) -> int:
    """The order of a bucket's first string and `wanted`."""
    space = space_at(dictionary.space)
    offset = _bucket_offset(dictionary, bucket)
    # Nearly always the numbers are one byte each, and one guard serves for them and for the string.
    if offset & PAGE_BYTES - 1 < PAGE_BYTES - _SHORT_ROOM:
        stored = checked_bytes(space, offset, offset)
        size = int64(stored[1])
        if stored[0] == 0 and size < 128:
            most = min(size, length)
            same = _common_prefix(pointer_to(stored, 2), wanted, most)
            return int64(stored[2 + same]) - int64(wanted[same]) if same < most else size - length
    _, size, offset = _read_lengths(space, offset, 0)
    order, _ = _compare_stored(space, offset, size, wanted, length)
    return order


@routine
def _find_in_bucket(dictionary: Dictionary, bucket: int, wanted: Bytes, wanted_length: int) -> int:
    """No string is put together. Only one that shares just what has matched so far can match further."""
    space = space_at(dictionary.space)
    offset = _bucket_offset(dictionary, bucket)
    length = 0
    matched = 0
    for position in range(bucket * BUCKET_STRINGS, min((bucket + 1) * BUCKET_STRINGS, dictionary.length)):
        shared, added, offset = _read_lengths(space, offset, length)
        if shared < matched:
            break
        if shared == matched:
            rest = pointer_to(wanted, matched)
            order, same = _compare_stored(space, offset, added, rest, wanted_length - matched)
            if order >= 0:
                return -1 if order else position
            matched += same
        length = shared + added
        offset += added
    return -1


@inlined
def _prefetch_next_step(dictionary: Dictionary, low: int, span: int) -> None:
    """A lone search has no others to overlap with, so it fetches both buckets that may come next."""
    space = space_at(dictionary.space)
    half = span >> 1
    quarter = (span - half) >> 1
    prefetch(space, _bucket_offset(dictionary, low + quarter))
    prefetch(space, _bucket_offset(dictionary, low + half + quarter))


@linked
def find_strings(address: int, offsets: Words, text: Bytes, count: int, positions: Words) -> None:
    """Write the position of each string, or -1. Many searches take each step together."""
    dictionary = _dictionary_at(address)
    space = space_at(dictionary.space)
    first = 0
    while first < count:
        # Until its search ends, each row's result holds the last bucket known to start at or before it.
        stop = min(first + _rows_in_flight(space), count)
        for i in range(first, stop):
            positions[i] = 0
        span = dictionary.bucket_count
        while span > 1:
            half = span >> 1
            if stop - first > 1 or space.fetch:
                _ask_buckets(dictionary, pointer_to(positions, first), stop - first, 1, half)
            elif space.cold <= 0:
                _prefetch_next_step(dictionary, positions[first], span)
            for i in range(first, stop):
                wanted = pointer_to(text, offsets[i])
                order = _compare_first(dictionary, positions[i] + half, wanted, offsets[i + 1] - offsets[i])
                positions[i] += pick(order <= 0, half, 0)
            span -= half
        if span:
            _ask_buckets(dictionary, pointer_to(positions, first), stop - first, 1, 0)
        for i in range(first, stop):
            wanted = pointer_to(text, offsets[i])
            length = offsets[i + 1] - offsets[i]
            positions[i] = _find_in_bucket(dictionary, positions[i], wanted, length) if span else -1
        first = stop
