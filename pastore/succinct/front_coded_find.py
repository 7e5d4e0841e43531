"""Finding the strings of `front_coded.py`, by a binary search over the buckets.

The first steps of all searches compare with the same few buckets. So each such step leaves a *signpost* in
memory, and later searches take that step without reading the store. A signpost is one word. Its lowest byte
is one more than the length of the prefix that all the strings which can reach the step share. The other seven
are the bytes that follow that prefix in the bucket's first string. A word of 0 is a signpost not yet made.
Threads that make one at the same time write the same word.
"""

from __future__ import annotations

from pastore.native.bits import pick, shift_right, swap_bytes, trailing_zeros
from pastore.native.jit import inlined, linked, routine
from pastore.native.own_memory import prefetch_item
from pastore.native.pointers import copy_bytes, load_word, pointer_to, stack_bytes, store_word, words_at
from pastore.native.space import PAGE_BYTES, Space, checked_bytes, prefetch, read_u8, space_at
from pastore.native.types import Bytes, Words, int64
from pastore.succinct.front_coded_read import (
    PIECE_BYTES,
    SHORT_ROOM,
    Dictionary,
    ask_buckets,
    bucket_offset,
    dictionary_at,
    read_lengths,
    rows_in_flight,
)
from pastore.succinct.layout import BUCKET_STRINGS

_MOST_SIGNPOSTS = 1 << 15
"""They fit the second-level cache, and take all the steps of a search among half a million strings."""
_KEY_BYTES = 7
_MOST_SHARED = 248


def signposts_for(bucket_count: int) -> int:
    """The words that a dictionary's signposts take. They are a binary tree whose root is word 1."""
    return min(1 << max(bucket_count - 1, 0).bit_length(), _MOST_SIGNPOSTS)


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
        count = min(PIECE_BYTES, most - done)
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
    offset = bucket_offset(dictionary, bucket)
    # Nearly always the numbers are one byte each, and one guard serves for them and for the string.
    if offset & PAGE_BYTES - 1 < PAGE_BYTES - SHORT_ROOM:
        stored = checked_bytes(space, offset, offset)
        size = int64(stored[1])
        if stored[0] == 0 and size < 128:
            most = min(size, length)
            same = _common_prefix(pointer_to(stored, 2), wanted, most)
            return int64(stored[2 + same]) - int64(wanted[same]) if same < most else size - length
    _, size, offset = read_lengths(space, offset, 0)
    order, _ = _compare_stored(space, offset, size, wanted, length)
    return order


@routine
def _find_in_bucket(dictionary: Dictionary, bucket: int, wanted: Bytes, wanted_length: int) -> int:
    """No string is put together. Only one that shares just what has matched so far can match further."""
    space = space_at(dictionary.space)
    offset = bucket_offset(dictionary, bucket)
    length = 0
    matched = 0
    for position in range(bucket * BUCKET_STRINGS, min((bucket + 1) * BUCKET_STRINGS, dictionary.length)):
        shared, added, offset = read_lengths(space, offset, length)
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
    prefetch(space, bucket_offset(dictionary, low + quarter))
    prefetch(space, bucket_offset(dictionary, low + half + quarter))


@inlined
def _shared_with_first(dictionary: Dictionary, bucket: int, wanted: Bytes, length: int) -> int:
    space = space_at(dictionary.space)
    _, size, offset = read_lengths(space, bucket_offset(dictionary, bucket), 0)
    _, shared = _compare_stored(space, offset, size, wanted, length)
    return shared


@routine
def _new_signpost(dictionary: Dictionary, low: int, span: int, wanted: Bytes, length: int) -> int:
    """The signpost of the step that halves `span` buckets from `low` on, among which `wanted` lies."""
    space = space_at(dictionary.space)
    shared = 0
    # What a string shares with the bounds on both sides of it, all the strings between them share.
    if low > 0 and low + span < dictionary.bucket_count:
        with_lower = _shared_with_first(dictionary, low, wanted, length)
        with_upper = _shared_with_first(dictionary, low + span, wanted, length)
        shared = min(with_lower, with_upper, _MOST_SHARED)
    _, size, offset = read_lengths(space, bucket_offset(dictionary, low + (span >> 1)), 0)
    key = 0
    for at in range(shared, shared + _KEY_BYTES):
        byte = read_u8(space, offset + at) if at < size else 0
        key = key << 8 | byte
    return key << 8 | shared + 1


@routine
def _follow_signposts(dictionary: Dictionary, wanted: Bytes, length: int) -> tuple[int, int]:
    """Take a search's first steps. Gives the first of the buckets that are left, and their number."""
    signposts = words_at(dictionary.signposts)
    padded = stack_bytes()
    copied = min(length, _MOST_SHARED + _KEY_BYTES)
    copy_bytes(padded, wanted, copied)
    store_word(padded, copied, 0)
    low = 0
    span = dictionary.bucket_count
    node = 1
    while node < dictionary.signpost_count:
        # The nodes four steps further down lie together, on two or three lines.
        for descendant in (0, 8, 15):
            prefetch_item(signposts, 16 * node + descendant)
        signpost = signposts[node]
        if not signpost:
            signpost = _new_signpost(dictionary, low, span, wanted, length)
            signposts[node] = signpost
        shared = (signpost & 255) - 1
        key = shift_right(swap_bytes(load_word(padded, shared)), 8)
        order = shift_right(signpost, 8) - key
        half = span >> 1
        prefetch(space_at(dictionary.space), dictionary.buckets + 8 * (low + half))
        if not order:
            order = _compare_first(dictionary, low + half, wanted, length)
        goes_right = int64(order <= 0)
        low += pick(goes_right, half, 0)
        span -= half
        node = 2 * node + goes_right
    return low, span


@linked
def find_strings(address: int, offsets: Words, text: Bytes, count: int, positions: Words) -> None:
    """Write the position of each string, or -1. Many searches take each step together."""
    dictionary = dictionary_at(address)
    space = space_at(dictionary.space)
    first = 0
    while first < count:
        # Until its search ends, each row's result holds the last bucket known to start at or before it.
        stop = min(first + rows_in_flight(space), count)
        span = dictionary.bucket_count
        # To make a signpost waits for its reads, which in a cold or a remote store must overlap instead.
        uses_signposts = space.cold <= 0 and not space.fetch
        for i in range(first, stop):
            low = 0
            if uses_signposts:
                wanted = pointer_to(text, offsets[i])
                low, span = _follow_signposts(dictionary, wanted, offsets[i + 1] - offsets[i])
            positions[i] = low
        while span > 1:
            half = span >> 1
            if stop - first > 1 or space.fetch:
                ask_buckets(dictionary, pointer_to(positions, first), stop - first, 1, half)
            elif space.cold <= 0:
                _prefetch_next_step(dictionary, positions[first], span)
            for i in range(first, stop):
                wanted = pointer_to(text, offsets[i])
                order = _compare_first(dictionary, positions[i] + half, wanted, offsets[i + 1] - offsets[i])
                positions[i] += pick(order <= 0, half, 0)
            span -= half
        if span:
            ask_buckets(dictionary, pointer_to(positions, first), stop - first, 1, 0)
        for i in range(first, stop):
            wanted = pointer_to(text, offsets[i])
            length = offsets[i + 1] - offsets[i]
            positions[i] = _find_in_bucket(dictionary, positions[i], wanted, length) if span else -1
        first = stop
