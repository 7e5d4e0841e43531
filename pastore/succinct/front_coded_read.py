"""Decoding the strings of `front_coded.py`, with the cache misses of a batch overlapped."""

from __future__ import annotations

from pastore.native.jit import inlined, linked, routine
from pastore.native.pointers import (
    copy_bytes,
    from_address,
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
    signposts: int
    """The address of the searches' signposts, which `front_coded_find.py` explains."""
    signpost_count: int


dictionary_at = from_address(Dictionary)
NUMBER_BYTES = 3
_REMOTE_ROWS = 2048
"""In a remote store, this many strings go through each step together and share its round trip."""
_BUCKET_BYTES = 512
"""Most buckets are no longer than this."""
PIECE_BYTES = PAGE_BYTES // 2
"""A long string is read through the guard in pieces of this size."""
_COPY_BYTES = 16
SHORT_ROOM = 256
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
def bucket_offset(dictionary: Dictionary, bucket: int) -> int:
    return dictionary.text + read_word(space_at(dictionary.space), dictionary.buckets + 8 * bucket)


@inlined
def rows_in_flight(space: Space) -> int:
    return _REMOTE_ROWS if space.fetch else window(space)


@inlined
def ask_buckets(dictionary: Dictionary, numbers: Words, count: int, divisor: int, further: int) -> None:
    """Start fetching bucket `number // divisor + further`, for each number."""
    space = space_at(dictionary.space)
    for i in range(count):
        entry = dictionary.buckets + 8 * (numbers[i] // divisor + further)
        ask_likely(space, entry, entry + 16)
        ask(space, entry)
    for i in range(count):
        offset = bucket_offset(dictionary, numbers[i] // divisor + further)
        ask_likely(space, offset, offset + _BUCKET_BYTES)
        ask_pair(space, offset)
        prefetch(space, offset + 2 * LINE_BYTES)


@inlined
def read_lengths(space: Space, offset: int, length: int) -> tuple[int, int, int]:
    """What a string shares with one of `length` bytes, what it adds, and the offset of the added bytes."""
    shared, offset = _read_number(space, offset)
    added, offset = _read_number(space, offset)
    require(space, shared <= length and shared + added <= MAX_STRING_BYTES, offset)
    return shared, added, offset


@inlined
def _decode_short(dictionary: Dictionary, position: int, string: Bytes) -> int:
    """Like `_decode_any`, but with one guard and no test for each string that it passes.

    It gives -1 unless the bucket is shorter than a page, is sound, and has numbers of one byte. Whatever the
    bytes are, it reads less than a page from the bucket's start, and writes less than SHORT_ROOM.
    """
    bucket = position // BUCKET_STRINGS
    start = bucket_offset(dictionary, bucket)
    is_last = bucket + 1 == dictionary.bucket_count
    stop = dictionary.text_end if is_last else bucket_offset(dictionary, bucket + 1)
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
    offset = bucket_offset(dictionary, position // BUCKET_STRINGS)
    length = 0
    for _ in range(position % BUCKET_STRINGS + 1):
        shared, added, offset = read_lengths(space, offset, length)
        length = shared + added
        if length > room:
            return -1
        for done in range(0, added, PIECE_BYTES):
            size = min(PIECE_BYTES, added - done)
            piece = checked_bytes(space, offset + done, offset + done + size - 1)
            copy_bytes(pointer_to(string, shared + done), piece, size)
        offset += added
    return length


@linked
def decode_strings(
    address: int, positions: Words, count: int, offsets: Words, text: Bytes, room: int, decoded: Words
) -> None:
    """Decode the strings at valid positions while they fit in `room`. `decoded[0]` gets how many did."""
    dictionary = dictionary_at(address)
    offsets[0] = 0
    asked = 0
    for i in range(count):
        if i == asked:
            rows = min(rows_in_flight(space_at(dictionary.space)), count - i)
            ask_buckets(dictionary, pointer_to(positions, i), rows, BUCKET_STRINGS, 0)
            asked += rows
        string = pointer_to(text, offsets[i])
        left = room - offsets[i]
        length = _decode_short(dictionary, positions[i], string) if left >= SHORT_ROOM else -1
        if length < 0:
            length = _decode_any(dictionary, positions[i], string, left)
        if length < 0:
            decoded[0] = i
            return
        offsets[i + 1] = offsets[i] + length
    decoded[0] = count
