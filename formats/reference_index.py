"""An index's arrays, from the graph's edges and the formulas of v2.md."""

from itertools import accumulate, pairwise

from formats.reference_files import FormatError, Json, bits, ceil_div, require

Fields = list[tuple[int, int]]


def pack(fields: Fields) -> bytes:
    """Fields, each a value and a width, and then zero bits up to a whole byte."""
    number = position = 0
    for value, width in fields:
        number |= value << position
        position += width
    return number.to_bytes(ceil_div(position, 8), "little")


def size(fields: Fields) -> int:
    return sum(width for _, width in fields)


def class_and_place(code: list[int], x: int) -> Fields:
    for k, width in enumerate(code):
        if x < 2**width:
            return [(k, bits(len(code))), (x, width)]
        x -= 2**width
    raise FormatError("an index's code does not hold a number")


def run(code: list[int], entries: list[int]) -> Fields:
    gaps = [class_and_place(code, b - a) for a, b in pairwise(entries)]
    return [gap[0] for gap in gaps] + [gap[1] for gap in gaps]


def long_list(code: list[int], entries: list[int], n: int) -> tuple[int, bytes]:
    """Its `s`, and its bytes."""
    runs = [run(code, entries[i : i + 32]) for i in range(0, len(entries), 32)]
    ends = list(accumulate(map(size, runs)))
    s = ends[-1].bit_length()
    skips = [field for first, end in zip(entries[::32], ends) for field in ((first, bits(n)), (end, s))]
    return s, pack(skips + [field for fields in runs for field in fields])


def vertex_group(index: Json, first: int, lists: list[list[int]], n: int) -> bytes:
    bodies: list[Fields] = []
    long_lists = b""
    for v, entries in enumerate(lists, first):
        scale = len(entries).bit_length() - 1
        require(scale < len(index["gaps"]), "an index has no code for a degree")
        if len(entries) > 64:
            s, data = long_list(index["gaps"][scale], entries, n)
            bodies.append([(s, 6), (len(long_lists), len(long_lists).bit_length())])
            long_lists += data
        elif entries:
            e = entries[0]
            f = e if not index["relative"] else 2 * (e - v) if e >= v else 2 * (v - e) - 1
            bodies.append(class_and_place(index["firsts"][scale], f) + run(index["gaps"][scale], entries))
        else:
            bodies.append([])
    ends = list(accumulate(map(size, bodies)))
    a, b = max(map(len, lists)).bit_length(), ends[-1].bit_length()
    header = [field for entries, end in zip(lists, ends) for field in ((len(entries), a), (end, b))]
    return pack([(a, 6), (b, 6), *header, *(field for body in bodies for field in body)]) + long_lists


def encode_index(index: Json, n: int, edges: list[tuple[int, int]]) -> dict[str, bytes]:
    """The index's part of each array."""
    codes = index["firsts"] + index["gaps"]
    require(len(index["firsts"]) == len(index["gaps"]) <= 50, "an index has a wrong number of codes")
    require(
        all(len(code) in (1, 2, 4, 8, 16) and 0 <= min(code) <= max(code) <= 50 for code in codes),
        "a wrong code",
    )
    lists: list[list[int]] = [[] for _ in range(16 * ceil_div(n, 16))]
    for u, v in edges:
        if index["direction"] != "in":
            lists[u].append(v)
        if index["direction"] != "out":
            lists[v].append(u)
    groups = [vertex_group(index, v, list(map(sorted, lists[v : v + 16])), n) for v in range(0, n, 16)]
    *offsets, total = accumulate(map(len, groups), initial=0)
    return {"lists": b"".join(groups), "packed": pack([(offset, bits(total)) for offset in offsets])}
